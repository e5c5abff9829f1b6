#pragma once

#include <span>
#include <string>
#include <vector>

#include "leeway/dispatcher/core/touch_order.h"

namespace leeway::dispatcher {

// A condition that is going to fail.
struct Shortfall {
    std::size_t key = 0;  // The same for as long as it is the same trouble.
    Warning::Kind kind = Warning::Kind::resource;
    std::vector<StepId> steps;  // None if only the goal has it.
    pddl::Condition condition;
    std::string message;
};

// What lies ahead for one subject.
struct Forecast {
    std::vector<Shortfall> shortfalls;
    std::vector<Ordering> orderings;  // They make the other conditions hold in every order.
    std::vector<std::pair<StepId, std::optional<Time>>> durations;  // Nothing where the domain will allow none.
    bool is_partial = false;  // There were too many unordered touches to look at them all.
};

// `touches` are all of the subject's that are still to come, or the first of them.
Forecast make_forecast(const pddl::Task& task, Monitor& monitor, const RunNetwork& network, const Subjects& subjects,
                       Subject subject, TouchOrder& order, std::span<const Touch> touches, Time now);

}  // namespace leeway::dispatcher
