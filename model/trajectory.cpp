#include "leeway/model/trajectory.h"

#include <algorithm>

#include "leeway/model/describe.h"
#include "leeway/model/growth.h"
#include "leeway/model/uses.h"

namespace leeway::model {
namespace {

using Episodes = std::span<const Episode>;

// Returns the first time from `from` to `to` at which the first condition is false. The last episode never ends.
std::optional<Time> first_time_false(Episodes episodes, Time from, Time to) {
    for (std::size_t at = 0; at < episodes.size() && episodes[at].time < to; ++at) {
        const bool reaches_in = episodes[at].time >= from || at + 1 == episodes.size() || episodes[at + 1].time > from;
        if (reaches_in && !episodes[at].holds[0]) {
            return std::max(from, episodes[at].time);
        }
    }
    return std::nullopt;
}

// Returns when a trigger (the first condition) has waited longer than `limit` for its response (the second).
std::optional<Time> first_unanswered(Episodes episodes, std::optional<Time> limit, Time end) {
    std::optional<Time> asked;
    for (const Episode& episode : episodes) {
        if (asked && limit && episode.time > *asked + *limit) {
            break;
        }
        if (episode.holds[1]) {
            asked.reset();
        } else if (episode.holds[0] && !asked) {
            asked = episode.time;
        }
    }
    if (!asked) {
        return std::nullopt;
    }
    return limit ? *asked + *limit : end;
}

std::optional<Time> violation_time(const Constraint& constraint, Episodes episodes, Time end) {
    const auto holds = [](const Episode& episode) { return episode.holds[0]; };
    const auto first_true = std::ranges::find_if(episodes, holds);
    const auto broken_if = [](bool is_broken, Time time) { return is_broken ? std::optional(time) : std::nullopt; };
    switch (constraint.modality) {
        case Modality::at_end:
            return broken_if(!episodes.back().holds[0], end);
        case Modality::always:
            return first_time_false(episodes, Time(), Time::max());
        case Modality::sometime:
            return broken_if(first_true == episodes.end(), end);
        case Modality::at_most_once: {
            const auto again = std::find_if(std::find_if_not(first_true, episodes.end(), holds), episodes.end(), holds);
            return again == episodes.end() ? std::nullopt : std::optional(again->time);
        }
        case Modality::within:
            return broken_if(first_true == episodes.end() || first_true->time > constraint.times[0],
                             constraint.times[0]);
        case Modality::hold_after:
            return first_time_false(episodes, constraint.times[0], Time::max());
        case Modality::hold_during:
            return constraint.times[0] < constraint.times[1]
                       ? first_time_false(episodes, constraint.times[0], constraint.times[1])
                       : std::nullopt;
        case Modality::sometime_before: {
            const bool is_prepared =
                std::any_of(episodes.begin(), first_true, [](const Episode& e) { return e.holds[1]; });
            return first_true == episodes.end() ? std::nullopt : broken_if(!is_prepared, first_true->time);
        }
        case Modality::sometime_after:
            return first_unanswered(episodes, std::nullopt, end);
        default:
            return first_unanswered(episodes, constraint.times[0], end);
    }
}

ConstraintTracer trace_timeline(const Task& task, const Timeline& timeline) {
    TransitionModel model(task, timeline.durations);
    ConstraintTracer tracer(task, model);
    for (const HappeningId happening : timeline.happenings.ids()) {
        // A state that a flow has reached counts, even if the happening undoes it.
        model.advance_to(timeline.times[happening]);
        tracer.update_traces(model, happening, timeline.times[happening]);
        model.commit();
        model.apply(timeline.happenings[happening]);
        tracer.update_traces(model, happening, timeline.times[happening]);
        model.commit();
    }
    return tracer;
}

}  // namespace

ConstraintTracer::ConstraintTracer(const Task& task, const TransitionModel& model)
    : task_(&task), traces_(task.constraints.size()) {
    change_task(task);
    for (std::size_t index = 0; index < traces_.size(); ++index) {
        update_trace(index, model.state(), HappeningId(), Time());
    }
}

void ConstraintTracer::change_task(const Task& task) {
    task_ = &task;
    BasicVariables basics(task);
    readers_ = Rows<Variable, std::size_t>::grouped(task.variables.size(), [&](const auto& emit) {
        for (std::size_t index = 0; index < task.constraints.size(); ++index) {
            for (const Condition condition : task.constraints[index].conditions) {
                std::ranges::for_each(basics.all_of(condition), [&](Variable variable) { emit(variable, index); });
            }
        }
    });
    readers_.reserve(room_for(task, readers_.size()), 0);
}

// A task gains no constraints, and the old ones do not read the new variables.
void ConstraintTracer::grow() {
    while (readers_.size() < task_->variables.size()) {
        readers_.close_row();
    }
}

bool ConstraintTracer::update_trace(std::size_t constraint, const State& state, HappeningId happening, Time time) {
    const auto [first, second] = task_->constraints[constraint].conditions;
    const std::array holds{state.holds(first, Time()), state.holds(second, Time())};
    std::vector<Episode>& trace = traces_[constraint];
    if (!trace.empty() && trace.back().holds == holds) {
        return false;
    }
    trace.push_back({happening, trace.empty() ? time : std::max(time, trace.back().time), holds});
    return true;
}

std::vector<std::size_t> ConstraintTracer::update_traces(const TransitionModel& model, HappeningId happening,
                                                         Time time) {
    std::vector<std::size_t> changed;
    model.for_each_written([&](Variable variable) {
        for (const std::size_t index : readers_[variable]) {
            if (update_trace(index, model.state(), happening, time)) {
                changed.push_back(index);
            }
        }
    });
    return changed;
}

std::optional<Violation> ConstraintTracer::first_violation(Time end) const {
    std::optional<Violation> first;
    for (std::size_t index = 0; index < traces_.size(); ++index) {
        const std::optional<Time> time = violation_time(task_->constraints[index], traces_[index], end);
        if (time && (!first || *time < first->time)) {
            first = violation_of(index, *time);
        }
    }
    return first;
}

std::optional<Violation> ConstraintTracer::certain_violation(std::size_t constraint, Time now) const {
    const std::optional<Time> time = violation_time(task_->constraints[constraint], traces_[constraint], Time::max());
    return time && *time <= now ? std::optional(violation_of(constraint, *time)) : std::nullopt;
}

std::optional<Time> ConstraintTracer::first_time_true(std::size_t constraint) const {
    const std::vector<Episode>& trace = traces_[constraint];
    const auto first = std::ranges::find_if(trace, [](const Episode& episode) { return episode.holds[0]; });
    return first == trace.end() ? std::nullopt : std::optional(first->time);
}

bool ConstraintTracer::is_overdue(std::size_t constraint, Time now) const {
    const Constraint& asked = task_->constraints[constraint];
    const std::vector<Episode>& trace = traces_[constraint];
    switch (asked.modality) {
        case Modality::within:
            return asked.times[0] < first_time_true(constraint).value_or(now);
        case Modality::hold_after:
            return asked.times[0] < now && !trace.back().holds[0];
        case Modality::hold_during:
            return now < asked.times[1] ? asked.times[0] < now && !trace.back().holds[0]
                                        : certain_violation(constraint, now).has_value();
        case Modality::always_within: {
            const auto last_answer =
                std::find_if(trace.rbegin(), trace.rend(), [](const Episode& e) { return e.holds[1]; });
            return first_unanswered(Episodes(last_answer.base(), trace.end()), asked.times[0], now).value_or(now) < now;
        }
        default:
            return false;
    }
}

Violation ConstraintTracer::violation_of(std::size_t constraint, Time time) const {
    const std::string text = describe(*task_, task_->constraints[constraint]);
    return {.time = time, .condition = text, .message = "the constraint " + text + " is broken"};
}

std::vector<std::vector<Episode>> trace_constraints(const Task& task, const Timeline& timeline) {
    return trace_timeline(task, timeline).traces();
}

std::optional<Violation> check_constraints(const Task& task, const Timeline& timeline) {
    return task.constraints.empty() ? std::nullopt : trace_timeline(task, timeline).first_violation(timeline.makespan);
}

}  // namespace leeway::model
