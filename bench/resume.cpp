// Measures how long `resume` takes on a trace of a million records, compared with only reading it and its checksums.
// Exits with 1 if the cost per record more than doubles when the trace is ten times as long.

#include <fmt/core.h>
#include <spdlog/spdlog.h>
#include <unistd.h>

#include <chrono>
#include <filesystem>
#include <stdexcept>

#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/server/protocol/session.h"
#include "leeway/partialize/partialize.h"
#include "leeway/support/files.h"
#include "rounds.h"

namespace {

using namespace leeway;
using namespace leeway::dispatcher;
using Clock = std::chrono::steady_clock;

constexpr int trucks = 100;

struct Compiled {
    explicit Compiled(int actions) : task(bench::read_rounds(trucks, actions / trucks)) {
        std::vector<std::string> notices;
        auto valid = std::get<partialize::Partialization>(partialize::validate_and_partialize(task, {}, notices));
        plan = compile(task, std::move(valid.plan), OrderingMode::delay_proof);
    }

    model::Task task;
    DispatchPlan plan;
};

RunSettings settings() {
    return {.run = "bench", .keeps_trace = true};
}

// Returns the trace of a run in which one controller reports each action's start, `estimates` progress reports, and its
// end. The last leg is left under way.
std::string record_run(int actions, int estimates) {
    const Compiled compiled(actions);
    trace::MemoryStorage storage("trace");
    Session session(compiled.task, compiled.plan, settings());
    session.begin_trace(storage, {});
    CurrentTime now;
    session.open(now, "");
    std::vector<LinkEvent> events{{LinkEvent::Kind::opened, 1, ""},
                                  {LinkEvent::Kind::line, 1, R"({"type":"hello","protocol":1,"name":"fleet"})"}};
    for (int leg = 0; leg < actions / trucks; ++leg) {
        for (const Outgoing& outgoing : session.take_turn(now, std::exchange(events, {}))) {
            const MessageReader message(outgoing.line);
            const auto report = [&](MessageWriter line) {
                events.push_back({LinkEvent::Kind::line, 1, line.integer("id", message.integer("id")).line()});
            };
            if (message.text("type") == "dispatch") {
                report(MessageWriter("started"));
                for (int left = estimates; left > 0; --left) {
                    report(MessageWriter("progress").integer("remaining", left));
                }
                report(MessageWriter("finished"));
            }
        }
        now.steady += std::chrono::seconds(10);
        now.clocks.utc = now.clocks.uptime += std::chrono::seconds(10);
    }
    return std::move(storage.bytes);
}

double lap(Clock::time_point& since) {
    const Clock::time_point start = std::exchange(since, Clock::now());
    return std::chrono::duration<double>(since - start).count();
}

// Prints one row of the table, and returns the restore time per record, in seconds.
double print_row(int actions, int estimates) {
    const std::string path = std::filesystem::temp_directory_path() / fmt::format("leeway-bench-{}.trace", ::getpid());
    write_file(path, record_run(actions, estimates));
    const std::uintmax_t bytes = std::filesystem::file_size(path);
    const std::unique_ptr<trace::Storage> file = trace::open_to_resume(path);
    std::filesystem::remove(path);

    Clock::time_point since = Clock::now();
    std::size_t records = 0;
    for (trace::LineReader lines(*file); lines.next();) {
        ++records;
    }
    const double reading = lap(since);
    const Compiled compiled(actions);
    const double compiling = lap(since);
    Session session(compiled.task, compiled.plan, settings());
    session.restore(*file);
    const double restoring = lap(since);
    if (std::ssize(session.server().record().attempts) != actions) {
        throw std::logic_error("the run was not restored whole");
    }
    fmt::print("{:>9} {:>8} {:>5} {:>9.2f} {:>9.2f} {:>9.2f} {:>9.1f}\n", records, actions, bytes / 1'000'000, reading,
               compiling, restoring, restoring / reading);
    return restoring / static_cast<double>(records);
}

}  // namespace

int main() {
    try {
        spdlog::set_level(spdlog::level::off);
        fmt::print("  records  actions    MB    read s compile s restore s    x read\n");
        const double in_short = print_row(10'000, 8);
        const double in_long = print_row(102'000, 8);
        print_row(502'000, 0);
        return in_long <= 2 * in_short ? 0 : 1;
    } catch (const std::exception& error) {
        std::fputs(error.what(), stderr);
        return 2;
    }
}
