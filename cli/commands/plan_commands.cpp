#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "leeway/cli/commands/commands.h"
#include "leeway/cli/commands/optimizing.h"
#include "leeway/cli/output/destination.h"
#include "leeway/cli/output/progress_label.h"
#include "leeway/dispatcher/compile/named_network.h"
#include "leeway/formats/formats.h"
#include "leeway/partialize/earliest_schedule.h"
#include "leeway/partialize/export.h"
#include "leeway/partialize/given_plan.h"
#include "leeway/partialize/measures.h"
#include "leeway/stn/network_file.h"

namespace leeway::cli {
namespace {

using stn::Time;

Report valid_plan_report(const model::Task& task, const model::Timeline& timeline) {
    Report report{{"valid", true}, {"actions", task.step_count()}, {"makespan", timeline.makespan}};
    std::string line = fmt::format("The plan is valid: {}, makespan {}", counted(task.step_count(), "action"),
                                   timeline.makespan.text());
    if (!std::isnan(timeline.metric)) {
        report.set("metric", timeline.metric);
        line += fmt::format(", metric {:.10g}", timeline.metric);
    }
    report.add_line(line + ".");
    return report;
}

std::string comparison_with_input(Time makespan, Time input, bool is_by_makespan) {
    const double percent_saved = input > Time() ? 100 * (input - makespan).units() / input.units() : 0;
    if (percent_saved >= 0.5) {
        return fmt::format("  ({:.0f}% shorter than the input)", percent_saved);
    }
    return makespan > input && is_by_makespan ? "  (longer only by wider gaps and unrounded durations)" : "";
}

void add_controllability(Report& report, const model::Task& task, const dispatcher::DispatchPlan& plan,
                         std::optional<double> survivable) {
    if (!plan.controllability) {
        report.set("verdict", "consistent");
        if (plan.deadline_count > 0 || !plan.watched.empty()) {
            report.add_line(
                "To learn what delays the plan is sure to survive, declare bounds, as with --bounds 0.8:1.5.");
        }
        return;
    }
    const std::optional<dispatcher::Conflict>& conflict = plan.controllability->conflict;
    report.set("verdict", conflict ? "uncontrollable" : "controllable");
    report.set("survives_any_overrun", survivable && std::isinf(*survivable));
    if (survivable && std::isfinite(*survivable)) {
        report.set("max_overrun", std::round((*survivable - 1) * 1000) / 1000);
        report.add_row(
            "sure to survive",
            fmt::format("an overrun of {:.1f}% on every action, if the bounds allow for it", 100 * (*survivable - 1)));
    } else {
        report.set("max_overrun", nullptr);
        const std::string proviso = plan.watched.empty() ? "" : ", if the bounds allow for it";
        report.add_row("sure to survive",
                       survivable ? "any overrun" + proviso
                                  : "no overrun: not even all durations from the minimums up to the planned ones");
    }
    if (conflict) {
        add_conflict(report, "Some durations within the bounds break the plan, whatever a dispatcher does", *conflict);
    } else {
        report.add_line("Every deadline and ordering holds for all durations within the bounds.");
        if (const std::string caveat = caveat_on_levels(task); !caveat.empty()) {
            report.set("caveat", caveat);
            report.add_line("But " + caveat + ".");
        }
    }
}

}  // namespace

Report check_plan(const Arguments& arguments, const Settings& settings) {
    return check_loaded(load_plan(arguments, settings), arguments.strict, settings);
}

Report check_loaded(const LoadedPlan& loaded, bool is_strict, const Settings& settings) {
    const model::Task& task = loaded.task;
    const ProgressLabel progress("checking the plan");
    if (!loaded.verdict) {
        const model::Judgement strict = model::validate_strictly(task, settings.partialization.tolerance);
        if (const auto* timeline = std::get_if<model::Timeline>(&strict)) {
            return valid_plan_report(task, *timeline);
        }
        if (is_strict) {
            return invalid_plan_report(task, std::get<model::Violation>(strict));
        }
    } else if (is_strict && loaded.strict_violation) {
        return invalid_plan_report(task, *loaded.strict_violation);
    }
    const dispatcher::PlanVerdict verdict = judge_plan(loaded, settings);
    if (const auto* violation = std::get_if<model::Violation>(&verdict)) {
        return invalid_plan_report(task, *violation);
    }
    return valid_plan_report(task, std::get<partialize::Partialization>(verdict).input);
}

Report partialize_plan(const Arguments& arguments, const Settings& settings) {
    const LoadedPlan loaded = load_plan(arguments, settings);
    const model::Task& task = loaded.task;
    const dispatcher::PlanVerdict verdict = judge_plan(loaded, settings);
    if (const auto* violation = std::get_if<model::Violation>(&verdict)) {
        return invalid_plan_report(task, *violation);
    }
    const auto& greedy = std::get<partialize::Partialization>(verdict);
    const model::Timeline& input = greedy.input;
    std::optional<ProgressLabel> progress("scheduling");
    const model::Schedule greedy_schedule = partialize::earliest_schedule(task, greedy.plan).value();
    progress.reset();
    const std::optional<Optimized> optimized =
        settings.optimizes() ? std::optional(optimize_plan(task, greedy, settings)) : std::nullopt;
    progress.emplace("measuring and writing");
    const partialize::OrderedPlan& plan = optimized ? optimized->search.best.plan : greedy.plan;
    const model::Schedule& earliest = optimized ? optimized->earliest : greedy_schedule;
    write_if_asked(arguments.plan_out, [&] { return model::write_plan(task, earliest); });
    write_if_asked(arguments.csv_out,
                   [&] { return formats::write_task_list(task, [&](auto step) { return earliest[step]; }); });
    write_if_asked(arguments.out, [&] {
        return optimized ? optimized->json
                         : partialize::with_derivation(partialize::write_json(task, plan, earliest), task.plan);
    });
    write_if_asked(arguments.dot_out, [&] { return partialize::write_dot(task, plan, earliest); });

    const bool is_by_makespan = !optimized || optimized->objective == optimize::Objective::makespan;
    const Time serial = partialize::serial_makespan(task, plan);
    const Time makespan = model::makespan(earliest);
    const Time lower_bound = partialize::makespan_lower_bound(plan);
    const partialize::Flexibility flexibility = partialize::measure_flexibility(task, plan);
    Report report{{"valid", true},
                  {"actions", task.step_count()},
                  {"serial_makespan", serial},
                  {"input_makespan", input.makespan},
                  {"makespan", makespan},
                  {"orderings", plan.orderings.size()},
                  {"orderings_reduced", plan.is_reduced},
                  {"flexibility", flexibility.share},
                  {"flexibility_estimated", flexibility.is_estimate}};
    report.add_row("actions", std::to_string(task.step_count()));
    report.add_row("serial makespan", serial.text());
    report.add_row("input makespan", input.makespan.text());
    if (optimized) {
        report.set("greedy_makespan", model::makespan(greedy_schedule));
        report.add_row("greedy makespan", model::makespan(greedy_schedule).text());
    }
    report.add_row("new makespan",
                   makespan.text() +
                       (lower_bound > Time() ? comparison_with_input(makespan, input.makespan, is_by_makespan) : ""));
    report.add_row("orderings", fmt::format("{}{}", plan.orderings.size(),
                                            plan.is_reduced ? "" : "  (some may be implied by others)"));
    report.add_row("flexibility", fmt::format("{:.1f}% of action pairs are unordered{}", 100 * flexibility.share,
                                              flexibility.is_estimate ? "  (estimated from a sample)" : ""));
    if (optimized) {
        add_proof(report, task, *optimized);
    } else {
        report.set({{"optimal", makespan == lower_bound}, {"lower_bound", lower_bound}});
    }
    return report;
}

Report compile_plan(const Arguments& arguments, const Settings& settings) {
    LoadedPlan loaded = load_plan_to_dispatch(arguments, settings);
    drop_sources(loaded);
    const model::Task& task = loaded.task;
    const dispatcher::Policy policy = resolve_policy(task, settings.policy);
    dispatcher::PlanVerdict verdict = judge_plan(loaded, settings);
    if (const auto* violation = std::get_if<model::Violation>(&verdict)) {
        return invalid_plan_report(task, *violation);
    }
    auto& [input, ordered] = std::get<partialize::Partialization>(verdict);
    input = {};  // Frees it.
    const ProgressLabel progress("compiling");
    const std::optional<double> survivable =
        policy.has_bounds() ? dispatcher::survivable_factor(task, ordered, policy) : std::nullopt;
    auto result = compile_ordered(task, std::move(ordered), settings, policy);
    if (auto* impossible = std::get_if<Report>(&result)) {
        return std::move(*impossible);
    }
    const auto& plan = std::get<dispatcher::DispatchPlan>(result);
    Report report{{"valid", true}};
    auto network = dispatcher::minimal_network(task, plan);
    if (const auto* conflict = std::get_if<dispatcher::Conflict>(&network)) {
        report.set("verdict", "inconsistent");
        add_conflict(report, "A deadline cannot be met even if every action takes its planned time", *conflict);
        return report;
    }
    const auto& minimal = std::get<stn::Network>(network);
    write_if_asked(arguments.out, [&] {
        const stn::NamedNetwork named = dispatcher::named_network(task, plan, minimal);
        if (!named.notes.empty()) {
            report.set("notes", named.notes);
            report.add_footer("Note: " + named.notes.front());
        }
        return stn::write_network(named);
    });
    std::vector<std::string> watched(plan.watched.size());
    std::ranges::transform(plan.watched, watched.begin(), [&](const partialize::Ordering& ordering) {
        return partialize::describe(task, plan.ordered, ordering);
    });
    report.set({{"actions", task.step_count()},
                {"timepoints", minimal.timepoint_count},
                {"edges", minimal.edges.size()},
                {"makespan", plan.makespan},
                {"deadlines", plan.deadline_count},
                {"watched", watched}});
    report.add_row("actions", std::to_string(task.step_count()));
    report.add_row("timepoints", std::to_string(minimal.timepoint_count));
    report.add_row("edges", std::to_string(minimal.edges.size()));
    report.add_row("makespan", plan.makespan.text() + "  (if every action takes its planned time)");
    report.add_row("deadlines", std::to_string(plan.deadline_count));
    report.add_row("watched", watched.empty() ? "none: every ordering between actions can be enforced"
                                              : counted(watched.size(), "ordering") +
                                                    (plan.controllability ? " kept only while durations stay in bounds:"
                                                                          : " that only durations can keep:"));
    for (const std::string& ordering : watched) {
        report.add_line("  " + ordering);
    }
    add_controllability(report, task, plan, survivable);
    return report;
}

}  // namespace leeway::cli
