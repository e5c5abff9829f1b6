#include "leeway/cli/commands/commands.h"

#include <algorithm>
#include <array>

#include "leeway/cli/commands/disturbing.h"
#include "leeway/cli/commands/output_checks.h"
#include "leeway/cli/output/log.h"
#include "leeway/support/assertion.h"

namespace leeway::cli {
namespace {

using CommandFunction = std::pair<Command, Report (*)(const Arguments&, const Settings&)>;
constexpr auto command_functions = std::to_array<CommandFunction>({
    {Command::demo, show_demo},
    {Command::init, write_example},
    {Command::plan, make_plan},
    {Command::check, check_plan},
    {Command::partialize, partialize_plan},
    {Command::compile, compile_plan},
    {Command::network_check, check_network},
    {Command::network_minimize, minimize_network},
    {Command::simulate, simulate_plan},
    {Command::fleet, run_fleet},
    {Command::run, run_plan},
    {Command::serve, serve_plans},
    {Command::resume, resume_run},
    {Command::replay, replay_run},
    {Command::forecast, forecast_run},
    {Command::report, write_report_page},
    {Command::archive, archive_trace},
    {Command::audit, audit_logs},
    {Command::explain, explain_plan},
    {Command::ctl, control_run},
    {Command::robot, act_as_robot},
    {Command::bridge_vda5050, act_as_bridge},
    {Command::bridge_ros, act_as_bridge},
});

// Warns of flags that have no effect. Configuration keys get no warning, since one file serves many commands.
void warn_of_unused_flags(const Arguments& arguments, const Settings& settings) {
    const auto warn = [&](const std::string& key, const std::string& needed) {
        if (arguments.settings.contains(key)) {
            log_warning(flag_of(key) + " does nothing without " + needed);
        }
    };
    if (!settings.optimizes()) {
        warn("time_limit", "--optimize or --reorder");
    }
    if (settings.objective == optimize::Objective::completion && !settings.reorders && !settings.repairs &&
        arguments.policies.empty()) {
        log_warning("--optimize completion changes nothing without --reorder or --repair");
    }
    if (!settings.forecast_level && arguments.command != Command::forecast) {
        warn("history", "--forecast");
    }
    if (const Command command = arguments.command;
        !settings.forecast_level && !settings.is_probabilistic.value_or(false) &&
        (command == Command::run || command == Command::serve || command == Command::resume)) {
        warn("duration", "--forecast or --probabilistic");
        warn("delay", "--forecast or --probabilistic");
        warn("failure_rate", "--forecast");
    }
    // Repair can also be turned on by a replay's trace, or by --policy.
    if (!settings.policy.is_open && arguments.command != Command::resume) {
        warn("retire_after", "an open run");
        warn("keep_parts", "an open run");
    }
    if (!settings.repairs && arguments.command != Command::replay && arguments.policies.empty()) {
        warn("repair_budget", "--repair");
        warn("repair_threshold", "--repair");
    }
}

}  // namespace

Report execute_command(const Arguments& arguments) {
    Settings settings = read_settings(arguments);
    settings.policy.is_open = settings.policy.is_open || !arguments.jobs.empty();
    check_outputs(arguments, settings);
    warn_of_unused_flags(arguments, settings);
    if (settings.is_probabilistic.value_or(false) || settings.forecast_level) {
        read_recorded_samples(settings.world);
    }
    const auto* entry = std::ranges::find(command_functions, arguments.command, &CommandFunction::first);
    assert_that(entry != command_functions.end(), "each command has a function");
    return entry->second(arguments, settings);
}

}  // namespace leeway::cli
