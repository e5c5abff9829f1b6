#include "kit/level_world.h"

#include <algorithm>

namespace leeway::test {
namespace {

using Anchor = LevelScenario::Measurement::Anchor;

// Between two readings of a level. It is more than the gap between events, within which ages do not settle an order.
constexpr Ticks reading_spacing = 1537;

// An end that is still to be reported comes after all else at its time.
Instant unreported_end(Ticks time) {
    return {time, Instant::after_all_at(time).order - 1};
}

}  // namespace

LevelWorld::LevelWorld(const LevelPlan& plan, const LevelScenario& scenario)
    : plan_(plan), scenario_(scenario), expected_ends_(plan.steps.size()) {
    execution_.spans.resize(plan.steps.size());
    schedule_measurements(Anchor::origin, 0, 0);
}

void LevelWorld::schedule_measurements(Anchor anchor, std::size_t step, Ticks time) {
    for (std::size_t index = 0; index < scenario_.measurements.size(); ++index) {
        const LevelScenario::Measurement& measurement = scenario_.measurements[index];
        if (measurement.anchor == anchor && (anchor == Anchor::origin || measurement.step == step)) {
            pending_.insert({time + measurement.offset, Pending::Kind::measurement, index});
        }
    }
}

void LevelWorld::start(std::size_t step, Ticks time) {
    const Ticks end = time + scenario_.durations[step];
    execution_.spans[step] = StepSpan{{time, ++order_}, unreported_end(end)};
    expected_ends_[step] = time + plan_.steps[step].duration;
    pending_.insert({time, Pending::Kind::start, step});
    pending_.insert({end, Pending::Kind::end, step});
    for (std::size_t index = 0; index < scenario_.estimates.size(); ++index) {
        if (scenario_.estimates[index].step == step) {
            pending_.insert({time + scenario_.estimates[index].after_start, Pending::Kind::estimate, index});
        }
    }
    schedule_measurements(Anchor::start, step, time);
}

void LevelWorld::cancel(std::size_t step, Ticks time) {
    StepSpan& span = execution_.spans[step].value();
    span = {span.start, {std::max(time, span.start.time), ++order_}, true, true};
}

void LevelWorld::record_end(std::size_t step, Ticks time, bool has_failed) {
    StepSpan& span = execution_.spans[step].value();
    span.end.time = time;
    span.is_cancelled = span.is_cancelled || has_failed;
    last_end_ = std::max(last_end_, time);
}

std::optional<Ticks> LevelWorld::next_time() const {
    return pending_.empty() ? std::nullopt : std::optional(pending_.begin()->time);
}

void LevelWorld::measure(std::size_t index, Ticks time) {
    const LevelScenario::Measurement& measurement = scenario_.measurements[index];
    // Between an end's report and its recorded time, a reading would be both before and after that end.
    Ticks earliest = last_end_;
    for (const LevelReading& reading : execution_.readings) {
        earliest = std::max(earliest, reading.level == measurement.level ? reading.measured.time + reading_spacing : 0);
    }
    if (time < earliest) {
        pending_.insert({earliest, Pending::Kind::measurement, index});
        return;
    }
    pending_.insert({time + measurement.age, Pending::Kind::delivery, index, execution_.readings.size()});
    LevelReading& reading = execution_.readings.emplace_back();
    reading = {.level = measurement.level, .measured = {time, ++order_}, .leak = measurement.leak};
    reading.value = LevelHistory(plan_, execution_, reading.level).sensed_value(reading.measured) + measurement.error;
}

std::optional<LevelReport> LevelWorld::advance() {
    const auto [time, kind, index, reading] = pending_.extract(pending_.begin()).value();
    if (kind == Pending::Kind::measurement) {
        measure(index, time);
        return std::nullopt;
    }
    if (kind == Pending::Kind::delivery) {
        execution_.readings[reading].delivered = time;
        return LevelReport{
            .kind = LevelReport::Kind::reading, .measurement = index, .reading = execution_.readings[reading]};
    }
    const std::size_t step = kind == Pending::Kind::estimate ? scenario_.estimates[index].step : index;
    StepSpan& span = execution_.spans[step].value();
    if (span.is_over) {
        return std::nullopt;
    }
    if (kind == Pending::Kind::estimate) {
        expected_ends_[step] = time + scenario_.estimates[index].remaining;
        return LevelReport{LevelReport::Kind::progress, step, scenario_.estimates[index].remaining};
    }
    if (kind == Pending::Kind::end) {
        span = {span.start, {time, ++order_}, true};
        schedule_measurements(Anchor::end, step, time);
        return LevelReport{LevelReport::Kind::finished, step};
    }
    return LevelReport{LevelReport::Kind::started, step};
}

LevelExecution LevelWorld::as_reported(Ticks now) const {
    LevelExecution reported = execution_;
    std::erase_if(reported.readings, [](const LevelReading& reading) { return !reading.delivered; });
    for (std::size_t step = 0; step < reported.spans.size(); ++step) {
        if (std::optional<StepSpan>& span = reported.spans[step]; span && !span->is_over) {
            span->end = unreported_end(std::max(expected_ends_[step], now + 1));
        }
    }
    return reported;
}

}  // namespace leeway::test
