#include "leeway/sim/baseline.h"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>

#include "leeway/dispatcher/executive/timing/unmet_timing_constraints.h"
#include "leeway/dispatcher/monitor/execution_validator.h"
#include "leeway/model/describe.h"
#include "leeway/partialize/ordering_index.h"
#include "leeway/support/min_heap.h"
#include "leeway/support/sorting.h"

namespace leeway::sim {
namespace {

using dispatcher::DispatchPlan;
using dispatcher::Ending;
using dispatcher::ExecutionValidator;
using dispatcher::Occurrence;
using dispatcher::Outcome;
using dispatcher::RunRecord;
using dispatcher::StepRecord;
using model::EventId;
using stn::Timepoint;

// Returns, for each timepoint, the latest timed literal or release time that is ordered directly before it.
IdVector<Timepoint, Time> find_earliest_times(const model::Task& task, const partialize::OrderedPlan& plan) {
    const partialize::OrderingIndex index(plan);
    IdVector<Timepoint, Time> earliest(plan.timepoint_count);
    std::vector<Timepoint> due{plan.origin};
    for (std::size_t literal = 0; literal < task.literal_times.size(); ++literal) {
        earliest[due.emplace_back(task.timed_event(literal))] = task.literal_times[literal];
    }
    while (!due.empty()) {
        const Timepoint from = due.back();
        due.pop_back();
        for (const partialize::Ordering& ordering : index.leaving(from)) {
            const bool may_wait = task.is_of_step(ordering.after) || plan.is_helper(ordering.after);
            if (const Time time = earliest[from] + ordering.gap; may_wait && time > earliest[ordering.after]) {
                earliest[ordering.after] = time;
                if (plan.is_helper(ordering.after)) {
                    due.push_back(ordering.after);
                }
            }
        }
    }
    return earliest;
}

// Returns tie-breakers for steps that start together: the plan's order, unless one provides another's invariant.
IdVector<Timepoint, std::pair<std::size_t, stn::Component>> find_ranks(const model::Task& task,
                                                                       const partialize::OrderedPlan& plan) {
    const partialize::OrderingIndex index(plan);
    const stn::StrongComponents components = precedence_components(task, plan, partialize::Durations::ignored);
    IdVector<Timepoint, std::pair<std::size_t, stn::Component>> ranks(plan.timepoint_count);
    for (const stn::Component component : components.members.ids()) {
        for (const Timepoint member : components.members[component]) {
            std::size_t rank = task.is_release(member) ? member.index() : 0;
            for (const partialize::Ordering& ordering : index.entering(member)) {
                rank = std::max(rank, ranks[ordering.before].first);
            }
            ranks[member] = {rank, component};
        }
    }
    return ranks;
}

class BaselineRun {
public:
    BaselineRun(Baseline baseline, const model::Task& task, const model::Timeline& input, const DispatchPlan& plan,
                Environment& environment)
        : baseline_(baseline), task_(task), plan_(plan), environment_(environment), printed_(task.step_count()) {
        record_.steps.resize(task.step_count());
        for (const model::HappeningId happening : input.times.ids()) {
            for (const EventId event : input.happenings[happening]) {
                if (!task.is_of_step(event) || task.is_inner(event)) {
                    continue;
                }
                model::Interval& interval = printed_[model::step_of(event)];
                if (task.is_start(event)) {
                    interval.start = input.times[happening];
                    order_.push_back(model::step_of(event));
                } else {
                    interval.duration = input.times[happening] - interval.start;
                }
            }
        }
    }

    RunRecord run() && {
        begin();
        while (!record_.done && finished_ < task_.step_count()) {
            const Time release = releases_.empty() ? Time::max() : releases_.top().first;
            now_ = std::min(release, environment_.next_time());
            if (now_ == Time::max()) {
                throw std::logic_error("a baseline waits for nothing, and is not done");
            }
            handle_report(now_ == environment_.next_time() ? environment_.advance() : release_next());
        }
        conclude();
        return std::move(record_);
    }

private:
    void begin() {
        if (baseline_ == Baseline::serial) {
            const auto ranks = find_ranks(task_, plan_.ordered);
            std::ranges::sort(
                order_, {}, [&](StepId step) { return std::pair(printed_[step].start, ranks[model::start_of(step)]); });
            earliest_ = find_earliest_times(task_, plan_.ordered);
            schedule_next(Time());
            return;
        }
        for (const StepId step : order_) {
            releases_.emplace(printed_[step].start, step);
        }
    }

