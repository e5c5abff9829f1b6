#pragma once

// Snapshots: a run's state after some record of its trace, from which a reader can go on without the records before.

#include <cstddef>
#include <cstdint>
#include <memory>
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

// A run before its first record, which a snapshot can move on. The executive may be replaced.
struct NewRun {
    const model::Task& task;
    const dispatcher::DispatchPlan& plan;
    dispatcher::Pacing pacing;
    std::unique_ptr<dispatcher::Executive>& executive;
    Summary& summary;
    Reader& reader;  // Bound to the task.
};

// Moves the run on to the latest usable snapshot that has no record later than `until`. If there is none, returns
// nothing and leaves the run as it was. Appends a notice, with the cause, for each snapshot that is passed over.
std::optional<SnapshotInfo> skip_to_snapshot(Storage& storage, const NewRun& run, Time until,
                                             std::vector<std::string>& notices);

// Moves the run on to the state that its part of the trace begins in. Returns false for a first part, which has none.
// Throws InputError with the position.
bool begin_part(const NewRun& run);

// Returns the state for the header of an open run's next part, and sets `kept` to what that has of the run.
std::string write_state(dispatcher::Executive& executive, Summary summary, dispatcher::Selection& kept);
// Reads such a state into a new executive and an empty summary. Throws InputError.
void read_state(std::string_view state, std::unique_ptr<dispatcher::Executive>& executive, dispatcher::Pacing pacing,
                Summary& summary);
// These two functions do the same for all of an executive, with no summary.
std::string write_executive(dispatcher::Executive& executive);
void read_executive(std::string_view state, std::unique_ptr<dispatcher::Executive>& executive,
                    dispatcher::Pacing pacing);
// Adds the steps and attempts of a run that has been read from a snapshot or a state.
void extend_vocabulary(Vocabulary& vocabulary, const dispatcher::Executive& executive, const Summary& summary);

}  // namespace leeway::trace
