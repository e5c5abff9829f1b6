#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "leeway/dispatcher/executive/messages.h"

namespace leeway::sim {

using dispatcher::AttemptId;
using pddl::StepId;
using stn::Time;

struct Order {
    AttemptId id = 0;
    StepId step;
    std::uint32_t attempt = 1;  // Among those at this step.
    Time time;
    Time duration;  // What the executive expects.
};

// All that is outside an executive, in simulated time: the robots, and what befalls them. It serves one run.
class Environment {
public:
    Environment() = default;
    Environment(const Environment&) = delete;
    Environment& operator=(const Environment&) = delete;
    virtual ~Environment() = default;

    // These give the answer that comes at once, if one does. The task is the run's present one.
    virtual std::optional<dispatcher::Input> take_order(const pddl::Task& task, const Order& order) = 0;
    virtual std::optional<dispatcher::Input> take_cancel(Time now, AttemptId id) = 0;

    // When something next happens; Time::max() if nothing will.
    virtual Time next_time() const = 0;
    // Lets that happen, and gives the report of it, if there is one.
    virtual std::optional<dispatcher::Input> advance() = 0;
    // Whether a reading or a fact is still to come.
    virtual bool has_news_ahead() const = 0;

    // A world with physics of its own judges the run. One without does as it is told, and leaves that to the model.
    virtual bool has_physics() const { return false; }
    // The first order that no sound executive would have given.
    virtual std::optional<std::string> refusal() const { return std::nullopt; }
    // Once all is done: what is not as it should be.
    virtual std::optional<std::string> find_shortcoming() const { return std::nullopt; }
};

}  // namespace leeway::sim
