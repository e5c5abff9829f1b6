#include "leeway/dispatcher/monitor/execution_log.h"

#include <algorithm>
#include <ranges>

#include "leeway/model/schedule.h"

namespace leeway::dispatcher {

namespace {

// Gives each start the real duration of its attempt, and marks it as checked only if the attempt finished.
void complete_starts(const model::Task& task, std::vector<Occurrence>& occurrences) {
    IdVector<StepId, const Occurrence*> endings(task.step_count());
    for (Occurrence& each : std::views::reverse(occurrences)) {
        if (!task.is_of_step(each.event) || task.is_inner(each.event) || each.kind == Occurrence::Kind::take_back) {
            continue;
        }
        const Occurrence*& ending = endings[model::step_of(each.event)];
        if (each.kind == Occurrence::Kind::stop || task.is_end(each.event)) {
            ending = &each;
        } else if (const Occurrence* last = std::exchange(ending, nullptr)) {
            each.is_checked = last->kind == Occurrence::Kind::event && last->is_checked;
            each.duration = each.is_checked ? last->duration : std::max(each.duration, last->time - each.time);
        }
    }
}

}  // namespace

void ExecutionLog::add(const Occurrence& occurrence) {
    occurrences_.push_back(occurrence);
    is_plain_ = is_plain_ && occurrence.kind == Occurrence::Kind::event && occurrence.is_checked;
}

void ExecutionLog::renumber(const model::Renumbering& renumbering) {
    for (Occurrence& each : occurrences_) {
        each.event = renumbering(each.event);
    }
}

std::vector<Occurrence> ExecutionLog::for_validation(const model::Task& task) const {
    std::vector<Occurrence> occurrences = occurrences_;
    complete_starts(task, occurrences);
    IdVector<StepId, const Occurrence*> starts(task.step_count());
    IdVector<StepId, Time> last_of_step(task.step_count());
    std::vector<bool> has_literal(task.literal_times.size());
    Time last;
    for (Occurrence& each : occurrences) {
        if (task.is_timed(each.event)) {
            has_literal[task.literal_of(each.event)] = true;
        }
        if (!task.is_of_step(each.event)) {
            continue;
        }
        const StepId step = task.owner(each.event);
        if (task.is_inner(each.event) && starts[step]->is_checked) {
            each.duration = starts[step]->duration;
            each.time = model::time_in(task, {starts[step]->time, each.duration}, each.event);
            continue;
        }
        // A timestamp can be a little ahead of the clock, and a failure must not be sorted before earlier events.
        each.time = std::max(each.time, each.kind == Occurrence::Kind::event ? last_of_step[step] : last);
        last = std::max(last, last_of_step[step] = each.time);
        each.is_checked = each.is_checked && !task.is_inner(each.event);
        starts[step] = each.kind == Occurrence::Kind::event && task.is_release(each.event) ? &each : starts[step];
    }
    for (std::size_t literal = 0; literal < has_literal.size(); ++literal) {
        if (!has_literal[literal] && !task.is_milestone(task.timed_event(literal))) {
            occurrences.push_back({.event = task.timed_event(literal), .time = task.literal_times[literal]});
        }
    }
    return occurrences;
}

}  // namespace leeway::dispatcher
