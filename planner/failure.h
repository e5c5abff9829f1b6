#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "leeway/planner/search_task.h"

namespace leeway::planner {

// Why the planner has no plan.
struct Failure {
    enum class Cause : std::uint8_t {
        unreachable,    // No plan exists: `goals` cannot be reached.
        needs_overlap,  // `goals` can only be reached by actions that overlap.
        no_sequence,    // The search has tried all that it can.
        out_of_time,
        too_large,
    };

    Cause cause = Cause::out_of_time;
    std::vector<std::string> goals;
    std::string detail;            // A hint that actions have to overlap, or the limit that is passed. It may be empty.
    bool may_have_missed = false;  // The problem has choices of time, of which the search tries only some.
};

std::string_view name_of(Failure::Cause cause);
// Returns a sentence such as "no sequence of actions can reach (at box shelf)".
std::string describe(const Failure& failure);

// Says why a search has run out of states. It names the parts of the goal that are out of reach even if no action undid
// anything, or else all that do not hold at first.
Failure explain_exhaustion(const SearchTask& task, Budget& budget);
// Returns a text such as "what (light m1) does to (lit m1) matters while it runs"; empty if the step is invalid.
std::string describe_overlap_hint(const model::Task& ground, std::pair<StepId, Variable> hint);

}  // namespace leeway::planner