    void schedule_next(Time time) {
        if (finished_ == order_.size()) {
            return;
        }
        const StepId step = order_[finished_];
        time = std::max({time, earliest_[model::start_of(step)], earliest_[model::end_of(step)] - length_of(step)});
        for (const dispatcher::Gap& gap : plan_.policy.gaps) {
            if (gap.min && gap.to == model::start_of(step)) {
                const StepRecord& earlier = record_.steps[model::step_of(gap.from)];
                time = std::max(time, (task_.is_start(gap.from) ? earlier.start : earlier.end) + *gap.min);
            }
        }
        releases_.emplace(time, step);
    }

    Time length_of(StepId step) const { return plan_.ordered.durations[step]; }

    std::optional<dispatcher::Input> release_next() {
        const StepId step = releases_.top().second;
        releases_.pop();
        StepRecord& entry = record_.steps[step];
        if (entry.attempts == 1) {
            entry.first_start = entry.start;
        }
        record_.attempts.push_back({step, plan_.planned[step], now_});
        entry.phase = StepRecord::Phase::started;
        entry.id = std::ssize(record_.attempts);
        entry.start = now_;
        entry.end = now_ + length_of(step);
        return environment_.take_order(task_, {entry.id, step, ++entry.attempts, now_, length_of(step)});
    }

    void handle_report(const std::optional<dispatcher::Input>& report) {
        if (std::optional<std::string> refusal = environment_.refusal()) {
            record_.done = {Outcome::failed, std::move(*refusal)};
        } else if (!report) {
            return;
        } else if (const auto* news = std::get_if<dispatcher::StateUpdate>(&*report)) {
            note_news(*news);
        } else if (const auto* failed = std::get_if<dispatcher::Failed>(&*report)) {
            fail(*failed);
        } else if (const auto* finished = std::get_if<dispatcher::Finished>(&*report)) {
            close(finished->id, Ending::finished);
            ++finished_;
            if (baseline_ == Baseline::serial) {
                schedule_next(now_ + plan_.ordered.separation);
            }
        }
    }

    // The validator puts news before the events of its time. So news that came just after the end of a step that uses
    // its variable must be stamped a tick later.
    void note_news(const dispatcher::StateUpdate& news) {
        if (news.variable.valid()) {
            const bool is_later = news.age > Time() || last_ends_[news.variable] == now_;
            news_.push_back({.kind = Occurrence::Kind::news,
                             .variable = news.variable,
                             .time = now_ + (is_later ? stn::one_tick : Time()) - news.age,
                             .value = news.value});
        }
    }

    void note_end(StepId step) {
        const auto note = [this](model::Variable variable) { last_ends_[variable] = now_; };
        for (const model::EventId event : {model::start_of(step), model::end_of(step)}) {
            std::ranges::for_each(task_.accesses[event], note, &model::Access::variable);
        }
        for (const auto conditions : {task_.invariants[step], task_.conditions[model::end_of(step)]}) {
            std::ranges::for_each(conditions, [&](model::Condition each) { task_.for_each_variable(each, note); });
        }
    }

    StepId close(AttemptId id, Ending ending) {
        dispatcher::AttemptRecord& attempt = record_.attempt(id);
        StepRecord& entry = record_.steps[attempt.step];
        note_end(attempt.step);
        attempt.ending = ending;
        attempt.counts_as_done = ending == Ending::finished;
        attempt.end = entry.end = now_;
        entry.phase = attempt.counts_as_done ? StepRecord::Phase::finished : StepRecord::Phase::failed;
        return attempt.step;
    }

    void fail(const dispatcher::Failed& failed) {
        const StepId step = close(failed.id, Ending::failed);
        const dispatcher::ActionPolicy& policy = plan_.policy[step];
        if (const std::uint32_t attempts = record_.steps[step].attempts; attempts <= policy.retries) {
            releases_.emplace(now_ + policy.backoff_before(attempts), step);
            return;
        }
        record_.done = {Outcome::failed, fmt::format("at {}, {} failed{}{}", now_.text(), model::describe(task_, step),
                                                     failed.reason.empty() ? "" : ": ", failed.reason)};
    }

