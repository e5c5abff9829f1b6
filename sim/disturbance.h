#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/dispatcher/executive/messages.h"
#include "leeway/sim/keyed_random.h"

namespace leeway::sim {

using pddl::StepId;
using stn::Time;

// Of a duration.
struct Distribution {
    enum class Kind : std::uint8_t {
        uniform,     // The numbers are the least and the most.
        normal,      // The mean and the deviation. A negative draw is made again.
        log_normal,  // Likewise.
        recorded,    // Samples, all equally likely.
    };

    Kind kind = Kind::uniform;
    std::vector<double> numbers;
    bool is_relative = true;  // They are factors of the planned duration, and not times.

    double draw(const KeyedRandom& random, std::uint64_t key) const;
};

// A setting for steps, for actions by name, and under "*" for the rest.
template <class Value>
struct ByAction {
    std::map<std::string, Value, std::less<>> of_name;
    std::map<StepId, Value> of_step;

    // The most particular; null if there is none.
    const Value* find(std::string_view action, StepId step) const {
        if (const auto found = of_step.find(step); found != of_step.end()) {
            return &found->second;
        }
        auto found = of_name.find(action);
        found = found == of_name.end() ? of_name.find("*") : found;
        return found == of_name.end() ? nullptr : &found->second;
    }
};

// How simulated robots and their world depart from the plan.
struct Disturbance {
    // Each duration that has no distribution is scaled by its own uniform draw from this range.
    double min_factor = 1;
    double max_factor = 1;
    std::uint64_t seed = 1;
    Time instant_duration;                     // What an instantaneous action takes, before scaling.
    std::map<StepId, Time> durations;          // In place of the planned ones.
    std::map<StepId, Time> extra;              // Added after scaling; negative for a step that is early.
    std::map<StepId, std::uint32_t> failures;  // So many attempts fail, each when it should have finished.
    std::multimap<Time, dispatcher::StateUpdate> news;
    // With this chance, an attempt stalls at some point for that long, and its robot then says when it will end.
    double breakdown_chance = 0;
    Time breakdown_length;
    ByAction<Distribution> distributions;
    ByAction<double> failure_rates;  // The chance that an attempt fails.
};

struct Attempt {
    std::string_view action;
    StepId step;               // Invalid for one who does not know the plan.
    std::uint32_t number = 1;  // Among those at this step.
    std::uint64_t key = 0;     // For its draws.
    Time duration;             // If nothing disturbs it.
};

struct SampledOutcome {
    Time duration;                    // Without a breakdown.
    std::optional<Time> stall_after;  // When it breaks down, from its start.
    bool fails = false;
};

// Throws InputError if the duration comes out too long for a Time.
SampledOutcome sample_outcome(const Disturbance& disturbance, const KeyedRandom& random, const Attempt& attempt);

// The factor of one draw: the same for a seed on every platform, whatever else is drawn.
double draw_factor(const Disturbance& disturbance, std::uint64_t draw);

// Throws InputError for one that does not fit.
Time time_of_units(double units);

}  // namespace leeway::sim
