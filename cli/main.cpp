#include <algorithm>
#include <array>
#include <csignal>
#include <cstdio>
#include <exception>
#include <filesystem>
#include <new>

#include "commands.h"
#include "leeway/dispatcher/etcd/location.h"
#include "leeway/dispatcher/trace/storage.h"
#include "leeway/support/errors.h"
#include "leeway/support/files.h"
#include "log.h"
#include "memory.h"
#include "planner.h"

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

Report carry_out(const Arguments& arguments) {
    const Settings settings = read_settings(arguments);
    check_outputs(arguments);
    switch (arguments.command) {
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

ExitCode run(int argc, char** argv) {
    if (std::count(argv, argv + argc, std::string_view("--log-json")) > 0) {
        log_as_json();  // Already for a mistake in the other arguments.
    }
    const std::variant<Arguments, ExitCode> parsed = parse_arguments(argc, argv);
    if (const auto* code = std::get_if<ExitCode>(&parsed)) {
        return *code;
    }
    const auto& arguments = std::get<Arguments>(parsed);
    if (arguments.quiet) {
        log_only_warnings();
    }
    constexpr std::array brief{Command::check,    Command::partialize,    Command::compile,
                               Command::simulate, Command::network_check, Command::network_minimize};
    if (std::ranges::count(brief, arguments.command) > 0) {
        prefer_speed_to_thrift();
    }
    const Report report = carry_out(arguments);
    const std::string text = report.render(arguments.json);
    if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
        throw EnvironmentError("cannot write to standard output");
    }
    if (report.afterwards) {
        report.afterwards();
    }
    return report.exit_code;
}

ExitCode run_and_report_errors(int argc, char** argv) {
    try {
        return run(argc, argv);
    } catch (const InputError& error) {
        log_error(error.what());
        return ExitCode::bad_input;
    } catch (const NoPlan& error) {
        log_error(error.what());
        return ExitCode::negative;
    } catch (const EnvironmentError& error) {
        log_error(error.what());
    } catch (const std::bad_alloc&) {
        log_error("out of memory");
    } catch (const std::exception& error) {
        log_error(std::string("a fault in Leeway itself: ") + error.what());
    }
    return ExitCode::environment;
}

}  // namespace
}  // namespace leeway::cli

int main(int argc, char** argv) {
    leeway::cli::set_up_logging();
    std::signal(SIGXFSZ, SIG_IGN);  // A file that reaches its size limit is then a failed write, like a full disk.
    return static_cast<int>(leeway::cli::run_and_report_errors(argc, argv));
}
