#include "leeway/dispatcher/plan.h"

#include <fmt/core.h>

#include <utility>

#include "leeway/dispatcher/compile/named_network.h"
#include "leeway/dispatcher/plan_parts.h"
#include "leeway/dispatcher/settings/plan_settings.h"
#include "leeway/partialize/earliest_schedule.h"

namespace leeway::dispatcher {
namespace {

std::string conflict_message(const std::string& heading, const Conflict& conflict) {
    std::string text = fmt::format("{}; these conflict by {}:", heading, conflict.excess.text(0));
    for (const std::string& line : conflict.lines) {
        text += "\n  " + line;
    }
    return text;
}

void add_risks(const model::Task& task, const DispatchPlan& plan, std::vector<std::string>& notices) {
    if (!plan.controllability) {
        for (const Ordering& ordering : plan.watched) {
            notices.push_back("only durations can keep this: " + partialize::describe(task, plan.ordered, ordering));
        }
    } else if (plan.controllability->conflict) {
        notices.push_back(conflict_message("some durations within the declared bounds would break the plan",
                                           *plan.controllability->conflict));
    }
}

}  // namespace

Plan::Parts::Parts(Sources texts, const DispatchSettings& given, const std::string& settings_name)
    : Parts(read_sources(std::move(texts), given), given, settings_name) {}

Plan::Parts::Parts(LoadedPlan loaded, DispatchSettings given, const std::string& settings_name)
    : LoadedPlan(std::move(loaded)), settings(std::move(given)), notices(task.notices) {
    PlanVerdict result = partialize_plan(*this, settings, notices);
    verdict.reset();  // `ordered` takes its place.
    if (const auto* violation = std::get_if<model::Violation>(&result)) {
        throw InvalidPlan(fmt::format("{}: the plan is invalid at time {}: {}", sources.name_of_plan(),
                                      violation->time.text(), violation->message));
    }
    input_makespan = std::get<partialize::Partialization>(result).input.makespan;
    ordered = std::get<partialize::Partialization>(std::move(result)).plan;
    auto plan = compile(task, ordered, settings.ordering_mode, resolve_policy(task, settings.policy));
    if (const auto* conflict = std::get_if<Conflict>(&plan)) {
        throw InvalidPlan(conflict_message(settings_name + " leaves the plan no schedule", *conflict));
    }
    compiled = std::get<DispatchPlan>(std::move(plan));
    add_risks(task, compiled, notices);
}

Plan::Plan(const SourceText& domain, const SourceText& problem, const SourceText& plan, const SourceText& configuration)
    : parts_(std::make_shared<const Parts>(
          Sources{domain, problem, plan}, DispatchSettings{read_plan_settings(configuration)}, configuration.name())) {}

Plan::Plan(std::shared_ptr<const Parts> parts) : parts_(std::move(parts)) {}

Plan Plan::read(const std::string& domain, const std::string& problem, const std::string& plan,
                const std::string& configuration) {
    if (configuration.empty()) {
        return {SourceText::read(domain), SourceText::read(problem), SourceText::read(plan)};
    }
    return {SourceText::read(domain), SourceText::read(problem), SourceText::read(plan),
            SourceText::read(configuration)};
}

std::size_t Plan::action_count() const {
    return parts_->task.step_count();
}

stn::Time Plan::makespan() const {
    return parts_->compiled.makespan;
}

const std::vector<std::string>& Plan::notices() const {
    return parts_->notices;
}

std::string Plan::schedule() const {
    return model::write_plan(parts_->task, partialize::earliest_schedule(parts_->task, parts_->ordered).value());
}

stn::NamedNetwork Plan::network() const {
    auto minimal = minimal_network(parts_->task, parts_->compiled);
    if (const auto* conflict = std::get_if<Conflict>(&minimal)) {
        throw InvalidPlan(
            conflict_message("a deadline cannot be met even if every action takes its planned time", *conflict));
    }
    return named_network(parts_->task, parts_->compiled, std::get<stn::Network>(std::move(minimal)));
}

}  // namespace leeway::dispatcher
