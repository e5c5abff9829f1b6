#include "leeway/cli/commands/optimizing.h"

#include <fmt/core.h>

#include "leeway/cli/output/log.h"
#include "leeway/cli/programs/interrupt_watch.h"
#include "leeway/dispatcher/compile/timing_constraints.h"
#include "leeway/partialize/earliest_schedule.h"
#include "leeway/partialize/export.h"
#include "leeway/partialize/given_orderings.h"
#include "leeway/partialize/given_plan.h"

namespace leeway::cli {
namespace {

using dispatcher::DispatchPlan;
using optimize::Objective;
using stn::Time;

double ordered_share(const model::Task& task, std::int64_t pairs) {
    const auto steps = static_cast<double>(task.step_count());
    return steps < 2 ? 0 : static_cast<double>(pairs) / (steps * (steps - 1) / 2);
}

std::string describe_cost(const model::Task& task, Objective objective, std::int64_t value) {
    if (objective == Objective::flexibility) {
        return fmt::format("{:.1f}%", 100 * (1 - ordered_share(task, value)));
    }
    return is_count(objective) ? std::to_string(value) : Time::from_ticks(value).text();
}

std::string bound_text(const model::Task& task, Objective objective, std::int64_t bound) {
    if (bound == 0) {
        return "no bound is known";
    }
    return fmt::format("none is {} {}", objective == Objective::flexibility ? "above" : "below",
                       describe_cost(task, objective, bound));
}

std::string_view name_of(Objective objective) {
    return optimize::objective_names.at(static_cast<std::size_t>(objective));
}

optimize::OptimizationResult search(const model::Task& task, const partialize::Partialization& greedy,
                                    const optimize::Request& request, const Settings& settings) {
    const InterruptWatch watch(settings.stop);
    const auto on_progress = [&](const optimize::Progress& progress) {
        if (progress.best != optimize::Cost::of_invalid_plan()) {
            show_progress_line(fmt::format("{:.1f} s: {} {}; {}. Ctrl-C takes this one.", progress.seconds,
                                           name_of(request.objective),
                                           describe_cost(task, request.objective, progress.best.value),
                                           bound_text(task, request.objective, progress.lower_bound)));
        }
        return !watch.should_stop();
    };
    optimize::OptimizationResult result =
        optimize::optimize(task, greedy, request, {settings.time_limit_seconds, settings.threads, on_progress});
    clear_progress_line();
    if (!result.fault.empty()) {
        log_warning("a thread of the search ended early (" + result.fault +
                    "); the result is valid, but may be less good");
    }
    if (result.is_too_large && !result.is_optimal) {
        log_info("the plan is too large to encode whole for this time limit; a better one may exist");
    }
    if (InterruptWatch::was_interrupted()) {
        log_warning("the search was interrupted; taking the best plan so far");
    }
    return result;
}

// Returns a tuple that ranks plans by their risk in dispatch. Less is better; a plan with no schedule is worst.
auto risk_of(const LoadedPlan& loaded, const Settings& settings) {
    const auto* partialization = std::get_if<partialize::Partialization>(&loaded.verdict.value());
    using Risk = std::tuple<bool, bool, std::size_t, std::size_t, Time>;
    if (partialization == nullptr) {
        return Risk{true, true, 0, 0, Time()};
    }
    const auto compiled = dispatcher::compile(loaded.task, partialization->plan, settings.ordering_mode,
                                              resolve_policy(loaded.task, settings.policy));
    const auto* plan = std::get_if<DispatchPlan>(&compiled);
    if (plan == nullptr) {
        return Risk{true, false, 0, 0, Time()};
    }
    return Risk{false, plan->controllability && plan->controllability->conflict,
                dispatcher::count_missed_deadlines(loaded.task, *plan),
                settings.ordering_mode == dispatcher::OrderingMode::delay_proof ? plan->watched.size() : 0,
                settings.objective.value_or(Objective::makespan) == Objective::makespan ? plan->makespan : Time()};
}

}  // namespace

Optimized optimize_plan(const model::Task& task, const partialize::Partialization& greedy, const Settings& settings,
                        optimize::Request request) {
    request.objective = settings.objective.value_or(Objective::makespan);
    request.may_reorder = settings.reorders;
    request.epsilon = settings.partialization.epsilon;
    request.tolerance = settings.partialization.tolerance;
    const std::vector<partialize::Ordering> given = partialize::list_given_orderings(greedy.plan);
    request.demands.insert(request.demands.end(), given.begin(), given.end());

    Optimized result{search(task, greedy, request, settings), request.objective};
    optimize::Solution& best = result.search.best;
    if (!given.empty()) {
        partialize::add_given_orderings(task, given, best.plan);
        result.search.lower_bound = request.objective == Objective::orderings ? 0 : result.search.lower_bound;
        result.search.is_optimal = result.search.is_optimal && !is_count(request.objective);
    }
    result.earliest = partialize::earliest_schedule(task, best.plan).value();
    result.json = partialize::with_derivation(partialize::write_json(task, best.plan, result.earliest),
                                              best.witness ? model::at_times(task.plan, *best.witness) : task.plan);
    return result;
}

void add_proof(Report& report, const model::Task& task, const Optimized& optimized) {
    const optimize::OptimizationResult& result = optimized.search;
    const Objective objective = optimized.objective;
    report.set("objective", name_of(objective));
    report.set("optimal", result.is_optimal);
    if (objective == Objective::completion) {
        report.set("completion", Time::from_ticks(result.best.cost.value));
        report.add_row("completion", describe_cost(task, objective, result.best.cost.value) +
                                         "  (the sum of the agents' or jobs' last ends)");
    }
    if (!is_count(objective)) {
        report.set("lower_bound", Time::from_ticks(result.lower_bound));
    } else if (objective == Objective::orderings) {
        report.set("lower_bound", static_cast<std::size_t>(result.lower_bound));
    } else {
        report.set("lower_bound", ordered_share(task, result.lower_bound));
    }
    report.set("search_seconds", result.seconds);
    report.set("too_large_to_encode", result.is_too_large);
    report.add_row("optimal", result.is_optimal
                                  ? fmt::format("yes, in {}: proved in {:.2f} s", name_of(objective), result.seconds)
                                  : fmt::format("not proved in {:.2f} s; in {}, {}", result.seconds, name_of(objective),
                                                bound_text(task, objective, result.lower_bound)));
}

LoadedPlan load_plan_to_dispatch(const Arguments& arguments, const Settings& settings) {
    return optimize_to_dispatch(load_plan(arguments, settings), settings);
}

LoadedPlan optimize_to_dispatch(LoadedPlan loaded, const Settings& settings) {
    if (!settings.optimizes() || (settings.objective == Objective::completion && !settings.reorders)) {
        return loaded;
    }
    const model::Task& task = loaded.task;
    const dispatcher::Policy policy = resolve_policy(task, settings.policy);
    loaded.verdict = judge_plan(loaded, settings);
    const auto* greedy = std::get_if<partialize::Partialization>(&*loaded.verdict);
    if (greedy == nullptr) {
        return loaded;
    }
    optimize::Request request{.adds_no_risk = settings.ordering_mode == dispatcher::OrderingMode::delay_proof};
    partialize::OrderedPlan demands{.origin = greedy->plan.origin, .separation = greedy->plan.separation};
    dispatcher::add_releases_and_gaps(task, policy, demands);
    request.demands = std::move(demands.orderings);
    request.plan_deadline = settings.objective == Objective::completion ? policy.deadline : std::nullopt;
    for (const model::StepId step : task.steps()) {
        // When the makespan is minimized, the whole plan's deadline needs no constraint of its own.
        const bool binds_all = is_count(settings.objective.value_or(Objective::makespan));
        for (const std::optional<Time> time : {policy[step].deadline, binds_all ? policy.deadline : std::nullopt}) {
            if (time) {
                request.deadlines.push_back({step, *time});
            }
        }
    }
    Optimized optimized = optimize_plan(task, *greedy, settings, std::move(request));
    const optimize::OptimizationResult& result = optimized.search;
    if (!result.best.is_valid()) {
        return loaded;
    }
    if (result.is_improved) {
        LoadedPlan better = load_plan(
            {loaded.sources.domain, loaded.sources.problem, SourceText("optimised.json", std::move(optimized.json))},
            settings, Notices::withheld);
        if (risk_of(loaded, settings) < risk_of(better, settings)) {
            log_warning("the optimised plan would be longer or less safe to dispatch; keeping the plan's own order");
            return loaded;
        }
        loaded = std::move(better);
    }
    log_info(fmt::format(
        "optimised for {:.2f} s: {} {}, {}", result.seconds, name_of(optimized.objective),
        describe_cost(task, optimized.objective, result.best.cost.value),
        result.is_optimal ? "which is optimal" : "and " + bound_text(task, optimized.objective, result.lower_bound)));
    return loaded;
}

}  // namespace leeway::cli
