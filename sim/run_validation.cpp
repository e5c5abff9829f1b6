#include "leeway/sim/run_validation.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "leeway/dispatcher/monitor/execution_validator.h"
#include "leeway/support/sorting.h"

namespace leeway::sim {
namespace {

using dispatcher::ExecutionValidator;
using dispatcher::Occurrence;
using dispatcher::RunRecord;
using dispatcher::StepRecord;
using model::EventId;
using model::StepId;
using stn::Time;

// Lists the run's news and events for the validator. News goes before the events of its time.
std::vector<Occurrence> list_occurrences(const model::Task& task, const dispatcher::DispatchPlan& plan,
                                         const RunRecord& run, const IdVector<StepId, Time>& roundings,
                                         std::span<const TimedNews> news) {
    std::vector<Occurrence> occurrences;
    for (const dispatcher::AttemptRecord& attempt : run.attempts) {
        const bool is_open = attempt.ending == dispatcher::AttemptRecord::Ending::none;
        // ?duration is the time that the attempt really took, whatever the rounding.
        const Time duration = (is_open ? run.steps[attempt.step].end : attempt.end) - attempt.start;
        const model::Interval interval{attempt.start, std::max(duration + roundings[attempt.step], Time())};
        const auto add = [&](EventId event) {
            occurrences.push_back(
                {.event = event, .time = model::time_in(task, interval, event), .duration = duration});
        };
        add(model::start_of(attempt.step));
        if (attempt.counts_as_done) {
            task.for_each_event_after_start(attempt.step, add);
        } else if (!is_open) {
            occurrences.push_back(
                {.kind = Occurrence::Kind::stop, .event = model::start_of(attempt.step), .time = attempt.end});
        }
    }
    for (std::size_t literal = 0; literal < task.literal_times.size(); ++literal) {
        if (const EventId event = task.timed_event(literal); !task.is_milestone(event)) {
            occurrences.push_back({.event = event, .time = task.literal_times[literal]});
        }
    }
    stable_sort_by(occurrences, [&](const Occurrence& each) { return plan.ordered.input_rank[each.event]; });
    std::vector<Occurrence> all;
    for (const auto& [time, item] : news) {
        if (item.variable.valid()) {
            all.push_back({.kind = Occurrence::Kind::news,
                           .variable = item.variable,
                           .time = time - item.age,
                           .value = item.value});
        }
    }
    all.insert(all.end(), occurrences.begin(), occurrences.end());
    return all;
}

RunViolation run_violation_of(const model::Violation& violation, Time stop) {
    return {fmt::format("at {}, {}", violation.time.text(), violation.message), stop};
}

}  // namespace

std::optional<RunViolation> find_violation(const model::Task& task, const dispatcher::DispatchPlan& plan,
                                           const RunRecord& run, const IdVector<StepId, Time>& roundings,
                                           std::span<const TimedNews> news, Time end) {
    std::vector<Occurrence> occurrences = list_occurrences(task, plan, run, roundings, news);
    const bool is_complete = run.count(StepRecord::Phase::finished) == task.step_count();
    for (const Occurrence& each : occurrences) {
        end = is_complete && task.is_of_step(each.event) ? std::max(end, each.time) : end;
    }
    ExecutionValidator validator(task, std::move(occurrences), ExecutionValidator::Coincidence::in_order);
    if (const std::optional<model::Violation> violation = validator.follow(end)) {
        return run_violation_of(*violation, violation->time);
    }
    const std::optional<model::Violation> violation = is_complete ? validator.conclude(end) : std::nullopt;
    return violation ? std::optional(run_violation_of(*violation, Time::max())) : std::nullopt;
}

}  // namespace leeway::sim
