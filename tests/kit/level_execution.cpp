#include "kit/level_execution.h"

#include <algorithm>

namespace leeway::test {
namespace {

using Kind = LevelChange::Kind;

constexpr double unbounded = std::numeric_limits<double>::infinity();

}  // namespace

double StepSpan::share_left(Instant instant) const {
    return static_cast<double>(end.time - instant.time) / static_cast<double>(std::max<Ticks>(duration(), 1));
}

LevelExecution planned_execution(const LevelPlan& plan) {
    LevelExecution execution;
    for (const LevelStep& step : plan.steps) {
        execution.spans.emplace_back(StepSpan{{step.start, 1}, {step.start + step.duration, 1}, true});
    }
    return execution;
}

LevelHistory::LevelHistory(const LevelPlan& plan, const LevelExecution& execution, std::size_t level)
    : initial_(plan.levels[level].initial) {
    for (std::size_t step = 0; step < plan.steps.size(); ++step) {
        for (const LevelChange& change : plan.steps[step].changes) {
            if (change.level == level && execution.spans[step]) {
                changes_.push_back({change, *execution.spans[step], step});
            }
        }
    }
    std::ranges::copy_if(execution.readings, std::back_inserter(readings_),
                         [&](const LevelReading& reading) { return reading.level == level; });
}

std::vector<ExecutedChange> LevelHistory::uncertain_changes(Instant instant) const {
    std::vector<ExecutedChange> found;
    for (const ExecutedChange& executed : changes_) {
        if (executed.span.covers(instant) && executed.change.kind != Kind::flow) {
            found.push_back(executed);
        }
    }
    return found;
}

std::optional<std::pair<Instant, double>> LevelHistory::last_assignment(Instant from, Instant to) const {
    std::optional<std::pair<Instant, double>> last;
    for (const auto& [change, span, step] : changes_) {
        const bool is_at_end = change.kind == Kind::assign_at_end;
        const Instant instant = is_at_end ? span.end : span.start;
        if (change.is_assignment() && !(is_at_end && span.is_cancelled) && from <= instant && instant < to) {
            last = {instant, change.fixed};
            from = instant;
        }
    }
    return last;
}

double LevelHistory::project(double value, Instant from, Instant to) const {
    if (const auto assignment = last_assignment(from, to)) {
        from = assignment->first;
        value = assignment->second;
    }
    for (const ExecutedChange& executed : changes_) {
        const auto& [change, span, step] = executed;
        const bool has_start = from <= span.start && span.start < to;
        const bool has_end = from <= span.end && span.end < to && !span.is_cancelled;
        if (change.kind == Kind::flow) {
            const Ticks overlap = std::min(to, span.end).time - std::max(from, span.start).time;
            value += change.amount(std::max<Ticks>(overlap, 0));
        }
        if (has_start && (change.kind == Kind::at_start || change.kind == Kind::loan)) {
            value += executed.amount();
        }
        if (has_end && (change.kind == Kind::at_end || change.kind == Kind::loan)) {
            value += change.kind == Kind::loan ? -executed.amount() : executed.amount();
        }
    }
    return value;
}

double LevelHistory::true_value(Instant instant) const {
    double value = planned_value(instant);
    for (const LevelReading& reading : readings_) {
        if (reading.measured <= instant && !last_assignment(reading.measured, instant)) {
            value -= reading.leak;
        }
    }
    return value;
}

double LevelHistory::sensor_offset(const ExecutedChange& executed, Instant instant) const {
    const auto& [change, span, step] = executed;
    if (!change.is_gradual) {
        return 0;
    }
    if (change.kind == Kind::at_start) {
        return -span.share_left(instant) * executed.amount();
    }
    const double amount = change.is_assignment() ? change.fixed - true_value(instant) : executed.amount();
    return (1 - span.share_left(instant)) * amount;
}

double LevelHistory::sensed_value(Instant instant) const {
    double value = true_value(instant);
    for (const ExecutedChange& executed : uncertain_changes(instant)) {
        value += sensor_offset(executed, instant);
    }
    return value;
}

double LevelHistory::usable_value(Side side, Instant instant) const {
    double value = true_value(instant);
    for (const ExecutedChange& executed : uncertain_changes(instant)) {
        const double offset = sensor_offset(executed, instant);
        value += executed.change.kind != Kind::at_start && sign_of(side) * offset > 0 ? offset : 0;
    }
    return value;
}

std::vector<Instant> instants_of(const LevelExecution& execution, std::size_t step, LevelCondition::When when) {
    const StepSpan& span = execution.spans[step].value();
    if (when != LevelCondition::When::throughout) {
        return {when == LevelCondition::When::at_start ? span.start : span.end};
    }
    std::vector<Instant> instants{Instant::after_all_at(span.start.time), Instant::before_all_at(span.end.time)};
    const auto add = [&](Instant event) {
        if (span.start.time < event.time && event.time < span.end.time) {
            instants.push_back(Instant::before_all_at(event.time));
            instants.push_back(Instant::after_all_at(event.time));
        }
    };
    for (const std::optional<StepSpan>& other : execution.spans) {
        if (other) {
            add(other->start);
            add(other->end);
        }
    }
    for (const LevelReading& reading : execution.readings) {
        add(reading.measured);
    }
    return instants;
}

double margin_of(const LevelCondition& condition, const std::vector<Instant>& instants, const LevelValues& values) {
    double margin = unbounded;
    for (const Instant instant : instants) {
        const double value = values(condition.level, condition.side, instant);
        margin = std::min(margin, sign_of(condition.side) * (value - condition.bound));
    }
    return margin;
}

double least_margin(const LevelPlan& plan, const LevelExecution& execution, const LevelValues& values) {
    double margin = unbounded;
    for (std::size_t step = 0; step < plan.steps.size(); ++step) {
        const std::optional<StepSpan>& span = execution.spans[step];
        const std::optional<std::size_t> earlier = plan.predecessor(step);
        if (!span || !span->is_over || span->is_cancelled ||
            (earlier && execution.spans[*earlier]->end.time >= span->start.time)) {
            return -unbounded;
        }
        for (const LevelCondition& condition : plan.steps[step].conditions) {
            margin = std::min(margin, margin_of(condition, instants_of(execution, step, condition.when), values));
        }
    }
    for (const LevelCondition& condition : plan.goal) {
        margin = std::min(margin, margin_of(condition, {Instant{std::numeric_limits<Ticks>::max()}}, values));
    }
    return margin;
}

}  // namespace leeway::test
