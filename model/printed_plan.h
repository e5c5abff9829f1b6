#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "leeway/model/signature.h"
#include "leeway/support/rows.h"

namespace leeway::model {

using StepId = Id<struct StepTag>;

// The coarsest rounding that planners use: "[1]" stands for 1.00, not for anything from 0.5 to 1.5.
inline constexpr Time coarsest_precision = Time::from_ticks(10'000);

struct PrintedStep {
    ActionId action;
    std::uint32_t line = 0;
    Time start;  // Steps without times are at 1, 2, 3 and so on.
    std::optional<Time> duration;
    Time duration_precision = coarsest_precision;
    // The decimal places to which the planner may have rounded the start and the duration. They are inferred from the
    // plan's values, ignoring trailing zeros. Zero if times are exact.
    Time start_rounding;
    Time duration_rounding;
};

// How the times were printed in the text that gave the steps from `first` on.
struct NumberFormat {
    StepId first;
    bool has_times = true;
    Time precision = coarsest_precision;
};

// A plan as the planner printed it. Steps with times are sorted by time and then by name, so that nothing depends
// on the order of the lines.
struct PrintedPlan {
    IdVector<StepId, PrintedStep> steps;
    Rows<StepId, ObjectId> arguments;
    bool has_times = true;
    Time precision = coarsest_precision;      // The last decimal place of the most precise number.
    std::vector<std::string> notices;         // Messages about skipped input.
    std::vector<NumberFormat> later_formats;  // One for each text that was appended later.
};

// Returns the format of the text that gave these steps. Several texts have times if all do, and the finest precision.
NumberFormat number_format_of(const PrintedPlan& plan, StepId first, std::size_t count);

// Returns the steps' agent: the object that most of them name, and of several the one that is named first. It is
// invalid if they name none.
ObjectId agent_of(const PrintedPlan& plan, std::span<const StepId> steps);

// A step's action and arguments. Several steps of a plan may share them.
using StepName = std::pair<ActionId, std::vector<ObjectId>>;

inline StepName name_of(const PrintedPlan& plan, StepId step) {
    return {plan.steps[step].action, {plan.arguments[step].begin(), plan.arguments[step].end()}};
}

}  // namespace leeway::model
