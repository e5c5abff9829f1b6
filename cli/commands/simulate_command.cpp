#include "leeway/cli/commands/simulate_command.h"

#include "leeway/cli/commands/commands.h"
#include "leeway/cli/commands/disturbing.h"
#include "leeway/cli/commands/optimizing.h"
#include "leeway/cli/commands/page.h"
#include "leeway/cli/commands/recorded_run.h"
#include "leeway/cli/commands/study.h"
#include "leeway/cli/output/destination.h"
#include "leeway/cli/output/progress_label.h"
#include "leeway/cli/output/run_report.h"
#include "leeway/sim/disturbed_environment.h"

namespace leeway::cli {
namespace {

using dispatcher::DispatchPlan;

// Simulates one run, and writes its trace unless `storage` is null.
sim::Simulation simulate_once(trace::Storage* storage, const LoadedPlan& loaded, const Settings& settings,
                              const DispatchPlan& plan, sim::Environment& environment,
                              const dispatcher::Repair& repair) {
    const ProgressLabel progress("simulating");
    std::optional<sim::TraceOutput> trace;
    if (storage != nullptr) {
        trace = {storage, make_header(loaded, settings, false)};
    }
    std::size_t finished = 0;
    const auto observe = [&](stn::Time /*time*/, const dispatcher::Input& input,
                             std::span<const dispatcher::Output> /*outputs*/, const model::Task& task) {
        if (std::holds_alternative<dispatcher::Finished>(input)) {
            ProgressLabel::set_progress(++finished, task.step_count());
        }
    };
    return sim::simulate(loaded.task, plan, environment, observe, repair, trace);
}

}  // namespace

Report simulate_loaded(const Arguments& arguments, const Settings& settings, const LoadedPlan& loaded,
                       const sim::Study& study) {
    if (!is_single_run(arguments, study)) {
        return compile_and_drive(loaded, settings, [&](const DispatchPlan& plan, const model::Timeline& input) {
            Report report = report_study(study, loaded.task, input, plan);
            if (arguments.command == Command::fleet) {
                report.set("scenario", std::size_t{settings.fleet.design.seed});
            }
            show_study(arguments, settings, report);
            return report;
        });
    }
    const std::unique_ptr<sim::Environment> environment = study.make_environment(study.seed);
    const sim::ExecutionStrategy& strategy = study.strategies.front();
    Settings recorded = settings;
    recorded.repairs = strategy.repair.reorders;
    std::vector<Report> warnings;
    Report report = compile_and_drive(loaded, settings, [&](const DispatchPlan& plan, const model::Timeline& input) {
        if (strategy.baseline) {
            return run_report(arguments, settings, loaded.task, plan,
                              sim::run_baseline(*strategy.baseline, loaded.task, input, plan, *environment));
        }
        const std::unique_ptr<trace::Storage> storage = storage_for_simulation(arguments, settings);
        const sim::Simulation simulation =
            simulate_once(storage.get(), loaded, recorded, plan, *environment, strategy.repair);
        warnings = log_simulation_warnings(simulation);
        Report result = run_report(arguments, settings, loaded.task, plan, simulation.record);
        if (is_result_shown(arguments, settings)) {
            const bool is_in_memory = arguments.trace.empty() || arguments.trace == standard_stream;
            show_trace(is_in_memory ? *storage : *trace::open_to_read(arguments.trace), arguments, settings, result);
        }
        return result;
    });
    report.set("warnings", warnings);
    return report;
}

Report simulate_plan(const Arguments& arguments, const Settings& settings) {
    sim::Study study = make_study(arguments, settings);
    const LoadedPlan loaded = load_plan_to_dispatch(arguments, settings);
    const sim::Disturbance disturbance = resolve_disturbance(loaded.task, settings.world);
    study.make_environment = [&](std::uint64_t seed) {
        return std::make_unique<sim::DisturbedEnvironment>(loaded.task, disturbance, seed);
    };
    return simulate_loaded(arguments, settings, loaded, study);
}

}  // namespace leeway::cli
