#include "leeway/sim/forecast/forecast_collector.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <set>
#include <utility>

#include "leeway/dispatcher/executive/timing/projection.h"
#include "leeway/support/errors.h"
#include "leeway/support/sorting.h"

namespace leeway::sim {
namespace {

using dispatcher::Executive;
using dispatcher::Phase;
using dispatcher::RunRecord;

constexpr double not_reached = std::numeric_limits<double>::infinity();
constexpr std::size_t max_results = 50'000'000;

bool is_open(const dispatcher::StepRecord& entry) {
    return entry.phase != Phase::finished && entry.phase != Phase::dropped;
}

std::vector<StepId> list_next_steps(const Executive& executive, Time now, std::size_t count) {
    if (count == 0) {
        return {};
    }
    std::vector<StepId> steps = executive.task().steps().to_vector();
    std::erase_if(steps, [&](StepId step) { return !is_open(executive.record().steps[step]); });
    const dispatcher::Projection projection(executive.task(), executive.network(),
                                            dispatcher::RunNetwork::Lengths::expected, now);
    stable_sort_by(steps, [&](StepId step) { return projection.earliest(model::start_of(step)); });
    steps.resize(std::min(steps.size(), count));
    return steps;
}

std::vector<double> only_finite(std::vector<double> sample) {
    std::erase(sample, not_reached);
    return sample;
}

}  // namespace

ForecastCollector::ForecastCollector(const Executive& asked, const Executive& start, Time now, std::size_t runs,
                                     std::size_t max_bands)
    : start_(&start),
      asked_analyzer_(asked.task(), asked.plan()),
      start_analyzer_(start.task(), start.plan()),
      forecast_{.time = now, .runs = runs, .targets = {{}}} {
    for (const Deadline& deadline : asked_analyzer_.deadlines()) {
        const auto is_ahead = [&](EventId event) {
            return is_open(asked.record().steps[asked.task().owner(event)]) &&
                   !asked_analyzer_.time_of(event, asked.record());
        };
        if (std::ranges::any_of(deadline.events, is_ahead)) {
            deadlines_.push_back(&deadline);
            forecast_.targets.push_back({Target::Kind::deadline, deadline.description, deadline.due});
        }
    }
    std::set<std::string> names;
    for (const Executive* executive : {&asked, &start}) {
        executive->jobs().for_each([&](const dispatcher::Job& job) {
            if (names.insert(job.status.name).second) {
                forecast_.targets.push_back({Target::Kind::job, job.status.name, job.status.due});
            }
        });
    }
    if (forecast_.targets.size() * runs > max_results) {
        throw InputError(fmt::format("with {} deadlines and jobs, a forecast can have at most {} runs",
                                     forecast_.targets.size() - 1, max_results / forecast_.targets.size()));
    }
    for (Target& target : forecast_.targets) {
        target.is_met.resize(runs);
        target.ends.resize(runs);
    }
    tallies_.resize(forecast_.targets.size());
    for (const StepId step : list_next_steps(asked, now, max_bands)) {
        step_ends_.emplace_back(step, std::vector(runs, not_reached));
    }
}

ForecastCollector::Result ForecastCollector::judge_run(const Executive& executive) const {
    const RunRecord& record = executive.record();
    const bool is_complete = std::ranges::none_of(record.steps, is_open) && executive.jobs().unplanned().all().empty();
    return {record.done->outcome == dispatcher::Outcome::success && record.jobs.failed == start_->record().jobs.failed,
            is_complete ? record.makespan().units() : not_reached, last_to_end(record), false, forecast_.time};
}

ForecastCollector::Result ForecastCollector::judge_deadline(const Deadline& deadline, const RunRecord& record) const {
    const model::Task& task = asked_analyzer_.task();
    const std::optional<Time> from = deadline.since.valid() ? asked_analyzer_.time_of(deadline.since, record) : Time();
    std::pair<Time, EventId> last{Time::min(), EventId()};
    for (const EventId event : deadline.events) {
        if (record.steps[task.owner(event)].phase != Phase::dropped) {
            last = std::max(last, {asked_analyzer_.time_of(event, record).value_or(Time::max()), event});
        }
    }
    const auto [time, event] = last;
    const bool is_reached = from && event.valid() && time != Time::max();
    const bool is_met = !event.valid() || (is_reached && time - *from <= deadline.due);
    return {is_met, is_reached ? (time - *from).units() : not_reached, is_met ? StepId() : task.owner(event),
            !is_met && task.is_release(event), std::max(forecast_.time, from.value_or(Time()))};
}

ForecastCollector::Result ForecastCollector::judge_job(const Target& job, const Executive& executive,
                                                       const ForecastEnvironment& robots) const {
    const dispatcher::JobStatus* status = executive.jobs().find(job.name);
    const bool is_done = status != nullptr && status->state == dispatcher::JobState::done;
    const bool is_met = is_done && !status->is_late;
    return {is_met, is_done ? status->end.value().units() : not_reached,
            is_met ? StepId() : robots.last_step_of(job.name), false, forecast_.time};
}

void ForecastCollector::add(std::size_t run, const Executive& executive, const ForecastEnvironment& robots) {
    const RunRecord& record = executive.record();
    std::optional<RunAnalyzer> own_analyzer;
    if (executive.task().step_count() != start_->task().step_count()) {
        own_analyzer.emplace(executive.task(), executive.plan());
    }
    CriticalPaths paths(own_analyzer ? *own_analyzer : start_analyzer_, record);
    std::vector<std::pair<Result, std::vector<CriticalLink>>> results;
    for (std::size_t at = 0; at < forecast_.targets.size(); ++at) {
        const Result result = at == 0                   ? judge_run(executive)
                              : at <= deadlines_.size() ? judge_deadline(*deadlines_[at - 1], record)
                                                        : judge_job(forecast_.targets[at], executive, robots);
        results.emplace_back(result, paths.to(result.last, result.since));
        if (std::vector<CriticalLink>& path = results.back().second; result.is_of_start && !path.empty()) {
            path.erase(path.begin());
        }
    }

    const std::scoped_lock lock(mutex_);
    for (std::size_t at = 0; at < results.size(); ++at) {
        const auto& [result, path] = results[at];
        forecast_.targets[at].is_met[run - 1] = result.is_met;
        forecast_.targets[at].ends[run - 1] = result.end;
        if (at == 0 || !result.is_met) {
            tallies_[at].add({start_->task(), executive.task(), record, robots.profiles(), forecast_.time}, path);
        }
    }
    if (!results.front().first.is_met) {
        failures_.add(run, record.done->reason.empty() ? "a job fails" : record.done->reason);
    }
    for (auto& [step, ends] : step_ends_) {
        ends[run - 1] = record.steps[step].phase == Phase::finished ? record.steps[step].end.units() : not_reached;
    }
}

Forecast ForecastCollector::summarize() && {
    for (std::size_t at = 0; at < forecast_.targets.size(); ++at) {
        Target& target = forecast_.targets[at];
        target.chance =
            estimate_rate(static_cast<std::size_t>(std::ranges::count(target.is_met, true)), forecast_.runs);
        if (const std::vector<double> reached = only_finite(target.ends); !reached.empty()) {
            target.end = estimate_percentiles(at == 0 ? reached : target.ends);
            forecast_.completion_rate =
                at == 0 ? estimate_rate(reached.size(), forecast_.runs).value : forecast_.completion_rate;
        }
        tallies_[at].summarize(start_->task(), target);
    }
    forecast_.failures = failures_.most_frequent(forecast_.runs);
    for (auto& [step, ends] : step_ends_) {
        if (std::vector<double> reached = only_finite(std::move(ends)); !reached.empty()) {
            std::ranges::sort(reached);
            forecast_.bands.push_back(
                {step, quantile_of(reached, 0.05), quantile_of(reached, 0.5), quantile_of(reached, 0.95)});
        }
    }
    return std::move(forecast_);
}

// The interval joins those of the runs that are gained and of those that are lost (Newcombe's method).
Difference compare(const Target& before, const Target& after) {
    std::size_t gains = 0;
    std::size_t losses = 0;
    std::vector<double> shifts;
    for (std::size_t run = 0; run < before.ends.size(); ++run) {
        gains += after.is_met[run] && !before.is_met[run] ? 1U : 0U;
        losses += before.is_met[run] && !after.is_met[run] ? 1U : 0U;
        if (std::isfinite(before.ends[run]) && std::isfinite(after.ends[run])) {
            shifts.push_back(after.ends[run] - before.ends[run]);
        }
    }
    const Estimate gain = estimate_rate(gains, before.ends.size());
    const Estimate loss = estimate_rate(losses, before.ends.size());
    const double change = gain.value - loss.value;
    return {{change, change - std::hypot(gain.value - gain.low.value(), loss.high.value() - loss.value),
             change + std::hypot(gain.high.value() - gain.value, loss.value - loss.low.value())},
            shifts.empty() ? std::nullopt : std::optional(estimate_mean(shifts))};
}

}  // namespace leeway::sim
