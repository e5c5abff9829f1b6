#include "leeway/cli/commands/planning.h"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>

#include "leeway/cli/commands/commands.h"
#include "leeway/cli/output/destination.h"
#include "leeway/cli/output/log.h"
#include "leeway/cli/programs/interrupt_watch.h"
#include "leeway/cli/programs/planner.h"
#include "leeway/support/text.h"

namespace leeway::cli {
namespace {

using PlannerResult = std::variant<planner::Plan, planner::Failure>;

model::Task read_without_plan(const SourceText& domain, const SourceText& problem, const Settings& settings) {
    return dispatcher::read_task({domain, problem, {"", ""}}, dispatcher::no_steps, settings.partialization.sensed);
}

planner::Options planner_options(const Settings& settings, bool keeps_to_the_clock, const std::stop_token& stop) {
    return {{settings.planner_seconds(), keeps_to_the_clock, stop}, settings.partialization.epsilon};
}

std::string describe_progress(const planner::Progress& progress) {
    if (progress.best != nullptr) {
        return fmt::format("{}, makespan {}. Ctrl-C takes this plan.", counted(progress.best->step_count, "action"),
                           progress.best->makespan.text());
    }
    return progress.ground_steps == 0 ? "grounding the actions"
                                      : "searching among " + counted(progress.ground_steps, "ground action");
}

// Shows progress on a terminal. Once there is a plan, Ctrl-C takes it.
PlannerResult plan_in_foreground(const model::Task& problem, const Settings& settings, bool keeps_to_the_clock) {
    std::optional<InterruptWatch> watch(std::in_place, settings.stop);
    planner::Options options = planner_options(settings, keeps_to_the_clock, settings.stop);
    options.on_progress = [&, began = std::chrono::steady_clock::now()](const planner::Progress& progress) {
        const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - began;
        show_progress_line(fmt::format("{:.1f} s: {}", elapsed.count(), describe_progress(progress)));
        return !watch->should_stop();
    };
    PlannerResult result = planner::find_plan(problem, options);
    clear_progress_line();
    watch.reset();
    if (InterruptWatch::was_interrupted()) {
        if (std::holds_alternative<planner::Failure>(result)) {
            std::raise(SIGINT);
        }
        log_warning("the planner was interrupted; taking the best plan so far");
    }
    return result;
}

planner::Plan plan_or_throw(PlannerResult result) {
    if (const auto* failure = std::get_if<planner::Failure>(&result)) {
        throw NoPlan("no plan: " + printable(describe(*failure)),
                     failure->cause == planner::Failure::Cause::out_of_time, name_of(failure->cause));
    }
    return std::get<planner::Plan>(std::move(result));
}

}  // namespace

Report make_plan(const Arguments& arguments, const Settings& settings) {
    const model::Task problem =
        read_without_plan(SourceText::read(arguments.domain), SourceText::read(arguments.problem), settings);
    std::ranges::for_each(problem.notices, log_warning);
    const PlannerResult result = plan_in_foreground(problem, settings, true);
    if (const auto* failure = std::get_if<planner::Failure>(&result)) {
        const std::string reason = printable(describe(*failure));
        Report report{
            {"found", false}, {"cause", name_of(failure->cause)}, {"goals", failure->goals}, {"reason", reason}};
        report.exit_code = ExitCode::negative;
        report.add_line("No plan: " + reason + ".");
        return report;
    }
    const auto& plan = std::get<planner::Plan>(result);
    write_if_asked(arguments.plan_out, [&] { return plan.text; });
    Report report{{"found", true}, {"actions", plan.step_count}, {"makespan", plan.makespan}, {"plan", plan.text}};
    const std::string summary =
        fmt::format("{}, makespan {}", counted(plan.step_count, "action"), plan.makespan.text());
    // Printed whole, the report is a plan file.
    report.add_text(arguments.plan_out.empty() ? plan.text + "; " + summary + '\n' : "A plan: " + summary + ".\n");
    return report;
}

SourceText plan_to_dispatch(const SourceText& domain, const SourceText& problem, const Settings& settings,
                            bool keeps_to_the_clock) {
    planner::Plan plan =
        plan_or_throw(plan_in_foreground(read_without_plan(domain, problem, settings), settings, keeps_to_the_clock));
    log_info(fmt::format("the built-in planner has found a plan: {}, makespan {}", counted(plan.step_count, "action"),
                         plan.makespan.text()));
    return {"<planner>", std::move(plan.text)};
}

std::string plan_remainder(const SourceText& domain, const SourceText& problem, const Settings& settings,
                           bool keeps_to_the_clock, const std::stop_token& stop) {
    planner::Options options = planner_options(settings, keeps_to_the_clock, stop);
    options.max_improvement = planner::work_per_second / 2;  // Robots may be standing still meanwhile.
    return plan_or_throw(planner::find_plan(read_without_plan(domain, problem, settings), options)).text;
}

}  // namespace leeway::cli
