#pragma once

#include <cstdint>
#include <stop_token>
#include <string>
#include <vector>

namespace leeway::cli {

struct ChildLimits {
    double seconds = 0;
    std::size_t output_bytes = 0;          // With 0, standard output counts only towards the tail.
    double grace_seconds = 0;              // A stop sends SIGTERM, and the kill comes so much later.
    bool echoes = false;                   // All that it prints goes to our standard error too.
    std::vector<std::string> environment;  // NAME=VALUE, besides ours.
};

struct ChildResult {
    enum class Ending : std::uint8_t { exited, crashed, timed_out, flooded, interrupted };

    Ending ending = Ending::exited;
    int number = 0;                  // The exit code, or the signal that ended the child or interrupted us.
    bool was_asked_to_stop = false;  // By SIGTERM.
    std::string output;
    std::string tail;  // The last of standard output and standard error together.
};

// Runs a program without a shell, in a process group of its own, which is killed whole however the wait ends.
// After `interrupted` the caller should clean up and raise the signal. Throws InputError if it cannot be started.
// With a token that can be stopped, signals are left alone, so any thread may call it; a stop counts as the time limit.
ChildResult run_child(std::vector<std::string> words, const ChildLimits& limits, const std::stop_token& stop = {});

}  // namespace leeway::cli
