#include "leeway/dispatcher/plan.h"

#include <fmt/core.h>

#include <utility>

#include "leeway/dispatcher/compile/named_network.h"
#include "leeway/dispatcher/plan_parts.h"
#include "leeway/dispatcher/settings/plan_settings.h"
#include "leeway/partialize/earliest_schedule.h"
#include "leeway/partialize/given_plan.h"
#include "leeway/partialize/verify_ordered_plan.h"
#include "leeway/pddl/grounding.h"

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

Plan::Plan(const SourceText& domain, const SourceText& problem, const SourceText& plan,
           const SourceText& configuration) {
    const PlanSettings settings = read_plan_settings(configuration);
    auto parts = std::make_shared<Parts>();
    std::variant<partialize::Partialization, model::Violation> verdict;
    if (partialize::is_ordered_plan(plan)) {
        partialize::VerifiedPlan verified =
            partialize::verify_ordered_plan(domain, problem, plan, settings.partialization);
        parts->task = std::move(verified.task);
        parts->notices = parts->task.notices;
        verdict = std::move(verified.verdict);
    } else {
        parts->task = pddl::read_task(domain, problem, plan, settings.partialization.sensed);
        parts->notices = parts->task.notices;
        verdict = partialize::validate_and_partialize(parts->task, settings.partialization, parts->notices);
    }
    if (const auto* violation = std::get_if<model::Violation>(&verdict)) {
        throw InvalidPlan(fmt::format("{}: the plan is invalid at time {}: {}", plan.name(), violation->time.text(),
                                      violation->message));
    }
    parts->ordered = std::get<partialize::Partialization>(std::move(verdict)).plan;
    auto compiled =
        compile(parts->task, parts->ordered, settings.ordering_mode, resolve_policy(parts->task, settings.policy));
    if (const auto* conflict = std::get_if<Conflict>(&compiled)) {
        throw InvalidPlan(conflict_message(configuration.name() + " leaves the plan no schedule", *conflict));
    }
    parts->compiled = std::get<DispatchPlan>(std::move(compiled));
    add_risks(parts->task, parts->compiled, parts->notices);
    parts_ = std::move(parts);
}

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
