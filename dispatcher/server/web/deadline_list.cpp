#include "leeway/dispatcher/server/web/deadline_list.h"

#include <algorithm>
#include <array>
#include <set>
#include <utility>

#include "leeway/dispatcher/executive/timing/projection.h"
#include "leeway/model/describe.h"
#include "leeway/support/sorting.h"

namespace leeway::web {
namespace {

using dispatcher::Executive;
using dispatcher::Ordering;
using dispatcher::Status;
using model::Modality;
using model::StepId;
using stn::Time;

constexpr std::size_t max_deadlines = 20;

// Marks the timepoints that cannot happen while a step is failed.
IdVector<stn::Timepoint, bool> find_blocked(const Executive& executive, const Status& status) {
    const dispatcher::RunNetwork& network = executive.network();
    IdVector<stn::Timepoint, bool> is_blocked(network.plan().timepoint_count);
    std::vector<stn::Timepoint> open;
    const auto block = [&](stn::Timepoint timepoint) {
        if (!network.is_fixed(timepoint) && !is_blocked[timepoint]) {
            is_blocked[timepoint] = true;
            open.push_back(timepoint);
        }
    };
    for (const StepId step : status.failed) {
        block(model::start_of(step));
        executive.task().for_each_event_after_start(step, block);
    }
    while (!open.empty()) {
        const stn::Timepoint from = open.back();
        open.pop_back();
        network.for_each_successor(from, dispatcher::RunNetwork::Lengths::expected,
                                   [&](stn::Timepoint next, Time gap, const dispatcher::Ordering* /*ordering*/) {
                                       if (gap >= Time()) {
                                           block(next);
                                       }
                                   });
    }
    return is_blocked;
}

// Returns when a constraint was due, if it has a time and is violated or given up.
std::optional<Time> find_missed_time(const Executive& executive, std::size_t index, Time now) {
    constexpr std::array timed{Modality::within, Modality::hold_after, Modality::hold_during, Modality::always_within};
    const model::Constraint& constraint = executive.task().constraints[index];
    const std::optional<dispatcher::Done>& done = executive.record().done;
    if (std::ranges::count(timed, constraint.modality) == 0 ||
        (done && done->outcome == dispatcher::Outcome::success)) {
        return std::nullopt;
    }
    // A constraint that is due exactly now may still be met. Once the run is over, none can be.
    if (const auto violation =
            executive.monitor().tracer().certain_violation(index, done ? Time::max() : now - stn::one_tick)) {
        return violation->time;
    }
    const bool is_given_up =
        executive.warning_registry().standing().contains({dispatcher::WarningRegistry::Topic::constraint, index});
    return is_given_up ? std::optional(constraint.times[0]) : std::nullopt;
}

}  // namespace

void DeadlineList::keep_late(const Executive& executive, Time now) {
    std::vector<Unmet> late = find_in_network(executive, Status{.time = now});
    // Every network has the deadline on the plan's end, and a deadline based on an estimate is not finally missed.
    std::erase_if(late, [&](const Unmet& each) {
        const dispatcher::RunNetwork& network = executive.network();
        const bool is_of_plan =
            each.ordering->after == network.plan().origin && network.plan().is_helper(each.ordering->before);
        return each.state != State::late || is_of_plan || network.is_on_estimate(*each.ordering);
    });
    for (Unmet& each : late) {
        each.text = describe_deadline(executive.task(), executive.network(), *std::exchange(each.ordering, nullptr),
                                      each.event);
    }
    add_kept(late);
    kept_ = std::move(late);
}

void DeadlineList::write(const Executive& executive, const Status& status,
                         dispatcher::MessageWriter& projection) const {
    constexpr std::array state_names{"open", "late", "blocked", "missed"};
    std::vector<Unmet> unmet = find_in_network(executive, status);
    add_kept(unmet);
    add_constraints(executive, status.time, unmet);
    stable_sort_by(unmet, [&](const Unmet& each) {
        return each.due - each.projected.value_or(std::max(status.time, each.due + stn::one_tick));
    });
    stable_sort_by(unmet, [](const Unmet& each) { return each.state != State::blocked; });
    dispatcher::JsonList listed;
    for (const Unmet& each : std::span(unmet).first(std::min(unmet.size(), max_deadlines))) {
        dispatcher::JsonList item;
        item.text(each.ordering != nullptr
                      ? describe_deadline(executive.task(), executive.network(), *each.ordering, each.event)
                      : each.text);
        item.time(each.due).time(each.projected).text(state_names.at(static_cast<std::size_t>(each.state)));
        listed.json(item.line());
    }
    projection.json("deadlines", listed.line()).count("deadline_count", unmet.size());
}

std::vector<DeadlineList::Unmet> DeadlineList::find_in_network(const Executive& executive, const Status& status) {
    const dispatcher::RunNetwork& network = executive.network();
    std::vector<Unmet> unmet;
    if (!network.may_have_deadlines()) {
        return unmet;
    }
    std::vector<std::pair<StepId, Time>> openings;
    openings.reserve(status.waiting.size());
    for (const Status::Waiting& waiting : status.waiting) {
        openings.emplace_back(waiting.step, waiting.earliest);
    }
    const dispatcher::Projection projection(executive.task(), network, dispatcher::RunNetwork::Lengths::expected,
                                            status.time, openings);
    const IdVector<stn::Timepoint, bool> is_blocked = find_blocked(executive, status);
    for (const Ordering& ordering : network.plan().orderings) {
        const std::optional<Time> due = network.deadline(ordering);
        // Once the run is over, nothing is due before an end that was only expected.
        if (!due ||
            (executive.record().done && network.is_on_estimate(ordering) && !network.is_fixed(ordering.after))) {
            continue;
        }
        const Time projected = projection.earliest(ordering.before);
        const stn::Timepoint event = projection.last_event_to(ordering.before);
        if (projected > *due || !network.is_fixed(event)) {
            const State unless_blocked = network.is_fixed(event) ? State::late : State::open;
            unmet.push_back(
                {.state = is_blocked[ordering.before] ? State::blocked : unless_blocked,
                 .due = *due,
                 .projected = projected,
                 .event = event,
                 .ordering = &ordering,
                 .constraints = dispatcher::constraints_behind(executive.task(), executive.monitor(), ordering)});
        }
    }
    return unmet;
}

// Adds the missed trajectory constraints that no entry of `unmet` covers.
void DeadlineList::add_constraints(const Executive& executive, Time now, std::vector<Unmet>& unmet) {
    const model::Task& task = executive.task();
    std::set<std::size_t> listed;
    for (const Unmet& each : unmet) {
        listed.insert(each.constraints.begin(), each.constraints.end());
    }
    for (std::size_t index = 0; index < task.constraints.size(); ++index) {
        if (const std::optional<Time> due =
                listed.contains(index) ? std::nullopt : find_missed_time(executive, index, now)) {
            const model::Constraint& constraint = task.constraints[index];
            const std::optional<Time> met = constraint.modality == Modality::within
                                                ? executive.monitor().tracer().first_time_true(index)
                                                : std::nullopt;
            if (!met || *met > *due) {
                unmet.push_back({.state = met ? State::late : State::missed,
                                 .due = *due,
                                 .projected = met,
                                 .text = "the constraint " + model::describe(task, constraint)});
            }
        }
    }
}

// Adds the saved late deadlines that `unmet` does not have yet.
void DeadlineList::add_kept(std::vector<Unmet>& unmet) const {
    std::set<std::pair<stn::Timepoint, Time>> listed;
    for (const Unmet& each : unmet) {
        if (each.state == State::late) {
            listed.emplace(each.event, each.due);
        }
    }
    std::ranges::copy_if(kept_, std::back_inserter(unmet),
                         [&](const Unmet& each) { return !listed.contains({each.event, each.due}); });
}

}  // namespace leeway::web
