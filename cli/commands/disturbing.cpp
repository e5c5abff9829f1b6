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
            [](const std::string& name) { return load_closed_run(trace::open_to_read(name), "a recorded duration"); });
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

}  // namespace

void read_recorded_samples(WorldSettings& world) {
    std::vector<DurationSetting> of_all_actions;  // These go first, so that any other setting wins.
    for (DurationSetting& setting : world.durations) {
        if (setting.action.name == "*" && !setting.traces.empty()) {
            for (auto& [name, distribution] : read_recorded_durations(setting)) {
                of_all_actions.push_back({{name, setting.action.origin}, std::move(distribution)});
            }
        } else if (!setting.traces.empty()) {
            const std::string name = lower_case(setting.action.name);
            const std::size_t first = std::min(name.find_first_not_of("( "), name.size());
            setting = {setting.action,
                       distribution_for(setting, name.substr(first, name.find_first_of(" )#", first) - first))};
        }
    }
    std::erase_if(world.durations, [](const DurationSetting& setting) { return !setting.traces.empty(); });
    world.durations.insert(world.durations.begin(), of_all_actions.begin(), of_all_actions.end());
}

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
    std::optional<model::StepFinder> finder;  // Built only if needed, since that takes a pass over the plan.
    const auto steps_of = [&](const NameSetting& setting) {
        return setting.look_up(
            [&](const std::string& name) { return (finder ? *finder : finder.emplace(task)).find_all(name); });
    };
    // A setting for an action or for "*" is already applied, so only its name is checked.
    const auto single_steps_of = [&](const NameSetting& setting) {
        if (dispatcher::names_step(setting.name)) {
            return steps_of(setting);
        }
        if (setting.name != "*") {
            setting.look_up([&](const std::string& name) { return dispatcher::find_action(task, name); });
        }
        return std::vector<model::StepId>();
    };
    const auto set_for_steps = [](const auto& settings, const auto& find_steps, auto& by_step) {
        for (const auto& [action, value] : settings) {
            for (const model::StepId step : find_steps(action)) {
                by_step[step] = value;
            }
        }
    };
    for (const DurationSetting& setting : world.durations) {
        for (const model::StepId step : single_steps_of(setting.action)) {
            disturbance.distributions.of_step[step] = distribution_for(setting, task.action(step).name);
        }
    }
    set_for_steps(world.failure_rates, single_steps_of, disturbance.failure_rates.of_step);
    set_for_steps(world.late, steps_of, disturbance.extra);
    set_for_steps(world.failing, steps_of, disturbance.failures);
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
