#include "kit/level_bounds.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace leeway::test {
namespace {

// What a change under way may still add to a reading. All is multiplied by `sign_of(side)`, so a gain is positive.
struct Rest {
    double planned = 0;  // What PDDL has still to add.
    double fitting = 0;  // The most that may be assumed for the reading to fit the plan.
    double worst = 0;
};

// The amount of a change, or for an assignment the difference that it makes in the plan.
double size_of(const ExecutedChange& executed, const LevelHistory& history, Instant instant) {
    if (!executed.change.is_assignment()) {
        return executed.amount();
    }
    const bool is_at_start = executed.change.kind == LevelChange::Kind::assign_at_start;
    return executed.change.fixed - history.planned_value(is_at_start ? executed.span.start : instant);
}

Rest rest_of(const ExecutedChange& executed, const LevelHistory& history, Side side, Instant instant) {
    const double size = sign_of(side) * size_of(executed, history, instant);
    const double even = executed.span.share_left(instant) * size;
    switch (executed.change.kind) {
        case LevelChange::Kind::at_start:
            return {0, std::max(even, 0.0), std::min(even, 0.0)};
        case LevelChange::Kind::assign_at_start:
            return {0, std::max(even, 0.0), 0};
        case LevelChange::Kind::loan:
            return {-size, std::max(-size, 0.0), -size};
        default:
            return {size, even, std::min(even, size)};
    }
}

// Whether a reading reaches the plan's value, if that much of each change is still to come.
bool reaches_plan(const LevelHistory& history, const LevelReading& reading, Side side, double Rest::* assumed,
                  bool is_shared) {
    double surplus = sign_of(side) * (reading.value - history.planned_value(reading.measured));
    for (const ExecutedChange& executed : history.uncertain_changes(reading.measured)) {
        if (is_shared && executed.change.is_assignment()) {
            return true;  // The manual does not say what size it has while other robots change the level.
        }
        const Rest rest = rest_of(executed, history, side, reading.measured);
        surplus += rest.*assumed - rest.planned;
    }
    return surplus >= -level_tolerance;
}

// The most that the rest of a step can do for one side of a level.
double most_help(const LevelStep& step, const std::optional<StepSpan>& span, std::size_t level, Side side, Ticks now) {
    double help = 0;
    for (const LevelChange& change : step.changes) {
        if (change.level != level || (span && span->is_over)) {
            continue;
        }
        double rest = change.amount(span ? span->duration() : step.duration);
        if (change.kind == LevelChange::Kind::assign_at_end || (change.is_assignment() && !span)) {
            return std::numeric_limits<double>::infinity();
        }
        if (span && change.kind == LevelChange::Kind::flow) {
            rest = change.amount(span->end.time - now);
        } else if (change.kind == LevelChange::Kind::loan) {
            // An assignment in between can wipe out a loan and leave its return.
            rest = span ? -rest : sign_of(side) * std::abs(rest);
        } else if (span && change.kind != LevelChange::Kind::at_end) {
            rest = 0;
        }
        help += std::max(0.0, sign_of(side) * rest);
    }
    return help;
}

// Only that robot's steps, with those that are pending put one after the other.
LevelExecution continued_alone(const LevelPlan& plan, const LevelExecution& execution, std::size_t robot, Ticks now) {
    LevelExecution alone;
    for (std::size_t step = 0; step < plan.steps.size(); ++step) {
        std::optional<StepSpan>& span = alone.spans.emplace_back();
        if (plan.steps[step].robot == robot) {
            span = execution.spans[step].value_or(StepSpan{{now + 1, 1}, {now + 1 + plan.steps[step].duration, 1}});
            now = std::max(now, span->end.time);
        }
    }
    return alone;
}

double best_margin_of_robot(const LevelPlan& plan, const LevelExecution& execution, std::size_t level,
                            std::size_t robot, Ticks now) {
    const Instant present = Instant::after_all_at(now);
    const double known = bound_from_readings(plan, execution, level, Side::lower, present).value;
    const LevelExecution alone = continued_alone(plan, execution, robot, now);
    const LevelHistory history(plan, alone, level);
    const LevelValues values = [&](std::size_t /*level*/, Side side, Instant instant) {
        double value = history.project(known, present, instant);
        for (std::size_t step = 0; step < plan.steps.size(); ++step) {
            if (plan.steps[step].robot != robot) {
                value += sign_of(side) * most_help(plan.steps[step], execution.spans[step], level, side, now);
            }
        }
        return value;
    };

    double margin = std::numeric_limits<double>::infinity();
    for (std::size_t step = 0; step < plan.steps.size(); ++step) {
        for (const LevelCondition& condition : plan.steps[step].conditions) {
            if (condition.level == level && alone.spans[step]) {
                std::vector<Instant> instants = instants_of(alone, step, condition.when);
                std::erase_if(instants, [&](Instant instant) { return instant < present; });
                margin = std::min(margin, margin_of(condition, instants, values));
            }
        }
    }
    for (const LevelCondition& condition : plan.goal) {
        if (condition.level == level && plan.levels[level].owner == robot) {
            margin = std::min(margin, margin_of(condition, {Instant{std::numeric_limits<Ticks>::max()}}, values));
        }
    }
    return margin;
}

}  // namespace

LevelBound bound_from_readings(const LevelPlan& plan, const LevelExecution& execution, std::size_t level, Side side,
                               Instant instant) {
    const LevelHistory history(plan, execution, level);
    const bool is_shared = !plan.levels[level].owner;
    const double sign = sign_of(side);
    LevelReading last{.value = plan.levels[level].initial};
    bool fits = true;
    for (const LevelReading& reading : history.readings()) {
        if (reading.measured <= instant) {
            // Once a reading has not fitted, only an assignment or a reading that proves it restores the plan's value.
            const bool stands = fits || history.last_assignment(last.measured, reading.measured);
            fits = reaches_plan(history, reading, side, stands ? &Rest::fitting : &Rest::worst, is_shared);
            last = reading;
        }
    }

    const auto assignment = history.last_assignment(last.measured, instant);
    double worst = sign * history.project(last.value, last.measured, instant);
    for (const ExecutedChange& executed : history.uncertain_changes(last.measured)) {
        const Rest rest = rest_of(executed, history, side, last.measured);
        if (!assignment && (executed.change.kind == LevelChange::Kind::at_start || executed.span.end < instant)) {
            worst += rest.worst - rest.planned;
        } else if (assignment && assignment->first == executed.span.end && !is_shared && rest.planned > 0) {
            worst += std::min(0.0, (sign * (last.value - assignment->second)) + rest.worst);
        }
    }
    return {sign * (fits ? std::max(sign * history.planned_value(instant), worst) : worst), fits};
}

double best_margin_ahead(const LevelPlan& plan, const LevelExecution& execution, std::size_t level, Ticks now) {
    double margin = std::numeric_limits<double>::infinity();
    for (std::size_t step = 0; step < plan.steps.size(); ++step) {
        if (!plan.predecessor(step)) {
            margin = std::min(margin, best_margin_of_robot(plan, execution, level, plan.steps[step].robot, now));
        }
    }
    return margin;
}

}  // namespace leeway::test
