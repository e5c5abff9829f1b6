#include "leeway/dispatcher/server/web/projection_json.h"

#include <algorithm>
#include <array>
#include <map>
#include <set>
#include <utility>

#include "leeway/dispatcher/executive/timing/projection.h"
#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/model/describe.h"
#include "leeway/support/sorting.h"

namespace leeway::web {
namespace {

using dispatcher::Executive;
using dispatcher::Ordering;
using dispatcher::Status;
using model::EventId;
using model::Modality;
using model::StepId;
using stn::Time;
using State = UnmetDeadline::State;

constexpr std::size_t max_deadlines = 20;

struct OpenStep {
    StepId step;
    model::Interval interval;
    Status::Slack slack;
};

std::vector<OpenStep> list_open_steps(const Executive& executive, const Status& status) {
    std::vector<OpenStep> open_steps;
    open_steps.reserve(status.running.size() + status.waiting.size());
    for (const Status::Running& entry : status.running) {
        open_steps.push_back({entry.step, {entry.since, entry.expected_end - entry.since}, entry.slack});
    }
    for (const Status::Waiting& entry : status.waiting) {
        open_steps.push_back({entry.step, {entry.earliest, executive.network().length(entry.step)}, entry.slack});
    }
    return open_steps;
}

std::vector<std::pair<Time, EventId>> list_future_events(const Executive& executive,
                                                         std::span<const OpenStep> open_steps, Time now) {
    const model::Task& task = executive.task();
    std::vector<std::pair<Time, EventId>> events;
    Time last = now;
    for (const OpenStep& open_step : open_steps) {
        const auto add = [&](EventId event) {
            if (!executive.network().is_fixed(event)) {
                events.emplace_back(std::max(now, model::time_in(task, open_step.interval, event)), event);
            }
        };
        add(model::start_of(open_step.step));
        task.for_each_event_after_start(open_step.step, add);
        last = std::max(last, open_step.interval.end());
    }
    for (std::size_t literal = 0; literal < task.literal_times.size(); ++literal) {
        if (task.literal_times[literal] <= last && !executive.monitor().is_applied(task.timed_event(literal))) {
            events.emplace_back(std::max(now, task.literal_times[literal]), task.timed_event(literal));
        }
    }
    stable_sort_by(events, &std::pair<Time, EventId>::first);
    return events;
}

// Applies the future events to a copy of the model. Conditions are not checked, so that a level is seen to run out.
std::string project_levels(const Executive& executive, std::span<const OpenStep> open_steps, Time now,
                           std::span<const model::Variable> levels) {
    dispatcher::JsonList points;
    if (levels.empty()) {
        return points.line();
    }
    const model::Task& task = executive.task();
    dispatcher::WorldModel world = executive.monitor().model();
    std::map<model::Variable, std::size_t> numbers;
    for (const model::Variable level : levels) {
        numbers.emplace(level, numbers.size());
        world.anticipate(level, executive.monitor().expected_durations(now));
    }
    const auto add_point = [&](model::Variable variable, Time time) {
        if (const auto level = numbers.find(variable); level != numbers.end()) {
            points.json(std::to_string(level->second)).time(time).number(world.state()[variable]);
        }
    };
    for (const OpenStep& open_step : open_steps) {
        world.set_duration(open_step.step, open_step.interval.duration);
    }
    for (const auto& [time, event] : list_future_events(executive, open_steps, now)) {
        world.advance_to(time);
        for (const model::Effect& flow : task.flows_at(event)) {
            add_point(flow.target, time);
        }
        world.apply(std::array{event});
        for (const model::Effect& effect : task.effects[event]) {
            add_point(effect.target, time);
        }
        world.commit();
    }
    return points.line();
}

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

std::vector<UnmetDeadline> find_in_network(const Executive& executive, const Status& status) {
    const dispatcher::RunNetwork& network = executive.network();
    std::vector<UnmetDeadline> unmet;
    if (!network.may_have_deadlines()) {
        return unmet;
    }
    std::vector<std::pair<StepId, Time>> openings;
    openings.reserve(status.waiting.size());
    for (const Status::Waiting& waiting : status.waiting) {
        openings.emplace_back(waiting.step, waiting.earliest);
    }
    const dispatcher::Projection projection(executive.task(), network, status.time, openings);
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
void add_constraints(const Executive& executive, Time now, std::vector<UnmetDeadline>& unmet) {
    const model::Task& task = executive.task();
    std::set<std::size_t> listed;
    for (const UnmetDeadline& each : unmet) {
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
void add_kept(std::span<const UnmetDeadline> kept, std::vector<UnmetDeadline>& unmet) {
    std::set<std::pair<stn::Timepoint, Time>> listed;
    for (const UnmetDeadline& each : unmet) {
        if (each.state == State::late) {
            listed.emplace(each.event, each.due);
        }
    }
    std::ranges::copy_if(kept, std::back_inserter(unmet),
                         [&](const UnmetDeadline& each) { return !listed.contains({each.event, each.due}); });
}

// Writes the worst unmet deadlines, and their total count.
void write_deadlines(const Executive& executive, const Status& status, std::span<const UnmetDeadline> kept,
                     dispatcher::MessageWriter& projection) {
    constexpr std::array state_names{"open", "late", "blocked", "missed"};
    std::vector<UnmetDeadline> unmet = find_in_network(executive, status);
    add_kept(kept, unmet);
    add_constraints(executive, status.time, unmet);
    stable_sort_by(unmet, [&](const UnmetDeadline& each) {
        return each.due - each.projected.value_or(std::max(status.time, each.due + stn::one_tick));
    });
    stable_sort_by(unmet, [](const UnmetDeadline& each) { return each.state != State::blocked; });
    dispatcher::JsonList listed;
    for (const UnmetDeadline& each : std::span(unmet).first(std::min(unmet.size(), max_deadlines))) {
        dispatcher::JsonList item;
        item.text(each.ordering != nullptr
                      ? describe_deadline(executive.task(), executive.network(), *each.ordering, each.event)
                      : each.text);
        item.time(each.due).time(each.projected).text(state_names.at(static_cast<std::size_t>(each.state)));
        listed.json(item.line());
    }
    projection.json("deadlines", listed.line()).count("deadline_count", unmet.size());
}

std::string project_jobs(const Executive& executive, Time now) {
    dispatcher::JsonList jobs;
    for (const dispatcher::JobStatus& job : executive.list_jobs(now)) {
        jobs.json(dispatcher::JsonList().text(job.name).time(job.end).text(job.reason).line());
    }
    return jobs.line();
}

}  // namespace

void keep_late_deadlines(const Executive& executive, Time now, std::vector<UnmetDeadline>& kept) {
    std::vector<UnmetDeadline> late = find_in_network(executive, Status{.time = now});
    // Every network has the deadline on the plan's end, and a deadline based on an estimate is not finally missed.
    std::erase_if(late, [&](const UnmetDeadline& each) {
        const dispatcher::RunNetwork& network = executive.network();
        const bool is_of_plan =
            each.ordering->after == network.plan().origin && network.plan().is_helper(each.ordering->before);
        return each.state != State::late || is_of_plan || network.is_on_estimate(*each.ordering);
    });
    for (UnmetDeadline& each : late) {
        each.text = describe_deadline(executive.task(), executive.network(), *std::exchange(each.ordering, nullptr),
                                      each.event);
    }
    add_kept(kept, late);
    kept = std::move(late);
}

Status full_status(const Executive& executive, Time now) {
    return executive.status(now, {.max_listed = executive.task().step_count(), .max_chains = 0});
}

std::string write_projection(const Executive& executive, const Status& status, std::span<const UnmetDeadline> kept,
                             std::span<const model::Variable> levels) {
    const std::vector<OpenStep> open_steps = list_open_steps(executive, status);
    dispatcher::JsonList steps;
    for (const auto& [step, interval, slack] : open_steps) {
        steps.id(step).time(interval.start).time(interval.end()).time(slack.to_deadline).time(slack.to_end);
    }
    dispatcher::MessageWriter projection;
    projection.time("time", status.time).time("end", status.projected_end).text("failure", status.failure);
    projection.json("steps", steps.line());
    write_deadlines(executive, status, kept, projection);
    if (executive.policy().takes_jobs) {
        projection.json("jobs", project_jobs(executive, status.time));
    }
    return projection.json("levels", project_levels(executive, open_steps, status.time, levels)).line();
}

}  // namespace leeway::web
