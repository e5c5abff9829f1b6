#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace leeway::dispatcher {

struct FaultReport {
    std::string fault;  // Empty if each action ran once, in a valid order, and the run succeeded in time.
    std::string trace;
    int crashes = 0;
    int torn_ends = 0;
    int full_disks = 0;
    int cuts = 0;
    int clock_jumps = 0;
    int settlements = 0;
    int new_orders = 0;
    int new_plans = 0;
};

// A whole live run in simulated time: the product's sessions and traces, on a disk, links, clocks and robots that are
// fakes and go wrong as the seed says. With an odd seed, what is left of the plan is swapped in again and again, and
// late. With `only_crash_at`, the one fault is a crash in that call to the disk.
FaultReport simulate_faults(std::uint32_t seed, std::optional<int> only_crash_at = std::nullopt);

}  // namespace leeway::dispatcher
