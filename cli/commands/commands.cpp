#include "leeway/cli/commands/commands.h"

#include <filesystem>

#include "leeway/cli/output/log.h"
#include "leeway/dispatcher/etcd/location.h"
#include "leeway/dispatcher/trace/storage.h"
#include "leeway/support/errors.h"
#include "leeway/support/files.h"

namespace leeway::cli {
namespace {

bool is_same_file(const std::string& a, const std::string& b) {
    namespace fs = std::filesystem;
    std::error_code error;
    if (a.empty() || b.empty() || (fs::exists(a, error) && !fs::is_regular_file(a, error))) {
        return false;
    }
    return fs::equivalent(a, b, error) || fs::absolute(a).lexically_normal() == fs::absolute(b).lexically_normal();
}

// Before any work, so that a long run is not lost to a mistyped path, nor an input to a slip.
void check_outputs(const Arguments& arguments) {
    std::vector<std::string> in_use{arguments.domain, arguments.problem,
                                    arguments.plan == "-" ? "/dev/stdin" : arguments.plan, arguments.network,
                                    arguments.config};
    in_use.insert(in_use.end(), arguments.audited.begin(), arguments.audited.end());
    const bool begins_trace = arguments.command == Command::run || arguments.command == Command::simulate ||
                              arguments.command == Command::fleet;
    in_use.push_back(begins_trace ? "" : arguments.trace);
    for (const std::string& output :
         {arguments.out, arguments.plan_out, arguments.dot_out, arguments.csv_out, arguments.chrome_out,
          arguments.bounds_out, arguments.page_out, begins_trace ? arguments.trace : ""}) {
        if (output.empty() ||
            (etcd::is_url(output) && output == arguments.trace && arguments.command == Command::run)) {
            continue;
        }
        if (etcd::is_url(output)) {
            throw InputError(output + ": only the trace of 'leeway run' or 'leeway serve' can be kept in etcd");
        }
        require_writable(output);
        for (const std::string& other : in_use) {
            if (is_same_file(output, other)) {
                throw InputError(output +
                                 ": is given twice; writing it would overwrite what this command reads or writes");
            }
        }
        if (trace::is_live_trace(output)) {
            throw InputError(output +
                             ": is the trace of a live run, and is never overwritten; 'leeway resume' goes on with it");
        }
        in_use.push_back(output);
    }
}

// A configuration serves many commands, and may say more than this one needs. A flag is meant for this one.
void warn_of_idle_flags(const Arguments& arguments, const Settings& settings) {
    const auto warn = [&](const std::string& key, const std::string& needed) {
        if (arguments.settings.contains(key)) {
            log_warning(flag_of(key) + " does nothing without " + needed);
        }
    };
    if (!settings.optimizes()) {
        warn("time_limit", "--optimize or --reorder");
    }
    // A replay's settings come from its trace, and a study's from its policies too.
    if (!settings.repairs && arguments.command != Command::replay && arguments.policies.empty()) {
        warn("repair_budget", "--repair");
        warn("repair_threshold", "--repair");
    }
}

}  // namespace

Report carry_out(const Arguments& arguments) {
    const Settings settings = read_settings(arguments);
    check_outputs(arguments);
    warn_of_idle_flags(arguments, settings);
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
