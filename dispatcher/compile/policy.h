#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "leeway/pddl/task.h"

// What the user asks of a run, beyond the plan.
namespace leeway::dispatcher {

using pddl::EventId;
using pddl::StepId;
using stn::Time;

// A time, or else a factor of an action's planned duration.
struct Length {
    std::optional<Time> absolute;
    double factor = 1;

    Time of(Time planned) const;
};

struct DurationBounds {
    Time min;
    Time max;
};

// What the world is taken to be like after an action has failed.
enum class StartEffects : std::uint8_t {
    doubt,  // Nothing may rely on a fact that its start set.
    keep,
    undo,
};

struct ActionPolicy {
    std::optional<Length> min;
    std::optional<Length> max;
    std::optional<Time> release;   // It does not start before this.
    std::optional<Time> deadline;  // For its end.

    // Both count from its start.
    std::optional<Length> overrun_warning;
    std::optional<Length> overrun_limit;  // It is cancelled then.

    std::uint32_t retries = 0;
    Time backoff;  // Before the first retry; it doubles for each further one.
    StartEffects start_effects = StartEffects::doubt;
    bool stops_all = false;  // When it has failed, and has no retry left.

    bool has_bounds() const { return min || max; }
    // A bound that is not declared is the planned duration, as far as the other allows.
    DurationBounds bounds(Time planned) const;
    // The planned duration, brought within the bounds.
    Time expected(Time planned) const;
    // Nothing for an instantaneous action, unless it is given a time.
    std::optional<Time> overrun_after(Time planned) const;
    Time backoff_before(std::uint32_t retry) const;
};

// min <= to - from <= max, for starts and ends of steps: constraint 5 of Do and Kambhampati.
struct Gap {
    EventId from;
    EventId to;
    std::optional<Time> min;
    std::optional<Time> max;
};

struct Policy {
    using Rule = Id<struct RuleTag>;

    IdVector<Rule, ActionPolicy> rules{1};
    IdVector<StepId, Rule> rule_of;  // If empty, the first rule is for all.
    // Otherwise, for the steps of a later plan: by how they read, or else by their action.
    std::map<std::string, Rule> rule_of_name;
    IdVector<pddl::ActionId, Rule> rule_of_action;
    std::vector<Gap> gaps;
    std::optional<Time> deadline;  // For the end of the whole plan.
    Time margin;                   // A deadline with less slack than this draws a warning too.
    bool stops_on_missed_deadline = false;
    bool expects_new_plans = false;  // Then a step that has failed for good need not end the run.

    bool has_bounds() const;
    const ActionPolicy& operator[](StepId step) const { return rules[rule_of.empty() ? Rule(0) : rule_of[step]]; }
};

}  // namespace leeway::dispatcher
