#include "leeway/dispatcher/monitor/world_model.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "leeway/model/describe.h"

namespace leeway::dispatcher {

using model::Condition;
using model::Flaw;

WorldModel::WorldModel(const model::Task& task)
    : task_(&task),
      world_(task),
      amounts_(task),
      history_(task),
      effects_(task),
      last_change_(task.variables.size(), Time::min()) {}

void WorldModel::change_task(const model::Task& task, const model::Renumbering& renumbering) {
    task_ = &task;
    world_ = model::TransitionModel(task, world_, renumbering);
    amounts_.change_task(task);
    history_.change_task(task, renumbering);
    effects_.change_task(task, renumbering);
    last_change_.resize(task.variables.size(), Time::min());
}

void WorldModel::grow(std::span<const EventId> relisted) {
    world_.grow(relisted);
    history_.grow();
    effects_.grow();
    last_change_.resize(task_->variables.size(), Time::min());
}

RangeEvaluator WorldModel::ranges() const {
    return {*task_, [this](Variable variable) { return range_of(variable); }};
}

RangeEvaluator WorldModel::estimates() const {
    return {*task_, [this](Variable variable) { return Range::exactly(state()[variable]); }};
}

bool WorldModel::is_unsettled(Variable variable) const {
    return (!estimates_.empty() && estimates_.is_unsettled(variable)) || (!amounts_.empty() && amounts_.has(variable));
}

bool WorldModel::holds(Condition condition, Time duration, Certainty certainty) const {
    return certainty == Certainty::sure && may_have_ranges() ? ranges().truth(condition, duration) == Truth::yes
                                                             : state().holds(condition, duration);
}

std::optional<Condition> WorldModel::first_unmet(std::span<const Condition> conditions, Time duration,
                                                 Certainty certainty) const {
    const auto unmet =
        std::ranges::find_if(conditions, [&](Condition each) { return !holds(each, duration, certainty); });
    return unmet == conditions.end() ? std::nullopt : std::optional(*unmet);
}

// In PDDL, an end's condition applies to the level before the end's own change, part of which a reading may include.
std::optional<Flaw> WorldModel::check_conditions(EventId event, Certainty certainty) {
    std::optional<Condition> unmet = first_unmet(task_->conditions[event], world_.duration_of(event), certainty);
    if (unmet && task_->is_end(event) && settle(model::step_of(event))) {
        unmet = first_unmet(task_->conditions[event], world_.duration_of(event), certainty);
    }
    return unmet ? std::optional(Flaw{.kind = Flaw::Kind::condition, .event = event, .condition = *unmet})
                 : std::nullopt;
}

std::optional<Flaw> WorldModel::check_invariants(StepId span, Certainty certainty) const {
    const EventId start = model::start_of(span);
    const std::optional<Condition> unmet =
        world_.is_running(span) ? first_unmet(task_->invariants[span], world_.duration_of(start), certainty)
                                : std::nullopt;
    return unmet ? std::optional(Flaw{.kind = Flaw::Kind::invariant, .event = start, .condition = *unmet})
                 : std::nullopt;
}

std::optional<Flaw> WorldModel::check_goal(Certainty certainty) const {
    const std::optional<Condition> unmet = first_unmet(task_->goal, Time(), certainty);
    return unmet ? std::optional(Flaw{.kind = Flaw::Kind::goal, .condition = *unmet}) : std::nullopt;
}

model::Violation WorldModel::explain(const Flaw& flaw, Time time) const {
    model::Violation violation = world_.explain(flaw, time);
    const bool is_of_step = flaw.kind == Flaw::Kind::condition || flaw.kind == Flaw::Kind::invariant;
    if ((!is_of_step && flaw.kind != Flaw::Kind::goal) ||
        !state().holds(flaw.condition, is_of_step ? world_.duration_of(flaw.event) : Time())) {
        return violation;
    }
    if (!is_of_step) {
        violation.message = fmt::format("the goal {} may not hold at the end", violation.condition);
    } else {
        violation.message = fmt::format(
            "{} needs {}{}, which may not hold", model::describe(*task_, violation.step), violation.condition,
            flaw.kind == Flaw::Kind::condition ? model::when_needed(*task_, flaw.event)
                                               : model::how_long_needed(*task_, model::step_of(flaw.event)));
    }
    violation.message += describe_ranges(flaw.condition, "is");
    return violation;
}

std::string WorldModel::describe_ranges(Condition condition, std::string_view verb) const {
    constexpr std::size_t max_named = 5;
    std::string text;
    std::set<Variable> named;
    task_->for_each_variable(condition, [&](Variable variable) {
        const Range range = range_of(variable);
        if (!range.is_wide() || named.size() == max_named || !named.insert(variable).second) {
            return;
        }
        text += (text.empty() ? ": " : "; ") + model::describe(*task_, variable);
        text += task_->variables.is_fluent(variable)
                    ? fmt::format(" {} between {:.6g} and {:.6g}", verb, range.low, range.high)
                    : " depends on a level that is not known exactly";
        if (const StepId cause = estimates_.cause_of(variable); cause.valid()) {
            text += ", as it was read during " + model::describe(*task_, cause);
        }
    });
    return text;
}

std::span<const Flaw> WorldModel::apply(std::span<const EventId> happening) {
    outcomes_.clear();
    for (const EventId event : estimates_.empty() ? std::span<const EventId>() : happening) {
        if (task_->is_start(event)) {
            prepare_start(model::step_of(event));
        } else if (task_->is_end(event)) {
            settle(model::step_of(event));
        }
    }
    for (const EventId event : happening) {
        for (const model::Effect& effect : task_->effects[event]) {
            if (needs_outcome(event, effect)) {
                add_outcome(event, effect.target);
            }
        }
    }
    const std::span<const Flaw> flaws = world_.apply(happening);
    flaws_.assign(flaws.begin(), flaws.end());
    writes_.assign(world_.last_writes().begin(), world_.last_writes().end());
    for (const Outcome& outcome : outcomes_) {
        estimates_.rewrite(outcome.variable, {outcome.change.slope, outcome.widening});
    }
    // `world_` has checked only the levels that the effects changed, and not those that `settle` changed.
    for (const EventId event : estimates_.empty() ? std::span<const EventId>() : happening) {
        if (task_->is_end(event)) {
            for_each_level(*task_, model::step_of(event), [&](Variable level) {
                if (estimates_.cause_of(level).valid()) {
                    std::ranges::copy(world_.check_invariants_on(level), std::back_inserter(flaws_));
                }
            });
        }
    }
    return flaws_;
}

void WorldModel::prepare_start(StepId span) {
    for_each_level(*task_, span, [&](Variable level) { estimates_.forget_attempt(level, span); });
    for (const model::Latch& latch : may_have_ranges() ? task_->latches[span] : std::span<const model::Latch>()) {
        const Time duration = world_.duration_of(model::start_of(span));
        const bool is_unknown = ranges().truth(latch.at_start, duration) == Truth::maybe;
        const Range spread = is_unknown ? Range{0, 1} + (state().holds(latch.at_start, duration) ? -1 : 0) : Range();
        outcomes_.push_back({.variable = latch.flag, .widening = spread - estimates_.spread_of(latch.flag)});
    }
}

bool WorldModel::settle(StepId step) {
    bool has_corrected = false;
    const auto correct = [&](Variable level) {
        if (estimates_.awaits_end(level, step)) {
            const Time duration = world_.durations()[step];
            const LevelChange change = change_by(model::end_of(step), level, duration);
            shift(level, estimates_.end(level, step, duration, change.slope == 0 ? 0 : change.amount));
            has_corrected = true;
        }
    };
    if (!estimates_.empty()) {
        for_each_level(*task_, step, correct);
    }
    return has_corrected;
}

// Returns what the event would do to the planned value, were it applied now.
LevelChange WorldModel::change_by(EventId event, Variable level, Time duration) const {
    const std::span<const model::Effect> effects = task_->effects[event];
    const RangeEvaluator values = estimates();
    const auto result_from = [&](double value) {
        return values.with(level, value).outcome(effects, level, duration).low;
    };
    const double planned = state()[level] - estimates_.offset_of(level);
    const double result = result_from(planned);
    if (std::ranges::all_of(effects,
                            [&](const auto& each) { return each.target != level || is_plain_shift(*task_, each); })) {
        return {result - planned, 1};
    }
    // If the level was undefined, its new value does not depend on the old value.
    const double slope = std::isfinite(planned) ? result_from(planned + 1) - result : 0;
    return {result - planned, std::abs(slope - std::round(slope)) < 1e-6 ? std::round(slope) : slope};
}

bool WorldModel::needs_outcome(EventId event, const model::Effect& effect) const {
    const bool is_numeric = model::is_numeric(effect.change);
    if (is_numeric && !is_plain_shift(*task_, effect)) {
        return true;
    }
    if (!may_have_ranges()) {
        return false;
    }
    const Time duration = world_.duration_of(event);
    return ranges().truth(effect.when, duration) == Truth::maybe ||
           (is_numeric ? ranges().evaluate(effect.value, duration) : range_of(effect.target)).is_wide();
}

void WorldModel::add_outcome(EventId event, Variable variable) {
    if (std::ranges::any_of(outcomes_,
                            [&](const Outcome& each) { return each.event == event && each.variable == variable; })) {
        return;
    }
    const Time duration = world_.duration_of(event);
    Outcome outcome{event, variable};
    if (task_->variables.is_fluent(variable)) {
        outcome.change = change_by(event, variable, duration);
    }
    if (!estimates_.empty()) {
        const Range unseen =
            outcome.change.slope == 0 && task_->is_end(event)
                ? estimates_.spread_after_assignment(variable, model::step_of(event), outcome.change.amount)
                : Range();
        if (outcome.change.slope != 1) {
            estimates_.close_reading(variable);
        }
        const std::span<const model::Effect> effects = task_->effects[event];
        const Range spread =
            (ranges().outcome(effects, variable, duration) + -estimates().outcome(effects, variable, duration).low)
                .hull(unseen);
        outcome.widening = spread - estimates_.spread_of(variable);
    }
    outcomes_.push_back(outcome);
}

void WorldModel::shift(Variable level, double amount) {
    if (amount != 0) {
        world_.overwrite(level, state()[level] + amount);
    }
}

// Returns the correction of the amounts at the step's start.
double WorldModel::revise(Variable level, StepId step, Time duration) {
    double at_start = 0;
    for (const ProvisionalAmounts::Correction& correction : amounts_.revise(level, step, duration)) {
        at_start += correction.is_at_start ? correction.difference : 0;
        shift(level,
              correction.has_been_read
                  ? estimates_.correct_planned(level, correction.is_at_start ? step : StepId(), correction.difference)
                  : correction.difference);
    }
    return at_start;
}

void WorldModel::anticipate(Variable level, const ExpectedDuration& expected) {
    for (const StepId step : amounts_.steps_on(level)) {
        revise(level, step, expected(step));
    }
    shift(level, estimates_.count_starts(level, expected));
}

void WorldModel::undo(Mark mark) {
    world_.undo(mark.world);
    estimates_.undo(mark.estimates);
    amounts_.undo(mark.amounts);
}

void WorldModel::commit() {
    world_.commit();
    estimates_.commit();
    amounts_.commit();
}

void WorldModel::record(EventId event, Time time) {
    changes_.clear();
    for (const Outcome& outcome : outcomes_) {
        if (outcome.event != event || !task_->variables.is_fluent(outcome.variable)) {
            continue;
        }
        changes_.emplace_back(outcome.variable, outcome.change);
        if (outcome.change.slope != 1) {
            amounts_.forget(outcome.variable);
        } else if (outcome.widening.is_wide()) {
            estimates_.note_widening(outcome.variable, time);
        }
    }
    const auto first_plain = std::ssize(changes_);
    for (const model::TransitionModel::Write& write : writes_) {
        const Variable target = write.effect.target;
        if (write.event != event) {
            continue;
        }
        last_change_[target] = std::max(last_change_[target], time);
        if (!model::is_numeric(write.effect.change)) {
            continue;
        }
        const double amount = model::value_after(write.effect.change, 0, write.operand);
        const auto known = std::ranges::find(changes_, target, &std::pair<Variable, LevelChange>::first);
        if (known == changes_.end()) {
            changes_.emplace_back(target, LevelChange{amount});
        } else if (known - changes_.begin() >= first_plain) {
            known->second.amount += amount;
        }
    }
    if (task_->is_start(event)) {
        world_.delay_flows(model::step_of(event), time);
    }
    history_.record(event, time, changes_, world_);
    effects_.record(event, writes_);
    if (task_->is_of_step(event)) {
        amounts_.record(event, time, writes_, state());
    }
}

void WorldModel::stop(StepId step, Time time) {
    const auto stop_span = [&](StepId span) {
        world_.abandon(span);
        history_.stop(span, time);
    };
    stop_span(step);
    std::ranges::for_each(task_->spans_inside[step], stop_span);
    for_each_level(*task_, step, [&](Variable level) { shift(level, estimates_.stop(level, step)); });
    amounts_.forget(step);
}

std::vector<Variable> WorldModel::correct_duration(StepId step, Time duration) {
    std::vector<Variable> levels = amounts_.levels_of(step);
    for (const Variable level : levels) {
        const double difference = revise(level, step, duration);
        history_.amend(level, step, difference);
        effects_.amend(step, level, difference);
    }
    amounts_.commit();
    return levels;
}

bool WorldModel::take_news(Variable variable, double value, Time measured, const ExpectedDuration& expected) {
    prepare_for_news();
    if (task_->variables.is_fluent(variable)) {
        return take_reading(variable, value, measured, expected);
    }
    if (measured < last_change_[variable]) {
        return false;
    }
    const Range spread = estimates_.spread_of(variable);
    const bool is_change = value != state()[variable] || spread.is_wide();
    estimates_.rewrite(variable, {.widening = {-spread.low, -spread.high}});
    world_.overwrite(variable, value);
    effects_.record_news(variable);
    last_change_[variable] = measured;
    return is_change;
}

bool WorldModel::take_reading(Variable level, double value, Time measured, const ExpectedDuration& expected) {
    Time& last_reading = last_reading_.try_emplace(level, measured).first->second;
    if (measured < last_reading) {
        return false;
    }
    std::vector<LevelHistory::Entry> since = history_.since(level, measured);
    double change_since = 0;
    bool precedes_assignment = false;  // If so, the reading affects that assignment, whatever its value.
    for (LevelHistory::Entry& entry : since) {
        const Time flowed = std::min(entry.end, world_.clock()) - std::max(entry.start, measured);
        change_since += entry.rate * std::max(flowed, Time()).units();
        change_since += entry.start > measured ? entry.at_start.amount : 0;
        if (entry.end != Time::max()) {
            change_since += entry.at_end.amount;
        } else if (entry.step.valid()) {
            entry.at_end = change_by(model::end_of(entry.step), level, expected(entry.step));
            precedes_assignment = precedes_assignment || entry.at_end.slope != 1;
        }
    }
    const double before = state()[level];
    if (!std::isfinite(change_since)) {
        return false;  // The level got its first value after the reading.
    }
    const double offset = std::isfinite(before) ? value + change_since - (before - estimates_.offset_of(level)) : 0;
    const auto knowledge = [&] {
        const Offsets after = estimates_.offsets_after_ends(level);
        const Range now = range_of(level);
        return std::array{state()[level], now.low, now.high, after.estimate, after.range.low, after.range.high};
    };
    const auto known = knowledge();
    const std::optional<double> correction = estimates_.take_reading(level, offset, measured, since, expected);
    if (!correction) {
        return false;
    }
    // If the estimate equals the reading, use the reading itself, to avoid rounding errors.
    const double estimate = std::isfinite(before) ? before + *correction : value;
    world_.overwrite(level, std::abs(estimate - value) < model::numeric_noise ? value : estimate);
    amounts_.note_reading(level, measured);
    effects_.record_news(level);
    last_reading = measured;
    last_change_[level] = std::max(last_change_[level], measured);
    return precedes_assignment || !std::ranges::equal(known, knowledge(), [](double old, double fresh) {
               return std::abs(old - fresh) < model::numeric_noise;
           });
}

}  // namespace leeway::dispatcher
