#include "leeway/dispatcher/core/rehearsal.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "leeway/pddl/describe.h"

namespace leeway::dispatcher {

using pddl::Comparator;
using Role = Involvement::Role;

Rehearsal::Rehearsal(const pddl::Task& task, Monitor& monitor, const RunNetwork& network,
                     std::span<const pddl::Variable> levels, std::span<const Touch> touches, Time now)
    : task_(task), monitor_(monitor), world_(monitor.world()), network_(network), place_{.clock = now} {
    std::ranges::for_each(levels, [&](pddl::Variable fluent) { monitor.apply_unseen(fluent); });
    for (const Touch& touch : touches) {
        for (Involvement each : touch.involvements) {
            if (!task.is_of_step(each.event)) {
                continue;
            }
            const StepId span = pddl::step_of(each.event);
            const StepId step = task.owner(span);
            const Time start = network.time(pddl::start_of(step));
            const Time end = network.floor(pddl::end_of(step), std::max(now, start));
            old_durations_.emplace_back(step, world_.durations()[step]);
            world_.set_duration(step, network.is_pending(pddl::end_of(step)) ? network.length(step) : end - start);
            if (each.role == Role::closes && world_.is_running(span)) {
                each.event = pddl::start_of(span);
                place_.invariants.push_back(each);
            } else if (each.role == Role::writes && task.is_end(each.event) && world_.is_running(span)) {
                begin_flows(span, start, end);
            }
        }
    }
}

Rehearsal::~Rehearsal() {
    world_.undo(0);
    for (; !old_durations_.empty(); old_durations_.pop_back()) {
        world_.set_duration(old_durations_.back().first, old_durations_.back().second);
    }
}

Rehearsal::Place Rehearsal::place() const {
    Place place = place_;
    place.mark = world_.mark();
    return place;
}

void Rehearsal::go_back(Place place) {
    world_.undo(place.mark);
    place_ = std::move(place);
}

bool Rehearsal::play(const Touch& touch, std::vector<Failure>* failures) {
    bool holds = true;
    if (!place_.flows.empty()) {
        let_flows_run(touch);
        holds = check_invariants(EventId(), failures);
    }
    events_.clear();
    for (const Involvement& each : touch.involvements) {
        if (each.event.valid() && std::ranges::count(events_, each.event) == 0) {
            events_.push_back(each.event);
            if (task_.is_end(each.event) && !task_.is_inner(each.event)) {
                monitor_.rewind_seen(pddl::step_of(each.event));
            }
        }
        if (each.role == Role::times) {
            settle_duration(each);
        } else if (each.role == Role::needs) {
            holds = check(each, EventId(), failures) && holds;
        }
    }
    apply(touch);
    return check_invariants(events_.empty() ? EventId() : events_.front(), failures) && holds;
}

void Rehearsal::settle_duration(const Involvement& involvement) {
    const StepId step = pddl::step_of(involvement.event);
    if (const std::optional<Time> duration = world_.state().allowed_duration(step, network_.plan_duration(step))) {
        world_.set_duration(step, *duration);
        untimed_.erase(step);
    } else {
        untimed_.insert(step);
    }
}

void Rehearsal::apply(const Touch& touch) {
    if (std::ranges::count(touch.involvements, Role::writes, &Involvement::role) > 0) {
        world_.apply(events_);
    }
    for (const Involvement& each : touch.involvements) {
        const StepId span = pddl::step_of(each.event);
        if (each.role == Role::closes) {
            std::erase_if(place_.invariants,
                          [&](const Involvement& open) { return pddl::step_of(open.event) == span; });
        } else if (each.role == Role::opens && pddl::length_of(task_, span, duration_of(each)) > Time()) {
            place_.invariants.push_back(each);
        } else if (each.role == Role::writes && task_.is_start(each.event)) {
            begin_flows(span, place_.clock, place_.clock + duration_of(each));
        } else if (each.role == Role::writes && task_.is_end(each.event)) {
            std::erase_if(place_.flows, [&](const Flow& flow) { return flow.step == span; });
        }
    }
}

void Rehearsal::begin_flows(StepId step, Time start, Time end) {
    if (std::ranges::count(place_.flows, step, &Flow::step) > 0) {
        return;
    }
    for (const pddl::Effect& flow : task_.flows[step]) {
        if (world_.fires(pddl::start_of(step), flow)) {
            const double rate = world_.state().evaluate(flow.value, world_.durations()[step]);
            place_.flows.push_back({step, flow.target, flow.change == pddl::Change::increase ? rate : -rate, end});
            place_.lag = start - network_.reference(pddl::start_of(step));
            has_had_flows_ = true;
        }
    }
}

// The events that meet a flow keep their distances from its start.
void Rehearsal::let_flows_run(const Touch& touch) {
    const EventId event = touch.involvements.front().event;
    Time time = place_.clock;
    if (event.valid()) {
        time = network_.is_pending(event) ? network_.reference(event) + place_.lag : network_.time(event);
    }
    for (const Flow& flow : place_.flows) {
        time = event == pddl::end_of(flow.step) ? flow.end : time;
    }
    for (const Flow& flow : place_.flows) {
        if (const Time elapsed = std::min(time, flow.end) - place_.clock; elapsed > Time()) {
            world_.observe(flow.fluent, world_.state()[flow.fluent] + (flow.rate * elapsed.units()));
        }
    }
    place_.clock = std::max(place_.clock, time);
}

// One that fails is closed, so that it counts once.
bool Rehearsal::check_invariants(EventId culprit, std::vector<Failure>* failures) {
    return std::erase_if(place_.invariants, [&](const Involvement& open) { return !check(open, culprit, failures); }) ==
           0;
}

bool Rehearsal::check(const Involvement& need, EventId culprit, std::vector<Failure>* failures) const {
    if (world_.state().holds(need.condition, duration_of(need))) {
        return true;
    }
    if (failures == nullptr) {
        return false;
    }
    const std::string condition = pddl::describe(task_, need.condition);
    std::string message = "the goal needs " + condition;
    if (need.event.valid()) {
        const StepId span = pddl::step_of(need.event);
        message = fmt::format(
            "{} needs {}{}", pddl::describe(task_, span), condition,
            need.role == Role::needs ? pddl::when_needed(task_, need.event) : pddl::how_long_needed(task_, span));
    }
    const double shortfall = -margin(need);
    message += shortfall > 0 ? fmt::format(", and will be {:.6g} short", shortfall) : ", which will not hold";
    failures->push_back(
        {need, culprit, shortfall, message + pddl::describe_future_values(task_, world_.state(), need.condition)});
    return false;
}

double Rehearsal::margin(const Involvement& need) const {
    if (need.condition.kind != pddl::Condition::Kind::comparison) {
        return std::nan("");
    }
    const auto [comparator, left, right] = task_.comparisons[need.condition.comparison()];
    const pddl::State& state = world_.state();
    const double excess = state.evaluate(left, duration_of(need)) - state.evaluate(right, duration_of(need));
    if (comparator == Comparator::equal || comparator == Comparator::unequal) {
        return std::nan("");
    }
    return comparator == Comparator::less || comparator == Comparator::at_most ? -excess : excess;
}

double Rehearsal::weight(const Involvement& need, pddl::Variable fluent) {
    const double before = margin(need);
    const std::size_t mark = world_.mark();
    world_.observe(fluent, world_.state()[fluent] + 1);
    const double after = margin(need);
    world_.undo(mark);
    return after - before;
}

}  // namespace leeway::dispatcher
