#include "leeway/sim/monte_carlo.h"

#include <algorithm>
#include <mutex>
#include <numeric>

#include "leeway/sim/run_analyzer.h"
#include "leeway/sim/simulation.h"

namespace leeway::sim {
namespace {

using dispatcher::RunRecord;
using Phase = dispatcher::StepRecord::Phase;

constexpr std::size_t max_critical = 20;

// Collects one strategy's results. It holds only counts and lists that are sorted later, so run order has no effect.
class ResultCollector {
public:
    ResultCollector(const RunAnalyzer& analyzer, std::size_t steps, std::size_t samples)
        : analyzer_(&analyzer), misses_(analyzer.deadlines().size()), criticals_(steps), samples_(samples) {}

    void add(std::size_t run, const RunRecord& record, const std::vector<StepId>& critical) {
        const bool is_complete = record.count(Phase::finished) + record.count(Phase::dropped) == record.steps.size();
        if (is_complete) {
            makespans_.push_back(record.makespan().units());
        }
        if (!samples_.empty()) {
            samples_[run - 1] = {*record.done, is_complete ? std::optional(makespans_.back()) : std::nullopt};
        }
        for (std::size_t at = 0; at < misses_.size(); ++at) {
            misses_[at] += analyzer_->is_missed(analyzer_->deadlines()[at], record) ? 1U : 0U;
        }
        for (const StepId step : critical) {
            ++criticals_[step];
        }
        if (record.done->outcome == dispatcher::Outcome::success) {
            ++successes_;
        } else {
            failures_.add(run, record.done->reason);
        }
    }

    StrategyStatistics summarize(const Study& study) {
        const auto rate = [&](std::size_t count) { return estimate_rate(count, study.runs); };
        StrategyStatistics statistics{rate(successes_), rate(makespans_.size()).value};
        if (!makespans_.empty()) {
            std::ranges::sort(makespans_);
            statistics.makespans = {
                estimate_percentiles(makespans_),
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
        statistics.failures = failures_.most_frequent(study.runs);
        keep_most_frequent(statistics.critical, max_critical, &StrategyStatistics::Critical::rate);
        statistics.samples = std::move(samples_);
        return statistics;
    }

private:
    const RunAnalyzer* analyzer_;
    std::size_t successes_ = 0;
    std::vector<double> makespans_;
    std::vector<std::size_t> misses_;
    IdVector<StepId, std::size_t> criticals_;
    std::vector<StrategyStatistics::Sample> samples_;
    FailureTally failures_;
};

}  // namespace

std::vector<StrategyStatistics> run_monte_carlo(const Study& study, const model::Task& task,
                                                const model::Timeline& input, const dispatcher::DispatchPlan& plan) {
    const RunAnalyzer analyzer(task, plan);
    std::vector<ResultCollector> collectors(
        study.strategies.size(), ResultCollector(analyzer, task.step_count(), study.keeps_samples ? study.runs : 0));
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
