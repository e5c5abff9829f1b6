#pragma once

#include <utility>
#include <vector>

#include "leeway/dispatcher/monitor/model_names.h"
#include "leeway/model/growth.h"
#include "leeway/model/transition_model.h"

namespace leeway::dispatcher {

// What one event does to a level's planned value.
struct LevelChange {
    double amount = 0;
    double slope = 1;  // How far the result follows the value before: 1 for an increase, 0 for an assignment.
};

// Visits the levels that the span may change, perhaps with repeats.
template <class Visit>
void for_each_level(const model::Task& task, StepId span, const Visit& visit) {
    for (const auto effects :
         {task.effects[model::start_of(span)], task.effects[model::end_of(span)], task.flows[span]}) {
        for (const model::Effect& effect : effects) {
            if (model::is_numeric(effect.change)) {
                visit(effect.target);
            }
        }
    }
}

// The changes that each attempt and timed literal has made to each level, and their times. They let a reading be
// compared with the actions that were running when it was measured.
class LevelHistory {
public:
    struct Entry {
        Time start;
        Time end = Time::max();  // Time::max() until the span has ended or stopped.
        LevelChange at_start;
        LevelChange at_end;
        double rate = 0;  // The total rate of the span's continuous effects.
        StepId step;      // Invalid for a timed literal, and for a point or stretch inside a step.
        bool has_stopped = false;
    };

    explicit LevelHistory(const model::Task& task);

    void change_task(const model::Task& task, const model::Renumbering& renumbering);
    // Takes in what the task has gained in place.
    void grow() { lists_.resize(task_->variables.size()); }

    // Records an event and its `changes`, which must already be applied to `world`.
    void record(EventId event, Time time, std::span<const std::pair<Variable, LevelChange>> changes,
                const model::TransitionModel& world);
    // Records that the span has stopped without its end event.
    void stop(StepId span, Time time);
    // Corrects the amount of a start whose step is under way.
    void amend(Variable level, StepId step, double difference);

    // Returns the level's entries that had not ended by `time`. It visits no others.
    std::vector<Entry> since(Variable level, Time time) const;

    void transfer(Archive& archive);

private:
    using Link = Id<struct LinkTag>;

    // An entry in one of its level's two linked lists: open entries or closed entries.
    struct Node {
        Entry entry;
        Variable level;
        StepId span;  // Valid while the entry is open.
        Link previous;
        Link next;  // Valid while the entry is open.
    };

    struct Lists {
        Link last_open;
        Link last_closed;
    };

    template <class Visit>
    void for_each_open(StepId span, const Visit& visit);
    Entry* find_open(Variable level, StepId span);
    void open(StepId span, Time time, const model::TransitionModel& world);
    void add_open(StepId span, Variable level, const Entry& entry);
    void unlink_open(Link link);
    void close(Link link, Time time);

    const model::Task* task_;
    IdVector<Link, Node> nodes_;
    IdVector<Variable, Lists> lists_;
    IdVector<StepId, Link> first_open_;  // The span's other open nodes follow it in `nodes_`.
};

}  // namespace leeway::dispatcher
