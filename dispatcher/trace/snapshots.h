#pragma once

// Snapshots: a run's state after some record of its trace, from which a reader can go on without the records before.

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/dispatcher/trace/reader.h"
#include "leeway/dispatcher/trace/summary.h"
#include "leeway/dispatcher/trace/writer.h"

namespace leeway::trace {

// Where a snapshot is kept, and what it covers.
struct SnapshotInfo {
    std::size_t slot = 0;
    std::uint64_t bytes = 0;
    std::uint64_t trace_bytes = 0;  // The length of the trace when it was taken.
};

// Returns the snapshot of a run. The writer must have written all that the executive has taken and the summary has
// seen.
std::string write_snapshot(dispatcher::Executive& executive, Summary& summary, const Writer& writer);

// A run before its first record, which a snapshot can move on. The executive may be replaced, in the same place.
struct NewRun {
    const model::Task& task;
    const dispatcher::DispatchPlan& plan;
    dispatcher::Pacing pacing;
    std::optional<dispatcher::Executive>& executive;
    Summary& summary;
    Reader& reader;  // Bound to the task.
};

// Moves the run on to the latest usable snapshot that has no record later than `until`. If there is none, returns
// nothing and leaves the run as it was. Appends a notice, with the cause, for each snapshot that is passed over.
std::optional<SnapshotInfo> skip_to_snapshot(Storage& storage, const NewRun& run, Time until,
                                             std::vector<std::string>& notices);

}  // namespace leeway::trace
