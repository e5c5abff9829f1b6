#include "leeway/sim/forecast/forecast_environment.h"

#include <algorithm>

#include "leeway/dispatcher/executive/wait_choice.h"
#include "leeway/model/roles.h"

namespace leeway::sim {
namespace {

std::uint64_t key_of_step(const dispatcher::Executive& executive, StepId step) {
    const dispatcher::Job* job = executive.jobs().job_of(step);
    if (job == nullptr) {
        return step.index();
    }
    std::uint64_t key = step.index() - job->first.index();
    std::ranges::for_each(job->status.name, [&](char c) { key = combine_keys(key, static_cast<unsigned char>(c)); });
    return key;
}

}  // namespace

void extend_profiles(const dispatcher::Executive& executive, const DurationModel& model,
                     IdVector<StepId, StepProfile>& profiles) {
    const model::Task& task = executive.task();
    for (model::StepRoles& roles : model::find_roles(task, profiles.size(), std::nullopt)) {
        const StepId step(profiles.size());
        StepProfile& profile = profiles[profiles.add({std::move(roles.lane)})];
        if (const dispatcher::Phase phase = executive.record().steps[step].phase;
            phase != dispatcher::Phase::finished && phase != dispatcher::Phase::dropped) {
            const std::string& action = task.action(step).name;
            profile.source = &model.source_of(action, profile.agent, step, executive.network().planned(step));
            profile.failure_rate = model.failure_rate(action, step);
            profile.key = key_of_step(executive, step);
        }
    }
}

ForecastEnvironment::ForecastEnvironment(const dispatcher::Executive& executive, Time now,
                                         const Disturbance& disturbance, const DurationModel& model,
                                         const IdVector<StepId, StepProfile>& profiles, std::uint64_t seed)
    : DisturbedEnvironment(executive.task(), disturbance, seed),
      executive_(&executive),
      now_(now),
      model_(&model),
      profiles_(&profiles) {
    const dispatcher::RunRecord& record = executive.record();
    for (const StepId step : record.steps.ids()) {
        if (const dispatcher::StepRecord& entry = record.steps[step]; entry.is_under_way()) {
            const Time expected = executive.policy()[step].expected(record.attempt(entry.id).duration);
            take_order(executive.task(), {entry.id, step, entry.attempts, entry.start, expected});
        }
    }
    is_adopting_ = false;
}

StepId ForecastEnvironment::last_step_of(const std::string& job) const {
    const auto found = last_steps_.find(job);
    return found == last_steps_.end() ? StepId() : found->second;
}

SampledOutcome ForecastEnvironment::sample(const model::Task& task, const Order& order) {
    if (order.step.index() >= profiles_->size()) {
        if (profiles_ != &grown_profiles_) {
            grown_profiles_ = *std::exchange(profiles_, &grown_profiles_);
        }
        extend_profiles(*executive_, *model_, grown_profiles_);
    }
    if (const dispatcher::Job* job = executive_->jobs().job_of(order.step)) {
        last_steps_[job->status.name] = order.step;
    }
    const StepProfile& profile = (*profiles_)[order.step];
    const Attempt attempt{.step = order.step, .number = order.attempt, .key = combine_keys(profile.key, order.attempt)};
    const double share = random().uniform(Purpose::duration, attempt.key);
    const double planned = planned_for(task, order).units();

    const Time elapsed = is_adopting_ ? std::max(now_ - order.time, Time()) : Time();
    Time duration;
    if (elapsed > Time() || (is_adopting_ && executive_->record().steps[order.step].has_estimate)) {
        const stn::RandomDuration whole =
            with_estimate(*executive_, order.step, profile.source->duration.for_planned(planned), order.time + elapsed);
        duration = elapsed + time_of_units(whole.after(elapsed.units()).quantile(share));
    } else {
        duration = time_of_units(profile.source->draw(random(), share, planned));
    }
    SampledOutcome outcome = sample_incidents(disturbance(), random(), attempt, duration, profile.failure_rate);
    outcome.duration = std::max(outcome.duration, elapsed);
    if (outcome.stall_after && *outcome.stall_after < elapsed) {
        outcome.stall_after.reset();  // Its robot would have said so.
    }
    return outcome;
}

}  // namespace leeway::sim
