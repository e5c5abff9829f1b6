#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/dispatcher/executive/messages.h"
#include "leeway/dispatcher/executive/wait_choice.h"
#include "leeway/sim/keyed_random.h"
#include "leeway/stn/distribution.h"

namespace leeway::sim {

using model::StepId;
using stn::Time;

using stn::Distribution;

double draw(const Distribution& distribution, const KeyedRandom& random, std::uint64_t key);

// A setting that is given for single steps, for actions by name, and under "*" as the default.
template <class Value>
struct ByAction {
    std::map<std::string, Value, std::less<>> of_name;
    std::map<StepId, Value> of_step;

    // Returns the most specific setting, or null if there is none.
    const Value* find(std::string_view action, StepId step) const {
        if (const auto found = of_step.find(step); found != of_step.end()) {
            return &found->second;
        }
        auto found = of_name.find(action);
        found = found == of_name.end() ? of_name.find("*") : found;
        return found == of_name.end() ? nullptr : &found->second;
    }
};

// How the simulated robots and their environment deviate from the plan.
struct Disturbance {
    // Each duration that has no distribution is scaled by its own uniform draw from this range.
    double min_factor = 1;
    double max_factor = 1;
    std::uint64_t seed = 1;
    Time instant_duration;                     // Real duration of an instantaneous action, before scaling.
    std::map<StepId, Time> durations;          // Replacements for the planned durations.
    std::map<StepId, Time> extra;              // Added after scaling; negative for a step that is early.
    std::map<StepId, std::uint32_t> failures;  // How many attempts fail, each at the time of its end.
    std::multimap<Time, dispatcher::StateUpdate> news;
    // The chance that an attempt stalls at some point for `breakdown_length`. Its robot then reports the time left.
    double breakdown_chance = 0;
    Time breakdown_length;
    ByAction<Distribution> distributions;
    ByAction<double> failure_rates;  // The chance that an attempt fails.
};

struct Attempt {
    std::string_view action;
    StepId step;               // Invalid if the caller does not know the plan.
    std::uint32_t number = 1;  // Counts the attempts at this step, from 1.
    std::uint64_t key = 0;     // The key for its random draws.
    Time duration;             // The undisturbed duration.
};

struct SampledOutcome {
    Time duration;                    // Excludes the time lost in a breakdown.
    std::optional<Time> stall_after;  // Time from the start to the breakdown, if there is one.
    bool fails = false;
};

// Throws InputError if the duration comes out too long for a Time.
SampledOutcome sample_outcome(const Disturbance& disturbance, const KeyedRandom& random, const Attempt& attempt);

// Does the same for an attempt whose duration has been drawn, and whose chance to fail is known.
SampledOutcome sample_incidents(const Disturbance& disturbance, const KeyedRandom& random, const Attempt& attempt,
                                Time duration, double failure_rate);

// Returns the disturbance's durations as what probabilistic dispatch counts on. Its incidents play no part.
dispatcher::DurationPrior prior_of(const Disturbance& disturbance);

// Returns the duration factor of one draw. It is the same for a seed on every platform, whatever else is drawn.
double draw_factor(const Disturbance& disturbance, std::uint64_t draw);

// Converts plan units to a Time. Throws InputError on overflow.
Time time_of_units(double units);

}  // namespace leeway::sim
