#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "leeway/sim/failure_tally.h"
#include "leeway/sim/forecast/duration_model.h"
#include "leeway/sim/statistics.h"

// The result of a forecast.
namespace leeway::sim {

// An action, or a fact or level that agents share, on a target's critical path.
struct CriticalItem {
    std::string name;
    double rate = 0;  // Of the runs that were examined.
    double time = 0;  // For an action: the mean time that it still took when it was on the path.
};

// Something whose chance is forecast.
struct Target {
    enum class Kind : std::uint8_t { run, deadline, job };

    Kind kind = Kind::run;
    std::string name;
    std::optional<Time> due;

    Estimate chance;  // That the run succeeds, the deadline is met, or the job is done and not late.
    // For the run, only runs that complete count. Otherwise, a run that never gets there counts as infinite.
    std::optional<Percentiles> end;
    // For the run, all runs are examined. Otherwise, those that miss the target.
    std::vector<CriticalItem> critical_actions;
    std::vector<CriticalItem> critical_resources;

    // By run, for comparisons.
    std::vector<bool> is_met;
    std::vector<double> ends;
};

// The percentiles of a step's end.
struct Band {
    StepId step;  // In the run that was saved.
    double p5 = 0;
    double p50 = 0;
    double p95 = 0;
};

// Where the durations of one action come from, for one agent or for the others.
struct DurationBasis {
    std::string action;
    std::string agent;
    DurationSource::Basis basis = DurationSource::Basis::given;
    std::size_t observations = 0;         // Those that are drawn from.
    std::size_t action_observations = 0;  // Those of this action.
    double failure_rate = 0;

    bool has_too_few() const {
        return basis != DurationSource::Basis::given &&
               (basis >= DurationSource::Basis::all_actions || observations < DurationModel::min_observations);
    }
};

struct Forecast {
    Time time;
    std::size_t runs = 0;
    double completion_rate = 0;
    std::vector<Target> targets;  // The run, the deadlines that are still open, and the jobs in hand.
    std::vector<RunFailure> failures;
    std::vector<DurationBasis> durations;
    std::vector<Band> bands;

    const Target& run() const { return targets.front(); }
};

// What a what-if changes for one target, on the same draws.
struct Difference {
    Estimate chance;
    std::optional<Estimate> end;  // The mean, over the runs that get there both ways.
};

Difference compare(const Target& before, const Target& after);

}  // namespace leeway::sim
