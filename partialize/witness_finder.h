#pragma once

#include <optional>
#include <set>
#include <vector>

#include "leeway/model/state.h"
#include "leeway/partialize/write_log.h"

namespace leeway::partialize {

// Plain conditions on basic facts and fluents, which together settle a formula's value.
struct Witness {
    std::vector<model::Condition> conditions;  // Literals, and comparisons that hold.
    std::vector<model::Variable> pinned;       // Fluents that have to keep their exact value.
};

// Finds witnesses of formulas. It prefers the witness that has held longest, which needs the earliest orderings.
class WitnessFinder {
public:
    // Keeps a reference to `state`, and reads its current value at each call.
    WitnessFinder(const model::Task& task, const WriteLog& log, const model::State& state)
        : task_(task), log_(log), state_(state) {}

    // Returns a witness for the formula's current value, just before `happening`.
    Witness find_at(model::Condition formula, stn::Time duration, std::uint32_t happening);
    // Returns a witness for the formula's current value that does not change in the happenings [from, to), or nothing
    // if there is none. Its conditions are all literals.
    std::optional<Witness> find_lasting(model::Condition formula, stn::Time duration, std::uint32_t from,
                                        std::uint32_t to);

private:
    // One past the last happening that the best witness has to wait for.
    using Cost = std::uint32_t;

    std::optional<Witness> find(model::Condition formula, stn::Time duration, std::uint32_t from, std::uint32_t to);
    Cost cost(model::Condition condition, bool value) const;
    Cost leaf_cost(model::Condition leaf, bool value) const;
    Cost cost_of_keeping(model::Variable variable) const;
    void collect(model::Condition condition, bool value, Witness& witness);

    const model::Task& task_;
    const WriteLog& log_;
    const model::State& state_;

    stn::Time duration_;
    bool must_last_ = false;
    std::uint32_t from_ = 0;
    std::uint32_t to_ = 0;
    model::Variable proving_;  // The derived fact whose body is being searched.
    std::set<model::Variable> seen_;
    std::vector<model::Variable> unexplained_;
};

}  // namespace leeway::partialize
