// Measures how long `resume` takes on a trace of a million records: without snapshots, compared with only reading it
// and its checksums; and from its snapshots, compared with replaying it all. Exits with 1 if the cost per record more
// than doubles when the trace is ten times as long, or if a resume from a snapshot takes over 0.05 of the whole replay.

#include <fmt/core.h>
#include <spdlog/spdlog.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <filesystem>
#include <stdexcept>

#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/server/protocol/session.h"
#include "leeway/partialize/partialize.h"
#include "leeway/support/files.h"
#include "leeway/support/folders.h"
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

// Records a run of `actions`, with `readings` of the trucks' fuel spread evenly over it, and leaves the last leg under
// way. Prints the time that its snapshots took, and returns the trace's length when the last was taken.
std::uintmax_t record_readings(const std::string& path, int actions, int readings) {
    constexpr int rounds_per_turn = 5;
    const Compiled compiled(actions);
    const int legs = actions / trucks;
    const int turns_per_leg = readings / (actions * rounds_per_turn);
    const std::unique_ptr<trace::Storage> file = trace::create_live_trace(path);
    Session session(compiled.task, compiled.plan, settings());
    session.begin_trace(*file, {});
    CurrentTime now;
    session.open(now, "");

    std::vector<LinkEvent> events{{LinkEvent::Kind::opened, 1, ""},
                                  {LinkEvent::Kind::line, 1, R"({"type":"hello","protocol":1,"name":"fleet"})"}};
    const auto say = [&](const MessageWriter& line) { events.push_back({LinkEvent::Kind::line, 1, line.line()}); };
    double in_turns = 0;
    double in_snapshots = 0;
    double longest = 0;
    const auto take_turn = [&] {
        Clock::time_point since = Clock::now();
        session.take_turn(now, std::exchange(events, {}));
        in_turns += lap(since);
        session.take_due_snapshots();
        const double seconds = lap(since);
        in_snapshots += seconds;
        longest = std::max(longest, seconds);
    };
    for (int leg = 0; leg < legs; ++leg) {
        for (int truck = 0; truck < trucks && leg > 0; ++truck) {
            say(MessageWriter("finished").integer("id", ((leg - 1) * trucks) + truck + 1));
        }
        take_turn();
        for (int turn = 1; turn <= turns_per_leg; ++turn) {
            const std::chrono::microseconds pause(10'000'000 / turns_per_leg);
            now.steady += pause;
            now.clocks.utc = now.clocks.uptime += pause;
            for (int count = 0; count < rounds_per_turn * trucks; ++count) {
                const double fuel =
                    legs - leg + 0.5 - (static_cast<double>(turn) / turns_per_leg) + (0.001 * (count % 7));
                say(MessageWriter("reading")
                        .text("fluent", fmt::format("(fuel t{})", count % trucks))
                        .json("value", json_number(fuel)));
            }
            take_turn();
        }
    }
    fmt::print("\n{} actions and {} readings: turns took {:.2f} s, and snapshots {:.2f} s, the longest {:.0f} ms\n",
               actions, readings, in_turns, in_snapshots, 1000 * longest);
    std::int64_t length = 0;
    for (std::size_t slot = 0; slot < trace::SnapshotStore::slot_count; ++slot) {
        const std::string start = file->snapshots()->read(slot, 1000).value();
        length = std::max(length, MessageReader(start.substr(0, start.find('\n'))).integer("trace_bytes"));
    }
    return static_cast<std::uintmax_t>(length);
}

// Returns the seconds from opening the trace to a run that can go on.
double time_resume(const std::string& path, int actions, bool uses_snapshots) {
    Clock::time_point since = Clock::now();
    const std::unique_ptr<trace::Storage> file = trace::open_to_resume(path);
    if (!uses_snapshots) {
        file->set_snapshots(nullptr);
    }
    const Compiled compiled(actions);
    Session session(compiled.task, compiled.plan, settings());
    session.restore(*file);
    const double seconds = lap(since);
    if (std::ssize(session.server().record().attempts) != actions ||
        (session.skipped_records() > 0) != uses_snapshots) {
        throw std::logic_error("the run was not restored as it should be");
    }
    return seconds;
}

// Prints the time to resume from a snapshot, and returns its worst ratio to the time to replay all records.
double print_snapshot_rows(int actions, int readings) {
    const TemporaryFolder folder;
    const std::string path = folder / "trace";
    const std::uintmax_t length_at_snapshot = record_readings(path, actions, readings);
    const double whole = time_resume(path, actions, false);
    const double at_end = time_resume(path, actions, true);
    // Without its last byte, the trace lacks what the last snapshot covers, as if that had just been due.
    std::filesystem::resize_file(path, length_at_snapshot - 1);
    const double at_worst = time_resume(path, actions, true);
    fmt::print("{:<42} {:>6.3f} s\n", "resume from the first record", whole);
    fmt::print("{:<42} {:>6.3f} s {:>6.3f}\n", "from the latest snapshot", at_end, at_end / whole);
    fmt::print("{:<42} {:>6.3f} s {:>6.3f}\n", "just before the next snapshot is due", at_worst, at_worst / whole);
    return std::max(at_end, at_worst) / whole;
}

}  // namespace

int main() {
    try {
        spdlog::set_level(spdlog::level::off);
        fmt::print("  records  actions    MB    read s compile s restore s    x read\n");
        const double in_short = print_row(10'000, 8);
        const double in_long = print_row(102'000, 8);
        print_row(502'000, 0);
        const double from_snapshot = print_snapshot_rows(1000, 1'000'000);
        return in_long <= 2 * in_short && from_snapshot <= 0.05 ? 0 : 1;
    } catch (const std::exception& error) {
        std::fputs(error.what(), stderr);
        return 2;
    }
}
