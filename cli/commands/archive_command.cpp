#include <fmt/core.h>

#include "leeway/cli/commands/commands.h"
#include "leeway/cli/commands/recorded_run.h"
#include "leeway/cli/commands/stores.h"
#include "leeway/cli/output/destination.h"
#include "leeway/dispatcher/server/etcd/etcd_trace_storage.h"
#include "leeway/dispatcher/server/etcd/replicas.h"
#include "leeway/dispatcher/trace/player.h"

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
    copy_trace(trace, *(arguments.out == standard_stream ? trace_on_standard_output(false)
                                                         : trace::create_live_trace(arguments.out)));
    if (arguments.removes) {
        trace.remove();
    }
    Report report{{"out", arguments.out}, {"removed", arguments.removes}};
    report.add_line(fmt::format("Wrote {}. The trace is {} etcd.", destination_name(arguments.out),
                                arguments.removes ? "removed from" : "still in"));
    return report;
}

}  // namespace leeway::cli
