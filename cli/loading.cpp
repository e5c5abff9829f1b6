#include "loading.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <sstream>

#include "leeway/partialize/given_plan.h"
#include "leeway/partialize/vouching.h"
#include "leeway/pddl/describe.h"
#include "leeway/pddl/grounding.h"
#include "leeway/support/errors.h"
#include "leeway/support/files.h"
#include "log.h"
#include "planner.h"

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

SourceText plan_text(const Arguments& arguments, const Settings& settings, const SourceText& domain,
                     const SourceText& problem) {
    if (arguments.plan.empty()) {
        return run_planner(domain, problem, settings);
    }
    return arguments.plan == "-" ? SourceText(standard_input_name, read_standard_input())
                                 : SourceText::read(arguments.plan);
}

}  // namespace

LoadedPlan load_plan(const Arguments& arguments, const Settings& settings) {
    if (arguments.plan.empty() && !settings.planner) {
        throw InputError("PLAN is required, or --planner COMMAND in its place");
    }
    if (!arguments.plan.empty() && arguments.settings.contains("planner")) {
        throw InputError("give PLAN or --planner, not both");
    }
    const SourceText domain = SourceText::read(arguments.domain);
    const SourceText problem = SourceText::read(arguments.problem);
    const SourceText plan = plan_text(arguments, settings, domain, problem);
    LoadedPlan loaded;
    if (partialize::is_ordered_plan(plan)) {
        auto [task, verdict, strict] = partialize::read_and_vouch(domain, problem, plan, settings.partialization);
        loaded = {std::move(task), std::move(verdict), std::move(strict)};
    } else {
        loaded.task = pddl::read_task(domain, problem, plan);
    }
    std::ranges::for_each(loaded.task.notices, log_warning);
    return loaded;
}

std::variant<partialize::Partialization, Report> partialize_task(const LoadedPlan& loaded, const Settings& settings) {
    std::vector<std::string> notices;
    auto result = loaded.verdict ? *loaded.verdict
                                 : partialize::validate_and_partialize(loaded.task, settings.partialization, notices);
    std::ranges::for_each(notices, log_warning);
    if (const auto* violation = std::get_if<pddl::Violation>(&result)) {
        return invalid_plan_report(loaded.task, *violation);
    }
    return std::get<partialize::Partialization>(std::move(result));
}

std::variant<dispatcher::DispatchPlan, Report> compile_task(const LoadedPlan& loaded, const Settings& settings) {
    auto result = partialize_task(loaded, settings);
    if (auto* partialization = std::get_if<partialize::Partialization>(&result)) {
        return dispatcher::compile(loaded.task, std::move(partialization->plan), settings.caution);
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