    void conclude() {
        if (!environment_.has_physics()) {
            validate();
        }
        if (!record_.done) {
            std::optional<std::string> reason = environment_.find_unmet_goal();
            reason = reason ? reason : dispatcher::find_unmet_timing_constraint(task_, plan_.policy, record_);
            record_.done = {reason ? Outcome::failed : Outcome::success, reason.value_or("")};
        }
    }

    // Fails the run at the first condition that it broke, by the validator of the dispatcher's own runs. If all steps
    // have finished, the goal and the constraints are checked too. Events that coincide go in the plan's order.
    void validate() {
        std::vector<Occurrence> occurrences = list_occurrences();
        const bool is_complete = finished_ == task_.step_count();
        Time end = now_;
        for (const Occurrence& each : occurrences) {
            end = is_complete && task_.is_of_step(each.event) ? std::max(end, each.time) : end;
        }
        ExecutionValidator validator(task_, std::move(occurrences), ExecutionValidator::Coincidence::in_order);
        std::optional<model::Violation> violation = validator.follow(end);
        if (violation) {
            truncate_after(violation->time);
        } else if (is_complete) {
            violation = validator.conclude(end);
        }
        if (violation) {
            record_.done = {Outcome::failed, dispatcher::at_time(violation->time, violation->message)};
        }
    }

    // Lists the news, and then the events. A failed attempt ends in a stop, which undoes its effects.
    std::vector<Occurrence> list_occurrences() const {
        std::vector<Occurrence> events;
        for (const dispatcher::AttemptRecord& attempt : record_.attempts) {
            const StepId step = attempt.step;
            const bool is_open = attempt.ending == Ending::none;
            // A planner's times fit its rounded durations, so the end is shifted by the rounding. ?duration is not.
            const Time rounding = baseline_ == Baseline::fixed ? printed_[step].duration - plan_.planned[step] : Time();
            const Time duration = (is_open ? record_.steps[step].end : attempt.end) - attempt.start;
            const model::Interval interval{attempt.start, std::max(duration + rounding, Time())};
            const auto add = [&](EventId event) {
                events.push_back(
                    {.event = event, .time = model::time_in(task_, interval, event), .duration = duration});
            };
            add(model::start_of(step));
            if (attempt.counts_as_done) {
                task_.for_each_event_after_start(step, add);
            } else if (!is_open) {
                events.push_back({.kind = Occurrence::Kind::stop, .event = model::start_of(step), .time = attempt.end});
            }
        }
        for (std::size_t literal = 0; literal < task_.literal_times.size(); ++literal) {
            if (const EventId event = task_.timed_event(literal); !task_.is_milestone(event)) {
                events.push_back({.event = event, .time = task_.literal_times[literal]});
            }
        }
        stable_sort_by(events, [&](const Occurrence& each) { return plan_.ordered.input_rank[each.event]; });
        events.insert(events.begin(), news_.begin(), news_.end());
        return events;
    }

    void truncate_after(Time stop) {
        std::erase_if(record_.attempts, [&](const dispatcher::AttemptRecord& each) { return each.start > stop; });
        for (StepRecord& entry : record_.steps) {
            if (entry.first_start.value_or(entry.start) > stop) {
                entry = {};
            } else if (entry.attempts > 0 && entry.end >= stop) {
                entry.phase = StepRecord::Phase::started;
            }
        }
    }

    Baseline baseline_;
    const model::Task& task_;
    const DispatchPlan& plan_;
    Environment& environment_;
    model::Schedule printed_;
    std::vector<StepId> order_;
    IdVector<Timepoint, Time> earliest_;

    Time now_;
    MinHeap<std::pair<Time, StepId>> releases_;
    std::size_t finished_ = 0;
    std::vector<Occurrence> news_;
    IdVector<model::Variable, Time> last_ends_{task_.variables.size(), Time::min()};  // Last end of a step using it.
    RunRecord record_;
};

}  // namespace

RunRecord run_baseline(Baseline baseline, const model::Task& task, const model::Timeline& input,
                       const DispatchPlan& plan, Environment& environment) {
    return BaselineRun(baseline, task, input, plan, environment).run();
}

}  // namespace leeway::sim
