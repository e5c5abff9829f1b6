#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>

namespace leeway::dispatcher {

struct FaultReport {
    std::string fault;  // Empty if each action ran once, in a valid order, and the run succeeded in time.
    std::string trace;  // With the earlier parts that are kept.
    int crashes = 0;
    int torn_ends = 0;
    int full_disks = 0;
    int cuts = 0;
    int clock_jumps = 0;
    int settlements = 0;
    int new_orders = 0;
    int new_plans = 0;
    int restores_from_snapshots = 0;
    int early_starts = 0;
    int recalls = 0;

    // These are of an open run.
    int retirements = 0;
    std::array<int, 5> crashes_in_switch{};  // By the stage of `Storage::begin_part`.
    int restores_in_later_parts = 0;
    int restores_at_retirement = 0;  // From a trace that ends with the record, and lacks the new part.
    int resent_jobs = 0;             // That the run had taken already.
    int retired_reports = 0;         // Ends that were reported again after their retirement.
    int jobs_dropped_whole = 0;
    int jobs_dropped_midway = 0;
    int jobs_held_for_withdrawal = 0;
    int early_guests = 0;  // Controllers that were there before the job that brought their agent.
    int late_guests = 0;
};

// Simulates a whole live run with real sessions and traces. The disk, links, clocks and robots are fakes, with faults
// drawn from the seed. With an odd seed, the rest of the plan is swapped in repeatedly, and with a delay. With
// `only_crash_at`, the only fault is a crash in the disk call with that number. Snapshots are taken after
// random turns, and a power cut may cut them off.
FaultReport simulate_faults(std::uint32_t seed, std::optional<int> only_crash_at = std::nullopt,
                            bool has_snapshots = true);

// Works like `simulate_faults` for an open run, which retires every few actions. An operator sends each request again
// until it is answered. Some jobs bring a robot, whose controller comes before or after them, and then leaves for good.
// `only_crash_at` counts only the disk calls in and around the start of a new part; with an odd seed, that crash is a
// power cut.
FaultReport simulate_faults_with_jobs(std::uint32_t seed, std::optional<int> only_crash_at = std::nullopt,
                                      bool has_snapshots = true);

// Works like one of the two functions above, by the seed. The robots take steps early, and never reboot.
FaultReport simulate_faults_with_queues(std::uint32_t seed);

}  // namespace leeway::dispatcher
