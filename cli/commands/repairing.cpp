#include "leeway/cli/commands/repairing.h"

#include <fmt/core.h>

#include "leeway/cli/commands/disturbing.h"
#include "leeway/cli/commands/planning.h"
#include "leeway/cli/programs/planner.h"
#include "leeway/cli/settings/external_command.h"
#include "leeway/dispatcher/repair/job_planning.h"
#include "leeway/dispatcher/repair/repair_search.h"

namespace leeway::cli {

dispatcher::Repair repair_from(const Settings& settings, bool is_live) {
    dispatcher::RepairOptions options{.reorders = settings.repairs,
                                      .budget_seconds = settings.repair_seconds(),
                                      .keeps_to_the_clock = is_live,
                                      .threshold = settings.repair_threshold,
                                      .minimizes_completion = settings.repairs_for_completion};
    if (settings.planner && (settings.policy.replans || settings.policy.is_open)) {
        require_program(settings.planner->program());
    }
    if (settings.policy.replans || (settings.policy.is_open && settings.planner)) {
        options.planner = [settings, is_live](const SourceText& domain, const SourceText& problem,
                                              const std::stop_token& stop) {
            try {
                return settings.planner ? run_planner_on_texts(domain, problem, settings, stop)
                                        : plan_remainder(domain, problem, settings, is_live, stop);
            } catch (const NoPlan& failure) {
                if (failure.is_timed_out) {
                    throw;
                }
                throw dispatcher::PlannerGaveUp(failure.what());
            }
        };
    }
    if (settings.policy.is_open) {
        dispatcher::Planner planner = std::exchange(options.planner, nullptr);
        return dispatcher::make_job_planning({settings.planner_seconds(), is_live, std::move(planner)},
                                             dispatcher::make_repair(std::move(options)));
    }
    return dispatcher::make_repair(std::move(options));
}

dispatcher::Repair with_probabilistic_dispatch(dispatcher::Repair repair, const Settings& settings,
                                               const model::Task& task) {
    if (!settings.is_probabilistic.value_or(false)) {
        return repair;
    }
    refuse_if(settings.policy.is_open, "--probabilistic is for a run of one plan, not an open one");
    refuse_if(settings.world.durations.empty() && !settings.world.has_delay,
              "--probabilistic needs distributions: give --duration or --delay");
    if (task.step_count() > stn::max_uncertain_durations) {
        throw InputError(fmt::format("--probabilistic takes at most {} actions, and the plan has {}",
                                     stn::max_uncertain_durations, task.step_count()));
    }
    const WorldSettings durations{.disturbance = settings.world.disturbance, .durations = settings.world.durations};
    return with_chosen_waits(std::move(repair), sim::prior_of(resolve_disturbance(task, durations)));
}

}  // namespace leeway::cli
