#include "leeway/cli/commands/disturbing.h"

#include <fmt/core.h>

#include "leeway/cli/commands/recorded_run.h"
#include "leeway/dispatcher/audit/duration_statistics.h"
#include "leeway/dispatcher/audit/traced_run.h"
#include "leeway/model/lookup.h"

namespace leeway::cli {
namespace {

using sim::Distribution;
using ByName = std::map<std::string, Distribution, std::less<>>;

ByName read_recorded_durations(const DurationSetting& setting) {
    audit::DurationStatistics duration_statistics;
    for (const std::string& path : setting.traces) {
        const RecordedRun recorded = NameSetting{path, setting.action.origin}.look_up(
            [](const std::string& name) { return load_recorded_run(trace::open_to_read(name)); });
        const audit::TracedRun run(recorded.loaded.task, recorded.plan, *recorded.storage);
        duration_statistics.add(run.task(), run.plan(), run.matching());
    }
    ByName recorded;
    for (const auto& [name, range] : duration_statistics.ranges()) {
        recorded[name] = {Distribution::Kind::recorded, range.samples, !range.is_absolute};
    }
    return recorded;
}

Distribution distribution_for(const DurationSetting& setting, const std::string& action) {
    if (setting.traces.empty()) {
        return setting.distribution;
    }
    ByName recorded = read_recorded_durations(setting);
    if (!recorded.contains(action)) {
        throw InputError(printable(
            fmt::format("{}: no '{}' has finished in {}", setting.action.origin, action, listed(setting.traces))));
    }
    return std::move(recorded[action]);
}

// Finds steps, and checks the names of actions.
class Names {
public:
    explicit Names(const model::Task& task) : task_(task) {}

    std::vector<model::StepId> steps_of(const NameSetting& setting) {
        return setting.look_up(
            [this](const std::string& name) { return (finder_ ? *finder_ : finder_.emplace(task_)).find_all(name); });
    }

    // Returns the steps that the setting names. Returns none if it names an action or "*".
    std::vector<model::StepId> single_steps_of(const NameSetting& setting) {
        if (dispatcher::names_step(setting.name)) {
            return steps_of(setting);
        }
        if (setting.name != "*") {
            setting.look_up([this](const std::string& name) { return dispatcher::find_action(task_, name); });
        }
        return {};
    }

private:
    const model::Task& task_;
    std::optional<model::StepFinder> finder_;
};

}  // namespace

sim::Disturbance disturbance_by_name(const WorldSettings& world) {
    sim::Disturbance disturbance = world.disturbance;
    for (const DurationSetting& setting : world.durations) {
        if (const std::string name = lower_case(setting.action.name); name == "*" && !setting.traces.empty()) {
            disturbance.distributions.of_name.merge(read_recorded_durations(setting));  // Existing entries win.
        } else if (!dispatcher::names_step(name)) {
            disturbance.distributions.of_name[name] = distribution_for(setting, name);
        }
    }
    for (const auto& [action, rate] : world.failure_rates) {
        if (!dispatcher::names_step(action.name)) {
            disturbance.failure_rates.of_name[lower_case(action.name)] = rate;
        }
    }
    return disturbance;
}

sim::Disturbance resolve_disturbance(const model::Task& task, const WorldSettings& world) {
    sim::Disturbance disturbance = disturbance_by_name(world);
    Names names(task);
    for (const DurationSetting& setting : world.durations) {
        for (const model::StepId step : names.single_steps_of(setting.action)) {
            disturbance.distributions.of_step[step] = distribution_for(setting, task.action(step).name);
        }
    }
    for (const auto& [action, rate] : world.failure_rates) {
        for (const model::StepId step : names.single_steps_of(action)) {
            disturbance.failure_rates.of_step[step] = rate;
        }
    }
    for (const LateAction& late : world.late) {
        for (const model::StepId step : names.steps_of(late.action)) {
            disturbance.extra[step] = late.extra;
        }
    }
    for (const FailingAction& failing : world.failing) {
        for (const model::StepId step : names.steps_of(failing.action)) {
            disturbance.failures[step] = failing.attempts;
        }
    }
    for (const NewsSetting& news : world.news) {
        const model::Variable variable = news.variable.look_up(
            [&](const std::string& name) { return model::find_observed(task, name, news.is_fact, news.value); });
        disturbance.news.emplace(
            news.time, dispatcher::StateUpdate{variable, news.value,
                                               variable.valid() ? "" : model::canonical(news.variable.name), news.age});
    }
    return disturbance;
}

}  // namespace leeway::cli
