#pragma once

#include <map>

#include "leeway/partialize/ordering_builder.h"
#include "leeway/partialize/witness_finder.h"

namespace leeway::partialize {

// The extra conditions to protect, beyond the task's plain ones, so that every formula keeps its value from the input
// plan. This covers disjunctions, derived facts, and the conditions of effects, whether they fired or not.
class Protection {
public:
    // Finds the witnesses. Where no single witness lasts through an invariant, keeps the writes in it in input order.
    Protection(const model::Task& task, const model::Timeline& timeline, OrderingBuilder& builder);

    // Returns whether the task has no formulas, derived facts, conditional effects, flows or constraints.
    bool is_plain() const { return is_plain_; }
    const WriteLog& log() const { return log_; }
    const Witness& at(EventId event) const { return find(points_, event); }
    // Returns the witness that must hold just after a start, or just before an end.
    const Witness& around(EventId event) const { return find(brackets_, event); }

private:
    const Witness& find(const std::map<EventId, Witness>& witnesses, EventId event) const;
    void protect_point(EventId event, WitnessFinder& finder);
    void protect_span(StepId span, WitnessFinder& finder, const model::State& state);
    void keep_sequence(StepId span, std::span<const model::Variable> variables, const model::State& state);

    const model::Task& task_;
    const model::Timeline& timeline_;
    OrderingBuilder& builder_;
    bool is_plain_;
    WriteLog log_;
    std::map<EventId, Witness> points_;
    std::map<EventId, Witness> brackets_;
    Witness nothing_;
};

using LoggedWrite = std::pair<WriteLog::Entry, model::Variable>;

// Keeps the writes to the variables, in the happenings [first, last), in the input's order. Simultaneous writes stay
// simultaneous. Returns the writes in that order.
std::vector<LoggedWrite> keep_input_order(const WriteLog& log, std::span<const model::Variable> variables,
                                          std::uint32_t first, std::uint32_t last, OrderingBuilder& builder);

}  // namespace leeway::partialize
