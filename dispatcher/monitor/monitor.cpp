#include "leeway/dispatcher/monitor/monitor.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <tuple>

#include "leeway/model/describe.h"
#include "leeway/support/sorting.h"

namespace leeway::dispatcher {

using model::Condition;
using model::Flaw;

namespace {

// Returns the end of the level's range that a plan must assume: the low end, unless the task bounds it only above.
double cautious_value(const model::Task& task, const WorldModel& model, Variable level) {
    const Range range = model.range_of(level);
    const RangeEvaluator values = model.estimates();
    bool is_bounded_above = false;
    for (const model::ComparisonId id : task.comparisons.ids()) {
        const model::Comparison& comparison = task.comparisons[id];
        if (degree_in(task, comparison.left, level) + degree_in(task, comparison.right, level) == 0) {
            continue;
        }
        const model::Condition need{model::Condition::Kind::comparison, static_cast<std::uint32_t>(id.index())};
        const double gain =
            values.with(level, range.high).margin(need, Time()) - values.with(level, range.low).margin(need, Time());
        if (gain > 0) {
            return range.low;
        }
        is_bounded_above = is_bounded_above || gain < 0;
    }
    return is_bounded_above ? range.high : range.low;
}

}  // namespace

Warning::Kind warning_kind_of(const model::Task& task, Condition condition) {
    bool compares = false;
    task.for_each_leaf(condition,
                       [&](Condition leaf) { compares = compares || leaf.kind == Condition::Kind::comparison; });
    return compares ? Warning::Kind::resource : Warning::Kind::condition;
}

Monitor::Monitor(const model::Task& task, const Policy& policy, const RunRecord& record)
    : task_(&task),
      policy_(&policy),
      record_(&record),
      model_(task),
      timed_facts_(task),
      basics_(task),
      execution_log_(task),
      is_applied_(task.event_count()),
      is_spoiled_(task.step_count()) {
    if (!task.constraints.empty()) {
        tracer_.emplace(task, model_.world());
    }
}

ExpectedDuration Monitor::expected_durations(Time now) const {
    return [this, now](StepId step) {
        const StepRecord& entry = record_->steps[step];
        return std::max({entry.end, entry.start, now}) - entry.start;
    };
}

void Monitor::reverse_attempts(StepId step) {
    for (const auto& [variable, value] : model_.effects().reversal(step, state())) {
        model_.set(variable, value);
    }
}

std::optional<Time> Monitor::duration_at_release(StepId step, Time wish) {
    reverse_attempts(step);
    const std::optional<Time> duration = state().allowed_duration(step, wish);
    model_.undo_all();
    return duration;
}

// Checks the starts, and leaves them applied to the model as far as they got. The caller commits or undoes that.
std::optional<Trouble> Monitor::try_starts(std::span<const StepId> steps, std::span<const Time> durations, Time time) {
    std::optional<Trouble> doubt = check_ranges(steps, durations, time);
    starts_.clear();
    std::ranges::for_each(steps, [this](StepId step) { reverse_attempts(step); });
    for (std::size_t at = 0; at < steps.size(); ++at) {
        model_.set_duration(steps[at], durations[at]);
        starts_.push_back(model::start_of(steps[at]));
        if (std::optional<Trouble> trouble = check_before_release(steps[at], {time, durations[at]})) {
            return trouble;
        }
    }
    if (const std::span<const Flaw> flaws = model_.apply(starts_); !flaws.empty()) {
        Trouble trouble = trouble_from(flaws.front(), time);
        if (std::ranges::find(steps, trouble.step) == steps.end()) {
            trouble.message = fmt::format(
                "{} would break {}, which {} needs throughout", model::describe(*task_, flaws.front().other),
                model::describe(*task_, flaws.front().condition), model::describe(*task_, trouble.step));
            trouble.step = model::step_of(flaws.front().other);
            trouble.awaited = model::end_of(model::step_of(flaws.front().event));
        }
        return trouble;
    }
    return doubt;
}

std::optional<Trouble> Monitor::admit(std::span<const StepId> steps, std::span<const Time> durations, Time time) {
    if (std::optional<Trouble> trouble = try_starts(steps, durations, time)) {
        model_.undo_all();
        return trouble;
    }
    for (const StepId step : steps) {
        begin_attempt(step);
        note_applied(model::start_of(step), time, false);
    }
    commit(time);
    return std::nullopt;
}

std::optional<Trouble> Monitor::check_release(std::span<const StepId> steps, std::span<const Time> durations,
                                              Time time) {
    std::optional<Trouble> trouble = try_starts(steps, durations, time);
    model_.undo_all();
    return trouble;
}

std::optional<Trouble> Monitor::check_chain(std::span<const StepId> chain, Time now) {
    std::optional<Trouble> trouble;
    const auto note = [&](const std::optional<Flaw>& flaw) {
        trouble = flaw && !trouble ? trouble_from(*flaw, now) : trouble;
    };
    const auto apply_on_trial = [&](EventId event) {
        const std::span<const Flaw> flaws = model_.apply(std::array{event});
        note(flaws.empty() ? std::nullopt : std::optional(flaws.front()));
    };
    for (std::size_t at = 1; at < chain.size() && !trouble; ++at) {
        note(model_.check_conditions(model::end_of(chain[at - 1]), Certainty::estimated));
        apply_on_trial(model::end_of(chain[at - 1]));
        note(model_.check_conditions(task_->opening_event(chain[at]), Certainty::sure));
        apply_on_trial(model::start_of(chain[at]));
        note(model_.check_invariants(chain[at], Certainty::sure));
        trouble = trouble ? trouble : check_doubts(chain[at], now);
    }
    model_.undo_all();
    return trouble;
}

void Monitor::force_start(StepId step, model::Interval interval, std::vector<Trouble>& troubles) {
    reverse_attempts(step);
    begin_attempt(step);
    model_.set_duration(step, interval.duration);
    apply(model::start_of(step), interval.start, troubles);
}

void Monitor::begin_attempt(StepId step) {
    if (is_spoiled_[step]) {
        forget_attempt(step);
    }
    is_spoiled_[step] = false;
}

std::optional<Trouble> Monitor::check_before_release(StepId step, model::Interval interval) const {
    const EventId first_needs = task_->opening_event(step);
    if (const std::optional<Flaw> flaw = model_.world().check_conditions(first_needs)) {
        return trouble_from(*flaw, interval.start);
    }
    if (const std::optional<TimedFacts::Closure> closure = timed_facts_.find_closure(step, interval)) {
        Trouble trouble = trouble_from(*closure, interval.start);
        trouble.message += fmt::format("; started now, it would end at {}", interval.end().text());
        return trouble;
    }
    const std::optional<Trouble> trouble = check_doubts(step, interval.start);
    return trouble || record_->steps[step].attempts == 0 ? trouble : check_second_start(step, interval.start);
}

// Checks that a retry's start undoes no effect of the events that were ordered after the first start.
std::optional<Trouble> Monitor::check_second_start(StepId step, Time time) const {
    for (const model::Effect& effect : task_->effects[model::start_of(step)]) {
        const EventId writer = model_.effects().last_writer(effect.target);
        const bool is_fact = !model::is_numeric(effect.change);
        const bool sets_anew = is_fact ? state().is_true(effect.target) != (effect.change == model::Change::add)
                                       : effect.change >= model::Change::assign;
        if (sets_anew && writer.valid() && model_.world().fires(model::start_of(step), effect) &&
            (task_->is_timed(writer) || task_->owner(writer) != step) && !(is_loan_ && is_loan_(step, effect.target))) {
            return Trouble{.step = step,
                           .time = time,
                           .message = fmt::format("to start {} again would undo what {} has since done to {}",
                                                  model::describe(*task_, step), model::describe(*task_, writer),
                                                  model::describe(*task_, effect.target)),
                           .missing = is_fact ? std::optional(Condition::literal(effect.target, true)) : std::nullopt};
        }
    }
    return std::nullopt;
}

std::optional<Trouble> Monitor::check_doubts(StepId step, Time time) const {
    if (doubts_.empty()) {
        return std::nullopt;
    }
    for (const auto conditions :
         {task_->conditions[model::start_of(step)], task_->invariants[step], task_->conditions[model::end_of(step)]}) {
        for (const Condition condition : conditions) {
            const std::span<const Variable> facts = basics_.of(condition);
            const auto doubted = std::ranges::find_if(
                facts, [&](Variable fact) { return doubts_.contains(fact) && doubts_.at(fact) != step; });
            if (doubted != facts.end()) {
                Trouble trouble = doubt_about(step, *doubted, time);
                trouble.missing = condition;
                return trouble;
            }
        }
    }
    return std::nullopt;
}

std::vector<Condition> Monitor::lost_needs(StepId step, Time now) const {
    std::vector<Condition> lost;
    const auto look_at = [&](std::span<const Condition> needs) {
        std::ranges::copy_if(needs, std::back_inserter(lost), [&](Condition need) {
            return need.is_literal() && !state().holds(need, Time()) && timed_facts_.is_lost(need, now);
        });
    };
    look_at(task_->conditions[model::start_of(step)]);
    task_->for_each_event_after_start(step, [&](EventId event) {
        look_at(task_->conditions[event]);
        look_at(task_->invariants[model::step_of(event)]);
    });
    return lost;
}

bool Monitor::could_still_begin(StepId step, Time now) {
    const Time released = record_->steps[step].start;
    const EventId first_needs = task_->opening_event(step);
    const auto has_lapsed = [&](Condition condition) { return timed_facts_.has_undone(condition, released, now); };
    if (is_spoiled_[step] || std::ranges::any_of(task_->conditions[first_needs], has_lapsed)) {
        return false;
    }
    reverse_attempts(step);
    const bool holds = !model_.check_conditions(first_needs, Certainty::sure);
    model_.undo_all();
    return holds && !timed_facts_.find_closure(step, {now, model_.world().durations()[step]}) &&
           !check_doubts(step, now);
}

void Monitor::apply_end(StepId step, std::vector<Trouble>& troubles) {
    if (is_spoiled_[step]) {
        return;
    }
    const StepRecord& entry = record_->steps[step];
    advance_to(entry.end, troubles);
    correct_duration(step, entry.end - entry.start, entry.end, troubles);
    model_.set_duration(step, entry.end - entry.start);
    apply_observed(model::end_of(step), entry.end, troubles);
}

void Monitor::note_overrun(StepId step, Time now, std::vector<Trouble>& troubles) {
    if (const Time elapsed = now - record_->steps[step].start; elapsed > model_.world().durations()[step]) {
        correct_duration(step, elapsed, now, troubles);
    }
}

void Monitor::correct_duration(StepId step, Time duration, Time time, std::vector<Trouble>& troubles) {
    for (const Variable level : model_.correct_duration(step, duration)) {
        abandon_broken(model_.check_invariants_on(level), time, troubles);
    }
    commit(time);
}

void Monitor::apply_observed(EventId event, Time time, std::vector<Trouble>& troubles) {
    const StepId step = task_->owner(event);
    advance_to(time, troubles);
    if (is_spoiled_[step]) {
        return;
    }
    if (const std::optional<Flaw> flaw = model_.check_conditions(event, Certainty::estimated)) {
        troubles.push_back(trouble_from(*flaw, time));
        troubles.back().is_final = true;
        model_.undo_all();
        abandon(step, time, troubles);
        return;
    }
    apply(event, time, troubles);
}

void Monitor::advance_to(Time time, std::vector<Trouble>& troubles) {
    for (std::span<const Flaw> flaws = model_.advance_to(time); !flaws.empty(); flaws = model_.advance_to(time)) {
        abandon_broken(flaws, model_.world().clock(), troubles);
    }
    commit(time);
}

void Monitor::abandon_broken(std::span<const Flaw> flaws, Time time, std::vector<Trouble>& troubles) {
    for (const Flaw& flaw : std::vector(flaws.begin(), flaws.end())) {
        if (Trouble trouble = trouble_from(flaw, time); !is_spoiled_[trouble.step]) {
            trouble.is_final = true;
            troubles.push_back(trouble);
            abandon(trouble.step, time, troubles);
        }
    }
}

void Monitor::apply_literal(EventId literal, std::vector<Trouble>& troubles) {
    const Time time = task_->fixed_time(literal);
    advance_to(time, troubles);
    if (task_->is_milestone(literal)) {
        return;
    }
    const Variable fact = task_->effects[literal].front().target;
    const bool was_true = state().is_true(fact);
    apply(literal, time, troubles);
    const Condition undone = Condition::literal(fact, was_true);
    if (state().is_true(fact) == was_true || !timed_facts_.is_lost(undone, time)) {
        return;
    }
    for (const TimedFacts::Need& need : timed_facts_.needs_of(fact)) {
        const StepId step = task_->owner(need.event);
        const StepRecord& entry = record_->steps[step];
        const bool is_ahead = need.event == model::end_of(step) ? !entry.is_over() && !is_applied_[need.event]
                                                                : entry.phase == StepRecord::Phase::pending;
        // The invariant of a step that takes no time asks for nothing.
        if (need.condition.kind == undone.kind && is_ahead &&
            !(need.is_invariant && task_->plan.steps[step].duration == Time())) {
            troubles.push_back(trouble_from(TimedFacts::Closure{need, literal}, time));
        }
    }
}

void Monitor::apply(EventId event, Time time, std::vector<Trouble>& troubles, bool is_imposed) {
    const std::span<const Flaw> flaws = model_.apply(std::array{event});
    note_applied(event, time, is_imposed);
    for (const Flaw& flaw : flaws) {
        Trouble trouble = trouble_from(flaw, time);
        trouble.is_final = true;
        if (flaw.kind == Flaw::Kind::invariant) {
            unconfirmed_.push_back({model::step_of(flaw.event), flaw.condition, std::move(trouble)});
        } else {
            troubles.push_back(std::move(trouble));
        }
    }
    commit(time);
}

void Monitor::note_applied(EventId event, Time time, bool is_imposed) {
    is_applied_[event] = true;
    for (const model::Effect& effect : doubts_.empty() ? std::span<const model::Effect>() : task_->effects[event]) {
        doubts_.erase(effect.target);
    }
    model_.record(event, time);
    execution_log_.add(
        {.is_checked = !is_imposed, .event = event, .time = time, .duration = model_.world().duration_of(event)});
}

void Monitor::commit(Time time) {
    if (tracer_) {
        tracer_->update_traces(model_.world(), {}, time);
    }
    model_.commit();
}

// Spoils the step and marks its start's facts as doubtful. Running steps that need those facts are spoiled in turn.
void Monitor::abandon(StepId step, Time time, std::vector<Trouble>& troubles) {
    stop(step, time);
    for (std::vector<StepId> spoiled{step}; !spoiled.empty();) {
        const StepId cause = spoiled.back();
        spoiled.pop_back();
        is_spoiled_[cause] = true;
        if ((*policy_)[cause].start_effects == StartEffects::keep) {
            continue;
        }
        for (const model::Effect& effect : task_->effects[model::start_of(cause)]) {
            if (model::is_numeric(effect.change) ||
                state().is_true(effect.target) != (effect.change == model::Change::add)) {
                continue;
            }
            doubts_.emplace(effect.target, cause);
            for (const StepId span : model_.world().watchers_of(effect.target)) {
                const StepId reliant = task_->owner(span);
                stop(reliant, time);
                spoiled.push_back(reliant);
                troubles.push_back(doubt_about(reliant, effect.target, time));
                troubles.back().is_final = true;
            }
        }
    }
    commit(time);
}

void Monitor::stop(StepId step, Time time) {
    model_.stop(step, time);
    execution_log_.add({.kind = Occurrence::Kind::stop, .event = model::start_of(step), .time = time});
}

Trouble Monitor::doubt_about(StepId step, Variable fact, Time time) const {
    return {
        .step = step,
        .time = time,
        .message = fmt::format("{} relies on {}, which is in doubt since {} went wrong", model::describe(*task_, step),
                               model::describe(*task_, fact), model::describe(*task_, doubts_.at(fact)))};
}

void Monitor::clear_doubts_from(StepId step) {
    std::erase_if(doubts_, [&](const auto& doubt) { return doubt.second == step; });
}

std::optional<Time> Monitor::earliest_unconfirmed() const {
    const auto first =
        std::ranges::min_element(unconfirmed_, {}, [](const UnconfirmedViolation& s) { return s.trouble.time; });
    return first == unconfirmed_.end() ? std::nullopt : std::optional(first->trouble.time);
}

void Monitor::confirm_violations(Time now, std::vector<Trouble>& troubles) {
    if (unconfirmed_.empty()) {
        return;
    }
    std::vector<UnconfirmedViolation> open;
    for (UnconfirmedViolation& unconfirmed : unconfirmed_) {
        const StepId step = unconfirmed.trouble.step;
        const StepRecord& entry = record_->steps[step];
        const bool is_lifted = !model_.world().is_running(unconfirmed.span) ||
                               state().holds(unconfirmed.invariant, model_.world().durations()[step]);
        const bool is_cleared =
            entry.is_over() && unconfirmed.span == step ? entry.end <= unconfirmed.trouble.time : is_lifted;
        if (is_cleared || is_spoiled_[step]) {
            continue;
        }
        if ((entry.is_over() && unconfirmed.span == step) || now > unconfirmed.trouble.time) {
            troubles.push_back(unconfirmed.trouble);
            abandon(step, unconfirmed.trouble.time, troubles);
        } else {
            open.push_back(std::move(unconfirmed));
        }
    }
    unconfirmed_ = std::move(open);
}

Trouble Monitor::trouble_from(const Flaw& flaw, Time time) const {
    model::Violation violation = model_.explain(flaw, time);
    Trouble trouble{.step = violation.step, .time = time, .message = std::move(violation.message)};
    if (flaw.kind == Flaw::Kind::undefined_effect) {
        trouble.kind = Warning::Kind::resource;
        return trouble;
    }
    trouble.missing = flaw.condition;
    if (!flaw.condition.is_literal()) {
        trouble.kind = warning_kind_of(*task_, flaw.condition);
    } else if (const EventId writer = model_.effects().last_writer(flaw.condition.fact()); task_->is_timed(writer)) {
        trouble.kind = Warning::Kind::deadline;
        trouble.literal = writer;
    }
    return trouble;
}

Trouble Monitor::trouble_from(const TimedFacts::Closure& closure, Time time) const {
    const auto [event, condition, is_invariant] = closure.need;
    const Time closing = task_->fixed_time(closure.literal);
    return {.kind = Warning::Kind::deadline,
            .step = task_->owner(event),
            .time = time,
            .message = fmt::format("{} needs {}{}, which holds only until {}",
                                   model::describe(*task_, model::step_of(event)), model::describe(*task_, condition),
                                   is_invariant ? model::how_long_needed(*task_, model::step_of(event))
                                                : model::when_needed(*task_, event),
                                   closing.text()),
            .is_final = timed_facts_.is_lost(condition, closing),
            .literal = closure.literal,
            .missing = condition};
}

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
    task_->for_each_event(step, [&](EventId event) { is_applied_[event] = false; });
}

