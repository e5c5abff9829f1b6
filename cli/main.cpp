#include <malloc.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <climits>
#include <csignal>
#include <cstdint>
#include <cstdlib>
#include <exception>
#include <memory>
#include <new>
#include <sstream>

#include "leeway/cli/commands/commands.h"
#include "leeway/cli/commands/output_checks.h"
#include "leeway/cli/output/destination.h"
#include "leeway/cli/output/log.h"
#include "leeway/cli/programs/planner.h"
#include "leeway/support/errors.h"

namespace leeway::cli {
namespace {

// Makes malloc keep freed memory, and use huge pages where the system allows. Meant for commands that build large
// arrays and then exit: with 4 KiB pages, page faults are a fifth of the time to compile a plan.
void tune_allocator_for_speed() {
#if defined(__GLIBC__) && defined(MADV_HUGEPAGE) && !defined(__SANITIZE_ADDRESS__)
    constexpr int mebibyte = 1 << 20;
    constexpr std::size_t huge_page = 2 << 20;
    ::mallopt(M_MMAP_MAX, 0);
    ::mallopt(M_TRIM_THRESHOLD, -1);
    // The advice covers only the heap that exists, so that grows first. It takes addresses; pages come when used.
    rlimit addresses{};
    ::getrlimit(RLIMIT_AS, &addresses);
    const auto memory = static_cast<std::uint64_t>(::sysconf(_SC_PHYS_PAGES)) * static_cast<unsigned>(::getpagesize());
    const std::uint64_t share = std::min<std::uint64_t>(memory, addresses.rlim_cur) / 4;
    ::mallopt(M_TOP_PAD, static_cast<int>(std::min<std::uint64_t>(share, INT_MAX)));
    void* first = std::malloc(mebibyte);  // Makes the heap grow.
    if (first == nullptr) {
        ::mallopt(M_TOP_PAD, mebibyte);
        return;
    }
    // malloc has written just after that block, and a page that is in use cannot become part of a huge one.
    void* aligned = static_cast<char*>(first) + mebibyte + ::getpagesize();
    auto length = static_cast<std::size_t>(static_cast<char*>(::sbrk(0)) - static_cast<char*>(aligned));
    if (aligned < ::sbrk(0) && std::align(huge_page, huge_page, aligned, length) != nullptr) {
        ::madvise(aligned, length, MADV_HUGEPAGE);
        // Keep the memory before the first huge page allocated, so that it is never touched.
        [[maybe_unused]] static void* volatile const filler =
            std::realloc(first, static_cast<std::size_t>(static_cast<char*>(aligned) - static_cast<char*>(first)) + 1);
    } else {
        std::free(first);
    }
    ::mallopt(M_TOP_PAD, mebibyte);
#endif
}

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
    constexpr std::array short_lived{
        Command::plan,     Command::check,         Command::partialize,      Command::compile,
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

// Runs the command that the arguments name, prints its result, and logs any error.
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

}  // namespace
}  // namespace leeway::cli

int main(int argc, char** argv) {
    return static_cast<int>(leeway::cli::run_program(argc, argv));
}
