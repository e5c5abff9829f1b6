#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <tuple>

#include "leeway/dispatcher/monitor/monitor.h"
#include "leeway/model/describe.h"
#include "leeway/support/sorting.h"

namespace leeway::dispatcher {

using model::EventId;
using model::Variable;

bool Monitor::take_news(const StateUpdate& news, Time measured, Time now, std::vector<Trouble>& troubles) {
    execution_log_.add(
        {.kind = Occurrence::Kind::news, .variable = news.variable, .time = measured, .value = news.value});
    if (measured >= model_.last_change(news.variable)) {
        doubts_.erase(news.variable);
    }
    const bool is_change = model_.take_news(news.variable, news.value, measured, expected_durations(now));
    for (const std::size_t constraint :
         tracer_ ? tracer_->update_traces(model_.world(), {}, now) : std::vector<std::size_t>()) {
        if (std::optional<model::Violation> violation = tracer_->certain_violation(constraint, now);
            violation && broken_constraints_.insert(constraint).second) {
            troubles.push_back({.time = now, .message = std::move(violation->message), .is_final = true});
        }
    }
    model_.commit();
    abandon_broken(model_.check_invariants_on(news.variable), now, troubles);
    model_.commit();
    return is_change;
}

// Checks that the starts are safe over the whole of each range: both with the current levels, and once the running
// steps' starts have had their whole effect. Changes nothing.
std::optional<Trouble> Monitor::check_ranges(std::span<const StepId> steps, std::span<const Time> durations,
                                             Time time) {
    if (model_.is_settled()) {
        return std::nullopt;
    }
    std::vector<Variable> unsettled;
    for (const StepId step : steps) {
        for (const EventId event : {model::start_of(step), task_->opening_event(step)}) {
            for (const model::Access& access : task_->accesses[event]) {
                if (model_.is_unsettled(access.variable) && std::ranges::count(unsettled, access.variable) == 0) {
                    unsettled.push_back(access.variable);
                }
            }
        }
    }
    std::optional<Trouble> trouble;
    for (int pass = 0; pass < 2 && !unsettled.empty() && !trouble; ++pass) {
        for (std::size_t at = 0; at < steps.size(); ++at) {
            reverse_attempts(steps[at]);
            model_.set_duration(steps[at], durations[at]);
        }
        for (const Variable variable : pass == 0 ? std::span<const Variable>() : unsettled) {
            model_.anticipate(variable, expected_durations(time));
        }
        trouble = find_unsure_need(steps, time);
        model_.undo_all();
    }
    return trouble;
}

// Returns a condition of the starts that may not hold, or else leaves the starts applied. Another step's invariant
// counts only if the starts reduce its margin.
std::optional<Trouble> Monitor::find_unsure_need(std::span<const StepId> steps, Time time) {
    const auto trouble_with = [&](const model::Flaw& flaw) {
        Trouble trouble = trouble_from(flaw, time);
        trouble.message += model_.describe_ranges(flaw.condition, "is").empty() ? "" : reading_advice;
        return trouble;
    };
    const auto margin_of = [&](StepId span, model::Condition invariant) {
        return model_.ranges().margin(invariant, model_.world().duration_of(model::start_of(span)));
    };
    starts_.clear();
    for (const StepId step : steps) {
        if (const std::optional<model::Flaw> flaw =
                model_.check_conditions(task_->opening_event(step), Certainty::sure)) {
            return trouble_with(*flaw);
        }
        starts_.push_back(model::start_of(step));
    }
    std::vector<std::tuple<StepId, model::Condition, double>> others;
    for (const EventId start : starts_) {
        for (const model::Effect& effect : task_->effects[start]) {
            for (const StepId span : model_.world().watchers_of(effect.target)) {
                for (const model::Condition invariant : task_->invariants[span]) {
                    others.emplace_back(span, invariant, margin_of(span, invariant));
                }
            }
        }
    }
    model_.apply(starts_);
    for (const StepId step : steps) {
        if (const std::optional<model::Flaw> flaw = model_.check_invariants(step, Certainty::sure)) {
            return trouble_with(*flaw);
        }
    }
    for (const auto& [span, invariant, margin] : others) {
        if (!model_.holds(invariant, model_.world().duration_of(model::start_of(span)), Certainty::sure) &&
            !(margin_of(span, invariant) >= margin)) {
            Trouble trouble = trouble_with(
                {.kind = model::Flaw::Kind::invariant, .event = model::start_of(span), .condition = invariant});
            trouble.message = fmt::format("after {}, {}", model::describe(*task_, starts_.front()), trouble.message);
            trouble.step = steps.front();
            trouble.awaited = model::end_of(span);
            return trouble;
        }
    }
    return std::nullopt;
}

void Monitor::take_back(StepId step, Time time, std::vector<Trouble>& troubles) {
    execution_log_.add({.kind = Occurrence::Kind::take_back, .event = model::start_of(step), .time = time});
    set_values(model_.effects().reversal(step, state()), time, troubles);
    forget_attempt(step);
    commit(time);
}

void Monitor::set_values(const model::Values& values, Time time, std::vector<Trouble>& troubles) {
    for (const auto& [variable, value] : values) {
        model_.set(variable, value);
        abandon_broken(model_.check_invariants_on(variable), time, troubles);
    }
}

void Monitor::forget_attempt(StepId step) {
    model_.forget_effects(step);
    clear_doubts_from(step);
    is_applied_[model::start_of(step)] = false;
    task_->for_each_event_after_start(step, [&](EventId event) { is_applied_[event] = false; });
}

void Monitor::impose(StepId step, Time time, std::vector<Trouble>& troubles) {
    advance_to(time, troubles);
    is_spoiled_[step] = false;
    clear_doubts_from(step);
    std::vector<EventId> events{model::start_of(step)};
    task_->for_each_event_after_start(step, [&](EventId event) { events.push_back(event); });
    events.pop_back();
    stable_sort_by(
        events, [&](EventId event) { return model::time_in(*task_, {{}, model_.world().durations()[step]}, event); });
    for (const EventId event : events) {
        if (!is_applied_[event]) {
            apply(event, time, troubles, true);
        }
    }
    apply(model::end_of(step), time, troubles, true);
    std::erase_if(unconfirmed_,
                  [&](const UnconfirmedViolation& unconfirmed) { return unconfirmed.trouble.step == step; });
}

std::optional<model::Violation> Monitor::check_goal(Time end) {
    for (std::size_t literal = 0; literal < task_->literal_times.size(); ++literal) {
        if (const EventId event = task_->timed_event(literal); !is_applied_[event] && !task_->is_milestone(event)) {
            model_.apply(std::array{event});
        }
    }
    std::optional<model::Violation> violation;
    if (const std::optional<model::Flaw> flaw = model_.check_goal(Certainty::sure)) {
        violation = model_.explain(*flaw, end);
        violation->message += model_.describe_ranges(flaw->condition, "is").empty() ? "" : reading_advice;
    }
    model_.undo_all();
    return violation;
}

}  // namespace leeway::dispatcher
