#pragma once

#include <cstdint>
#include <stop_token>
#include <string>
#include <vector>

namespace leeway::cli {

struct ChildLimits {
    double seconds = 0;
    std::size_t output_bytes = 0;          // The limit on standard output. With 0, only `tail` keeps any of it.
    double grace_seconds = 0;              // The time from SIGTERM to SIGKILL after a stop request.
    bool echoes = false;                   // Whether the child's output is copied to our standard error.
    std::vector<std::string> environment;  // NAME=VALUE entries, added to our environment.
};

struct ChildResult {
    // `flooded` means that the child printed more than `output_bytes`.
    enum class Ending : std::uint8_t { exited, crashed, timed_out, flooded, interrupted };

    Ending ending = Ending::exited;
    int number = 0;                  // The exit code, or the signal that ended the child or interrupted us.
    bool was_asked_to_stop = false;  // Whether a stop request sent SIGTERM to the child.
    std::string output;
    std::string tail;  // The last bytes of standard output and standard error together.
};

// Runs a program without a shell, in its own process group. The whole group is killed however the wait ends.
// After `interrupted` the caller should clean up and raise the signal. Throws InputError if the program cannot start.
// If `stop` can be triggered, no signal handlers are set, so any thread may call this; a stop counts as a timeout.
ChildResult run_child(std::vector<std::string> words, const ChildLimits& limits, const std::stop_token& stop = {});

}  // namespace leeway::cli
