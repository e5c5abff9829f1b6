#include "leeway/sim/referee.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "leeway/dispatcher/core/verdict.h"

namespace leeway::sim {
namespace {

using dispatcher::ExecutionValidator;
using dispatcher::Occurrence;
using dispatcher::RunRecord;
using dispatcher::StepRecord;
using pddl::EventId;
using pddl::StepId;
using stn::Time;

// News goes before the events of its time.
std::vector<Occurrence> line_up(const pddl::Task& task, const dispatcher::DispatchPlan& plan, const RunRecord& run,
                                const IdVector<StepId, Time>& roundings, std::span<const TimedNews> news) {
    std::vector<Occurrence> occurrences;
    for (std::size_t literal = 0; literal < task.literal_times.size(); ++literal) {
        if (const EventId event = task.timed_event(literal); !task.is_milestone(event)) {
            occurrences.push_back({.event = event, .time = task.literal_times[literal]});
        }
    }
    for (const StepId step : task.steps()) {
        const StepRecord& entry = run.steps[step];
        const Time start = entry.first_start.value_or(entry.start);
        // ?duration is the time that it really took, whatever the rounding.
        const Time duration = entry.end - start;
        const auto add = [&](EventId event) {
            const Time time = pddl::time_in(task, {start, std::max(duration + roundings[step], Time())}, event);
            occurrences.push_back({.event = event, .time = time, .duration = duration});
        };
        if (entry.attempts > 0) {
            add(pddl::start_of(step));
        }
        if (entry.phase == StepRecord::Phase::finished) {
            task.for_each_event_after_start(step, add);
        }
    }
    std::ranges::sort(occurrences, {}, [&](const Occurrence& each) {
        return std::pair(plan.ordered.input_rank[each.event], each.event);
    });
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

Foul foul_of(const pddl::Violation& violation, Time stop) {
    return {fmt::format("at {}, {}", violation.time.text(), violation.message), stop};
}

}  // namespace

std::optional<Foul> find_foul(const pddl::Task& task, const dispatcher::DispatchPlan& plan, const RunRecord& run,
                              const IdVector<StepId, Time>& roundings, std::span<const TimedNews> news, Time end) {
    std::vector<Occurrence> occurrences = line_up(task, plan, run, roundings, news);
    const bool is_complete = run.count(StepRecord::Phase::finished) == task.step_count();
    for (const Occurrence& each : occurrences) {
        end = is_complete && task.is_of_step(each.event) ? std::max(end, each.time) : end;
    }
    ExecutionValidator validator(task, std::move(occurrences), ExecutionValidator::Coincidence::in_order);
    if (const std::optional<pddl::Violation> violation = validator.follow(end)) {
        return foul_of(*violation, violation->time);
    }
    const std::optional<pddl::Violation> violation = is_complete ? validator.conclude(end) : std::nullopt;
    return violation ? std::optional(foul_of(*violation, Time::max())) : std::nullopt;
}

}  // namespace leeway::sim
