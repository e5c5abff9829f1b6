#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "leeway/dispatcher/monitor/run_record.h"
#include "leeway/sim/disturbance.h"

// What a forecast assumes of durations and failures: what the user has given, or else what runs have shown.
namespace leeway::sim {

// The attempts that have ended in one run or in several, by action and agent.
class Observations {
public:
    // Only the latest ones count, so that a forecast follows a fleet that changes.
    static constexpr std::size_t max_per_group = 1000;

    struct Key {
        std::string action;
        std::string agent;
        bool is_absolute = false;  // The planned duration was 0, so the sample is a time and not a factor.

        auto operator<=>(const Key&) const = default;
    };

    struct Sample {
        double duration = 0;
        bool has_failed = false;
    };

    // Adds the attempts that ended after `since`, but for those that were cancelled or settled. Returns the last end.
    Time add(const model::Task& task, const dispatcher::RunRecord& record, Time since = Time::min());
    const std::map<Key, std::deque<Sample>>& groups() const { return groups_; }

private:
    std::map<Key, std::deque<Sample>> groups_;
};

// Where the durations of some steps come from.
struct DurationSource {
    enum class Basis : std::uint8_t {
        given,        // By the user.
        agent,        // Observed for this action and agent.
        action,       // Observed for this action.
        all_actions,  // Too few are observed of this action.
        assumed,      // Too few are observed at all.
    };

    Basis basis = Basis::given;
    stn::RandomDuration duration;
    std::size_t observations = 0;
    std::uint64_t key = 0;

    // Draws a duration by a number from 0 to 1. Each run resamples the observations first, so that a forecast from few
    // of them is less sure.
    double draw(const KeyedRandom& run, double share, double planned) const;
};

class DurationModel {
public:
    static constexpr std::size_t min_observations = 10;
    // The deviation that is assumed without observations, as a share of the duration.
    static constexpr double assumed_deviation = 0.2;

    // `has_delay` tells whether the disturbance's range of factors was given. The disturbance must outlive the model.
    DurationModel(const Disturbance& given, bool has_delay, const Observations& observations);

    const DurationSource& source_of(const std::string& action, const std::string& agent, StepId step,
                                    Time planned) const;
    // Returns the given rate, or else the observed one if that has enough attempts behind it, or else 0.
    double failure_rate(const std::string& action, StepId step) const;
    std::size_t observations_of(const std::string& action) const;

private:
    void learn(const Observations& observations);
    void add_source(const Observations::Key& key, std::vector<double> samples);

    const Disturbance* disturbance_;
    ByAction<DurationSource> given_;
    std::map<Observations::Key, DurationSource> observed_;  // An empty agent stands for all.
    DurationSource fallback_;
    std::map<std::string, std::pair<std::size_t, std::size_t>> outcomes_;  // How many have finished, and have failed.
};

}  // namespace leeway::sim
