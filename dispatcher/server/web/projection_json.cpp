#include "leeway/dispatcher/server/web/projection_json.h"

#include <algorithm>
#include <map>

#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/support/sorting.h"

namespace leeway::web {
namespace {

using dispatcher::Executive;
using dispatcher::Status;
using model::EventId;
using stn::Time;

struct OpenStep {
    model::StepId step;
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

}  // namespace

Status full_status(const Executive& executive, Time now) {
    return executive.status(now, {.max_listed = executive.task().step_count(), .max_chains = 0});
}

std::string write_projection(const Executive& executive, const Status& status, const DeadlineList& deadlines,
                             std::span<const model::Variable> levels) {
    const std::vector<OpenStep> open_steps = list_open_steps(executive, status);
    dispatcher::JsonList steps;
    for (const auto& [step, interval, slack] : open_steps) {
        steps.id(step).time(interval.start).time(interval.end()).time(slack.to_deadline).time(slack.to_end);
    }
    dispatcher::MessageWriter projection;
    projection.time("time", status.time).time("end", status.projected_end).text("failure", status.failure);
    projection.json("steps", steps.line());
    deadlines.write(executive, status, projection);
    return projection.json("levels", project_levels(executive, open_steps, status.time, levels)).line();
}

}  // namespace leeway::web
