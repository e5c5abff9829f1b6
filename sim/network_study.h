#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "leeway/sim/parallel_runs.h"
#include "leeway/sim/statistics.h"
#include "leeway/stn/probabilistic_network.h"

// Simulated runs of a bare network whose durations have distributions.
namespace leeway::sim {

enum class NetworkDispatch : std::uint8_t {
    early,          // Each timepoint goes as soon as its lower bounds allow.
    probabilistic,  // By `stn::choose_strategy`, chosen again as durations become known.
};

// Executes every timepoint, also after a constraint is broken. The dispatcher learns a duration only when it ends.
class NetworkExecutor {
public:
    // The network must outlive the executor. Threads may share it.
    NetworkExecutor(const stn::ProbabilisticNetwork& network, NetworkDispatch dispatch);

    stn::Schedule run(const std::vector<stn::Time>& durations) const;
    // Returns the chance of success that the first strategy alone is sure of.
    double first_chance() const { return first_.chance; }

private:
    const stn::ProbabilisticNetwork* network_;
    NetworkDispatch dispatch_;
    stn::Strategy first_;
};

struct NetworkStatistics {
    Estimate success_rate;
    double first_chance = 0;
    Percentiles makespan;                                // Of all runs.
    std::vector<std::pair<std::size_t, double>> breaks;  // The edges that are broken most often, with their rates.
    std::vector<stn::Schedule> schedules;                // By run, if they were asked for.
};

NetworkStatistics study_network(const stn::ProbabilisticNetwork& network, NetworkDispatch dispatch,
                                const RunBatch& batch, bool keeps_schedules);

}  // namespace leeway::sim
