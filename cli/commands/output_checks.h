#pragma once

#include "leeway/cli/settings/settings.h"

namespace leeway::cli {

// Replaces each output path that leads to standard output, such as /dev/stdout, with `-`. With --json, the path of a
// pipe or a terminal is kept, and it gets both outputs, one after the other.
Arguments with_standard_output_as_dash(Arguments arguments);

// Throws InputError for an output that cannot be written, or that would overwrite a trace, an input or another output.
// It is called before any work, so that a long run is not lost to a mistyped path.
void check_outputs(const Arguments& arguments, const Settings& settings);

// Returns whether an output flag is given as `-`. Standard output then carries nothing else.
bool takes_standard_output(const Arguments& arguments);

}  // namespace leeway::cli
