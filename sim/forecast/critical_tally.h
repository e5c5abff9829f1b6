#pragma once

#include <cstddef>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "leeway/sim/forecast/forecast.h"
#include "leeway/sim/forecast/forecast_environment.h"
#include "leeway/sim/run_analyzer.h"

namespace leeway::sim {

// Counts how often each action, and each thing that agents share, is on one target's critical path.
class CriticalTally {
public:
    // One finished run of a forecast.
    struct Run {
        const model::Task& first_task;  // The task that all runs begin with.
        const model::Task& task;
        const dispatcher::RunRecord& record;
        const IdVector<StepId, StepProfile>& profiles;
        Time since;  // The forecast's time.
    };

    void add(const Run& run, std::span<const CriticalLink> path);
    // Sets the target's critical actions and resources.
    void summarize(const model::Task& first_task, Target& target) const;

private:
    struct Count {
        std::size_t runs = 0;
        std::size_t last_run = 0;
        Time time;
    };

    // What a run has added has no id that other runs share, and is counted by name.
    template <class IdType>
    struct Counts {
        std::map<IdType, Count> by_id;
        std::map<std::string, Count> by_name;
    };

    template <class IdType>
    Count& count(Counts<IdType>& counts, IdType id, std::size_t shared_ids, const model::Task& task);
    template <class IdType>
    std::vector<CriticalItem> most_frequent(const Counts<IdType>& counts, const model::Task& task) const;

    std::size_t runs_ = 0;
    Counts<StepId> steps_;
    Counts<model::Variable> resources_;
};

}  // namespace leeway::sim
