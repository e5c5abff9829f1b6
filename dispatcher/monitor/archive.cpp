#include "leeway/dispatcher/monitor/archive.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/model/describe.h"
#include "leeway/support/assertion.h"
#include "leeway/support/errors.h"

namespace leeway::dispatcher {
namespace {

// A timepoint is stored as one of these codes. A code from `start` on is followed by the step. From `first_inner` on,
// the codes count the starts and ends of the step's inner spans. A literal and a helper are followed by their number.
struct PointCode {
    static constexpr std::int64_t helper = -4;
    static constexpr std::int64_t literal = -3;
    static constexpr std::int64_t origin = -2;
    static constexpr std::int64_t none = -1;
    static constexpr std::int64_t start = 0;
    static constexpr std::int64_t first_inner = 2;
};

// The numbers that stand for no step or variable, and for an inner span, whose start follows.
constexpr std::int64_t no_number = -1;
constexpr std::int64_t inner_span_number = -2;

std::int64_t code_of(const model::Task& task, const partialize::OrderedPlan* plan, stn::Timepoint point) {
    if (!point.valid()) {
        return PointCode::none;
    }
    if (task.is_timed(point)) {
        return PointCode::literal;
    }
    if (!task.is_of_step(point)) {
        return point == plan->origin ? PointCode::origin : PointCode::helper;
    }
    const std::int64_t side = task.is_end(point) ? 1 : 0;
    if (!task.is_inner(point)) {
        return PointCode::start + side;
    }
    const std::span<const StepId> spans = task.spans_inside[task.owner(point)];
    return PointCode::first_inner + (2 * (std::ranges::find(spans, model::step_of(point)) - spans.begin())) + side;
}

}  // namespace

Archive::Archive(bool is_reading, std::int64_t version, std::span<const StepId> first_steps)
    : is_reading_(is_reading),
      version_(version),
      steps_(first_steps.begin(), first_steps.end()),
      step_numbers_(first_steps.size()) {
    for (std::size_t number = 0; number < steps_.size(); ++number) {
        step_numbers_[steps_[number]] = number;
    }
}

void Archive::require(bool holds, const char* complaint) {
    if (!holds) {
        throw InputError(complaint);
    }
}

void Archive::index(std::size_t& value, std::size_t limit) {
    (*this)(value);
    require(value < limit, "it has a number that is out of range");
}

std::size_t Archive::number_of(StepId step) const {
    if (kept_ != nullptr) {
        return kept_->steps[step].index();
    }
    return step.index() < steps_.size() ? step_numbers_[step] : step.index();
}

void Archive::step(StepId& step) {
    span(step);
    require(step.index() < task_->step_count(), "it lacks the number of a step");
}

void Archive::span(StepId& span) {
    std::int64_t number = no_number;
    if (!is_reading_ && span.valid() && keeps(span)) {
        number = task_->is_inner(span) ? inner_span_number : static_cast<std::int64_t>(number_of(span));
    }
    integer(number);
    if (number == inner_span_number) {
        EventId start = is_reading_ ? EventId() : model::start_of(span);
        timepoint(start);
        require(task_->is_inner(start), "it names a span that the plan does not have");
        span = model::step_of(start);
    } else if (is_reading_ && number == no_number) {
        span = StepId();
    } else if (is_reading_) {
        const auto index = static_cast<std::size_t>(number);
        require(index < task_->step_count(), "it names a step that the plan does not have");
        span = index < steps_.size() ? steps_[index] : StepId(index);
    }
}

void Archive::timepoint(stn::Timepoint& point) {
    std::int64_t code = is_reading_ || !keeps(point) ? PointCode::none : code_of(*task_, plan_, point);
    integer(code);
    if (code >= PointCode::start) {
        StepId owner = is_reading_ ? StepId() : task_->owner(point);
        step(owner);
        if (code >= PointCode::first_inner) {
            const auto inner = static_cast<std::size_t>(code - PointCode::first_inner) / 2;
            require(inner < task_->spans_inside[owner].size(), "it names a point that its step does not have");
            owner = task_->spans_inside[owner][inner];
        }
        point = code % 2 == 0 ? model::start_of(owner) : model::end_of(owner);
    } else if (code == PointCode::literal) {
        std::size_t literal = is_reading_ ? 0 : task_->literal_of(point);
        index(literal, task_->literal_times.size());
        point = task_->timed_event(literal);
    } else if (code == PointCode::none) {
        point = is_reading_ ? stn::Timepoint() : point;
    } else {
        if (plan_ == nullptr || code < PointCode::helper) {
            throw InputError("it names an unknown kind of timepoint");
        }
        point = code == PointCode::helper ? helper_point(point) : plan_->origin;
    }
}

// Returns the helper that was read, or `point` if that was written.
stn::Timepoint Archive::helper_point(stn::Timepoint point) {
    const std::size_t first_helper = plan_->origin.index() + 1;
    const std::size_t helper = point.index() - first_helper;
    std::size_t number = kept_ != nullptr ? kept_->helpers[helper] : helper;
    index(number, plan_->timepoint_count - first_helper);
    return is_reading_ ? stn::Timepoint(first_helper + number) : point;
}

// Returns a text such as "fact (open door)", "fluent (fuel t)", or "latch 7 0" for the first latch of step 7.
std::string Archive::name_of(Variable variable) {
    if (!task_->variables.is_latch(variable)) {
        return (task_->variables.is_fluent(variable) ? "fluent " : "fact ") + model::describe(*task_, variable);
    }
    for (const StepId step : IdRange<StepId>(latch_names_.empty() ? task_->step_count() : 0)) {
        std::size_t position = 0;
        for (const model::Latch& latch : task_->latches[step]) {
            latch_names_[latch.flag] = fmt::format("latch {} {}", number_of(step), position++);
        }
    }
    return latch_names_.at(variable);
}

Variable Archive::variable_named(const std::string& name) {
    for (const Variable each : IdRange<Variable>(variables_by_name_.empty() ? task_->variables.size() : 0)) {
        variables_by_name_.emplace(name_of(each), each);
    }
    const auto found = variables_by_name_.find(name);
    if (found == variables_by_name_.end()) {
        throw InputError("it names the " + name + ", which the run does not have");
    }
    return found->second;
}

void Archive::variable(Variable& variable) {
    const std::int64_t next = std::ssize(variables_);
    std::int64_t number = no_number;
    if (!is_reading_ && variable.valid() && keeps(variable)) {
        variable_numbers_.resize(task_->variables.size(), no_number);
        number = variable_numbers_[variable] =
            variable_numbers_[variable] == no_number ? next : variable_numbers_[variable];
    }
    integer(number);
    require(number >= no_number && number <= next, "it lacks the name of a fact or fluent");
    if (number == next) {
        std::string name = is_reading_ ? "" : name_of(variable);
        text(name);
        variables_.push_back(is_reading_ ? variable_named(name) : variable);
    }
    if (is_reading_) {
        variable = number == no_number ? Variable() : variables_[static_cast<std::size_t>(number)];
    }
}

void Archive::object(model::ObjectId& object) {
    std::string name = is_reading_ ? "" : task_->objects[object].name;
    text(name);
    object = task_->objects.find(name);
    if (!object.valid()) {
        throw InputError("it names the object '" + name + "', which the run does not have");
    }
}

void Archive::attempt(AttemptId& id) {
    AttemptId number = kept_ != nullptr ? kept_->attempt(id) : id;
    (*this)(number);
    id = is_reading_ ? number : id;
}

void Archive::ordering(std::size_t& position) {
    std::size_t number = kept_ != nullptr ? kept_->orderings[position] : position;
    index(number, plan_->orderings.size());
    position = is_reading_ ? number : position;
}

std::span<const model::Condition> Archive::conditions_at(const ConditionPlace& place) const {
    if (!place.event.valid()) {
        return task_->goal;
    }
    require(task_->is_of_step(place.event), "it names a condition that no step has");
    return place.is_invariant ? task_->invariants[model::step_of(place.event)] : task_->conditions[place.event];
}

Archive::ConditionPlace Archive::place_of(model::Condition condition) {
    const auto note_all = [this](ConditionPlace place) {
        for (const model::Condition each : conditions_at(place)) {
            if (!each.is_literal()) {
                places_.emplace(ConditionKey(each.kind, each.index), place);
            }
            ++place.position;
        }
    };
    if (places_.empty()) {
        for (const StepId step : task_->steps()) {
            task_->for_each_event(step, [&](EventId event) {
                if (keeps(step)) {
                    note_all({event, false});
                    note_all({event, true});
                }
            });
        }
        note_all({});
    }
    const auto found = places_.find({condition.kind, condition.index});
    assert_that(found != places_.end(), "a condition belongs to a step or to the goal");
    return found->second;
}

void Archive::condition(model::Condition& condition) {
    choice(condition.kind, model::Condition::Kind::any_of);
    if (condition.is_literal()) {
        Variable fact = condition.fact();
        variable(fact);
        condition = model::Condition::literal(fact, condition.wanted());
    } else if (condition.kind != model::Condition::Kind::always) {
        ConditionPlace place = is_reading_ ? ConditionPlace() : place_of(condition);
        (*this)(place.event, place.is_invariant);
        index(place.position, conditions_at(place).size());
        const model::Condition found = conditions_at(place)[place.position];
        require(found.kind == condition.kind, "it names a condition that the run does not have");
        condition = found;
    }
}

void transfer_value(Archive& archive, Time& time) {
    std::int64_t ticks = time.ticks();
    archive.integer(ticks);
    time = Time::from_ticks(ticks);
}

void transfer_value(Archive& archive, partialize::Ordering& ordering) {
    archive(ordering.before, ordering.after, ordering.gap, ordering.reason.variable);
    archive.choice(ordering.reason.kind, partialize::Reason::Kind::configured);
    archive.choice(ordering.spacing, partialize::Spacing::fixed);
}

void transfer_value(Archive& archive, Warning& warning) {
    archive.choice(warning.kind, Warning::Kind::controller);
    archive(warning.message, warning.number);
    archive.list_if(
        warning.ids, [&](AttemptId id) { return archive.keeps_attempt(id); },
        [&](AttemptId& id) { archive.attempt(id); });
}

}  // namespace leeway::dispatcher
