#include "leeway/sim/parallel_runs.h"

#include <pthread.h>
#include <sched.h>

#include <algorithm>
#include <atomic>
#include <future>
#include <thread>
#include <vector>

#include "leeway/sim/keyed_random.h"

namespace leeway::sim {

// Studies with neighbouring seeds share no runs. Seeds have 48 bits: 32 would repeat in a large study, and some JSON
// readers cannot hold more than 53.
std::uint64_t seed_of_run(std::uint64_t seed, std::size_t run) {
    return run == 1 ? seed : KeyedRandom(seed).bits(Purpose::run, run) >> 16U;
}

void for_each_run(const RunBatch& batch, const RunFunction& perform) {
    for_each_run_by_thread(batch, [&] { return perform; });
}

void for_each_run_by_thread(const RunBatch& batch, const std::function<RunFunction()>& make_function) {
    std::atomic<std::size_t> begun = 0;
    std::atomic<std::size_t> finished = 0;
    const auto work = [&] {
        if (const sched_param none{}; batch.is_idle_work) {
            ::pthread_setschedparam(::pthread_self(), SCHED_IDLE,
                                    &none);  // If that fails, the runs are only less polite.
        }
        try {
            const RunFunction perform = make_function();
            for (std::size_t run = ++begun; run <= batch.runs && !batch.stop.stop_requested(); run = ++begun) {
                perform(run);
                ++finished;
            }
        } catch (...) {
            begun = batch.runs;
            throw;
        }
    };
    const unsigned threads = batch.threads > 0 ? batch.threads : std::thread::hardware_concurrency();
    std::vector<std::future<void>> workers(std::clamp<std::size_t>(threads, 1, batch.runs));
    std::ranges::generate(workers, [&] { return std::async(std::launch::async, work); });
    for (std::future<void>& worker : workers) {
        while (worker.wait_for(std::chrono::milliseconds(200)) == std::future_status::timeout) {
            if (batch.on_progress) {
                batch.on_progress(finished);
            }
        }
        worker.get();
    }
}

}  // namespace leeway::sim
