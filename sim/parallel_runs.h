#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <stop_token>

namespace leeway::sim {

// Many runs that differ only in their draws.
struct RunBatch {
    static constexpr std::size_t max_runs = 10'000'000;

    std::size_t runs = 1;
    std::uint64_t seed = 1;
    unsigned threads = 0;  // 0 means one thread for each CPU core.
    // Called on the caller's thread, a few times a second, with the number of runs that are finished.
    std::function<void(std::size_t)> on_progress;
    std::stop_token stop;       // Once a stop is requested, no further run begins.
    bool is_idle_work = false;  // If set, the runs get only the CPU time that nothing else wants.
};

// Returns the seed of a run. Runs count from 1, and the first has the batch's own seed.
std::uint64_t seed_of_run(std::uint64_t seed, std::size_t run);

using RunFunction = std::function<void(std::size_t run)>;

// Calls `perform(run)` for each run, on the batch's threads. An exception stops them all.
void for_each_run(const RunBatch& batch, const RunFunction& perform);
// Works like `for_each_run`, but each thread makes a function of its own, which may keep state from run to run.
void for_each_run_by_thread(const RunBatch& batch, const std::function<RunFunction()>& make_function);

}  // namespace leeway::sim
