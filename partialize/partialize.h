#pragma once

#include <string>
#include <variant>
#include <vector>

#include "leeway/model/validation.h"
#include "leeway/partialize/closure.h"

namespace leeway::partialize {

inline constexpr Time default_epsilon = Time::from_ticks(1'000);

// Keeps only those orderings of the timeline that its validity needs, by the greedy method of Do and Kambhampati
// ("Improving the Temporal Flexibility of Position Constrained Metric Temporal Plans", sections 4.1 and 6).
// Dependent events are `epsilon` apart, which must be positive, or less where the plan needs it.
// With a guide, supporters and resource orderings are chosen among those that it implies, where they are enough. The
// result is sound whatever the guide.
std::variant<OrderedPlan, model::Violation> partialize(const model::Task& task, const model::Timeline& timeline,
                                                       Time epsilon = default_epsilon, const Closure* guide = nullptr);

// Returns the orderings of `partialize` before transitive reduction, and with no gaps. The timeline need not be valid.
OrderedPlan find_orderings(const model::Task& task, const model::Timeline& timeline, const Closure* guide = nullptr);

struct Options {
    Time tolerance = model::default_tolerance;
    Time epsilon = default_epsilon;
    std::vector<std::string> sensed;  // Predicates whose facts may change although no action changes them.
};

struct Partialization {
    model::Timeline input;
    OrderedPlan plan;
};

// Validates the task's plan as its planner meant it, and partializes it. `notices` gets each adjustment made.
std::variant<Partialization, model::Violation> validate_and_partialize(const model::Task& task, const Options& options,
                                                                       std::vector<std::string>& notices);

}  // namespace leeway::partialize
