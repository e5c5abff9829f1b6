#pragma once

#include <map>

#include "leeway/partialize/ordering_builder.h"
#include "leeway/partialize/witness_finder.h"

namespace leeway::partialize {

// What has to be protected, beyond the plain conditions that the task states, for every formula to come out as it did
// in the input plan: disjunctions, derived facts, and the conditions of effects, whether they fired or not.
class Protection {
public:
    // Where no one witness lasts through an invariant, this also orders the writes inside it, as the input has them.
    Protection(const pddl::Task& task, const pddl::Timeline& timeline, OrderingBuilder& builder);

    // Whether the task has no formulas, derived facts, conditional effects, flows or constraints.
    bool is_plain() const { return is_plain_; }
    const WriteLog& log() const { return log_; }
    const Witness& at(EventId event) const { return find(points_, event); }
    // Just after a start, or just before an end.
    const Witness& around(EventId event) const { return find(brackets_, event); }

private:
    const Witness& find(const std::map<EventId, Witness>& witnesses, EventId event) const;
    void protect_point(EventId event, WitnessFinder& finder);
    void protect_span(StepId span, WitnessFinder& finder, const pddl::State& state);
    void keep_sequence(StepId span, std::span<const pddl::Variable> variables, const pddl::State& state);

    const pddl::Task& task_;
    const pddl::Timeline& timeline_;
    OrderingBuilder& builder_;
    bool is_plain_;
    WriteLog log_;
    std::map<EventId, Witness> points_;
    std::map<EventId, Witness> brackets_;
    Witness nothing_;
};

using LoggedWrite = std::pair<WriteLog::Entry, pddl::Variable>;

// Orders the writes to the variables, in the happenings from `first` up to `last`, as the input has them: simultaneous
// ones stay simultaneous. Returns them in that order.
std::vector<LoggedWrite> keep_input_order(const WriteLog& log, std::span<const pddl::Variable> variables,
                                          std::uint32_t first, std::uint32_t last, OrderingBuilder& builder);

}  // namespace leeway::partialize
