#include "leeway/dispatcher/audit/revised_plan.h"

#include <algorithm>
#include <map>

#include "leeway/dispatcher/compile/renumbered_plan.h"
#include "leeway/dispatcher/executive/revision/interference.h"
#include "leeway/model/growth.h"

namespace leeway::audit {
namespace {

using dispatcher::DispatchPlan;
using dispatcher::Ordering;
using dispatcher::RunRecord;
using dispatcher::StepRecord;
using model::EventId;
using model::StepId;
using stn::Time;
using stn::Timepoint;

// Returns whether a step's event has happened. A start has happened once the step has any attempt.
bool has_happened(const model::Task& task, const RunRecord& record, EventId event) {
    const StepRecord& entry = record.steps[task.owner(event)];
    return entry.phase == StepRecord::Phase::finished || (task.is_release(event) && entry.attempts > 0);
}

struct PastUse {
    model::Uses uses;
    EventId event;
    Time time;
};

// Returns, for each variable and each kind of access, the last start or end that has made that access.
std::map<model::Variable, std::vector<PastUse>> last_uses(const model::Task& task, const RunRecord& record) {
    std::map<model::Variable, std::vector<PastUse>> past;
    for (const EventId event : task.events()) {
        const StepRecord* entry = task.is_of_step(event) ? &record.steps[task.owner(event)] : nullptr;
        if (entry == nullptr || task.is_inner(event) || !has_happened(task, record, event)) {
            continue;
        }
        for (const model::Access& access : task.accesses[event]) {
            const PastUse use{access.uses, event, task.is_start(event) ? entry->start : entry->end};
            std::vector<PastUse>& uses = past[access.variable];
            if (const auto alike = std::ranges::find(uses, use.uses, &PastUse::uses); alike == uses.end()) {
                uses.push_back(use);
            } else if (alike->time < use.time) {
                *alike = use;
            }
        }
    }
    return past;
}

// Orders each future start after the past events that its step interferes with.
void order_after_the_past(const model::Task& task, const RunRecord& record, dispatcher::OrderedPlan& ordered) {
    std::map<model::Variable, std::vector<PastUse>> past = last_uses(task, record);
    for (const EventId event : task.events()) {
        const EventId start = task.is_of_step(event) ? model::start_of(task.owner(event)) : EventId();
        if (!start.valid() || has_happened(task, record, start)) {
            continue;
        }
        for (const model::Access& access : task.accesses[event]) {
            for (const PastUse& use : past[access.variable]) {
                if (dispatcher::interfere(use.uses, access.uses)) {
                    ordered.orderings.push_back(
                        {use.event, start, ordered.separation, {partialize::Reason::Kind::kept, access.variable}});
                }
            }
        }
    }
}

}  // namespace

bool RevisedPlan::follow(const RunRecord& record) {
    if (std::exchange(revisions_, record.reorderings + record.replannings) == record.reorderings + record.replannings) {
        return false;
    }
    // A task with spare ids is extended in place, so it is copied.
    const model::Task& in_run = record.task_or(*task_);
    const std::shared_ptr<const model::Task> kept =
        in_run.spare_steps > 0 ? std::make_shared<model::Task>(model::with_spare_steps(in_run, 0))
                               : record.revised_task;
    const model::Task& task = kept ? *kept : in_run;
    const DispatchPlan& earlier = plan();
    DispatchPlan joined = dispatcher::renumbered(*record.revised_plan, in_run, task);
    joined.sizes_before_extensions.clear();
    dispatcher::OrderedPlan& ordered = joined.ordered;
    const auto is_ahead = [&](Timepoint point) { return task.is_of_step(point) && !has_happened(task, record, point); };
    std::erase_if(ordered.orderings, [&](const Ordering& ordering) {
        return task.is_of_step(ordering.after) && !is_ahead(ordering.after);
    });

    // The earlier helper points are numbered after the new ones.
    const model::Renumbering renumbering(*task_, task);
    std::map<Timepoint, Timepoint> helpers;
    const auto carry = [&](Timepoint point) {
        return earlier.ordered.is_helper(point)
                   ? helpers.try_emplace(point, ordered.timepoint_count + helpers.size()).first->second
                   : renumbering(point);
    };
    for (Ordering ordering : earlier.ordered.orderings) {
        ordering.before = carry(ordering.before);
        ordering.after = carry(ordering.after);
        if (!is_ahead(ordering.before) && !is_ahead(ordering.after)) {
            ordered.orderings.push_back(ordering);
        }
    }
    ordered.timepoint_count += helpers.size();
    order_after_the_past(task, record, ordered);
    for (const StepId step : task_->steps()) {
        joined.planned[step] =
            has_happened(task, record, model::start_of(step)) ? earlier.planned[step] : joined.planned[step];
    }
    joined_ = std::move(joined);
    kept_task_ = kept;
    task_ = &task;
    return true;
}

}  // namespace leeway::audit
