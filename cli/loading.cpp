#include "loading.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <sstream>

#include "leeway/pddl/describe.h"
#include "leeway/pddl/grounding.h"
#include "leeway/support/errors.h"
#include "log.h"

namespace leeway::cli {
namespace {

// "Drive  T a b" as "(drive t a b)".
std::string as_step_text(std::string text) {
    std::ranges::replace_if(text, [](char c) { return c == '(' || c == ')'; }, ' ');
    std::istringstream words(lower_case(text));
    std::string step;
    for (std::string word; words >> word;) {
        step += (step.empty() ? "" : " ") + word;
    }
    return "(" + step + ")";
}

}  // namespace

pddl::Task load_task(const Arguments& arguments) {
    const SourceText domain = SourceText::read(arguments.domain);
    const SourceText problem = SourceText::read(arguments.problem);
    pddl::Task task = pddl::read_task(domain, problem, SourceText::read(arguments.plan));
    std::ranges::for_each(task.notices, log_warning);
    return task;
}

std::variant<partialize::Partialization, Report> partialize_task(const pddl::Task& task, const Settings& settings) {
    std::vector<std::string> notices;
    auto result = partialize::validate_and_partialize(task, settings.partialization, notices);
    std::ranges::for_each(notices, log_warning);
    if (const auto* violation = std::get_if<pddl::Violation>(&result)) {
        return invalid_plan_report(task, *violation);
    }
    return std::get<partialize::Partialization>(std::move(result));
}

std::variant<dispatcher::DispatchPlan, Report> compile_task(const pddl::Task& task, const Settings& settings) {
    auto result = partialize_task(task, settings);
    if (auto* partialization = std::get_if<partialize::Partialization>(&result)) {
        return dispatcher::compile(task, std::move(partialization->plan), settings.caution);
    }
    return std::get<Report>(std::move(result));
}

Report invalid_plan_report(const pddl::Task& task, const pddl::Violation& violation) {
    Report report;
    report.exit_code = ExitCode::negative;
    report.set("valid", false);
    report.set("reason", violation.message);
    report.set("time", violation.time);
    report.set("condition", violation.condition);
    std::string place = "at time " + violation.time.text();
    if (violation.step.valid()) {
        const std::size_t line = task.plan.steps[violation.step].line;
        report.set("step", pddl::describe(task, violation.step));
        report.set("line", line);
        place += fmt::format(" (line {})", line);
    }
    report.add_line(fmt::format("The plan is invalid {}:", place));
    report.add_line("  " + violation.message);
    return report;
}

void warn_of_watched(const pddl::Task& task, const dispatcher::DispatchPlan& plan) {
    constexpr std::size_t max_listed = 10;
    if (plan.watched.empty()) {
        return;
    }
    log_warning(fmt::format("the run relies on planned durations for {}, which can be watched but not enforced:",
                            counted(plan.watched.size(), "ordering")));
    for (const partialize::Ordering& ordering :
         std::span(plan.watched).first(std::min(max_listed, plan.watched.size()))) {
        log_warning("  " + partialize::describe(task, plan.ordered, ordering));
    }
    if (plan.watched.size() > max_listed) {
        log_warning(fmt::format("  and {} more; 'leeway compile' lists them all", plan.watched.size() - max_listed));
    }
}

sim::Disturbance resolve_disturbance(const pddl::Task& task, const Settings& settings) {
    sim::Disturbance disturbance = settings.disturbance;
    if (settings.late.empty()) {
        return disturbance;
    }
    std::map<std::string, std::vector<pddl::StepId>> steps;
    for (const pddl::StepId step : task.steps()) {
        steps[pddl::describe(task, step)].push_back(step);
    }
    for (const LateAction& late : settings.late) {
        const std::string text = as_step_text(late.action.name);
        if (!steps.contains(text)) {
            std::vector<std::string_view> known(steps.size());
            std::ranges::transform(steps, known.begin(),
                                   [](const auto& entry) { return std::string_view(entry.first); });
            throw InputError(printable(
                fmt::format("{}: the plan has no step {}{}", late.action.origin, text, suggestion(text, known))));
        }
        for (const pddl::StepId step : steps.at(text)) {
            disturbance.extra[step] = late.extra;
        }
    }
    return disturbance;
}

}  // namespace leeway::cli
