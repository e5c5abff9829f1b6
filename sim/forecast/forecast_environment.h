#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "leeway/dispatcher/engine/engine.h"
#include "leeway/sim/disturbed_environment.h"
#include "leeway/sim/forecast/duration_model.h"

namespace leeway::sim {

// What a forecast's runs need to know of each step. It is worked out once, and again only for steps that a run adds.
struct StepProfile {
    std::string agent;
    const DurationSource* source = nullptr;  // Null for a step that is over.
    double failure_rate = 0;
    // The key of its draws. In an open run it follows the job and not the step's id, so that a what-if which plans jobs
    // in another order still compares like with like.
    std::uint64_t key = 0;
};

// Appends the profiles of the executive's steps that `profiles` lacks.
void extend_profiles(const dispatcher::Executive& executive, const DurationModel& model,
                     IdVector<StepId, StepProfile>& profiles);

// The robots of one run of a forecast. They go on with the attempts that are under way.
class ForecastEnvironment final : public DisturbedEnvironment {
public:
    // The arguments must outlive the environment. Of the disturbance, it uses neither durations nor failure rates.
    ForecastEnvironment(const dispatcher::Executive& executive, Time now, const Disturbance& disturbance,
                        const DurationModel& model, const IdVector<StepId, StepProfile>& profiles, std::uint64_t seed);

    const IdVector<StepId, StepProfile>& profiles() const { return *profiles_; }
    // Returns the step of the job that was released last; invalid if none was.
    StepId last_step_of(const std::string& job) const;

private:
    SampledOutcome sample(const model::Task& task, const Order& order) override;

    const dispatcher::Executive* executive_;
    Time now_;
    const DurationModel* model_;
    const IdVector<StepId, StepProfile>* profiles_;
    IdVector<StepId, StepProfile> grown_profiles_;
    bool is_adopting_ = true;
    std::map<std::string, StepId> last_steps_;
};

}  // namespace leeway::sim
