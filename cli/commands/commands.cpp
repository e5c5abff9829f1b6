#include "leeway/cli/commands/commands.h"

#include "leeway/cli/commands/output_checks.h"
#include "leeway/cli/output/log.h"

namespace leeway::cli {
namespace {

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
    // Repair can also be turned on by a replay's trace, or by --policy.
    if (!settings.repairs && arguments.command != Command::replay && arguments.policies.empty()) {
        warn("repair_budget", "--repair");
        warn("repair_threshold", "--repair");
    }
}

}  // namespace

Report execute_command(const Arguments& arguments) {
    const Settings settings = read_settings(arguments);
    check_outputs(arguments, settings);
    warn_of_unused_flags(arguments, settings);
    switch (arguments.command) {
        case Command::demo:
            return show_demo();
        case Command::init:
            return write_example(arguments);
        case Command::check:
            return check_plan(arguments, settings);
        case Command::partialize:
            return partialize_plan(arguments, settings);
        case Command::compile:
            return compile_plan(arguments, settings);
        case Command::network_check:
            return check_network(arguments);
        case Command::network_minimize:
            return minimize_network(arguments);
        case Command::simulate:
            return simulate_plan(arguments, settings);
        case Command::fleet:
            return run_fleet(arguments, settings);
        case Command::run:
            return run_plan(arguments, settings);
        case Command::serve:
            return serve_plans(arguments, settings);
        case Command::bridge_vda5050:
        case Command::bridge_ros:
            return act_as_bridge(arguments, settings);
        case Command::resume:
            return resume_run(arguments, settings);
        case Command::replay:
            return replay_run(arguments);
        case Command::report:
            return write_report_page(arguments, settings);
        case Command::archive:
            return archive_trace(arguments, settings);
        case Command::audit:
            return audit_logs(arguments, settings);
        case Command::explain:
            return explain_plan(arguments, settings);
        case Command::ctl:
            return control_run(arguments, settings);
        default:
            return act_as_robot(arguments, settings);
    }
}

}  // namespace leeway::cli
