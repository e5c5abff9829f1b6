#pragma once

#include <cstddef>
#include <set>
#include <utility>
#include <vector>

#include "leeway/pddl/model_names.h"

namespace leeway::pddl {

// Makes strict invariants on continuously changing fluents non-strict. An invariant holds over an open interval, so the
// fluent may reach the bound at either end.
class FlowingBounds {
public:
    explicit FlowingBounds(Task& task) : task_(task) {}

    // Takes in the steps that are new since the last call. `is_flowing` must be up to date.
    void update();
    void commit();
    // Undoes the updates since the last commit. Call it while the task still has their steps.
    void roll_back();

private:
    using StrictBound = std::pair<Variable, ComparisonId>;

    void look_at(StepId span);
    void close(ComparisonId id);

    Task& task_;
    std::size_t seen_ = 0;
    std::set<StrictBound> strict_;  // The strict invariants on each fluent that has no flow yet.

    // What has happened since the last commit.
    std::size_t seen_at_commit_ = 0;
    std::vector<StrictBound> added_;
    std::vector<StrictBound> removed_;
    std::vector<std::pair<ComparisonId, Comparator>> closed_;
};

}  // namespace leeway::pddl
