#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "leeway/dispatcher/core/monitor.h"
#include "leeway/pddl/describe.h"
#include "leeway/support/sorting.h"

namespace leeway::dispatcher {

using pddl::EventId;
using pddl::Variable;

void Monitor::prepare_for_news() {
    if (under_way_) {
        return;
    }
    under_way_.emplace();
    for (const StepId step : task_->steps()) {
        if (record_->steps[step].is_under_way() && !is_spoiled_[step]) {
            index_under_way(step, true);
        }
    }
}

void Monitor::index_under_way(StepId step, bool is_under_way) {
    if (!under_way_) {
        return;
    }
    const auto index = [&](Variable variable) {
        if (is_under_way) {
            under_way_->emplace(variable, step);
        } else {
            under_way_->erase({variable, step});
        }
    };
    const auto index_invariants = [&](StepId span) {
        for (const pddl::Condition invariant : task_->invariants[span]) {
            std::ranges::for_each(basics_.all_of(invariant), index);
        }
    };
    index_invariants(step);
    std::ranges::for_each(task_->spans_inside[step], index_invariants);
    for (const EventId event : {pddl::start_of(step), pddl::end_of(step)}) {
        for (const pddl::Effect& effect : task_->effects[event]) {
            if (pddl::is_numeric(effect.change)) {
                index(effect.target);
            }
        }
    }
}

std::vector<StepId> Monitor::under_way_on(Variable variable) const {
    std::vector<StepId> steps;
    for (auto entry = under_way_->lower_bound({variable, StepId(0)});
         entry != under_way_->end() && entry->first == variable; ++entry) {
        steps.push_back(entry->second);
    }
    return steps;
}

void Monitor::take_news(const News& news, Time time, std::vector<Trouble>& troubles) {
    prepare_for_news();
    const std::vector<StepId> concerned = under_way_on(news.variable);
    double change = news.value - state()[news.variable];
    for (const StepId step : concerned) {
        const StepRecord& entry = record_->steps[step];
        if (task_->variables.is_fluent(news.variable) && std::isfinite(change)) {
            const double progress = time < entry.end && time > entry.start
                                        ? (time - entry.start).units() / (entry.end - entry.start).units()
                                        : 0;
            change = log_.attribute(step, news.variable, change, {time, news.value}, time >= entry.end ? 1 : progress,
                                    world_);
        }
    }
    log_.record_news(news.variable);
    doubts_.erase(news.variable);
    world_.observe(news.variable, news.value);
    for (const std::size_t constraint :
         tracer_ ? tracer_->look_at_changes(world_, {}, time) : std::vector<std::size_t>()) {
        if (std::optional<pddl::Violation> violation = tracer_->certain_violation(constraint, time);
            violation && broken_constraints_.insert(constraint).second) {
            troubles.push_back({.time = time, .message = std::move(violation->message), .is_final = true});
        }
    }
    for (const StepId step : concerned) {
        break_at_once(world_.check_invariants(step), time, troubles);
        for (const StepId span : task_->spans_inside[step]) {
            break_at_once(world_.check_invariants(span), time, troubles);
        }
    }
    world_.commit();
}

void Monitor::apply_unseen(Variable fluent) {
    for (const StepId step : under_way_ ? under_way_on(fluent) : std::vector<StepId>()) {
        for (const EffectLog::Share& share : log_.shares(step)) {
            if (share.fluent == fluent) {
                world_.observe(fluent, state()[fluent] + share.unseen_of_start);
            }
        }
    }
}

void Monitor::rewind_seen(StepId step) {
    for (const EffectLog::Share& share : log_.shares(step)) {
        world_.observe(share.fluent, state()[share.fluent] - share.seen_of_end);
    }
}

// Puts the fluents as the step's end expects to find them.
void Monitor::rewind_readings(StepId step) {
    for (const EffectLog::Share& share : log_.shares(step)) {
        world_.observe(share.fluent, state()[share.fluent] + share.unseen_of_start - share.seen_of_end);
    }
}

// Sets the world as it is if the unconfirmed changes to these have not come. Gives those that have one.
std::set<Variable> Monitor::suppose_unconfirmed_missing(std::set<Variable> fluents) {
    std::erase_if(fluents, [&](Variable fluent) { return !log_.unconfirmed(fluent); });
    for (const Variable fluent : fluents) {
        world_.observe(fluent, state()[fluent] - log_.unconfirmed(fluent)->change);
    }
    return fluents;
}

std::string Monitor::explain_unconfirmed(const std::set<Variable>& fluents) const {
    std::string text;
    for (const Variable fluent : fluents) {
        const EffectLog::Unconfirmed doubt = *log_.unconfirmed(fluent);
        text += fmt::format("; {} should have changed that, but {} was read as {:.6g} shortly before its end",
                            pddl::describe(*task_, doubt.step), pddl::describe(*task_, fluent), doubt.last_seen);
    }
    return text + ". A new reading settles it";
}

// Changes nothing.
std::optional<Trouble> Monitor::check_unconfirmed(std::span<const StepId> steps, std::span<const Time> durations,
                                                  Time time) {
    if (!log_.has_unconfirmed()) {
        return std::nullopt;
    }
    std::set<Variable> touched;
    for (const StepId step : steps) {
        for (const EventId event : {pddl::start_of(step), task_->opening_event(step)}) {
            for (const pddl::Access& access : task_->accesses[event]) {
                touched.insert(access.variable);
            }
        }
    }
    const std::set<Variable> doubtful = suppose_unconfirmed_missing(std::move(touched));
    std::optional<Trouble> trouble = doubtful.empty() ? std::nullopt : apply_starts(steps, durations, time);
    world_.undo(0);
    if (trouble) {
        trouble->message += explain_unconfirmed(doubtful);
    }
    return trouble;
}

void Monitor::take_back(StepId step, Time time, std::vector<Trouble>& troubles) {
    for (const auto& [variable, value] : log_.reversal(step, state())) {
        break_at_once(world_.observe(variable, value), time, troubles);
    }
    forget_attempt(step);
    commit(time);
}

void Monitor::forget_attempt(StepId step) {
    log_.forget(step);
    clear_doubts_from(step);
    is_applied_[pddl::start_of(step)] = false;
    task_->for_each_event_after_start(step, [&](EventId event) { is_applied_[event] = false; });
}

void Monitor::impose(StepId step, Time time, std::vector<Trouble>& troubles) {
    advance_to(time, troubles);
    is_spoiled_[step] = false;
    clear_doubts_from(step);
    std::vector<EventId> events{pddl::start_of(step)};
    task_->for_each_event_after_start(step, [&](EventId event) { events.push_back(event); });
    events.pop_back();
    stable_sort_by(events, [&](EventId event) { return pddl::time_in(*task_, {{}, world_.durations()[step]}, event); });
    for (const EventId event : events) {
        if (!is_applied_[event]) {
            apply(event, time, troubles);
        }
    }
    rewind_readings(step);
    apply(pddl::end_of(step), time, troubles);
    std::erase_if(suspicions_, [&](const Suspicion& suspicion) { return suspicion.trouble.step == step; });
}

// Calls `visit(time)` after each group of timed literals that is still to come, and leaves the last state in place.
template <class Visit>
void Monitor::visit_final_states(const Visit& visit) {
    const std::vector<Time>& times = task_->literal_times;
    for (std::size_t literal = 0; literal < times.size(); ++literal) {
        if (const EventId event = task_->timed_event(literal); !is_applied_[event] && !task_->is_milestone(event)) {
            world_.apply(std::array{event});
        }
        if (literal + 1 == times.size() || times[literal + 1] > times[literal]) {
            visit(times[literal]);
        }
    }
}

std::optional<pddl::Violation> Monitor::check_goal(Time end) {
    visit_final_states([](Time /*time*/) {});
    const auto find_violation = [&] {
        const std::optional<pddl::Flaw> flaw = world_.check_goal();
        return flaw ? std::optional(world_.explain(*flaw, end)) : std::nullopt;
    };
    std::optional<pddl::Violation> violation = find_violation();
    if (!violation && log_.has_unconfirmed()) {
        std::set<Variable> needed;
        for (const pddl::Condition condition : task_->goal) {
            std::ranges::for_each(basics_.of(condition), [&](Variable variable) { needed.insert(variable); });
        }
        const std::set<Variable> doubtful = suppose_unconfirmed_missing(std::move(needed));
        if (violation = find_violation(); violation) {
            violation->message += explain_unconfirmed(doubtful);
        }
    }
    world_.undo(0);
    return violation;
}

std::optional<pddl::Violation> Monitor::check_constraints(Time end) {
    if (!tracer_) {
        return std::nullopt;
    }
    pddl::ConstraintTracer tracer = *tracer_;
    visit_final_states([&](Time time) { tracer.look_at_changes(world_, {}, time); });
    world_.undo(0);
    return tracer.first_violation(end);
}

}  // namespace leeway::dispatcher
