#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "leeway/dispatcher/engine/engine.h"
#include "leeway/sim/forecast/forecast.h"
#include "leeway/sim/forecast/what_if.h"
#include "leeway/sim/parallel_runs.h"

namespace leeway::sim {

struct ForecastOptions {
    RunBatch batch;
    Disturbance disturbance;    // In terms of `Forecaster::executive`.
    bool has_delay = false;     // Whether its range of factors was given.
    dispatcher::Repair repair;  // It must not depend on the clock.
    std::size_t max_bands = 0;  // For how many of the next steps to list the percentiles of the end.
};

// Simulates the rest of a run many times, from one moment. The run goes on at once, with all its controllers, and with
// no operator. An open run gets no further job.
class Forecaster {
public:
    static constexpr std::size_t max_runs = 1'000'000;

    // Takes the run's attempts that ended after `since` into `observations`, which must outlive the forecaster. An open
    // run's past is then retired, so that it costs the runs nothing. Throws InputError.
    Forecaster(dispatcher::SavedRun saved, Observations& observations, Time since = Time::min());

    // Returns the run as it stands, for looking up names.
    const dispatcher::Executive& executive() const { return *executive_; }
    Time time() const { return saved_.time; }
    // Returns the end of the last attempt that was observed.
    Time observed_until() const { return observed_until_; }
    // Returns a sentence for each way in which the runs differ from the run as it stands.
    std::vector<std::string> list_assumptions() const;

    // Throws InputError if the run refuses the what-if. The result means nothing if the batch was stopped.
    Forecast forecast(const ForecastOptions& options, const WhatIf& what_if = {}) const;

private:
    void retire_past(dispatcher::Engine& engine);

    dispatcher::SavedRun saved_;
    const Observations* observations_;
    Time observed_until_;
    std::unique_ptr<const dispatcher::Executive> executive_;
    std::vector<StepId> saved_ids_;  // For each step, its id before the retirement.
};

}  // namespace leeway::sim
