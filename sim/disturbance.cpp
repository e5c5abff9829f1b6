#include "leeway/sim/disturbance.h"

#include <algorithm>

namespace leeway::sim {
namespace {

double draw_between(double least, double most, const KeyedRandom& random, std::uint64_t key) {
    return least + (random.uniform(Purpose::duration, key) * (most - least));
}

Time draw_duration(const Disturbance& disturbance, const KeyedRandom& random, const Attempt& attempt) {
    const auto given = disturbance.durations.find(attempt.step);
    Time duration = given == disturbance.durations.end() ? attempt.duration : given->second;
    const Distribution* distribution = disturbance.distributions.find(attempt.action, attempt.step);
    const double drawn = distribution != nullptr
                             ? draw(*distribution, random, attempt.key)
                             : draw_between(disturbance.min_factor, disturbance.max_factor, random, attempt.key);
    if (distribution != nullptr && !distribution->is_relative) {
        duration = time_of_units(drawn);
    } else if (drawn != 1) {
        duration = time_of_units(duration.units() * drawn);
    }
    return duration;
}

}  // namespace

double draw(const Distribution& distribution, const KeyedRandom& random, std::uint64_t key) {
    using Kind = Distribution::Kind;
    const std::vector<double>& numbers = distribution.numbers;
    switch (distribution.kind) {
        case Kind::uniform:
            return draw_between(numbers[0], numbers[1], random, key);
        case Kind::normal:
            for (;; key = combine_keys(key, 2)) {
                if (const double value = numbers[0] + (numbers[1] * random.normal(Purpose::duration, key));
                    value >= 0) {
                    return value;
                }
            }
        case Kind::log_normal:
            return random.log_normal(Purpose::duration, key, numbers[0], numbers[1]);
        default:
            return numbers[random.bits(Purpose::duration, key) % numbers.size()];
    }
}

SampledOutcome sample_outcome(const Disturbance& disturbance, const KeyedRandom& random, const Attempt& attempt) {
    const double* rate = disturbance.failure_rates.find(attempt.action, attempt.step);
    return sample_incidents(disturbance, random, attempt, draw_duration(disturbance, random, attempt),
                            rate != nullptr ? *rate : 0);
}

SampledOutcome sample_incidents(const Disturbance& disturbance, const KeyedRandom& random, const Attempt& attempt,
                                Time duration, double failure_rate) {
    const auto extra = disturbance.extra.find(attempt.step);
    SampledOutcome sampled{extra == disturbance.extra.end() ? duration : std::max(duration + extra->second, Time())};
    if (sampled.duration > Time() && random.uniform(Purpose::breakdown, attempt.key) < disturbance.breakdown_chance) {
        sampled.stall_after =
            time_of_units(sampled.duration.units() * random.uniform(Purpose::breakdown_moment, attempt.key));
    }
    const auto scripted = disturbance.failures.find(attempt.step);
    sampled.fails = (scripted != disturbance.failures.end() && attempt.number <= scripted->second) ||
                    (failure_rate > 0 && random.uniform(Purpose::failure, attempt.key) < failure_rate);
    return sampled;
}

dispatcher::DurationPrior prior_of(const Disturbance& disturbance) {
    ByAction<stn::RandomDuration> durations;
    std::ranges::for_each(disturbance.distributions.of_name,
                          [&](const auto& entry) { durations.of_name.emplace(entry.first, entry.second); });
    std::ranges::for_each(disturbance.distributions.of_step,
                          [&](const auto& entry) { durations.of_step.emplace(entry.first, entry.second); });
    durations.of_name.emplace(
        "*", Distribution{Distribution::Kind::uniform, {disturbance.min_factor, disturbance.max_factor}});
    return [durations = std::move(durations)](const model::Task& task, StepId step, Time planned) {
        return durations.find(task.action(step).name, step)->for_planned(planned.units());
    };
}

double draw_factor(const Disturbance& disturbance, std::uint64_t draw) {
    return draw_between(disturbance.min_factor, disturbance.max_factor, KeyedRandom(disturbance.seed), draw);
}

Time time_of_units(double units) {
    const std::optional<Time> time = Time::from_units(units);
    if (!time) {
        stn::throw_time_overflow();
    }
    return *time;
}

}  // namespace leeway::sim
