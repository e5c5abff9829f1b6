#pragma once

#include <span>
#include <vector>

#include "leeway/dispatcher/executive/revision/repair_context.h"
#include "leeway/dispatcher/executive/timing/run_network.h"

namespace leeway::dispatcher {

class Archive;

// What a run's steps and timed literals will leave behind, for the steps that are appended to it: each variable's last
// value, and its last users. Appended steps are checked against the values and ordered after the users, so neither
// needs a look at the rest of the plan.
class PlanTail {
public:
    // A new access comes after `earlier`. It comes after `latest` too, if it interferes with `latest_uses`.
    struct Users {
        std::vector<Timepoint> earlier;
        std::vector<Timepoint> latest;  // Their uses do not interfere with one another.
        model::Uses latest_uses;
    };

    // Begins with no users, to be read from an archive.
    PlanTail() = default;
    // Takes a pass over the plan. The context must have the network's own task. Throws InputError.
    PlanTail(const RunNetwork& network, const RepairContext& context);

    // Returns the value that the variable will be left with, given the value that it has now.
    double last_value(const RunNetwork& network, model::Variable variable, double now) const;
    const Users& users(model::Variable variable) const;

    // Takes in the variables that the task has gained.
    void grow(const model::Task& task);
    // Makes the event the last user of what it accesses.
    void append(const model::Task& task, EventId event);
    void append(const model::Task& task, EventId event, const model::Access& access);
    void set_last_value(model::Variable variable, double value) { entries_[variable].value = value; }
    // Replaces the earlier users by fewer that come after them.
    void set_earlier(model::Variable variable, std::vector<Timepoint> earlier);
    // Follows news that has moved the variable's present value.
    void note_news(const RunNetwork& network, model::Variable variable, double before, double after);

    void transfer(Archive& archive);

private:
    struct Entry {
        Users users;
        double value = 0;        // It counts only while there are users to come.
        EventId last_overwrite;  // The last event whose result does not depend on the value before it.
    };

    void keep_last_of_each_chain(const RunNetwork& network, const model::Timeline& ahead);

    IdVector<model::Variable, Entry> entries_;
};

}  // namespace leeway::dispatcher
