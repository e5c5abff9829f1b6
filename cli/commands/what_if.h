#pragma once

#include "leeway/cli/commands/recorded_run.h"

namespace leeway::cli {

// Simulates a recorded run with the given plan, problem and settings. The report says which incidents of the recorded
// run were repeated, and which were left out.
Report what_if(const Arguments& arguments, const Settings& settings, const RecordedRun& recorded);

}  // namespace leeway::cli
