#pragma once

#include <cstdint>
#include <set>
#include <vector>

#include "leeway/dispatcher/executive/executive.h"

namespace leeway::web {

// The pending steps that no ordering holds back any longer. Only the executive can say why those wait; for all others
// the page tells it from the orderings. It lasts until the executive takes a new order or plan.
class EnabledSteps {
public:
    explicit EnabledSteps(const dispatcher::Executive& executive);

    // After the step's phase has changed.
    void note(pddl::StepId step);
    // For one that the executive holds back although it is not at the front.
    void add(pddl::StepId step) { steps_.insert(step); }

    // Those that have come to the front since the last call, and `count` of the others, by turns.
    std::vector<pddl::StepId> take_turns(std::size_t count);

private:
    bool counts(const dispatcher::Ordering& ordering) const;
    void pass(stn::Timepoint timepoint);
    void admit_if_free(pddl::StepId step);

    const dispatcher::Executive* executive_;
    IdVector<stn::Timepoint, std::uint32_t> unmet_;
    IdVector<stn::Timepoint, bool> is_passed_;
    std::set<pddl::StepId> steps_;
    std::vector<pddl::StepId> newcomers_;
    pddl::StepId last_taken_;
};

}  // namespace leeway::web
