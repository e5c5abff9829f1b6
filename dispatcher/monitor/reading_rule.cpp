#include "leeway/dispatcher/monitor/reading_rule.h"

#include <algorithm>
#include <cmath>

#include "leeway/model/state.h"

namespace leeway::dispatcher {
namespace {

using ChangePhase = RunningChange::Phase;

// The uncertainty of a reading's time within an action: a release is stamped up to one gap after its robot gets it.
constexpr double time_tolerance = 0.001;

// Returns the fraction of the action's duration that had passed at the reading, had it been taken `error` later.
double progress_of(const RunningChange& change, double error = 0) {
    if (change.duration <= Time()) {
        return error > 0 ? 1 : 0;
    }
    return std::clamp((change.elapsed.units() + error) / change.duration.units(), 0.0, 1.0);
}

// Returns the change without the amount that it takes at its start and returns at its end, which is not gradual.
RunningChange without_borrowed(RunningChange change) {
    if (change.at_start * change.at_end < 0) {
        const double borrowed =
            std::copysign(std::min(std::abs(change.at_start), std::abs(change.at_end)), change.at_start);
        change.at_start -= borrowed;
        change.at_end += borrowed;
    }
    return change;
}

// Returns the most of a start's gain that may still be to come. The model has already applied all of it.
double best_rest_of_start(const RunningChange& change) {
    return std::max(change.at_start, 0.0) * (1 - progress_of(change, -time_tolerance));
}

// Returns the most that the action may still add to the reading, beyond the change that the model applies at its end.
double best_correction(const RunningChange& change) {
    const double seen = change.at_end * progress_of(change, change.at_end > 0 ? -time_tolerance : time_tolerance);
    return best_rest_of_start(change) - seen;
}

// Returns the low end of the range of `sign` times the level.
double low_end(const Reading& reading, double sign) {
    const double expected = sign > 0 ? reading.expected.low : -reading.expected.high;
    double with_losses = sign * reading.offset;
    double with_gains = with_losses;
    double best = with_losses;
    double best_after_ends = with_losses;
    for (RunningChange change : reading.changes) {
        change.at_start *= sign;
        change.at_end *= sign;
        if (change.phase != ChangePhase::running || reading.counts_starts) {
            const double loss = std::min(change.at_start, 0.0) * (1 - progress_of(change));
            with_losses += loss;
            with_gains += loss;
        }
        const double correction = std::max(best_correction(change), best_correction(without_borrowed(change)));
        best_after_ends += change.phase == ChangePhase::stopped ? 0 : correction;
        if (change.phase == ChangePhase::ended) {
            with_losses -= std::max(change.at_end, 0.0);
            with_gains -= std::max(change.at_end, 0.0) * progress_of(change);
            best += correction;
        } else if (change.phase == ChangePhase::running && reading.counts_starts) {
            best += best_rest_of_start(without_borrowed(change));
        }
    }
    const double low = std::max(with_losses, std::min(with_gains, expected));
    const bool fits_plan = std::min(expected, best_after_ends) >= -model::numeric_slack;
    return fits_plan ? std::max(low, std::min(best, 0.0)) : low;
}

double at_even_rate(const Reading& reading) {
    double offset = reading.offset;
    for (const RunningChange& whole : reading.changes) {
        const RunningChange change = without_borrowed(whole);
        if (change.phase == ChangePhase::ended || (change.phase == ChangePhase::running && reading.counts_starts)) {
            offset += change.at_start * (1 - progress_of(change));
        }
        offset -= change.phase == ChangePhase::ended ? change.at_end * progress_of(change) : 0;
    }
    return offset;
}

}  // namespace

Offsets assess(const Reading& reading) {
    Range range{low_end(reading, 1), -low_end(reading, -1)};
    // The ends of the range can cross because of `time_tolerance`. The end nearer to the planned value then holds.
    if (range.high - range.low < model::numeric_noise) {
        range = Range::exactly(std::abs(range.low) < std::abs(range.high) ? range.low : range.high);
    }
    return {range, std::clamp(at_even_rate(reading), range.low, range.high)};
}

Offsets assess_after_ends(Reading reading) {
    for (RunningChange& change : reading.changes) {
        change.phase = change.phase == ChangePhase::running ? ChangePhase::ended : change.phase;
    }
    return assess(reading);
}

Range assess_assignment(Range before, const RunningChange& change, double amount) {
    const double seen = amount * progress_of(change, -time_tolerance);
    return {std::min(0.0, before.low - (amount > 0 ? seen : amount)),
            std::max(0.0, before.high - (amount < 0 ? seen : amount))};
}

}  // namespace leeway::dispatcher
