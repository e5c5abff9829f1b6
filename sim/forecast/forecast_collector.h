#pragma once

#include <cstddef>
#include <mutex>
#include <span>
#include <string>
#include <vector>

#include "leeway/sim/forecast/critical_tally.h"

namespace leeway::sim {

// Turns the finished runs of a forecast into its targets' chances and causes. Threads may share it, and the order of
// the runs has no effect.
class ForecastCollector {
public:
    // `asked` is the run that the forecast is of, and `start` that run after any what-if. Both must outlive the
    // collector. Throws InputError if the results would not fit into memory.
    ForecastCollector(const dispatcher::Executive& asked, const dispatcher::Executive& start, Time now,
                      std::size_t runs, std::size_t max_bands);

    // Runs count from 1.
    void add(std::size_t run, const dispatcher::Executive& executive, const ForecastEnvironment& robots);
    Forecast summarize() &&;

private:
    // How one run has gone for a target.
    struct Result {
        bool is_met = false;
        double end = 0;
        StepId last;  // The step to follow the critical path back from, if that is wanted.
        bool is_of_start = false;
        Time since;  // Where that path ends.
    };

    Result judge_run(const dispatcher::Executive& executive) const;
    Result judge_deadline(const Deadline& deadline, const dispatcher::RunRecord& record) const;
    Result judge_job(const Target& job, const dispatcher::Executive& executive,
                     const ForecastEnvironment& robots) const;

    const dispatcher::Executive* start_;
    RunAnalyzer asked_analyzer_;
    RunAnalyzer start_analyzer_;
    std::vector<const Deadline*> deadlines_;  // Their targets follow that of the run.

    std::mutex mutex_;
    Forecast forecast_;
    std::vector<CriticalTally> tallies_;
    FailureTally failures_;
    std::vector<std::pair<StepId, std::vector<double>>> step_ends_;
};

}  // namespace leeway::sim
