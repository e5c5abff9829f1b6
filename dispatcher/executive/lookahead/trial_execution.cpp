#include "leeway/dispatcher/executive/lookahead/trial_execution.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "leeway/model/describe.h"

namespace leeway::dispatcher {

using Role = VariableGroupUse::Role;

TrialExecution::TrialExecution(const model::Task& task, Monitor& monitor, const RunNetwork& network,
                               std::span<const Variable> levels, std::span<const PendingAccess> under_way, Time now,
                               Time earliest_end)
    : task_(task), model_(monitor.model()), network_(network), earliest_end_(earliest_end), place_{.clock = now} {
    std::ranges::for_each(levels,
                          [&](Variable level) { model_.anticipate(level, monitor.expected_durations(earliest_end)); });
    include(under_way);
    for (const PendingAccess& pending_access : under_way) {
        for (VariableGroupUse each : pending_access.group_uses) {
            const StepId span = model::step_of(each.event);
            if (!task.is_end(each.event) || !model_.world().is_running(span)) {
                continue;
            }
            if (each.role == Role::closes) {
                each.event = model::start_of(span);
                place_.invariants.push_back(each);
            } else if (each.role == Role::writes) {
                const Time start = network.time(model::start_of(task.owner(span)));
                begin_flows(span, start, start + duration_of(each));
            }
        }
    }
}

TrialExecution::~TrialExecution() {
    model_.undo_all();
    for (const auto& [step, duration] : old_durations_) {
        model_.set_duration(step, duration);
    }
}

void TrialExecution::include(std::span<const PendingAccess> accesses) {
    for (const PendingAccess& pending_access : accesses) {
        for (const VariableGroupUse& each : pending_access.group_uses) {
            if (task_.is_of_step(each.event)) {
                include(task_.owner(each.event));
            }
        }
    }
}

void TrialExecution::include(StepId step) {
    if (old_durations_.try_emplace(step, model_.world().durations()[step]).second) {
        const Time start = network_.time(model::start_of(step));
        const EventId end = model::end_of(step);
        model_.set_duration(step, network_.is_pending(end)
                                      ? network_.length(step)
                                      : network_.floor(end, std::max(earliest_end_, start)) - start);
    }
}

bool TrialExecution::has_real_flow() const {
    return std::ranges::any_of(
        place_.flows, [&](const Flow& flow) { return !network_.is_pending(model::start_of(task_.owner(flow.step))); });
}

TrialExecution::Place TrialExecution::place() const {
    Place place = place_;
    place.mark = model_.mark();
    return place;
}

void TrialExecution::go_back(Place place) {
    model_.undo(place.mark);
    place_ = std::move(place);
}

void TrialExecution::skip_to(const Place& place, Variable level, double amount) {
    model_.set(level, model_.state()[level] + amount);
    place_ = place;
    for (const VariableGroupUse& open : place_.invariants) {
        include(task_.owner(open.event));
    }
}

bool TrialExecution::play(const PendingAccess& pending_access, std::vector<Failure>* failures) {
    bool holds = true;
    if (!place_.flows.empty()) {
        let_flows_run(pending_access);
        holds = check_invariants(EventId(), failures);
    }
    events_.clear();
    for (const VariableGroupUse& each : pending_access.group_uses) {
        if (each.event.valid() && std::ranges::count(events_, each.event) == 0) {
            events_.push_back(each.event);
        }
        if (each.role == Role::times) {
            compute_duration(each);
        } else if (each.role == Role::needs) {
            settle_readings(pending_access, each.event);
            holds = check(each, EventId(), failures) && holds;
        }
    }
    apply(pending_access);
    return check_invariants(events_.empty() ? EventId() : events_.front(), failures) && holds;
}

// The conditions of an end may hold before or after readings are corrected for it.
void TrialExecution::settle_readings(const PendingAccess& pending_access, EventId end) {
    const auto fails = [&](const VariableGroupUse& each) {
        return each.role == Role::needs && each.event == end &&
               !model_.holds(each.condition, duration_of(each), certainty_);
    };
    if (task_.is_end(end) && std::ranges::any_of(pending_access.group_uses, fails)) {
        model_.settle(model::step_of(end));
    }
}

void TrialExecution::compute_duration(const VariableGroupUse& group_use) {
    const StepId step = model::step_of(group_use.event);
    if (const std::optional<Time> duration = model_.state().allowed_duration(step, network_.plan_duration(step))) {
        model_.set_duration(step, *duration);
        untimed_.erase(step);
    } else {
        untimed_.insert(step);
    }
}

void TrialExecution::apply(const PendingAccess& pending_access) {
    // An end is applied even if it writes nothing, or the model would go on checking its step's invariants.
    if (std::ranges::any_of(pending_access.group_uses, [](const VariableGroupUse& each) {
            return each.role == Role::writes || each.role == Role::closes;
        })) {
        model_.apply(events_);
    }
    for (const VariableGroupUse& each : pending_access.group_uses) {
        const StepId span = model::step_of(each.event);
        if (each.role == Role::closes) {
            std::erase_if(place_.invariants,
                          [&](const VariableGroupUse& open) { return model::step_of(open.event) == span; });
        } else if (each.role == Role::opens && model::length_of(task_, span, duration_of(each)) > Time()) {
            place_.invariants.push_back(each);
        } else if (each.role == Role::writes && task_.is_start(each.event)) {
            begin_flows(span, place_.clock, place_.clock + duration_of(each));
        } else if (each.role == Role::writes && task_.is_end(each.event)) {
            std::erase_if(place_.flows, [&](const Flow& flow) { return flow.step == span; });
        }
    }
}

void TrialExecution::begin_flows(StepId step, Time start, Time end) {
    if (std::ranges::count(place_.flows, step, &Flow::step) > 0) {
        return;
    }
    for (const model::Effect& flow : task_.flows[step]) {
        if (model_.world().fires(model::start_of(step), flow)) {
            const double rate = model_.state().evaluate(flow.value, model_.world().durations()[step]);
            place_.flows.push_back({step, flow.target, flow.change == model::Change::increase ? rate : -rate, end});
            place_.lag = start - network_.reference(model::start_of(step));
            has_had_flows_ = true;
        }
    }
}

// Runs the flows up to the access. Events that interact with a flow keep their distances from the flow's start.
void TrialExecution::let_flows_run(const PendingAccess& pending_access) {
    const EventId event = pending_access.group_uses.front().event;
    Time time = place_.clock;
    if (event.valid()) {
        time =
            network_.is_pending(event) ? network_.reference(event) + place_.lag : network_.floor(event, earliest_end_);
    }
    for (const Flow& flow : place_.flows) {
        time = event == model::end_of(flow.step) ? flow.end : time;
    }
    for (const Flow& flow : place_.flows) {
        if (const Time elapsed = std::min(time, flow.end) - place_.clock; elapsed > Time()) {
            model_.set(flow.fluent, model_.state()[flow.fluent] + (flow.rate * elapsed.units()));
        }
    }
    place_.clock = std::max(place_.clock, time);
}

// An invariant that fails is closed, so that it is reported only once.
bool TrialExecution::check_invariants(EventId culprit, std::vector<Failure>* failures) {
    return std::erase_if(place_.invariants,
                         [&](const VariableGroupUse& open) { return !check(open, culprit, failures); }) == 0;
}

bool TrialExecution::check(const VariableGroupUse& need, EventId culprit, std::vector<Failure>* failures) {
    if (model_.holds(need.condition, duration_of(need), certainty_)) {
        if (tolerance_) {
            narrow_tolerance(need);
        }
        return true;
    }
    tolerance_.reset();
    if (failures != nullptr) {
        failures->push_back(describe_failure(need, culprit));
    }
    return false;
}

TrialExecution::Failure TrialExecution::describe_failure(const VariableGroupUse& need, EventId culprit) const {
    const bool is_certain = !model_.holds(need.condition, duration_of(need), Certainty::estimated);
    if (is_certain && need.condition.is_literal()) {
        return {need, culprit, std::numeric_limits<double>::quiet_NaN()};
    }
    const std::string condition = model::describe(task_, need.condition);
    std::string message = "the goal needs " + condition;
    if (need.event.valid()) {
        const StepId span = model::step_of(need.event);
        message = fmt::format(
            "{} needs {}{}", model::describe(task_, span), condition,
            need.role == Role::needs ? model::when_needed(task_, need.event) : model::how_long_needed(task_, span));
    }
    if (!is_certain) {
        return {need, culprit, -margin(need), false,
                message + ", which may not hold" + model_.describe_ranges(need.condition, "will be") +
                    std::string(reading_advice)};
    }
    const double shortfall = -model_.estimates().margin(need.condition, duration_of(need));
    message += shortfall > 0 ? fmt::format(", and will be {:.6g} short", shortfall) : ", which will not hold";
    return {need, culprit, shortfall, true,
            message + model::describe_future_values(task_, model_.state(), need.condition)};
}

void TrialExecution::measure_tolerance(Variable level) {
    measured_level_ = level;
    tolerance_ = Range{-std::numeric_limits<double>::infinity(), std::numeric_limits<double>::infinity()};
}

std::optional<Range> TrialExecution::take_tolerance() {
    return std::exchange(tolerance_, std::nullopt);
}

void TrialExecution::narrow_tolerance(const VariableGroupUse& need) {
    const double margin = model_.estimates().margin(need.condition, duration_of(need));
    const auto is_linear = [&](model::ExpressionId side) { return degree_in(task_, side, measured_level_) < 2; };
    if (std::isnan(margin) || !is_linear(task_.comparisons[need.condition.comparison()].left) ||
        !is_linear(task_.comparisons[need.condition.comparison()].right)) {
        tolerance_.reset();
        return;
    }
    const double room = margin + allowance_of(task_.comparisons[need.condition.comparison()].comparator);
    if (const double gain = weight(need, measured_level_); gain > 0) {
        tolerance_->low = std::max(tolerance_->low, -room / gain);
    } else if (gain < 0) {
        tolerance_->high = std::min(tolerance_->high, -room / gain);
    }
}

double TrialExecution::weight(const VariableGroupUse& need, Variable fluent) const {
    const RangeEvaluator values = model_.estimates();
    return values.with(fluent, model_.state()[fluent] + 1).margin(need.condition, duration_of(need)) -
           values.margin(need.condition, duration_of(need));
}

}  // namespace leeway::dispatcher
