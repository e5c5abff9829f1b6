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
    int restores_from_snapshots = 0;
};

// Simulates a whole live run with real sessions and traces. The disk, links, clocks and robots are fakes, with faults
// drawn from the seed. With an odd seed, the rest of the plan is swapped in repeatedly, and with a delay. With
// `only_crash_at`, the only fault is a crash in the disk call with that number. Snapshots are taken after
// random turns, and a power cut may cut them off.
FaultReport simulate_faults(std::uint32_t seed, std::optional<int> only_crash_at = std::nullopt,
                            bool has_snapshots = true);

}  // namespace leeway::dispatcher
