#pragma once

#include <cstdint>
#include <set>
#include <vector>

#include "leeway/dispatcher/executive/executive.h"

namespace leeway::web {

// The pending steps that no ordering blocks any more. Only the executive can say why these steps wait; for all other
// steps the page derives the reason from the orderings. The object is valid until the executive's next new
// order or plan.
class EnabledSteps {
public:
    explicit EnabledSteps(const dispatcher::Executive& executive);

    // Takes in the steps that have been appended.
    void grow();
    // Updates the set after the step's phase has changed.
    void note(model::StepId step);
    // Adds a step that the executive holds, although an ordering still blocks it.
    void add(model::StepId step) { steps_.insert(step); }

    // Returns the steps that were enabled since the last call, and `count` more steps, chosen round-robin.
    std::vector<model::StepId> take_batch(std::size_t count);

private:
    bool counts(const dispatcher::Ordering& ordering) const;
    void pass(stn::Timepoint timepoint);
    void add_if_enabled(model::StepId step);

    const dispatcher::Executive* executive_;
    stn::Timepoint origin_;  // It changes when the task gains spare ids, and so do the helpers' ids.
    std::size_t ordering_count_ = 0;
    std::size_t step_count_ = 0;
    IdVector<stn::Timepoint, std::uint32_t> unmet_;
    IdVector<stn::Timepoint, bool> is_passed_;
    std::set<model::StepId> steps_;
    std::vector<model::StepId> newly_enabled_;
    model::StepId last_taken_;
};

}  // namespace leeway::web