void Monitor::impose(StepId step, Time time, std::vector<Trouble>& troubles) {
    advance_to(time, troubles);
    is_spoiled_[step] = false;
    clear_doubts_from(step);
    std::vector<EventId> events;
    task_->for_each_event(step, [&](EventId event) { events.push_back(event); });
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

// Returns the state for a revision. The levels have the values that the ends of the running steps expect to find.
model::ExecutionState Monitor::execution(Time now) {
    const ExpectedDuration expected = expected_durations(now);
    std::vector<Variable> levels;
    for (const Variable variable : task_->variables.ids()) {
        if (task_->variables.is_fluent(variable) && model_.is_unsettled(variable)) {
            levels.push_back(variable);
            model_.anticipate(variable, expected);
        }
    }
    for (const StepId step : task_->steps()) {
        if (!levels.empty() && record_->steps[step].is_under_way() && !is_spoiled_[step]) {
            const Time dispatched = model_.world().durations()[step];
            model_.set_duration(step, expected(step));
            model_.settle(step);
            model_.set_duration(step, dispatched);
        }
    }
    model::ExecutionState execution{now, state().values(), is_applied_};
    for (const Variable level : levels) {
        execution.values[level] =
            model_.range_of(level).is_wide() ? cautious_value(*task_, model_, level) : state()[level];
    }
    model_.undo_all();
    for (std::size_t literal = 0; literal < task_->literal_times.size(); ++literal) {
        const EventId event = task_->timed_event(literal);
        execution.is_past[event] = execution.is_past[event] || task_->is_milestone(event);
    }
    execution.traces = tracer_ ? tracer_->traces() : execution.traces;
    // No plan can meet a time that has already been missed, so no plan is rejected for it.
    for (std::size_t constraint = 0; constraint < task_->constraints.size(); ++constraint) {
        if (tracer().is_overdue(constraint, now)) {
            execution.waived.insert(constraint);
        }
    }
    return execution;
}

std::set<Variable> Monitor::doubted_facts() const {
    std::set<Variable> facts;
    std::ranges::for_each(doubts_, [&](const auto& doubt) { facts.insert(doubt.first); });
    return facts;
}

model::Values Monitor::values_if_dropped(StepId step) const {
    const StartEffects policy = (*policy_)[step].start_effects;
    model::Values values = model_.effects().reversal(step, state());
    std::erase_if(values, [&](const auto& entry) {
        const auto gives_back = [&](const model::Effect& effect) {
            return effect.target == entry.first && effect.when.kind == model::Condition::Kind::always &&
                   effect.change == (entry.second != 0 ? model::Change::add : model::Change::remove);
        };
        const bool is_doubtful =
            policy == StartEffects::doubt && !task_->variables.is_fluent(entry.first) && entry.second == 0;
        return policy != StartEffects::undo && !is_doubtful &&
               std::ranges::none_of(task_->effects[model::end_of(step)], gives_back);
    });
    return values;
}

void Monitor::undo_dropped(StepId step, Time time, std::vector<Trouble>& troubles) {
    const model::Values values = values_if_dropped(step);
    stop(step, time);
    for (const auto& [variable, value] : values) {
        execution_log_.add(
            {.kind = Occurrence::Kind::take_back, .event = model::start_of(step), .variable = variable, .time = time});
    }
    set_values(values, time, troubles);
    clear_doubts_from(step);
    model_.forget_effects(step);
    commit(time);
}

void Monitor::mark_applied(StepId step) {
    task_->for_each_event(step, [&](EventId event) { is_applied_[event] = true; });
}

void Monitor::grow(StepId first, std::span<const EventId> relisted) {
    model_.grow(relisted);
    timed_facts_.grow(first);
    basics_.grow();
    execution_log_.grow(relisted);
    if (tracer_) {
        tracer_->grow();
    }
    is_spoiled_.resize(task_->step_count());
}

void Monitor::change_task(const model::Task& task, const Policy& policy, const model::Renumbering& renumbering) {
    policy_ = &policy;
    if (&task == task_) {
        return;
    }
    task_ = &task;
    model_.change_task(task, renumbering);
    timed_facts_ = TimedFacts(task);
    basics_ = model::BasicVariables(task);
    execution_log_.change_task(task, renumbering);
    if (tracer_) {
        tracer_->change_task(task);
    }
    is_applied_ = renumbering.carry(is_applied_);
    is_spoiled_.resize(task.step_count());
}

}  // namespace leeway::dispatcher
