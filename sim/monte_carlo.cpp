#include "leeway/sim/monte_carlo.h"

#include <algorithm>
#include <atomic>
#include <future>
#include <map>
#include <mutex>
#include <numeric>
#include <thread>

#include "leeway/sim/run_analyzer.h"
#include "leeway/sim/simulation.h"
#include "leeway/support/sorting.h"

namespace leeway::sim {
namespace {

using dispatcher::RunRecord;
using Phase = dispatcher::StepRecord::Phase;

constexpr std::size_t max_critical = 20;
constexpr std::size_t max_failures = 10;

// Removes the numbers from a reason. Digits in a name, as in "truck2", stay.
std::string without_numbers(const std::string& reason) {
    std::string rest;
    for (const char c : reason) {
        const bool is_in_number = (c >= '0' && c <= '9') || c == '.' || c == '-';
        if (!is_in_number || rest.empty() || rest.back() != ' ') {
            rest += c;
        }
    }
    return rest;
}

template <class Entry>
void keep_most_frequent(std::vector<Entry>& entries, std::size_t count) {
    stable_sort_by(entries, [](const Entry& entry) { return -entry.rate; });
    entries.resize(std::min(entries.size(), count));
}

// Collects one strategy's results. It holds only counts and lists that are sorted later, so run order has no effect.
class ResultCollector {
public:
    ResultCollector(const RunAnalyzer& analyzer, std::size_t steps)
        : analyzer_(&analyzer), misses_(analyzer.deadlines().size()), criticals_(steps) {}

    void add(std::size_t run, const RunRecord& record, const std::vector<StepId>& critical) {
        if (record.count(Phase::finished) + record.count(Phase::dropped) == record.steps.size()) {
            makespans_.push_back(record.makespan().units());
        }
        for (std::size_t at = 0; at < misses_.size(); ++at) {
            misses_[at] += analyzer_->is_missed(analyzer_->deadlines()[at], record) ? 1U : 0U;
        }
        for (const StepId step : critical) {
            ++criticals_[step];
        }
        if (record.done->outcome == dispatcher::Outcome::success) {
            ++successes_;
            return;
        }
        auto& [count, first] = failures_[without_numbers(record.done->reason)];
        if (count++ == 0 || run < first.run) {
            first = {record.done->reason, run};
        }
    }

    StrategyStatistics summarize(const Study& study) {
        const auto rate = [&](std::size_t count) { return estimate_rate(count, study.runs); };
        StrategyStatistics statistics{rate(successes_), rate(makespans_.size()).value};
        if (!makespans_.empty()) {
            std::ranges::sort(makespans_);
            statistics.makespans = {
                estimate_quantile(makespans_, 0.5), estimate_quantile(makespans_, 0.95),
                std::accumulate(makespans_.begin(), makespans_.end(), 0.0) / static_cast<double>(makespans_.size()),
                make_histogram(makespans_)};
        }
        for (std::size_t at = 0; at < misses_.size(); ++at) {
            const Deadline& deadline = analyzer_->deadlines()[at];
            statistics.deadlines.push_back({deadline.description, deadline.due, rate(misses_[at])});
        }
        for (const StepId step : criticals_.ids()) {
            if (criticals_[step] > 0) {
                statistics.critical.push_back({step, rate(criticals_[step]).value});
            }
        }
        for (const auto& [kind, entry] : failures_) {
            const auto& [count, first] = entry;
            statistics.failures.push_back(
                {first.reason, first.run, seed_of_run(study.seed, first.run), rate(count).value});
        }
        keep_most_frequent(statistics.critical, max_critical);
        keep_most_frequent(statistics.failures, max_failures);
        return statistics;
    }

private:
    const RunAnalyzer* analyzer_;
    std::size_t successes_ = 0;
    std::vector<double> makespans_;
    std::vector<std::size_t> misses_;
    IdVector<StepId, std::size_t> criticals_;
    std::map<std::string, std::pair<std::size_t, StrategyStatistics::Failure>> failures_;
};

// Calls `perform(run)` for each run of the study, on its threads. An exception stops them all.
void for_each_run(const Study& study, const std::function<void(std::size_t)>& perform) {
    std::atomic<std::size_t> begun = 0;
    std::atomic<std::size_t> finished = 0;
    const auto work = [&] {
        try {
            for (std::size_t run = ++begun; run <= study.runs; run = ++begun) {
                perform(run);
                ++finished;
            }
        } catch (...) {
            begun = study.runs;
            throw;
        }
    };
    const unsigned threads = study.threads > 0 ? study.threads : std::thread::hardware_concurrency();
    std::vector<std::future<void>> workers(std::clamp<std::size_t>(threads, 1, study.runs));
    std::ranges::generate(workers, [&] { return std::async(std::launch::async, work); });
    for (std::future<void>& worker : workers) {
        while (worker.wait_for(std::chrono::milliseconds(200)) == std::future_status::timeout) {
            if (study.on_progress) {
                study.on_progress(finished);
            }
        }
        worker.get();
    }
}

}  // namespace

// Studies with neighbouring seeds share no runs. Seeds have 48 bits: 32 would repeat in a large study, and some JSON
// readers cannot hold more than 53.
std::uint64_t seed_of_run(std::uint64_t seed, std::size_t run) {
    return run == 1 ? seed : KeyedRandom(seed).bits(Purpose::run, run) >> 16U;
}

std::vector<StrategyStatistics> run_monte_carlo(const Study& study, const model::Task& task,
                                                const model::Timeline& input, const dispatcher::DispatchPlan& plan) {
    const RunAnalyzer analyzer(task, plan);
    std::vector<ResultCollector> collectors(study.strategies.size(), ResultCollector(analyzer, task.step_count()));
    std::mutex mutex;
    for_each_run(study, [&](std::size_t run) {
        for (std::size_t at = 0; at < collectors.size(); ++at) {
            const ExecutionStrategy& strategy = study.strategies[at];
            const std::unique_ptr<Environment> environment = study.make_environment(seed_of_run(study.seed, run));
            const RunRecord record = strategy.baseline
                                         ? run_baseline(*strategy.baseline, task, input, plan, *environment)
                                         : simulate(task, plan, *environment, {}, strategy.repair).record;
            const std::vector<StepId> critical =
                strategy.baseline ? std::vector<StepId>() : analyzer.find_critical_steps(record);
            const std::scoped_lock lock(mutex);
            collectors[at].add(run, record, critical);
        }
    });
    std::vector<StrategyStatistics> statistics(collectors.size());
    std::ranges::transform(collectors, statistics.begin(),
                           [&](ResultCollector& each) { return each.summarize(study); });
    return statistics;
}

}  // namespace leeway::sim
