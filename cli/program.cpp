#include "leeway/cli/program.h"

#include <algorithm>
#include <array>
#include <csignal>
#include <exception>
#include <new>
#include <sstream>

#include "leeway/cli/commands/commands.h"
#include "leeway/cli/commands/output_checks.h"
#include "leeway/cli/memory.h"
#include "leeway/cli/output/destination.h"
#include "leeway/cli/output/log.h"
#include "leeway/cli/programs/planner.h"
#include "leeway/support/errors.h"

namespace leeway::cli {
namespace {

// Logs the report, for a command whose standard output carries a file. A negative result shows even with --quiet.
void log_report(const Report& report) {
    std::istringstream lines(report.render(false));
    for (std::string line; std::getline(lines, line);) {
        if (!line.empty()) {
            (report.exit_code == ExitCode::good ? log_info : log_warning)(line);
        }
    }
}

ExitCode run(const std::vector<std::string>& words) {
    if (std::ranges::count(words, "--log-json") > 0) {
        log_as_json();  // Before parsing, so that usage errors are JSON too.
    }
    const std::variant<Arguments, ExitCode> parsed = parse_arguments(words);
    if (const auto* code = std::get_if<ExitCode>(&parsed)) {
        return *code;
    }
    const Arguments arguments = with_standard_output_as_dash(std::get<Arguments>(parsed));
    if (arguments.logs_json) {
        log_as_json();
    }
    if (arguments.quiet) {
        log_only_warnings();
    }
    constexpr std::array short_lived{Command::check,    Command::partialize,    Command::compile,
                                     Command::simulate, Command::network_check, Command::network_minimize};
    if (std::ranges::count(short_lived, arguments.command) > 0) {
        tune_allocator_for_speed();
    }
    const Report report = execute_command(arguments);
    if (takes_standard_output(arguments)) {
        log_report(report);
    } else {
        write_to(std::string(standard_stream), report.render(arguments.json));
    }
    if (report.afterwards) {
        report.afterwards();
    }
    return report.exit_code;
}

}  // namespace

ExitCode run_program(int argc, char** argv) {
    set_up_logging();
    std::signal(SIGXFSZ, SIG_IGN);  // A file that reaches its size limit is then a failed write, like a full disk.
    try {
        return run({argv + std::min(argc, 1), argv + argc});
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

}  // namespace leeway::cli
