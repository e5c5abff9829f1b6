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
        bool are_loans = false;  // Whether `latest` has the ends of loans, which interfere with all but other loans.

        bool conflict_with(model::Uses uses, bool is_loan) const;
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
    // Makes the end of a loan the last user of its resource.
    void append_loan(model::Variable resource, EventId end);
    // These two functions list a variable's users anew. They leave its last value as it is.
    void forget_users(model::Variable variable) { entries_[variable].users = {}; }
    void add_user(EventId event, const model::Access& access);
    void set_last_value(model::Variable variable, double value) { entries_[variable].value = value; }
    // Sets the last value anew. `note_overwrite` must follow for the events that are still to come.
    void restart(model::Variable variable, double value);
    void note_overwrite(const model::Task& task, EventId event, model::Variable variable);
    // Replaces the earlier users, and the latest ones if asked, by fewer that come after them.
    void set_earlier(model::Variable variable, std::vector<Timepoint> earlier, bool includes_latest);
    // Returns whether a user of the variable has still to happen.
    bool is_in_use(const RunNetwork& network, model::Variable variable) const;
    // Follows news that has moved the variable's present value.
    void note_news(const RunNetwork& network, model::Variable variable, double before, double after);
    // Follows the amounts of a step that has taken another time than the planned one.
    void note_duration(const RunNetwork& network, const model::State& state, StepId step, Time duration);

    void transfer(Archive& archive);

private:
    struct Entry {
        Users users;
        double value = 0;        // It counts only while there are users to come.
        EventId last_overwrite;  // The last event whose result does not depend on the value before it.
    };

    static void begin_latest(Users& users, model::Uses uses, bool is_loan);
    void keep_last_of_each_chain(const RunNetwork& network, const model::Timeline& ahead);

    IdVector<model::Variable, Entry> entries_;
};

}  // namespace leeway::dispatcher
