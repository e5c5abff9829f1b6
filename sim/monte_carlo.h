#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/executive/repair_trigger.h"
#include "leeway/sim/baseline.h"
#include "leeway/sim/statistics.h"

namespace leeway::sim {

// One way to run a plan.
struct ExecutionStrategy {
    std::string name;
    std::optional<Baseline> baseline;  // Or else the dispatcher, with this repair.
    dispatcher::Repair repair;
};

struct Study {
    static constexpr std::size_t max_runs = 10'000'000;

    std::vector<ExecutionStrategy> strategies;
    std::size_t runs = 1;
    std::uint64_t seed = 1;
    unsigned threads = 0;  // One for each core.
    // Any thread may call it.
    std::function<std::unique_ptr<Environment>(std::uint64_t seed)> make_environment;
    // Called on the caller's thread, a few times a second, with the number of runs that all executives have made.
    std::function<void(std::size_t)> on_progress;
};

// How one executive has fared. Rates are shares of all runs.
struct StrategyStatistics {
    // Of the runs in which every action finished, in time or not.
    struct Makespans {
        Estimate median;
        Estimate p95;
        double mean = 0;
        Histogram histogram;
    };

    struct Miss {
        std::string deadline;
        Time due;
        Estimate rate;
    };

    struct Critical {
        StepId step;
        double rate = 0;
    };

    // Reasons that differ only in their numbers count as one.
    struct Failure {
        std::string reason;  // Of the first such run, like the next two.
        std::size_t run = 0;
        std::uint64_t seed = 0;
        double rate = 0;
    };

    Estimate success_rate;
    double completion_rate = 0;
    std::optional<Makespans> makespans;
    std::vector<Miss> deadlines;     // All of them.
    std::vector<Critical> critical;  // The twenty most often so. A baseline has none: its waits are not for a reason.
    std::vector<Failure> failures;   // The ten most frequent.
};

// Runs count from 1, and the first has the study's own seed.
std::uint64_t seed_of_run(std::uint64_t seed, std::size_t run);

// Gives each executive the same worlds. The findings, in the executives' order, do not depend on the threads.
std::vector<StrategyStatistics> carry_out(const Study& study, const pddl::Task& task, const pddl::Timeline& input,
                                          const dispatcher::DispatchPlan& plan);

}  // namespace leeway::sim
