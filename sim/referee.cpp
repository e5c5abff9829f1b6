#include "leeway/sim/referee.h"

#include <fmt/core.h>

#include <algorithm>
#include <tuple>

#include "leeway/dispatcher/core/monitor.h"

namespace leeway::sim {
namespace {

using dispatcher::RunRecord;
using dispatcher::StepRecord;
using pddl::EventId;
using pddl::StepId;
using stn::Time;
using Agenda = std::vector<std::tuple<Time, std::uint32_t, EventId>>;

pddl::Interval interval_of(const StepRecord& entry) {
    const Time start = entry.first_start.value_or(entry.start);
    return {start, entry.end - start};
}

Agenda line_up(const pddl::Task& task, const dispatcher::DispatchPlan& plan, const RunRecord& run,
               const IdVector<StepId, Time>& roundings) {
    Agenda agenda;
    const auto add = [&](Time time, EventId event) {
        agenda.emplace_back(time, plan.ordered.input_rank[event], event);
    };
    for (std::size_t literal = 0; literal < task.literal_times.size(); ++literal) {
        add(task.literal_times[literal], task.timed_event(literal));
    }
    for (const StepId step : task.steps()) {
        const StepRecord& entry = run.steps[step];
        pddl::Interval interval = interval_of(entry);
        interval.duration = std::max(interval.duration + roundings[step], Time());
        if (entry.attempts > 0) {
            add(interval.start, pddl::start_of(step));
        }
        if (entry.phase == StepRecord::Phase::finished) {
            task.for_each_event_after_start(step,
                                            [&](EventId event) { add(pddl::time_in(task, interval, event), event); });
        }
    }
    std::ranges::sort(agenda);
    return agenda;
}

std::string at_time(Time time, const std::string& message) {
    return fmt::format("at {}, {}", time.text(), message);
}

class Referee {
public:
    Referee(const pddl::Task& task, const dispatcher::DispatchPlan& plan, const RunRecord& run)
        : task_(task),
          plan_(plan),
          run_(run),
          replayed_{.steps = IdVector<StepId, StepRecord>(task.step_count())},
          monitor_(task, plan.policy, replayed_) {}

    std::optional<Foul> follow(const Agenda& agenda, std::span<const TimedNews> news, Time end) {
        for (const auto& [time, rank, event] : agenda) {
            if (time > end) {
                break;
            }
            for (; !news.empty() && news.front().first <= time; news = news.subspan(1)) {
                hear(news.front());
            }
            apply(time, event);
            if (std::optional<Foul> foul = take_foul()) {
                return foul;
            }
        }
        std::ranges::for_each(news, [this](const TimedNews& each) { hear(each); });
        monitor_.settle_suspicions(end + stn::one_tick, troubles_);
        return take_foul();
    }

    std::optional<Foul> judge_end(Time end) {
        std::optional<pddl::Violation> violation = monitor_.check_goal(end);
        violation = violation ? violation : monitor_.check_constraints(end);
        return violation ? std::optional(Foul{at_time(violation->time, violation->message), Time::max()})
                         : std::nullopt;
    }

private:
    void pass_time(Time time) {
        monitor_.settle_suspicions(time, troubles_);
        monitor_.advance_to(time, troubles_);
    }

    void hear(const TimedNews& news) {
        if (news.second.variable.valid()) {
            pass_time(news.first);
            monitor_.take_news(news.second, news.first, troubles_);
        }
    }

    void apply(Time time, EventId event) {
        pass_time(time);
        if (task_.is_timed(event)) {
            monitor_.apply_literal(event, troubles_);
        } else if (task_.is_inner(event)) {
            monitor_.apply_observed(event, time, troubles_);
        } else if (task_.is_start(event)) {
            begin(time, pddl::step_of(event));
        } else {
            end(time, pddl::step_of(event));
        }
    }

    void begin(Time time, StepId step) {
        replayed_.steps[step] = {
            .phase = StepRecord::Phase::started, .start = time, .end = time + plan_.ordered.durations[step]};
        pddl::World& world = monitor_.world();
        world.set_duration(step, plan_.planned[step]);
        if (const std::optional<pddl::Flaw> flaw = world.check_conditions(pddl::start_of(step))) {
            troubles_.push_back({.step = step, .time = time, .message = world.explain(*flaw, time).message});
            return;
        }
        monitor_.force_start(step, {time, plan_.planned[step]}, troubles_);
    }

    // ?duration is the time that it really took, whatever the rounding.
    void end(Time time, StepId step) {
        replayed_.steps[step] = {
            .phase = StepRecord::Phase::finished, .start = time - interval_of(run_.steps[step]).duration, .end = time};
        monitor_.settle_suspicions(time, troubles_);
        monitor_.apply_end(step, troubles_);
    }

    // What is only foreseen for a pending step is no foul yet.
    std::optional<Foul> take_foul() {
        std::erase_if(troubles_, [&](const dispatcher::Trouble& trouble) {
            return trouble.step.valid() && replayed_.steps[trouble.step].phase == StepRecord::Phase::pending;
        });
        if (troubles_.empty()) {
            return std::nullopt;
        }
        return Foul{at_time(troubles_.front().time, troubles_.front().message), troubles_.front().time};
    }

    const pddl::Task& task_;
    const dispatcher::DispatchPlan& plan_;
    const RunRecord& run_;
    RunRecord replayed_;
    dispatcher::Monitor monitor_;
    std::vector<dispatcher::Trouble> troubles_;
};

}  // namespace

std::optional<Foul> find_foul(const pddl::Task& task, const dispatcher::DispatchPlan& plan, const RunRecord& run,
                              const IdVector<StepId, Time>& roundings, std::span<const TimedNews> news, Time end) {
    const Agenda agenda = line_up(task, plan, run, roundings);
    const bool is_complete = run.count(StepRecord::Phase::finished) == task.step_count();
    for (const auto& [time, rank, event] : agenda) {
        end = is_complete && task.is_of_step(event) ? std::max(end, time) : end;
    }
    Referee referee(task, plan, run);
    const std::optional<Foul> foul = referee.follow(agenda, news, end);
    return foul || !is_complete ? foul : referee.judge_end(end);
}

}  // namespace leeway::sim
