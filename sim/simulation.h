#pragma once

#include <functional>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <vector>

#include "leeway/dispatcher/engine/engine.h"
#include "leeway/dispatcher/executive/status.h"
#include "leeway/dispatcher/trace/record.h"
#include "leeway/dispatcher/trace/storage.h"
#include "leeway/sim/disturbance.h"
#include "leeway/sim/environment.h"

namespace leeway::sim {

struct TimedWarning {
    Time time;
    dispatcher::Warning warning;
    bool is_withdrawal = false;
};

struct TimedRevision {
    Time time;
    dispatcher::Revised revised;
    std::size_t warnings_before = 0;
};

struct Simulation {
    // Under random delays half of all actions overrun, so only the first few overruns are listed.
    static constexpr std::size_t max_listed_overruns = 5;

    dispatcher::RunRecord record;  // `done` is set.
    std::vector<TimedWarning> warnings;
    std::vector<TimedRevision> revisions;
    std::size_t unlisted_overruns = 0;
    std::optional<std::string> first_refusal;  // Of a job, or of a command on jobs.
};

// A callback that gets each input to the executive, the outputs that it caused, and the task after that input.
using Observer =
    std::function<void(Time, const dispatcher::Input&, std::span<const dispatcher::Output>, const model::Task&)>;

struct TraceOutput {
    trace::Storage* storage = nullptr;  // Must be empty.
    trace::Header header;
    std::size_t kept_parts = dispatcher::default_kept_parts;
};

// A callback that gets an open run's record as it was before a retirement, and what of it stays.
using RetirementObserver = std::function<void(const dispatcher::RunRecord&, const dispatcher::Selection&)>;

// Drives the dispatcher's engine in simulated time. A repair takes no simulated time. The run fails if the
// environment refused an order, or finds a goal unmet after a success, or if a job was refused.
Simulation simulate(const model::Task& task, const dispatcher::DispatchPlan& plan, Environment& environment,
                    const Observer& observer = {}, const dispatcher::Repair& repair = {},
                    const std::optional<TraceOutput>& trace = std::nullopt,
                    const RetirementObserver& on_retirement = {});
// Simulates the run in a DisturbedEnvironment.
Simulation simulate(const model::Task& task, const dispatcher::DispatchPlan& plan, const Disturbance& disturbance,
                    const Observer& observer = {}, const dispatcher::Repair& repair = {});

struct BranchRun {
    Time from;  // The time of the engine's state.
    Time until;
    const dispatcher::Repair& repair;
    Observer observer;
    std::stop_token stop;
};

// Drives an engine that is under way. Its executive has the result, which is not done if the run was cut short.
void simulate_branch(dispatcher::Engine& engine, Environment& environment, const BranchRun& branch);

// Simulates the run in a DisturbedEnvironment, and returns its status at `time`, or at its end if that comes first.
dispatcher::Status simulate_until(const model::Task& task, const dispatcher::DispatchPlan& plan,
                                  const Disturbance& disturbance, Time time, const dispatcher::StatusScope& scope);

}  // namespace leeway::sim
