#pragma once

#include "leeway/cli/arguments/arguments.h"

namespace leeway::cli {

// Runs the command that the arguments of `main` name, prints its result, and logs any error.
ExitCode run_program(int argc, char** argv);

}  // namespace leeway::cli
