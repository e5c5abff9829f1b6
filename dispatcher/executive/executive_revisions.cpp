// Adopting a new order or plan. The past stays as it is; all that was compiled for the old plan is rebuilt.

#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/compile/renumbered_plan.h"
#include "leeway/dispatcher/executive/executive.h"
#include "leeway/dispatcher/executive/revision/compiled_revision.h"
#include "leeway/dispatcher/executive/revision/plan_match.h"
#include "leeway/dispatcher/executive/timing/projection.h"
#include "leeway/model/describe.h"
#include "leeway/model/growth.h"
#include "leeway/support/assertion.h"
#include "leeway/support/errors.h"

namespace leeway::dispatcher {

// A task that is extended in place cannot be shared with another thread, and the search for a repair needs it dense.
RepairContext Executive::context(Time now) {
    RepairContext context = context_in_place(now);
    if (!extensible_plan_) {
        return context;
    }
    context.task = std::make_shared<model::Task>(model::with_spare_steps(*task_, 0));
    const model::Renumbering renumbering(*task_, *context.task);
    context.execution.is_past = renumbering.carry(context.execution.is_past);
    for (Ordering& ordering : context.given) {
        ordering.before = renumbering(ordering.before);
        ordering.after = renumbering(ordering.after);
    }
    for (const model::HappeningId happening : context.ahead.happenings.ids()) {
        std::ranges::for_each(context.ahead.happenings[happening], [&](EventId& event) { event = renumbering(event); });
    }
    return context;
}

RepairContext Executive::context_in_place(Time now) {
    now = std::max(now, now_);
    RepairContext context{.task = record_.revised_task
                                      ? record_.revised_task
                                      : std::shared_ptr<const model::Task>(std::shared_ptr<void>(), task_),
                          .policy = plan_->policy,
                          .ordering_mode = plan_->ordering_mode,
                          .separation = plan_->ordered.separation,
                          .given = plan_->given,
                          .dispatches = std::ssize(record_.attempts),
                          .execution = monitor_.execution(now),
                          .doubted = monitor_.doubted_facts(),
                          .other_facts = unmodelled_.unknown(),
                          .steps = record_.steps,
                          .queued = queued_.links()};
    for (const StepId step : task_->steps()) {
        const StepRecord& entry = record_.steps[step];
        context.is_start_confirmed.add(network_.guards().is_observed(model::start_of(step)));
        context.planned.add(network_.planned(step));
        context.expected.add(expect_interval(step, now));
        if (entry.is_under_way()) {
            context.if_stopped[step] = monitor_.values_if_dropped(step);
        }
        if (ledger_.is_unwanted(step)) {
            context.execution.stopping[step] = context.if_stopped[step];
        } else if (entry.is_under_way() && ledger_.is_cancelling(entry.id)) {
            context.being_cancelled.insert(step);
        }
    }
    context.watched = static_cast<std::size_t>(std::ranges::count_if(plan_->watched, [&](const Ordering& ordering) {
        return !network_.is_fixed(ordering.before) && !network_.is_fixed(ordering.after);
    }));
    context.ahead = order_remaining_events(context);
    context.doomed = late_constraints_.doomed(*task_);
    note_holds(context);
    return context;
}

// Adds to the context the holds and unmet conditions that time alone does not end.
void Executive::note_holds(RepairContext& context) const {
    for (const PredictedViolation* predicted : lookahead_.violations()) {
        const auto is_held_now = [&](StepId step) { return decider_.has_hold(step); };
        if (predicted->is_certain || std::ranges::any_of(predicted->steps, is_held_now)) {
            context.unmet_needs.push_back({predicted->condition, predicted->steps});
        }
    }
    for (const StepId step : ledger_.doomed_steps()) {
        for (const model::Condition lost : monitor_.lost_needs(step, now_)) {
            context.unmet_needs.push_back({lost, {step}});
        }
    }
    context.held = decider_.held_for_news(now_);
}

std::vector<StepId> Executive::uncovered_steps() const {
    std::vector<StepId> steps = task_->steps().to_vector();
    std::erase_if(
        steps, [&](StepId step) { return decider_.is_covered(step) || record_.steps[step].phase != Phase::pending; });
    return steps;
}

model::Interval Executive::expect_interval(StepId step, Time now) const {
    const StepRecord& entry = record_.steps[step];
    const EventId start = model::start_of(step);
    if (entry.phase == Phase::finished || entry.phase == Phase::dropped) {
        return {entry.start, entry.end - entry.start};
    }
    const Time not_before = std::max(now, network_.is_pending(start) ? network_.time(start) : now);
    if (!monitor_.is_applied(start)) {
        return {not_before, network_.planned(step)};
    }
    Time end = not_before + network_.planned(step);
    if (entry.is_under_way()) {
        const bool is_imminent = !task_->is_durative(step) || ledger_.is_unwanted(step);
        end = entry.end > now && !is_imminent ? entry.end : now + (is_imminent ? Time() : now - entry.end);
    }
    return {entry.start, std::max(end, std::max(entry.start, now) + stn::one_tick) - entry.start};
}

// Orders the events that are still to come. A timed literal is put after its predecessors even if they are late, so the
// order is always one that the plan allows.
model::Timeline Executive::order_remaining_events(const RepairContext& context) const {
    const Projection projection(*task_, network_, RunNetwork::Lengths::expected, context.now());
    model::Timeline timeline;
    std::vector<EventId> under_way;
    for (const StepId span : task_->spans()) {
        if (context.execution.is_under_way(span)) {
            under_way.push_back(model::start_of(span));
        }
    }
    timeline.happenings.add_row(under_way);
    timeline.times.add(context.now());
    Time time = context.now();
    network_.guards().visit_in_order([&](Timepoint point) { return projection.earliest(point); },
                                     [&](std::span<const Timepoint> group) {
                                         std::vector<EventId> events;
                                         std::ranges::copy_if(group, std::back_inserter(events), [&](Timepoint point) {
                                             return point < plan_->ordered.origin &&
                                                    !context.execution.is_past[point] && !task_->is_milestone(point);
                                         });
                                         if (!events.empty()) {
                                             time = std::max(time, projection.earliest(events.front()));
                                             timeline.happenings.add_row(events);
                                             timeline.times.add(time);
                                         }
                                     });
    std::ranges::for_each(context.expected,
                          [&](model::Interval interval) { timeline.durations.add(interval.duration); });
    return timeline;
}

void Executive::take(const Reordering& reordering) {
    const auto is_known = [&](const auto& entry) { return entry.first.index() < task_->step_count(); };
    if (!std::ranges::all_of(reordering.steps, is_known)) {
        reject("the plan has no such step");
        return;
    }
    if (policy().takes_jobs) {
        reorder_turns(reordering);
        return;
    }
    revise(false, [&](const RepairContext& context) { return compile_reordering(context, reordering); });
}

void Executive::take(const Replanning& replanning) {
    if (replanning.since > now_ || replanning.since < Time()) {
        reject(fmt::format("'since' must be from 0 to the run's time, {}", now_.text()));
        return;
    }
    const std::size_t old_step_count = task_->step_count();
    const std::size_t replannings = record_.replannings;
    revise(true, [&](const RepairContext& context) { return compile_replanning(context, replanning); });
    if (record_.replannings != replannings) {
        extensions_.push_back({StepId(old_step_count), task_->step_count() - old_step_count, replanning.goal});
    }
}

bool Executive::require_one_plan() {
    if (policy().takes_jobs) {
        reject("an open run takes its work as jobs, and has no plan to replace or extend");
    }
    return !policy().takes_jobs;
}

// Returns false, with a rejection, if the run can take no revision now.
bool Executive::may_revise() {
    report_troubles();
    if (const auto* recorded = recorded_.find<Rejection>(); recorded != nullptr || record_.done || is_halting()) {
        reject(
            recorded != nullptr ? recorded->message : (record_.done ? "the run is over" : "the run is being stopped"),
            recorded != nullptr ? recorded->cause : RefusalCause::closed);
        return false;
    }
    return true;
}

void Executive::refuse_revision(const std::string& message, std::optional<RefusalCause> cause) {
    if (recorded_.is_following()) {
        throw InputError("the trace has taken it, but to this version " + message);
    }
    reject(message, cause);
}

void Executive::revise(bool is_new_plan, const std::function<CompiledRevision(const RepairContext&)>& build) {
    if (!require_one_plan() || !may_revise()) {
        return;
    }
    CompiledRevision compiled;
    try {
        if (monitor_.earliest_unconfirmed()) {
            throw InputError("an invariant has just been broken, and what follows from that is not known yet");
        }
        compiled = build_leniently_if_recorded(build);
    } catch (const UnreadablePlan& error) {
        refuse_revision(fmt::format("the new plan cannot be read: {}", error.what()));
        return;
    } catch (const InputError& error) {
        refuse_revision(fmt::format("the new {} does not fit the run as it stands: {}", is_new_plan ? "plan" : "order",
                                    error.what()));
        return;
    }
    tail_.reset();
    if (extensible_plan_ && !is_new_plan) {
        // Drivers count on a new order to keep the task, so the plan is moved back to the task with spare ids.
        compiled.plan = extensible_plan_ =
            std::make_shared<DispatchPlan>(renumbered(*compiled.plan, *compiled.task, *task_));
        compiled.task = record_.revised_task;
    } else if (is_new_plan) {
        extensible_.reset();
        extensible_plan_.reset();
    }
    ++(is_new_plan ? record_.replannings : record_.reorderings);
    outputs_.emplace_back(Revised{is_new_plan, compiled.task->step_count() - task_->step_count(),
                                  compiled.dropped.size() + compiled.to_stop.size(), compiled.plan->makespan});
    adopt_revision(compiled);
}

// Builds a revision. The version that recorded it may have estimated the levels differently, or dropped a gap. If only
// those prevent it, it is adopted anyway, and the lookahead must find the orderings that the levels need.
CompiledRevision Executive::build_leniently_if_recorded(
    const std::function<CompiledRevision(const RepairContext&)>& build) {
    RepairContext present = context(now_);
    try {
        return build(present);
    } catch (const InputError&) {
        if (!recorded_.is_following()) {
            throw;
        }
    }
    present.is_lenient = true;
    CompiledRevision compiled = build(present);
    for (const model::Variable variable : compiled.task->variables.ids()) {
        if (compiled.task->variables.is_fluent(variable)) {
            compiled.unchecked_levels.insert(variable);
        }
    }
    return compiled;
}

void Executive::adopt_revision(const CompiledRevision& compiled) {
    // Keep the old task and plan alive: they are read until this function returns.
    const std::shared_ptr<const model::Task> kept_task = record_.revised_task;
    const std::shared_ptr<const DispatchPlan> kept_plan = std::exchange(record_.revised_plan, compiled.plan);
    const model::Task& old_task = *task_;
    const model::Renumbering renumbering(old_task, *compiled.task);
    late_constraints_.waive(old_task, compiled.waived);
    const std::vector<Deadlines::CarriedWarning> warnings = deadlines_.export_warnings(renumbering);
    std::set<model::Variable> reported = lookahead_.reported();
    const RunNetwork old_network = std::move(network_);

    task_ = compiled.task.get();
    plan_ = compiled.plan.get();
    record_.steps.resize(task_->step_count());
    monitor_.change_task(*task_, plan_->policy, renumbering);
    network_ = RunNetwork(*task_, *plan_);
    separator_.change_task(*task_);
    for (const EventId event : old_task.events()) {
        network_.set(renumbering(event), old_network.standing(event), old_network.time(event));
        if (old_network.is_fixed(event) && (old_task.is_of_step(event) || old_network.guards().is_observed(event))) {
            separator_.record(renumbering(event), old_network.time(event));
        } else if (old_network.standing(event) == Standing::expected && !old_task.is_inner(event)) {
            separator_.expect(event, old_network.time(event));
        }
        if (old_network.guards().is_observed(event)) {
            const Time time = old_network.is_fixed(event) ? old_network.time(event) : now_;
            network_.observe(renumbering(event), time);
            separator_.confirm(renumbering(event), time);
        }
    }
    intermediate_timers_.change_task(*task_, renumbering);
    for (const StepId step : old_task.steps()) {
        if (record_.steps[step].phase == Phase::released) {
            reserve_inner_points(step, true);
        }
    }
    decider_.change_plan(*task_, *plan_);
    lookahead_ = LookaheadMonitor(*task_, monitor_, network_, record_, warning_registry_);
    defers_releases_ = true;

    if (task_ != &old_task) {
        record_.revised_task = compiled.task;
        take_facts_known_now();
    }
    std::ranges::for_each(compiled.dropped, [this](StepId step) { drop(step); });
    std::ranges::for_each(compiled.to_stop, [this](StepId step) { ledger_.cancel_unwanted(step); });
    ledger_.clear_for_revision();
    warning_registry_.withdraw_all(WarningRegistry::Topic::hold);
    warning_registry_.suspend_all(WarningRegistry::Topic::predicted);
    warning_registry_.suspend_all(WarningRegistry::Topic::duration);
    for (const std::string& notice : compiled.notices) {
        warning_registry_.tell({Warning::Kind::deadline, notice});
    }
    reported.insert(compiled.unchecked_levels.begin(), compiled.unchecked_levels.end());
    std::ranges::for_each(reported, [this](model::Variable variable) { lookahead_.on_news(variable); });
    deadlines_ = Deadlines(*task_, network_, plan_->policy.margin, record_, warning_registry_);
    if (const std::optional<std::string> missed = deadlines_.import_warnings(warnings, now_);
        missed && plan_->policy.stops_on_missed_deadline) {
        ledger_.begin_halt(Outcome::failed, at_time(now_, *missed));
    }
}

// Applies the facts that were reported before the task knew them.
void Executive::take_facts_known_now() {
    for (const model::Variable fact : unmodelled_.take_known_to(*task_)) {
        take(StateUpdate{fact, 1});
    }
}

// Drops a step. The steps that wait for it can then go on.
void Executive::drop(StepId step) {
    StepRecord& entry = record_.steps[step];
    assert_that(!entry.is_under_way(), "a running step is not dropped");
    entry.phase = Phase::dropped;
    completion_.note_step_done();
    monitor_.mark_applied(step);
    task_->for_each_event(step, [&](EventId event) {
        const Time time = network_.is_fixed(event) ? network_.time(event) : entry.end;
        network_.observe(event, time);
        network_.set(event, Standing::fixed, time);
        decider_.wake(event);
    });
    ledger_.clear_failure(step);
}

// Drops a step that was stopped for a new plan, once its attempt is closed. The plan relies on the state it leaves.
void Executive::drop_stopped(StepId step) {
    intermediate_timers_.take_all(step);
    monitor_.undo_dropped(step, now_, troubles_);
    drop(step);
    lookahead_.on_setback(step);
}

// Handles a step that finished although a new plan cancelled it. The new plan did not expect its effects.
void Executive::note_unwanted_end(StepId step) {
    warning_registry_.tell(
        {Warning::Kind::controller,
         model::describe(*task_, step) + " finished before it could be stopped, so its effects apply",
         {record_.steps[step].id}});
    for (const EventId event : {model::start_of(step), model::end_of(step)}) {
        std::ranges::for_each(task_->effects[event],
                              [this](const model::Effect& effect) { lookahead_.on_news(effect.target); });
    }
}

}  // namespace leeway::dispatcher
