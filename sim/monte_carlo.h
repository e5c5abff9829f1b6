#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/engine/repair_trigger.h"
#include "leeway/sim/baseline.h"
#include "leeway/sim/failure_tally.h"
#include "leeway/sim/parallel_runs.h"
#include "leeway/sim/statistics.h"

namespace leeway::sim {

// One way to run a plan.
struct ExecutionStrategy {
    std::string name;
    std::optional<Baseline> baseline;  // If empty, the dispatcher runs the plan, with `repair`.
    dispatcher::Repair repair;
};

struct Study : RunBatch {
    std::vector<ExecutionStrategy> strategies;
    // Makes the environment of one run. Any thread may call it.
    std::function<std::unique_ptr<Environment>(std::uint64_t seed)> make_environment;
    bool keeps_samples = false;
};

// The results of one strategy. Rates are shares of all runs.
struct StrategyStatistics {
    // Statistics of the runs in which every action finished, in time or not.
    struct Makespans {
        Percentiles percentiles;
        double mean = 0;
        Histogram histogram;
    };

    struct Miss {
        std::string deadline;
        Time due;
        Estimate rate;
    };

    struct Sample {
        dispatcher::Done done;
        std::optional<double> makespan;  // Set if every action finished.
    };

    struct Critical {
        StepId step;
        double rate = 0;
    };

    Estimate success_rate;
    double completion_rate = 0;
    std::optional<Makespans> makespans;
    std::vector<Miss> deadlines;       // Every deadline, missed or not.
    std::vector<Critical> critical;    // The twenty steps most often on the critical path. Empty for a baseline.
    std::vector<RunFailure> failures;  // The ten most frequent reasons.
    std::vector<Sample> samples;       // By run, if the study keeps them.
};

// Runs each strategy in the same environments. The results are in the strategies' order, whatever the thread count.
std::vector<StrategyStatistics> run_monte_carlo(const Study& study, const model::Task& task,
                                                const model::Timeline& input, const dispatcher::DispatchPlan& plan);

}  // namespace leeway::sim
