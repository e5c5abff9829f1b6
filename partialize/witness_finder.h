#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <set>
#include <span>
#include <vector>

#include "leeway/model/state.h"
#include "leeway/model/timeline.h"

namespace leeway::partialize {

// A log of the effects that fire in the input plan, and so of when each variable is written.
class WriteLog {
public:
    struct Entry {
        std::uint32_t happening = 0;
        model::EventId event;
        bool value = false;  // For a fact, its value after the happening.
    };

    // An empty log, in which every effect fires.
    WriteLog() = default;
    WriteLog(const model::Task& task, const model::Timeline& timeline);

    bool fires(const model::Effect& effect) const { return !unfired_.contains(&effect); }
    // Returns the writes in the happenings [first, last). A flow writes at its start and its end.
    std::span<const Entry> between(model::Variable variable, std::uint32_t first, std::uint32_t last) const;

private:
    std::set<const model::Effect*> unfired_;
    Rows<model::Variable, Entry> entries_;
};

inline constexpr std::uint32_t after_all = std::numeric_limits<std::uint32_t>::max();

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
