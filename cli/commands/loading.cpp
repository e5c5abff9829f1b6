#include "leeway/cli/commands/loading.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/cli/commands/planning.h"
#include "leeway/cli/output/lanes.h"
#include "leeway/cli/output/log.h"
#include "leeway/cli/output/progress_label.h"
#include "leeway/cli/programs/planner.h"
#include "leeway/dispatcher/compile/timed_levels.h"
#include "leeway/formats/formats.h"
#include "leeway/model/describe.h"
#include "leeway/support/errors.h"
#include "leeway/support/files.h"

namespace leeway::cli {
namespace {

constexpr std::size_t max_logged_lines = 10;
constexpr const char* only_for_task_lists = "--csv-out is for a task list; 'leeway replay --csv-out' takes any trace";

template <class Item, class Describe>
void log_briefly(const std::string& heading, const std::vector<Item>& items, const Describe& describe) {
    log_warning(heading);
    for (std::size_t at = 0; at < std::min(items.size(), max_logged_lines); ++at) {
        log_warning("  " + describe(items[at]));
    }
    if (items.size() > max_logged_lines) {
        log_warning(fmt::format("  and {} more; 'leeway compile' lists them all", items.size() - max_logged_lines));
    }
}

LoadedPlan load_open_run(const Arguments& arguments, const Settings& settings) {
    const bool is_simulated = arguments.command == Command::simulate && !arguments.jobs.empty();
    refuse_if(!arguments.plan.empty() || (arguments.command != Command::run && !is_simulated),
              "an open run has no plan: it takes its work as jobs, under 'run --open' or 'simulate --jobs'");
    refuse_if(arguments.problem.empty(), "an open run needs DOMAIN and PROBLEM");
    refuse_if(!arguments.csv_out.empty(), only_for_task_lists);
    check_usage_of_open_run(arguments, settings);
    return load_without_plan(SourceText::read(arguments.domain), SourceText::read(arguments.problem), settings);
}

// A second file is a plan that has the first one's steps in another order.
LoadedPlan load_one_file(SourceText file, const Arguments& arguments, const Settings& settings) {
    refuse_if(settings.policy.replans || arguments.settings.contains("planner"),
              "--replan and --planner need a PDDL domain; --repair does not");
    LoadedPlan loaded =
        load_plan(arguments.problem.empty() ? one_file(std::move(file))
                                            : one_file(std::move(file), read_plan_file(arguments.problem)),
                  settings);
    refuse_if(!arguments.csv_out.empty() && !formats::is_task_list(loaded.task), only_for_task_lists);
    return loaded;
}

}  // namespace

LoadedPlan load_without_plan(SourceText domain, SourceText problem, const Settings& settings) {
    LoadedPlan loaded = load_plan({std::move(domain), std::move(problem), SourceText("no plan", "")}, settings);
    const dispatcher::PlanVerdict verdict = judge_plan(loaded, settings);
    if (const auto* violation = std::get_if<model::Violation>(&verdict)) {
        throw InputError(printable(
            fmt::format("{}: an open run's goal is what every job must leave true, so it must hold without any: {}",
                        loaded.sources.problem.name(), violation->message)));
    }
    return loaded;
}

void check_usage_of_open_run(const Arguments& arguments, const Settings& settings) {
    refuse_if(settings.reorders || settings.policy.replans,
              "--reorder and --replan are for a run of one plan; an open one takes --repair");
    refuse_if(settings.objective && !(settings.repairs && settings.repairs_for_completion),
              "an open run takes --optimize only as '--repair --optimize completion', which is what --repair does");
    refuse_if(settings.lanes || !arguments.network_out.empty() || arguments.runs || !arguments.policies.empty(),
              "--lanes, --network-out, --runs and --policy are for a run of one plan, not an open one");
    refuse_if(arguments.trace == "-", "an open run's trace is in parts, so it cannot go to standard output");
}

SourceText read_plan_file(const std::string& path) {
    return path == "-" ? SourceText(standard_input_name, read_standard_input()) : SourceText::read(path);
}

SourceText read_first_file(const Arguments& arguments) {
    return arguments.problem.empty() ? read_plan_file(arguments.domain) : SourceText::read(arguments.domain);
}

Sources one_file(SourceText file, SourceText plan) {
    return {{"", ""}, std::move(file), std::move(plan)};
}

LoadedPlan load_plan(const Arguments& arguments, const Settings& settings) {
    if (settings.policy.is_open) {
        return load_open_run(arguments, settings);
    }
    return load_plan(read_first_file(arguments), arguments, settings);
}

LoadedPlan load_plan(SourceText domain, const Arguments& arguments, const Settings& settings) {
    if (arguments.plan.empty() && formats::kind_of(domain)) {
        return load_one_file(std::move(domain), arguments, settings);
    }
    if (arguments.problem.empty()) {
        throw InputError(printable(domain.name()) + ": PROBLEM is required, since " + formats::of_no_kind);
    }
    refuse_if(!arguments.csv_out.empty(), only_for_task_lists);
    const bool is_live = arguments.command == Command::run;
    refuse_if(arguments.plan.empty() && !settings.planner && !is_live && arguments.command != Command::simulate,
              "PLAN is required, or --planner COMMAND in its place; 'leeway plan' finds one");
    refuse_if(!arguments.plan.empty() && arguments.settings.contains("planner") && !settings.policy.replans,
              "give PLAN or --planner, not both");
    SourceText problem = SourceText::read(arguments.problem);
    const auto find_plan = [&] {
        return settings.planner ? run_planner(domain, problem, settings)
                                : plan_to_dispatch(domain, problem, settings, is_live);
    };
    SourceText plan = arguments.plan.empty() ? find_plan() : read_plan_file(arguments.plan);
    return load_plan({std::move(domain), std::move(problem), std::move(plan)}, settings);
}

LoadedPlan load_plan(Sources sources, const Settings& settings, Notices notices) {
    const ProgressLabel progress("reading the plan");
    LoadedPlan loaded = dispatcher::read_sources(std::move(sources), settings);
    if (notices == Notices::logged) {
        std::ranges::for_each(loaded.task.notices, log_warning);
    }
    return loaded;
}

void drop_sources(LoadedPlan& loaded) {
    const Sources dropped = std::move(loaded.sources);
}

dispatcher::PlanVerdict judge_plan(const LoadedPlan& loaded, const Settings& settings, Notices notices) {
    const ProgressLabel progress("checking and ordering the plan");
    std::vector<std::string> lines;
    auto result = dispatcher::partialize_plan(loaded, settings, lines);
    if (notices == Notices::logged) {
        std::ranges::for_each(lines, log_warning);
    }
    return result;
}

std::variant<dispatcher::DispatchPlan, Report> compile_task(const LoadedPlan& loaded, const Settings& settings,
                                                            model::Timeline* input, Notices notices) {
    const dispatcher::Policy policy = resolve_policy(loaded.task, settings.policy);
    dispatcher::PlanVerdict verdict = judge_plan(loaded, settings, notices);
    if (const auto* violation = std::get_if<model::Violation>(&verdict)) {
        return invalid_plan_report(loaded.task, *violation);
    }
    auto& partialization = std::get<partialize::Partialization>(verdict);
    if (model::Timeline timeline = std::move(partialization.input); input != nullptr) {  // Or else it is freed here.
        *input = std::move(timeline);
    }
    return compile_ordered(loaded.task, std::move(partialization.plan), settings, policy);
}

std::variant<dispatcher::DispatchPlan, Report> compile_ordered(const model::Task& task, partialize::OrderedPlan ordered,
                                                               const Settings& settings,
                                                               const dispatcher::Policy& policy) {
    const ProgressLabel progress("compiling");
    auto result = dispatcher::compile(task, std::move(ordered), settings.ordering_mode, policy);
    if (auto* plan = std::get_if<dispatcher::DispatchPlan>(&result)) {
        return std::move(*plan);
    }
    Report report{
        {"valid", true}, {"verdict", "inconsistent"}, {"reason", "the configuration leaves the plan no schedule"}};
    add_conflict(report, "The configuration leaves the plan no schedule", std::get<dispatcher::Conflict>(result));
    return report;
}

void add_conflict(Report& report, const std::string& heading, const dispatcher::Conflict& conflict) {
    report.exit_code = ExitCode::negative;
    report.set({{"conflict", conflict.lines}, {"excess", conflict.excess}});
    report.add_line(fmt::format("{}. These conflict by {}:", heading, conflict.excess.text(0)));
    for (const std::string& line : conflict.lines) {
        report.add_line("  " + line);
    }
}

Report invalid_plan_report(const model::Task& task, const model::Violation& violation) {
    Report report{
        {"valid", false}, {"reason", violation.message}, {"time", violation.time}, {"condition", violation.condition}};
    report.exit_code = ExitCode::negative;
    std::string place = "at time " + violation.time.text();
    if (violation.step.valid()) {
        const std::size_t line = task.plan.steps[violation.step].line;
        report.set({{"step", model::describe(task, violation.step)}, {"line", line}});
        place += fmt::format(" (line {})", line);
    }
    report.add_line(fmt::format("The plan is invalid {}:", place));
    report.add_line("  " + violation.message);
    return report;
}

std::string caveat_on_levels(const model::Task& task) {
    const std::vector<model::Variable> levels = dispatcher::levels_fed_by_durations(task);
    if (levels.empty()) {
        return "";
    }
    return fmt::format(
        "that does not cover conditions on {}{}, which changes with how long an action takes; "
        "'leeway simulate --runs' shows that risk",
        model::describe(task, levels.front()),
        levels.size() > 1 ? fmt::format(" (and on {} more)", levels.size() - 1) : "");
}

void warn_of_risks(const model::Task& task, const dispatcher::DispatchPlan& plan) {
    if (plan.controllability && !plan.controllability->conflict) {
        log_info("every deadline and ordering holds for all durations within the declared bounds");
        if (const std::string caveat = caveat_on_levels(task); !caveat.empty()) {
            log_warning(caveat);
        }
    } else if (plan.controllability) {
        log_briefly("some durations within the declared bounds would break the plan:",
                    plan.controllability->conflict->lines, std::identity());
    } else if (!plan.watched.empty()) {
        log_briefly(fmt::format("the run relies on planned durations for {}, which can be watched but not enforced:",
                                counted(plan.watched.size(), "ordering")),
                    plan.watched, [&](const auto& each) { return partialize::describe(task, plan.ordered, each); });
    }
}

Report compile_and_drive(const LoadedPlan& loaded, const Settings& settings, const Drive& drive,
                         model::Timeline* input) {
    find_lane_type(loaded.task, settings);  // Reject a wrong --lanes type before the run, not after it.
    auto result = compile_task(loaded, settings, input);
    if (auto* invalid = std::get_if<Report>(&result)) {
        invalid->set("outcome", name_of(dispatcher::Outcome::failed));
        return std::move(*invalid);
    }
    warn_of_risks(loaded.task, std::get<dispatcher::DispatchPlan>(result));
    return drive(std::get<dispatcher::DispatchPlan>(result));
}

}  // namespace leeway::cli
