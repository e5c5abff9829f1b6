#include <fmt/core.h>

#include <filesystem>

#include "leeway/cli/commands/commands.h"
#include "leeway/cli/commands/recorded_run.h"
#include "leeway/cli/commands/stores.h"
#include "leeway/cli/output/destination.h"
#include "leeway/cli/output/log.h"
#include "leeway/dispatcher/server/etcd/etcd_trace_storage.h"
#include "leeway/dispatcher/server/etcd/replicas.h"
#include "leeway/dispatcher/trace/player.h"
#include "leeway/support/text.h"

namespace leeway::cli {
namespace {

// Returns whether the run is done and its trace closed. The controllers have then been told, and no record will follow.
bool is_finished(trace::Storage& storage) {
    const RecordedRun recorded = read_recorded_run(storage);
    trace::Player player(recorded.loaded.task, recorded.plan, storage, trace::Player::Mode::follow);
    bool is_closed = false;
    for (; player.peek() != nullptr; player.play_next()) {
        is_closed = std::holds_alternative<trace::Closed>(player.peek()->body);
    }
    return is_closed && player.executive().record().done;
}

// Returns whether the earlier parts of a trace can be written beside `out`. Throws InputError if some are there
// already.
bool has_room_for_parts(const std::string& out) {
    std::error_code ignored;
    if (out == standard_stream ||
        (std::filesystem::exists(out, ignored) && !std::filesystem::is_regular_file(out, ignored))) {
        return false;
    }
    if (const std::vector<std::string> parts = trace::find_part_files(out); !parts.empty()) {
        throw InputError(parts.front() + ": exists already, and an archive overwrites nothing");
    }
    return true;
}

// Returns how many it has copied. The latest comes first, so there is no gap if the run deletes old ones meanwhile.
std::size_t copy_earlier_parts(etcd::EtcdTraceStorage& trace, const std::string& out) {
    const std::string real_path = std::filesystem::canonical(out);  // Readers look for the parts beside this.
    std::size_t count = 0;
    for (; const std::unique_ptr<trace::Storage> part = trace.open_part(trace.part() - count - 1); ++count) {
        copy_trace(*part, *trace::create_live_trace(trace::part_path(real_path, trace.part() - count - 1)));
    }
    return count;
}

}  // namespace

Report archive_trace(const Arguments& arguments, const Settings& settings) {
    if (!etcd::is_url(arguments.trace)) {
        throw InputError(arguments.trace + ": expected an etcd:// URL; a file is archived as any other is");
    }
    etcd::Client client(locate(arguments.trace, settings), std::chrono::seconds(10));
    etcd::EtcdTraceStorage trace(client, client.location());
    trace.fetch();
    if (trace.is_empty()) {
        throw InputError(trace.name() + ": there is no such trace");
    }
    const etcd::Location& location = client.location();
    if (arguments.removes && !(location.is_of_service() ? etcd::is_done_at_service(location) : is_finished(trace))) {
        throw InputError(trace.name() + ": its run is not over; let it end, or cancel it with 'leeway ctl abort'");
    }
    const bool copies_parts = trace.part() > 1 && has_room_for_parts(arguments.out);
    if (trace.part() > 1 && !copies_parts) {
        const std::string cause =
            trace.name() + ": is in parts, and only a regular file can have the earlier ones beside it";
        refuse_if(arguments.removes, cause.c_str());
        log_warning(fmt::format("{}; this is part {} alone", cause, trace.part()));
    }
    copy_trace(trace, *(arguments.out == standard_stream ? trace_on_standard_output(false)
                                                         : trace::create_live_trace(arguments.out)));
    const std::size_t earlier = copies_parts ? copy_earlier_parts(trace, arguments.out) : 0;
    if (arguments.removes) {
        trace.remove();
    }
    Report report{{"out", arguments.out}, {"removed", arguments.removes}, {"parts", earlier + 1}};
    report.add_line(fmt::format("Wrote {}{}. The trace is {} etcd.", destination_name(arguments.out),
                                earlier > 0 ? ", and " + counted(earlier, "earlier part") + " beside it" : "",
                                arguments.removes ? "removed from" : "still in"));
    return report;
}

}  // namespace leeway::cli
