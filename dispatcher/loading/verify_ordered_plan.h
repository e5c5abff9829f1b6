#pragma once

#include <optional>
#include <variant>

#include "leeway/partialize/partialize.h"
#include "leeway/support/source_text.h"

namespace leeway::dispatcher {

struct VerifiedPlan {
    model::Task task;
    // The user's orderings, with their earliest schedule's makespan and metric in `input`; or why they cannot be run.
    std::variant<partialize::Partialization, model::Violation> verdict;
    // The violation that strict validation finds in the earliest schedule, if any.
    std::optional<model::Violation> strict_violation;
};

// Reads an ordered plan, and proves all its schedules valid by checking one. If its orderings imply those that the
// partializer keeps of some valid schedule, then it allows nothing that the partializer would not.
// This is sound, not complete: a valid plan may rest on other witnesses of a formula. Throws InputError.
VerifiedPlan verify_ordered_plan(const SourceText& domain, const SourceText& problem, const SourceText& plan,
                                 const partialize::Options& options);

}  // namespace leeway::dispatcher
