#pragma once

#include <optional>
#include <set>
#include <vector>

#include "leeway/partialize/write_log.h"
#include "leeway/pddl/state.h"

namespace leeway::partialize {

// Plain conditions on basic facts and fluents, which together settle a formula's value.
struct Witness {
    std::vector<pddl::Condition> conditions;  // Literals, and comparisons that hold.
    std::vector<pddl::Variable> pinned;       // Fluents that have to keep their very value.
};

// Of several witnesses it takes the one that has held longest, which asks for the earliest orderings.
class WitnessFinder {
public:
    // `state` is read as it is at each call.
    WitnessFinder(const pddl::Task& task, const WriteLog& log, const pddl::State& state)
        : task_(task), log_(log), state_(state) {}

    // Why the formula has its present value, just before that happening.
    Witness find_at(pddl::Condition formula, stn::Time duration, std::uint32_t happening);
    // Likewise, by what stays as it is in the happenings from `from` up to `to`. Nothing if there is no such reason.
    // Its conditions are all literals.
    std::optional<Witness> find_lasting(pddl::Condition formula, stn::Time duration, std::uint32_t from,
                                        std::uint32_t to);

private:
    // One past the last happening that the best witness has to wait for.
    using Cost = std::uint32_t;

    std::optional<Witness> find(pddl::Condition formula, stn::Time duration, std::uint32_t from, std::uint32_t to);
    Cost cost(pddl::Condition condition, bool value) const;
    Cost leaf_cost(pddl::Condition leaf, bool value) const;
    Cost cost_of_keeping(pddl::Variable variable) const;
    void collect(pddl::Condition condition, bool value, Witness& witness);

    const pddl::Task& task_;
    const WriteLog& log_;
    const pddl::State& state_;

    stn::Time duration_;
    bool must_last_ = false;
    std::uint32_t from_ = 0;
    std::uint32_t to_ = 0;
    pddl::Variable proving_;  // The derived fact whose body is being looked at.
    std::set<pddl::Variable> seen_;
    std::vector<pddl::Variable> unexplained_;
};

}  // namespace leeway::partialize
