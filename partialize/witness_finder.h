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
    std::vector<pddl::Variable> pinned;       // Fluents that have to keep their exact value.
};

// Finds witnesses of formulas. It prefers the witness that has held longest, which needs the earliest orderings.
class WitnessFinder {
public:
    // Keeps a reference to `state`, and reads its current value at each call.
    WitnessFinder(const pddl::Task& task, const WriteLog& log, const pddl::State& state)
        : task_(task), log_(log), state_(state) {}

    // Returns a witness for the formula's current value, just before `happening`.
    Witness find_at(pddl::Condition formula, stn::Time duration, std::uint32_t happening);
    // Returns a witness for the formula's current value that does not change in the happenings [from, to), or nothing
    // if there is none. Its conditions are all literals.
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
    pddl::Variable proving_;  // The derived fact whose body is being searched.
    std::set<pddl::Variable> seen_;
    std::vector<pddl::Variable> unexplained_;
};

}  // namespace leeway::partialize
