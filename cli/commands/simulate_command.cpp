#include "leeway/cli/commands/simulate_command.h"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <set>

#include "leeway/cli/commands/commands.h"
#include "leeway/cli/commands/disturbing.h"
#include "leeway/cli/commands/network_simulation.h"
#include "leeway/cli/commands/optimizing.h"
#include "leeway/cli/commands/page.h"
#include "leeway/cli/commands/recorded_run.h"
#include "leeway/cli/commands/repairing.h"
#include "leeway/cli/output/destination.h"
#include "leeway/cli/output/log.h"
#include "leeway/cli/output/progress_label.h"
#include "leeway/cli/output/run_report.h"
#include "leeway/cli/output/study_report.h"
#include "leeway/sim/disturbed_environment.h"
#include "leeway/sim/job_stream.h"
#include "leeway/stn/probabilistic_file.h"
#include "leeway/support/sorting.h"
#include "leeway/support/text.h"

namespace leeway::cli {
namespace {

using dispatcher::DispatchPlan;

constexpr auto policy_names = std::to_array<std::string_view>({"fixed", "serial", "leeway", "leeway+repair"});
enum Choice : std::uint8_t { fixed, serial, plain, repairing, all };

std::set<Choice> list_choices(const Arguments& arguments, bool repairs) {
    std::set<Choice> choices;
    for (const std::string& name : arguments.policies) {
        choices.insert(NameSetting{name, "--policy"}.look_up([](const std::string& text) {
            return static_cast<Choice>(
                choice_from(text, {policy_names[0], policy_names[1], policy_names[2], policy_names[3], "all"}));
        }));
    }
    if (choices.erase(all) > 0) {
        choices.insert({fixed, serial, plain, repairs ? repairing : plain});
    }
    if (choices.empty()) {
        choices.insert(plain);
    }
    if (repairs && !choices.contains(repairing) && choices.erase(plain) > 0) {
        choices.insert(repairing);
    }
    return choices;
}

sim::ExecutionStrategy make_strategy(Choice choice, Settings settings) {
    sim::ExecutionStrategy strategy{std::string(policy_names.at(choice))};
    if (choice == fixed || choice == serial) {
        strategy.baseline = choice == fixed ? sim::Baseline::fixed : sim::Baseline::serial;
    } else if (choice == repairing) {
        settings.repairs = settings.repairs || !settings.policy.replans;
        strategy.repair = repair_from(settings, false);
    } else if (settings.policy.is_open) {
        strategy.repair = repair_from(settings, false);
    }
    return strategy;
}

// Returns whether the study is one run, to be reported in full instead of as statistics.
bool is_single_run(const Arguments& arguments, const sim::Study& study) {
    return !arguments.runs && study.strategies.size() == 1;
}

Report report_study(const sim::Study& study, const model::Task& task, const model::Timeline& input,
                    const dispatcher::DispatchPlan& plan) {
    const std::vector<sim::StrategyStatistics> statistics = sim::run_monte_carlo(study, task, input, plan);
    clear_progress_line();
    return statistics_report(study, statistics, task, input.makespan, plan.makespan);
}

// Warns of the configured news that a run did not get, since it ended at `end` after the first `taken` of them.
void warn_of_late_news(std::vector<NewsSetting> news, std::size_t taken, stn::Time end) {
    stable_sort_by(news, &NewsSetting::time);
    for (const NewsSetting& late : std::span(news).subspan(std::min(taken, news.size()))) {
        if (late.time >= end) {
            log_warning(printable(fmt::format("the news of {} at {} has no effect: the run has ended at {}",
                                              late.variable.name, late.time.text(), end.text())));
        }
    }
}

// Simulates one run, and writes its trace unless `storage` is null.
sim::Simulation simulate_once(trace::Storage* storage, const LoadedPlan& loaded, const Settings& settings,
                              const DispatchPlan& plan, sim::Environment& environment, const dispatcher::Repair& repair,
                              const sim::RetirementObserver& on_retirement) {
    std::optional<ProgressLabel> progress("simulating");
    std::optional<sim::TraceOutput> trace;
    if (storage != nullptr) {
        trace = {storage, make_header(loaded, settings, false), settings.kept_parts};
        refuse_if(settings.policy.is_open && !storage->can_have_parts(),
                  "--trace: an open run's trace is in parts, and so must be a regular file");
    }
    std::size_t finished = 0;
    std::size_t news_taken = 0;
    stn::Time end;
    const auto observe = [&](stn::Time time, const dispatcher::Input& input,
                             std::span<const dispatcher::Output> /*outputs*/, const model::Task& task) {
        if (settings.stop.stop_requested()) {
            throw EnvironmentError("the simulation was stopped");
        }
        end = time;
        news_taken += std::holds_alternative<dispatcher::StateUpdate>(input) ? 1U : 0U;
        if (std::holds_alternative<dispatcher::Finished>(input) && !settings.policy.is_open) {
            ProgressLabel::set_progress(++finished, task.step_count());
        }
    };
    sim::Simulation simulation = sim::simulate(loaded.task, plan, environment, observe, repair, trace, on_retirement);
    progress.reset();
    warn_of_late_news(settings.world.news, news_taken, end);
    return simulation;
}

}  // namespace

sim::RunBatch make_batch(const Arguments& arguments, const Settings& settings, std::size_t usual_runs,
                         std::size_t max_runs) {
    sim::RunBatch batch{.runs = usual_runs,
                        .seed = settings.world.disturbance.seed,
                        .threads = settings.threads,
                        .stop = settings.stop};
    if (arguments.runs) {
        batch.runs = NameSetting{*arguments.runs, "--runs"}.look_up(
            [&](const std::string& text) { return count_from(text, 1, max_runs); });
    }
    using Clock = std::chrono::steady_clock;
    batch.on_progress = [runs = batch.runs, began = std::optional<Clock::time_point>(), first = std::size_t{0},
                         logged = Clock::now()](std::size_t done) mutable {
        constexpr std::chrono::seconds between_log_lines(5);
        if (!began || done < first) {
            began = logged = Clock::now();
            first = done;
        }
        std::string text = fmt::format("{} of {}", done, counted(runs, "run"));
        if (done > first) {
            const std::chrono::duration<double> each = (Clock::now() - *began) / static_cast<double>(done - first);
            text += fmt::format("; about {:.0f} s to go", each.count() * static_cast<double>(runs - done));
        }
        show_progress_line(text);
        if (!is_progress_line_visible() && Clock::now() >= logged + between_log_lines) {
            logged = Clock::now();
            log_info(text);
        }
    };
    return batch;
}

sim::Study make_study(const Arguments& arguments, const Settings& settings) {
    sim::Study study{make_batch(arguments, settings, 1)};
    study.keeps_samples = arguments.keeps_samples;
    for (const Choice choice : list_choices(arguments, settings.repairs || settings.policy.replans)) {
        study.strategies.push_back(make_strategy(choice, settings));
    }
    refuse_if(!is_single_run(arguments, study) && (!arguments.trace.empty() || !arguments.plan_out.empty()),
              "--trace and --plan-out are for one run under one policy; --seed picks that run");
    refuse_if(!is_single_run(arguments, study) && !arguments.csv_out.empty(),
              "--csv-out is for one run under one policy; --seed picks that run");
    refuse_if(study.strategies.front().baseline && !arguments.trace.empty(),
              "a trace records the dispatcher, and --policy fixed and serial have none; try --plan-out");
    refuse_if(
        study.strategies.front().baseline && is_single_run(arguments, study) && is_result_shown(arguments, settings),
        "a run's page shows the dispatcher, and --policy fixed and serial have none; try --runs");
    return study;
}

Report simulate_loaded(const Arguments& arguments, const Settings& settings, const LoadedPlan& loaded, sim::Study study,
                       std::optional<std::uint64_t> scenario) {
    for (sim::ExecutionStrategy& each : study.strategies) {
        each.repair = with_probabilistic_dispatch(std::move(each.repair), settings, loaded.task);
    }
    model::Timeline input;
    if (!is_single_run(arguments, study)) {
        const auto run_study = [&](const DispatchPlan& plan) {
            write_network_if_asked(arguments, loaded.task, plan);
            Report report = report_study(study, loaded.task, input, plan);
            if (scenario) {
                report.set("scenario", std::size_t{*scenario});
            }
            show_study(arguments, settings, report);
            return report;
        };
        return compile_and_drive(loaded, settings, run_study, &input);
    }
    const std::unique_ptr<sim::Environment> robots = study.make_environment(study.seed);
    std::optional<sim::JobStream> jobs;
    sim::Environment* environment =
        arguments.jobs.empty() ? robots.get() : &jobs.emplace(*robots, sim::read_job_file(arguments.jobs));
    const sim::ExecutionStrategy& strategy = study.strategies.front();
    Settings recorded = settings;
    recorded.repairs = strategy.repair.reorders;
    std::vector<Report> warnings;
    const auto run_once = [&](const DispatchPlan& plan) {
        write_network_if_asked(arguments, loaded.task, plan);
        if (strategy.baseline) {
            return run_report(arguments, settings, loaded.task, plan,
                              sim::run_baseline(*strategy.baseline, loaded.task, input, plan, *environment));
        }
        const std::unique_ptr<trace::Storage> storage = storage_for_simulation(arguments, settings);
        std::string retired_steps;
        const auto keep_steps = [&](const dispatcher::RunRecord& record, const dispatcher::Selection& kept) {
            retired_steps += write_executed_plan(record.task_or(loaded.task), record,
                                                 [&](model::StepId step) { return !kept.steps[step].valid(); });
        };
        const sim::Simulation simulation =
            simulate_once(storage.get(), loaded, recorded, plan, *environment, strategy.repair,
                          arguments.plan_out.empty() ? sim::RetirementObserver() : keep_steps);
        warnings = log_simulation_warnings(simulation);
        Report result = run_report(arguments, settings, loaded.task, plan, simulation.record, retired_steps);
        if (is_result_shown(arguments, settings)) {
            const bool is_in_memory = arguments.trace.empty() || arguments.trace == standard_stream;
            show_trace(is_in_memory ? *storage : *trace::open_to_read(arguments.trace), arguments, settings, result);
        }
        return result;
    };
    Report report = compile_and_drive(loaded, settings, run_once, strategy.baseline ? &input : nullptr);
    report.set("warnings", warnings);
    return report;
}

Report simulate_disturbed(const Arguments& arguments, const Settings& settings, const LoadedPlan& loaded,
                          sim::Study study) {
    const sim::Disturbance disturbance = resolve_disturbance(loaded.task, settings.world);
    study.make_environment = [&](std::uint64_t seed) {
        return std::make_unique<sim::DisturbedEnvironment>(loaded.task, disturbance, seed);
    };
    return simulate_loaded(arguments, settings, loaded, std::move(study));
}

Report simulate_plan(const Arguments& arguments, const Settings& settings) {
    sim::Study study = make_study(arguments, settings);
    std::optional<SourceText> first_file;
    if (!settings.policy.is_open && arguments.problem.empty()) {
        if (stn::looks_like_network(first_file.emplace(read_first_file(arguments)))) {
            return simulate_network(*first_file, arguments, settings);
        }
    }
    refuse_if(!arguments.samples_out.empty(), "--samples-out is for a network, not for a plan");
    LoadedPlan loaded = optimize_to_dispatch(
        first_file ? load_plan(std::move(*first_file), arguments, settings) : load_plan(arguments, settings), settings);
    if (arguments.trace.empty() && !is_result_shown(arguments, settings)) {
        drop_sources(loaded);
    }
    return simulate_disturbed(arguments, settings, loaded, std::move(study));
}

}  // namespace leeway::cli
