#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "leeway/dispatcher/executive/messages.h"
#include "leeway/dispatcher/monitor/selection.h"

namespace leeway::sim {

using dispatcher::AttemptId;
using model::StepId;
using stn::Time;

struct Order {
    AttemptId id = 0;
    StepId step;
    std::uint32_t attempt = 1;  // Counts the attempts at this step, from 1.
    Time time;
    Time duration;  // The duration that the executive expects.
};

// Everything outside the executive, in simulated time: the robots, and what happens to them. It serves one run.
class Environment {
public:
    Environment() = default;
    Environment(const Environment&) = delete;
    Environment& operator=(const Environment&) = delete;
    virtual ~Environment() = default;

    // Pass a dispatch or a cancel to the robots, and return the immediate answer, if any. `task` is the current task.
    virtual std::optional<dispatcher::Input> take_order(const model::Task& task, const Order& order) = 0;
    virtual std::optional<dispatcher::Input> take_cancel(Time now, AttemptId id) = 0;

    // Takes an open run's answer to a job, or news of one: a `JobStatus` or a `Rejection`. Others may be passed too.
    virtual void take_job_output(const dispatcher::Output& /*output*/) {}
    // Takes the new ids of the steps and attempts that have outlasted an open run's retirement.
    virtual void follow_retirement(const dispatcher::Selection& /*kept*/) {}

    // Returns when something next happens, or Time::max() if nothing will.
    virtual Time next_time() const = 0;
    // Advances to `next_time()`, and returns the report of what happened, if there is one.
    virtual std::optional<dispatcher::Input> advance() = 0;
    // Returns whether a reading or a fact is still to come.
    virtual bool has_news_ahead() const = 0;

    // Returns whether the environment checks the run by its own physics. If not, the PDDL model has to check the run.
    virtual bool has_physics() const { return false; }
    // Describes the first order that was refused, which no correct executive would have given.
    virtual std::optional<std::string> refusal() const { return std::nullopt; }
    // Describes a goal or deadline that the finished run has missed, if there is one.
    virtual std::optional<std::string> find_unmet_goal() const { return std::nullopt; }
};

}  // namespace leeway::sim
