#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "leeway/model/task.h"

// What the user asks of a run, beyond the plan.
namespace leeway::dispatcher {

using model::EventId;
using model::StepId;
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

// What is assumed of an action's start effects after the action has failed.
enum class StartEffects : std::uint8_t {
    doubt,  // Nothing may rely on a fact that its start set.
    keep,
    undo,
};

struct ActionPolicy {
    std::optional<Length> min;
    std::optional<Length> max;
    std::optional<Time> release;   // The earliest time for the action's start.
    std::optional<Time> deadline;  // The latest time for the action's end.

    // The overrun warning and the overrun limit both count from the action's start.
    std::optional<Length> overrun_warning;
    std::optional<Length> overrun_limit;  // The action is cancelled at this limit.

    std::uint32_t retries = 0;
    Time backoff;  // The delay before the first retry. It doubles for each further retry.
    StartEffects start_effects = StartEffects::doubt;
    bool stops_all = false;  // Whether the run halts when the action has failed with no retry left.

    bool has_bounds() const { return min || max; }
    // Returns the duration bounds. An undeclared bound is the planned duration, as far as the other bound allows.
    DurationBounds bounds(Time planned) const;
    // Returns the planned duration, clamped to the bounds.
    Time expected(Time planned) const;
    // Returns the run time that causes an overrun warning. An instantaneous action has none, unless one is configured.
    std::optional<Time> overrun_after(Time planned) const;
    Time backoff_before(std::uint32_t retry) const;
};

// A constraint min <= to - from <= max on starts and ends of steps: constraint 5 of Do and Kambhampati.
struct Gap {
    EventId from;
    EventId to;
    std::optional<Time> min;
    std::optional<Time> max;
};

struct Policy {
    using Rule = Id<struct RuleTag>;

    IdVector<Rule, ActionPolicy> rules{1};
    IdVector<StepId, Rule> rule_of;  // If empty, the first rule applies to all steps.
    // Rules for the steps of a later plan, if `rule_of` is in use: by the step's text, or else by its action.
    std::map<std::string, Rule> rule_of_name;
    IdVector<model::ActionId, Rule> rule_of_action;
    std::vector<Gap> gaps;
    std::optional<Time> deadline;  // The latest time for the end of the whole plan.
    Time margin;                   // A deadline with less slack than this also causes a warning.
    bool stops_on_missed_deadline = false;
    bool expects_new_plans = false;  // If set, a step's final failure need not end the run.
    bool takes_jobs = false;  // Whether the run is open: it has no plan of its own, and ends only once it is closed.
    std::size_t retire_after = 0;  // How many steps that are over an open run keeps before it retires them.

    bool has_bounds() const;
    bool has_rules_by_step() const { return !rule_of.empty() || !rule_of_action.empty(); }
    // Returns the rule for a step of a later plan: that of an earlier step with the same text, or else its action's.
    Rule rule_for_new_step(const model::Task& task, StepId step) const;
    Rule rule_for_action(model::ActionId action) const {
        return rule_of_action.empty() ? Rule(0) : rule_of_action[action];
    }
    const ActionPolicy& operator[](StepId step) const { return rules[rule_of.empty() ? Rule(0) : rule_of[step]]; }
};

}  // namespace leeway::dispatcher
