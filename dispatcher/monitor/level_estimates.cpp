#include "leeway/dispatcher/monitor/level_estimates.h"

#include <algorithm>
#include <cmath>

#include "leeway/support/assertion.h"

namespace leeway::dispatcher {

namespace {

Range spread_in(Offsets offsets) {
    return offsets.range + -offsets.estimate;
}

bool is_running(const RunningChange& change) {
    return change.phase == RunningChange::Phase::running;
}

// Detaches the reading from the step, so that a later attempt is not taken for the one that was read.
void detach_step(Reading& reading, StepId step) {
    for (RunningChange& change : reading.changes) {
        change.step = change.step == step ? StepId() : change.step;
    }
}

RunningChange change_during(const LevelHistory::Entry& entry, Time measured, const ExpectedDuration& expected) {
    const bool is_open = entry.end == Time::max();
    const auto closed = entry.has_stopped ? RunningChange::Phase::stopped : RunningChange::Phase::ended;
    return {.step = entry.step,
            .phase = is_open ? RunningChange::Phase::running : closed,
            .elapsed = measured - entry.start,
            .duration = is_open ? expected(entry.step) : entry.end - entry.start,
            .at_start = std::isfinite(entry.at_start.amount) ? entry.at_start.amount : 0,
            .at_end = entry.at_end.slope != 0 && std::isfinite(entry.at_end.amount) ? entry.at_end.amount : 0};
}

}  // namespace

const LevelEstimates::Level& LevelEstimates::level_of(Variable variable) const {
    static const Level unread;
    const auto found = levels_.find(variable.index());
    return found == levels_.end() ? unread : found->second;
}

bool LevelEstimates::is_unsettled(Variable variable) const {
    const Level& level = level_of(variable);
    return level.spread.is_wide() || std::ranges::any_of(level.reading.changes, is_running);
}

bool LevelEstimates::awaits_end(Variable level, StepId step) const {
    return std::ranges::any_of(level_of(level).reading.changes, [&](const RunningChange& change) {
        return change.step == step && change.phase != RunningChange::Phase::ended;
    });
}

Offsets LevelEstimates::offsets_after_ends(Variable level) const {
    const Level& now = level_of(level);
    const Offsets after = assess_after_ends(now.reading);
    const double estimate = now.offset + after.estimate - now.assessed.estimate;
    return {now.spread + (spread_in(after) - spread_in(now.assessed)) + estimate, estimate};
}

std::optional<double> LevelEstimates::take_reading(Variable level, double offset, Time measured,
                                                   std::span<const LevelHistory::Entry> since,
                                                   const ExpectedDuration& expected) {
    const Level& old = level_of(level);
    Level fresh{.reading = {.offset = offset, .expected = offsets_after_ends(level).range},
                .last_widening = old.last_widening};
    double slope = 1;
    double greatest_change = 0;
    std::optional<std::pair<RunningChange, double>> assignment;
    for (const LevelHistory::Entry& entry : since) {
        const bool was_running = entry.start <= measured && entry.step.valid();
        const bool has_assigned = was_running && entry.end != Time::max() && entry.at_end.slope == 0;
        slope *= entry.start > measured ? entry.at_start.slope : 1;
        slope *= entry.end != Time::max() && !has_assigned ? entry.at_end.slope : 1;
        if (!was_running) {
            detach_step(fresh.reading, entry.step);
            continue;
        }
        const RunningChange& change = fresh.reading.changes.emplace_back(change_during(entry, measured, expected));
        assignment = has_assigned ? std::pair(change, entry.at_end.amount) : assignment;
        if (const double size = std::abs(entry.at_start.amount) + std::abs(entry.at_end.amount);
            size > greatest_change) {
            greatest_change = size;
            fresh.cause = entry.step;
        }
    }
    if (slope == 0) {
        return std::nullopt;
    }
    fresh.assessed = assess(fresh.reading);
    Offsets result = fresh.assessed;
    if (assignment || slope != 1) {
        const Range whole = result.range.hull(assess_after_ends(std::exchange(fresh.reading, {})).range);
        const Range range = assignment ? assess_assignment(whole, assignment->first, assignment->second) : whole;
        result = {Range::exactly(range.low * slope).hull(Range::exactly(range.high * slope)),
                  assignment ? 0 : result.estimate * slope};
        fresh.assessed = {};
    }
    fresh.offset = result.estimate;
    fresh.spread = spread_in(result) + (old.last_widening > measured ? old.spread : Range());
    const double shift = fresh.offset - old.offset;
    store(level, std::move(fresh));
    return shift;
}

double LevelEstimates::end(Variable level, StepId step, Time duration, double amount_at_end) {
    Level changed = level_of(level);
    const auto change = std::ranges::find(changed.reading.changes, step, &RunningChange::step);
    assert_that(change != changed.reading.changes.end(), "only a step that was running at a reading corrects it");
    change->phase = RunningChange::Phase::ended;
    change->duration = duration;
    change->at_end = std::isfinite(amount_at_end) ? amount_at_end : 0;
    return reassess(level, std::move(changed));
}

double LevelEstimates::stop(Variable level, StepId step) {
    if (!awaits_end(level, step)) {
        return 0;
    }
    Level changed = level_of(level);
    std::ranges::find(changed.reading.changes, step, &RunningChange::step)->phase = RunningChange::Phase::stopped;
    return reassess(level, std::move(changed));
}

double LevelEstimates::count_starts(Variable level, const ExpectedDuration& expected) {
    if (std::ranges::none_of(level_of(level).reading.changes, is_running)) {
        return 0;
    }
    Level changed = level_of(level);
    changed.reading.counts_starts = true;
    for (RunningChange& change : changed.reading.changes) {
        change.duration = is_running(change) ? expected(change.step) : change.duration;
    }
    return reassess(level, std::move(changed));
}

// The reading has shown the level as it really was, so the estimate stays, and its offset changes instead.
double LevelEstimates::correct_planned(Variable level, StepId step, double difference) {
    Level changed = level_of(level);
    changed.offset -= difference;
    changed.reading.offset -= difference;
    changed.assessed = {changed.assessed.range + -difference, changed.assessed.estimate - difference};
    for (RunningChange& change : changed.reading.changes) {
        change.at_start += step.valid() && change.step == step ? difference : 0;
    }
    return reassess(level, std::move(changed));
}

void LevelEstimates::forget_attempt(Variable level, StepId step) {
    if (std::ranges::count(level_of(level).reading.changes, step, &RunningChange::step) > 0) {
        Level changed = level_of(level);
        detach_step(changed.reading, step);
        store(level, std::move(changed));
    }
}

Range LevelEstimates::spread_after_assignment(Variable level, StepId step, double amount) const {
    const Level& before = level_of(level);
    const auto change = std::ranges::find(before.reading.changes, step, &RunningChange::step);
    return change == before.reading.changes.end() || !std::isfinite(amount)
               ? Range()
               : assess_assignment(before.spread + before.offset, *change, amount);
}

void LevelEstimates::close_reading(Variable level) {
    if (!levels_.contains(level.index())) {
        return;
    }
    Level changed = level_of(level);
    changed.spread = changed.spread.hull(offsets_after_ends(level).range + -changed.offset);
    changed.reading = {};
    changed.assessed = {};
    store(level, std::move(changed));
}

void LevelEstimates::rewrite(Variable variable, Rewrite rewrite) {
    if (!levels_.contains(variable.index()) && !rewrite.widening.is_wide()) {
        return;
    }
    Level changed = level_of(variable);
    changed.offset *= rewrite.slope;
    changed.spread = changed.spread + rewrite.widening;
    store(variable, std::move(changed));
}

void LevelEstimates::note_widening(Variable level, Time time) {
    if (const auto found = levels_.find(level.index()); found != levels_.end()) {
        found->second.last_widening = time;
    }
}

double LevelEstimates::reassess(Variable variable, Level level) {
    const Offsets old = std::exchange(level.assessed, assess(level.reading));
    const double shift = level.assessed.estimate - old.estimate;
    level.offset += shift;
    level.spread = level.spread + (spread_in(level.assessed) - spread_in(old));
    store(variable, std::move(level));
    return shift;
}

// Stores the level. A spread that comes only from rounding, or from an undefined value, becomes zero.
void LevelEstimates::store(Variable variable, Level level) {
    level.spread = {level.spread.low < -model::numeric_noise ? level.spread.low : 0,
                    level.spread.high > model::numeric_noise ? level.spread.high : 0};
    may_have_ranges_ = may_have_ranges_ || level.spread.is_wide();
    trail_.emplace_back(variable, std::exchange(levels_[variable.index()], std::move(level)));
}

void LevelEstimates::undo(std::size_t mark) {
    for (; trail_.size() > mark; trail_.pop_back()) {
        levels_[trail_.back().first.index()] = std::move(trail_.back().second);
    }
}

}  // namespace leeway::dispatcher
