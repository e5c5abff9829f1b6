#pragma once

#include <cstddef>
#include <memory>
#include <string>

#include "leeway/cli/commands/recorded_run.h"
#include "leeway/dispatcher/trace/player.h"

// The parts of an open run's trace, for the commands that read one.
namespace leeway::cli {

// Returns null if the part is not kept, also for a file of another run that has its name.
std::unique_ptr<trace::Storage> open_earlier_part(const RecordedRun& recorded, std::size_t number);
// Returns the last kept part that begins at `time` or before; null if that is the one in `recorded`. Throws InputError
// if it is no longer kept.
std::unique_ptr<trace::Storage> find_part_at(const RecordedRun& recorded, stn::Time time);

// What the parts of a trace add up to.
struct PartsReplayed {
    std::size_t count = 0;
    std::size_t records = 0;
    std::string executed_plan;  // These two are filled only if the arguments ask for them.
    std::string csv;
    std::unique_ptr<trace::Storage> storage;  // Of `last`, unless that is the part in the `RecordedRun`.
    trace::Replay last;                       // Of the first part with a difference, or else of the last.
};

// Replays the kept parts in turn, up to the one in `recorded`.
PartsReplayed replay_parts(const Arguments& arguments, const RecordedRun& recorded);

}  // namespace leeway::cli
