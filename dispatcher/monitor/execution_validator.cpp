#include "leeway/dispatcher/monitor/execution_validator.h"

#include <algorithm>
#include <array>
#include <utility>

#include "leeway/model/describe.h"
#include "leeway/support/sorting.h"

namespace leeway::dispatcher {

using model::Flaw;
using model::Violation;

ExecutionValidator::ExecutionValidator(const model::Task& task, std::vector<Occurrence> occurrences,
                                       Coincidence coincidence)
    : task_(&task),
      occurrences_(std::move(occurrences)),
      coincidence_(coincidence),
      model_(task),
      is_checked_(task.step_count()) {
    stable_sort_by(occurrences_, &Occurrence::time);
    if (!task.constraints.empty()) {
        tracer_.emplace(task, model_.world());
    }
}

std::optional<Violation> ExecutionValidator::follow(Time until) {
    while (next_ < occurrences_.size() && occurrences_[next_].time <= until) {
        const std::size_t first = next_;
        while (next_ < occurrences_.size() && occurrences_[next_].time == occurrences_[first].time) {
            ++next_;
        }
        if (std::optional<Violation> violation = play_instant(std::span(occurrences_).subspan(first, next_ - first))) {
            return violation;
        }
    }
    return pass_time(until);
}

std::optional<Violation> ExecutionValidator::conclude(Time end) {
    if (std::optional<Violation> violation = follow(occurrences_.empty() ? end : occurrences_.back().time)) {
        return violation;
    }
    return check_end(end);
}

std::optional<Violation> ExecutionValidator::check_end(Time end) const {
    if (const std::optional<Flaw> flaw = model_.check_goal(Certainty::sure)) {
        return model_.explain(*flaw, end);
    }
    return tracer_ ? tracer_->first_violation(end) : std::nullopt;
}

std::optional<Violation> ExecutionValidator::pass_time(Time time) {
    for (std::span<const Flaw> flaws = model_.advance_to(time); !flaws.empty(); flaws = model_.advance_to(time)) {
        const StepId step = task_->owner(flaws.front().event);
        if (is_checked_[step]) {
            return model_.explain(flaws.front(), model_.world().clock());
        }
        model_.stop(step, model_.world().clock());
    }
    commit(time);
    return std::nullopt;
}

std::optional<Violation> ExecutionValidator::play_instant(std::span<const Occurrence> instant) {
    const Time time = instant.front().time;
    std::optional<Violation> violation = pass_time(time);
    if (!violation && task_->has_flows() && model_.may_have_ranges()) {
        violation = check_invariants(instant);  // The flows have been checked only on the estimates.
    }
    if (violation) {
        return violation;
    }
    std::optional<Flaw> flaw = coincidence_ == Coincidence::invalid ? check_conflicts(instant) : std::nullopt;
    for (auto each = instant.begin(); each != instant.end() && !flaw; ++each) {
        flaw = play(*each);
    }
    if (flaw) {
        return model_.explain(*flaw, time);
    }
    commit(time);
    return check_invariants(instant);
}

std::optional<Flaw> ExecutionValidator::check_conflicts(std::span<const Occurrence> instant) {
    std::vector<EventId> events;
    for (const Occurrence& each : instant.size() > 1 ? instant : std::span<const Occurrence>()) {
        if (each.kind == Occurrence::Kind::event && each.is_checked) {
            events.push_back(each.event);
        }
    }
    return model_.check_conflicts(events);
}

std::optional<Flaw> ExecutionValidator::play(const Occurrence& occurrence) {
    switch (occurrence.kind) {
        case Occurrence::Kind::event:
            return play_event(occurrence);
        case Occurrence::Kind::stop:
            model_.stop(model::step_of(occurrence.event), occurrence.time);
            break;
        case Occurrence::Kind::take_back:
            take_back(model::step_of(occurrence.event), occurrence.variable);
            break;
        case Occurrence::Kind::news:
            model_.take_news(occurrence.variable, occurrence.value, occurrence.time, durations());
    }
    return std::nullopt;
}

std::optional<Flaw> ExecutionValidator::play_event(const Occurrence& occurrence) {
    const EventId event = occurrence.event;
    if (task_->is_release(event)) {
        take_back(model::step_of(event), Variable());
        is_checked_[model::step_of(event)] = occurrence.is_checked;
    }
    if (task_->is_of_step(event)) {
        model_.set_duration(task_->owner(event), occurrence.duration);
    }
    if (std::optional<Flaw> flaw = occurrence.is_checked ? check_before(event) : std::nullopt) {
        return flaw;
    }
    for (const Flaw& flaw : model_.apply(std::array{event})) {
        if (flaw.kind != Flaw::Kind::invariant && occurrence.is_checked) {
            return flaw;
        }
    }
    model_.record(event, occurrence.time);
    return std::nullopt;
}

// Checks the event's conditions. The part of a start's change that a reading had not yet shown comes before the end, so
// it counts for the step's own conditions. After a flaw, the model stays in the state that shows the flaw.
std::optional<Flaw> ExecutionValidator::check_before(EventId event) {
    const WorldModel::Mark mark = model_.mark();
    std::optional<Flaw> flaw;
    if (task_->is_end(event) && !task_->is_inner(event)) {
        for_each_level(*task_, model::step_of(event),
                       [this](Variable level) { model_.anticipate(level, durations()); });
        flaw = model_.mark().estimates != mark.estimates
                   ? model_.check_invariants(model::step_of(event), Certainty::sure)
                   : std::nullopt;
    }
    flaw = flaw ? flaw : model_.check_conditions(event, Certainty::sure);
    if (flaw) {
        return flaw;
    }
    model_.undo(mark);
    return check_anticipated(event, [&] { return model_.check_conditions(event, Certainty::sure); });
}

// Checks again with the whole effect of the running steps' starts on the levels that the event uses, as a release does.
template <class Check>
std::optional<Flaw> ExecutionValidator::check_anticipated(EventId event, const Check& check) {
    const WorldModel::Mark mark = model_.mark();
    for (const model::Access& access : task_->accesses[event]) {
        if (model_.is_unsettled(access.variable)) {
            model_.anticipate(access.variable, durations());
        }
    }
    const std::optional<Flaw> flaw = model_.mark().estimates != mark.estimates ? check() : std::nullopt;
    if (!flaw) {
        model_.undo(mark);
    }
    return flaw;
}

ExpectedDuration ExecutionValidator::durations() const {
    return [this](StepId step) { return model_.world().durations()[step]; };
}

void ExecutionValidator::take_back(StepId step, Variable only) {
    for (const auto& [variable, value] : model_.effects().reversal(step, model_.state())) {
        if (!only.valid() || variable == only) {
            model_.set(variable, value);
        }
    }
    if (!only.valid()) {
        model_.forget_effects(step);
    }
}

// Checks the spans that the instant has started, and those that watch a variable that it may have changed.
std::optional<Violation> ExecutionValidator::check_invariants(std::span<const Occurrence> instant) {
    const Time time = instant.front().time;
    std::vector<Variable> variables;
    std::vector<StepId> spans;
    for (const Occurrence& each : instant) {
        if (each.kind == Occurrence::Kind::news) {
            variables.push_back(each.variable);
            continue;
        }
        std::ranges::transform(task_->effects[each.event], std::back_inserter(variables), &model::Effect::target);
        if (task_->is_of_step(each.event)) {
            spans.push_back(model::step_of(each.event));
            for_each_level(*task_, spans.back(), [&](Variable level) { variables.push_back(level); });
        }
    }
    std::ranges::sort(variables);
    variables.erase(std::unique(variables.begin(), variables.end()), variables.end());
    for (const Variable variable : variables) {
        if (std::optional<Violation> violation = check_always(variable, time)) {
            return violation;
        }
        std::ranges::copy(model_.world().watchers_of(variable), std::back_inserter(spans));
    }
    for (const StepId span : spans) {
        if (!is_checked_[task_->owner(span)]) {
            continue;
        }
        const auto check = [&] { return model_.check_invariants(span, Certainty::sure); };
        std::optional<Flaw> flaw = check();
        flaw = flaw ? flaw : check_anticipated(model::start_of(span), check);
        if (flaw) {
            return model_.explain(*flaw, time);
        }
    }
    return std::nullopt;
}

// Checks the `always` constraints over the variable's whole range. The tracer sees only the estimates.
std::optional<Violation> ExecutionValidator::check_always(Variable variable, Time time) const {
    for (const std::size_t index :
         tracer_&& model_.may_have_ranges() ? tracer_->readers_of(variable) : std::span<const std::size_t>()) {
        const model::Constraint& constraint = task_->constraints[index];
        if (constraint.modality == model::Modality::always &&
            model_.ranges().truth(constraint.conditions[0], Time()) == Truth::maybe) {
            const std::string text = model::describe(*task_, constraint);
            return Violation{.time = time,
                             .condition = text,
                             .message = "the constraint " + text + " may be broken" +
                                        model_.describe_ranges(constraint.conditions[0], "is")};
        }
    }
    return std::nullopt;
}

void ExecutionValidator::commit(Time time) {
    if (tracer_) {
        tracer_->update_traces(model_.world(), {}, time);
    }
    model_.commit();
}

std::optional<Violation> ExecutionValidator::follow_more(std::vector<Occurrence> later) {
    occurrences_ = std::move(later);
    stable_sort_by(occurrences_, &Occurrence::time);
    next_ = 0;
    std::optional<Violation> violation = occurrences_.empty() ? std::nullopt : follow(occurrences_.back().time);
    occurrences_.clear();
    next_ = 0;
    return violation;
}

std::set<Time> ExecutionValidator::constraint_changes() const {
    std::set<Time> times;
    for (std::size_t constraint = 0; constraint < task_->constraints.size(); ++constraint) {
        for (const model::Episode& episode : tracer_->traces()[constraint]) {
            times.insert(episode.time);
        }
    }
    return times;
}

void ExecutionValidator::grow(std::span<const EventId> relisted) {
    model_.grow(relisted);
    is_checked_.resize(task_->step_count());
    if (tracer_) {
        tracer_->grow();
    }
}

void ExecutionValidator::change_task(const model::Task& task, const model::Renumbering& renumbering) {
    task_ = &task;
    model_.change_task(task, renumbering);
    is_checked_.resize(task.step_count());
    if (tracer_) {
        tracer_->change_task(task);
    }
}

}  // namespace leeway::dispatcher
