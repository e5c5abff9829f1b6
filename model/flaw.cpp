#include "leeway/model/flaw.h"

#include <fmt/core.h>

#include <cmath>

#include "leeway/model/describe.h"

namespace leeway::model {
namespace {

// Returns a text such as ": (fuel t) is 3, (distance a b) is 5".
template <class Formula>
std::string values_in(const Task& task, const State& state, Formula formula, std::string_view verb = "is") {
    std::string text;
    task.for_each_variable(formula, [&](Variable variable) {
        if (task.variables.is_fluent(variable) && text.size() < 300) {
            const double value = state[variable];
            const std::string entry = fmt::format("{} {} {}", describe(task, variable), verb,
                                                  std::isnan(value) ? "undefined" : fmt::format("{:.10g}", value));
            text += text.find(entry) != std::string::npos ? "" : (text.empty() ? ": " : ", ") + entry;
        }
    });
    return text;
}

std::string duration_message(const Task& task, const State& state, const Flaw& flaw, Time duration) {
    const std::string step = describe(task, step_of(flaw.event));
    const double value = state.evaluate(flaw.bound.value, duration);
    if (std::isnan(value)) {
        return fmt::format("the duration of {}, {}, is undefined{}", step, describe(task, flaw.bound.value),
                           values_in(task, state, flaw.bound.value));
    }
    return fmt::format("{} lasts {}, but the domain asks for a duration {} {:.10g}", step, duration.text(),
                       name_of(flaw.bound.comparator), value);
}

}  // namespace

std::string describe_future_values(const Task& task, const State& state, Condition condition) {
    return values_in(task, state, condition, "will be");
}

Violation explain(const Task& task, const State& state, const Flaw& flaw, Time time, Time duration) {
    Violation violation{.time = time};
    if (flaw.event.valid() && !task.is_timed(flaw.event)) {
        violation.step = task.owner(step_of(flaw.event));
    }
    const std::string step = violation.step.valid() ? describe(task, violation.step) : "";
    std::string& condition = violation.condition;
    switch (flaw.kind) {
        case Flaw::Kind::condition:
            condition = describe(task, flaw.condition);
            violation.message = fmt::format("{} needs {}{}, which does not hold{}", step, condition,
                                            when_needed(task, flaw.event), values_in(task, state, flaw.condition));
            break;
        case Flaw::Kind::invariant:
            condition = describe(task, flaw.condition);
            violation.message =
                fmt::format("{} needs {}{}, which {}{}", step, condition, how_long_needed(task, step_of(flaw.event)),
                            flaw.other.valid() ? "is broken by " + describe(task, flaw.other) : "does not hold",
                            values_in(task, state, flaw.condition));
            break;
        case Flaw::Kind::conflict:
            condition = describe(task, flaw.variable);
            violation.message = fmt::format("{} and {} happen together and interfere on {}", describe(task, flaw.event),
                                            describe(task, flaw.other), condition);
            break;
        case Flaw::Kind::undefined_effect:
            condition = describe(task, flaw.variable);
            violation.message = fmt::format("{} leaves {} undefined: {}", describe(task, flaw.event), condition,
                                            flaw.other.valid() ? "it assigns it, and changes it a second time"
                                                               : "it uses a fluent with no value, or divides by zero");
            break;
        case Flaw::Kind::duration:
            condition =
                fmt::format("({} ?duration {})", name_of(flaw.bound.comparator), describe(task, flaw.bound.value));
            violation.message = duration_message(task, state, flaw, duration);
            break;
        case Flaw::Kind::no_duration:
            condition = "?duration";
            violation.message = fmt::format("the plan gives {} no duration", step);
            break;
        case Flaw::Kind::goal:
            condition = describe(task, flaw.condition);
            violation.message = fmt::format("the goal {} does not hold at the end{}", condition,
                                            values_in(task, state, flaw.condition));
            break;
    }
    return violation;
}

}  // namespace leeway::model
