#include "leeway/cli/commands/repairing.h"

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

}  // namespace leeway::cli
