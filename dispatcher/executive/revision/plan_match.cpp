#include "leeway/dispatcher/executive/revision/plan_match.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "leeway/model/describe.h"
#include "leeway/model/lookup.h"
#include "leeway/model/reader.h"
#include "leeway/support/errors.h"

namespace leeway::dispatcher {
namespace {

// Returns, sorted, the facts that a step makes true, except for facts that it also deletes.
std::vector<model::Variable> results_of(const model::Task& task, StepId step) {
    std::set<model::Variable> added;
    std::set<model::Variable> removed;
    task.for_each_effect(step, [&](const model::Effect& effect) {
        if (!model::is_numeric(effect.change)) {
            (effect.change == model::Change::add ? added : removed).insert(effect.target);
        }
    });
    std::vector<model::Variable> results;
    std::ranges::set_difference(added, removed, std::back_inserter(results));
    return results;
}

// Finds the new step that replaces an old step. That is a step with the same action and arguments; or else the only
// step that achieves the old step's goals or, if the old step achieves no goal, all of its results.
class SuccessorFinder {
public:
    SuccessorFinder(const model::Task& task, std::size_t old_step_count) : task_(task) {
        for (std::size_t index = old_step_count; index < task.step_count(); ++index) {
            const StepId step(index);
            by_name_.emplace(name_of(task_.plan, step), step);
            std::ranges::for_each(results_of(task, step),
                                  [&](model::Variable fact) { by_result_.emplace(fact, step); });
        }
        for (const model::Condition goal : task.goal) {
            task.for_each_variable(goal, [&](model::Variable variable) { goals_.insert(variable); });
        }
    }

    // Returns the step that replaces `old`; invalid if there is none, or more than one candidate.
    StepId successor_of(StepId old) {
        const auto [known, is_new] = successors_.try_emplace(old);
        if (is_new) {
            const auto same = by_name_.lower_bound(name_of(task_.plan, old));
            known->second = same != by_name_.end() && same->first == name_of(task_.plan, old)
                                ? by_name_.extract(same).mapped()
                                : find_by_results(old);
        }
        return known->second;
    }

    bool read_the_same(StepId first, StepId second) const {
        return name_of(task_.plan, first) == name_of(task_.plan, second);
    }

private:
    StepId find_by_results(StepId old) const {
        std::vector<model::Variable> work = results_of(task_, old);
        const auto is_goal = [&](model::Variable fact) { return goals_.contains(fact); };
        if (std::ranges::any_of(work, is_goal)) {
            std::erase_if(work, std::not_fn(is_goal));
        }
        if (work.empty()) {
            return {};
        }
        std::vector<StepId> candidates;
        for (auto [entry, last] = by_result_.equal_range(work.front()); entry != last && candidates.size() < 2;
             ++entry) {
            if (std::ranges::includes(results_of(task_, entry->second), work)) {
                candidates.push_back(entry->second);
            }
        }
        return candidates.size() == 1 ? candidates.front() : StepId();
    }

    const model::Task& task_;
    std::multimap<model::StepName, StepId> by_name_;
    std::multimap<model::Variable, StepId> by_result_;
    std::set<model::Variable> goals_;
    std::map<StepId, StepId> successors_;
};

// Extends a policy to a new plan, whose steps from `old_step_count` on are new. The deadline, release time and gaps of
// a step that is gone pass to the new step that does its work. Without `moves_gaps`, such gaps are dropped.
class PolicyMover {
public:
    PolicyMover(const model::Task& task, std::size_t old_step_count, std::set<StepId> gone, bool moves_gaps,
                Policy& policy)
        : task_(task),
          old_step_count_(old_step_count),
          gone_(std::move(gone)),
          moves_gaps_(moves_gaps),
          policy_(policy) {}

    // Returns a sentence for each time or gap that has passed to another action, or has been dropped.
    std::vector<std::string> run() && {
        if (!policy_.rule_of.empty()) {
            add_rules_of_new_steps();
            std::ranges::for_each(gone_, [this](StepId step) { move_times(step); });
        }
        std::vector<Gap> kept;
        for (const Gap& gap : policy_.gaps) {
            if (const std::optional<Gap> moved = move_gap(gap)) {
                kept.push_back(*moved);
            }
        }
        policy_.gaps = std::move(kept);
        return std::move(notices_);
    }

private:
    SuccessorFinder& finder() { return finder_ ? *finder_ : finder_.emplace(task_, old_step_count_); }

    void add_rules_of_new_steps() {
        for (std::size_t index = old_step_count_; index < task_.step_count(); ++index) {
            policy_.rule_of.add(policy_.rule_for_new_step(task_, StepId(index)));
        }
    }

    void move_times(StepId old) {
        ActionPolicy rule = policy_[old];
        if (!rule.deadline && !rule.release) {
            return;
        }
        move_time(old, &ActionPolicy::deadline, "deadline", std::less());
        move_time(old, &ActionPolicy::release, "release time", std::greater());
        rule.release = rule.deadline = std::nullopt;
        policy_.rule_of[old] = policy_.rules.add(rule);
    }

    template <class IsStricter>
    void move_time(StepId old, std::optional<Time> ActionPolicy::* field, std::string_view noun,
                   IsStricter is_stricter) {
        const std::optional<Time> time = policy_[old].*field;
        if (!time) {
            return;
        }
        const std::string subject = fmt::format("the {} of {}, {},", noun, model::describe(task_, old), time->text(0));
        const StepId successor = finder().successor_of(old);
        if (!successor.valid()) {
            // A time that is configured for all steps of the action is still in force.
            if (time != policy_.rules[policy_.rule_for_action(task_.plan.steps[old].action)].*field) {
                notices_.push_back(subject + " is dropped: no one action of the new plan does that work");
            }
            return;
        }
        ActionPolicy rule = policy_[successor];
        if (rule.*field && !is_stricter(*time, *(rule.*field))) {
            return;
        }
        rule.*field = time;
        policy_.rule_of[successor] = policy_.rules.add(rule);
        if (!finder().read_the_same(old, successor)) {
            notices_.push_back(fmt::format("{} now holds for {}", subject, model::describe(task_, successor)));
        }
    }

    std::optional<Gap> move_gap(const Gap& gap) {
        Gap moved = gap;
        bool is_reworded = false;
        const std::string subject =
            fmt::format("the gap from {} to {}", model::describe(task_, gap.from), model::describe(task_, gap.to));
        for (EventId* side : {&moved.from, &moved.to}) {
            const StepId old = model::step_of(*side);
            if (!gone_.contains(old)) {
                continue;
            }
            const StepId successor = moves_gaps_ ? finder().successor_of(old) : StepId();
            if (!successor.valid() || successor == model::step_of(moved.from)) {
                notices_.push_back(fmt::format("{} is dropped: no one action of the new plan does the work of {}",
                                               subject, model::describe(task_, old)));
                return std::nullopt;
            }
            *side = task_.is_start(*side) ? model::start_of(successor) : model::end_of(successor);
            is_reworded = is_reworded || !finder().read_the_same(old, successor);
        }
        if (is_reworded) {
            notices_.push_back(fmt::format("{} now holds from {} to {}", subject, model::describe(task_, moved.from),
                                           model::describe(task_, moved.to)));
        }
        return moved;
    }

    const model::Task& task_;
    std::size_t old_step_count_;
    std::set<StepId> gone_;
    bool moves_gaps_;
    Policy& policy_;
    std::optional<SuccessorFinder> finder_;
    std::vector<std::string> notices_;
};

// Returns whether the step's duration affects more than the time of its end.
bool is_rigid(const model::Task& task, StepId step) {
    const auto reads_duration = [&](const model::Effect& effect) { return task.reads_duration(effect); };
    return !task.spans_inside[step].empty() || !task.flows[step].empty() ||
           std::ranges::any_of(task.effects[model::end_of(step)], reads_duration);
}

class Matcher {
public:
    Matcher(const RepairContext& context, const Replanning& replanning, Repeats repeats)
        : context_(context), old_task_(*context.task), replanning_(replanning), repeats_(repeats) {}

    PlanMatch run() && {
        list_candidates();
        const model::Reader& reader = model::reader_of(old_task_);
        const auto add_new_steps = [&](const model::Signature& domain, const model::Objects& objects) {
            printed_ = reader.read_steps({"the plan", replanning_.plan}, domain, objects);
            return match_lines();
        };
        try {
            result_.task =
                std::make_shared<model::Task>(model::extend_task(old_task_, add_new_steps, replanning_.goal));
        } catch (const InputError& error) {
            throw UnreadablePlan(error.what());
        }
        set_execution_state();
        set_times();
        set_policy();
        return std::move(result_);
    }

private:
    void list_candidates() {
        std::vector<StepId> order = old_task_.steps().to_vector();
        std::ranges::stable_sort(order, {}, [&](StepId step) { return context_.expected[step].start; });
        for (const StepId step : order) {
            const Phase phase = context_.steps[step].phase;
            const bool is_stopped = std::ranges::count(replanning_.to_stop, step) > 0;
            if (is_stopped && !context_.steps[step].is_under_way()) {
                throw InputError(model::describe(old_task_, step) + " is not under way, and so cannot be stopped");
            }
            if (phase == Phase::failed || phase == Phase::dropped || is_stopped ||
                context_.execution.stopping.contains(step)) {
                continue;
            }
            if (!context_.execution.is_past[model::start_of(step)]) {
                pending_.emplace(name_of(old_task_.plan, step), step);
            } else if (repeats_ == Repeats::are_the_same_step && context_.expected[step].end() >= replanning_.since) {
                released_.emplace(name_of(old_task_.plan, step), step);
            }
        }
    }

    bool stands_for(StepId line, StepId released) const {
        const Time since = replanning_.since;
        const std::optional<AttemptId> known = replanning_.known_dispatches;
        if (known ? context_.steps[released].id > *known : context_.expected[released].start >= since) {
            return true;
        }
        // The plan's author knew of the step, but not how late it would be.
        const model::Interval ran = context_.expected[released];
        const Time known_end = std::min(ran.end(), std::max(since, ran.start + context_.planned[released]));
        const Time start = since + (printed_.has_times ? printed_.steps[line].start : Time());
        return start <= known_end && (start < ran.end() || !context_.is_past(released));
    }

    StepId take_released(StepId line) {
        const auto [first, last] = released_.equal_range(name_of(printed_, line));
        const auto found = std::find_if(first, last, [&](const auto& entry) { return stands_for(line, entry.second); });
        return found == last ? StepId() : released_.extract(found).mapped();
    }

    // Matches each line to a step, and returns the steps that are new.
    model::PrintedPlan match_lines() {
        model::PrintedPlan added;
        for (const StepId line : printed_.steps.ids()) {
            StepId step = take_released(line);
            result_.has_repeats = result_.has_repeats || step.valid();
            const model::StepName name = name_of(printed_, line);
            if (const auto found = pending_.lower_bound(name);
                !step.valid() && found != pending_.end() && found->first == name) {
                step = pending_.extract(found).mapped();
            }
            if (!step.valid()) {
                model::PrintedStep fresh = printed_.steps[line];
                fresh.start += std::max(context_.now(), last_old_start_);
                step = StepId(old_task_.step_count() + added.steps.add(fresh).index());
                added.arguments.add_row(printed_.arguments[line]);
            }
            step_of_line_.add(step);
        }
        return added;
    }

    void set_execution_state() {
        const model::Task& task = *result_.task;
        model::ExecutionState& execution = result_.execution = state_for_new_plan(context_);
        execution.values = model::with_new_variables(task, execution.values);
        execution.is_past = model::Renumbering(old_task_, task).carry(execution.is_past);
        for (const std::string& name : context_.other_facts) {
            if (const model::Variable fact = model::find_fact(task, name, false); fact.valid()) {
                execution.values[fact] = 1;
            }
        }
        for (const StepId step : replanning_.to_stop) {
            execution.stopping[step] = context_.if_stopped.at(step);
        }
        std::ranges::transform(pending_, std::back_inserter(result_.dropped),
                               [](const auto& entry) { return entry.second; });
        std::ranges::copy_if(old_task_.steps().to_vector(), std::back_inserter(result_.dropped),
                             [&](StepId step) { return context_.has_failed(step); });
        std::ranges::sort(result_.dropped);
        std::ranges::for_each(result_.dropped, [&](StepId step) { execution.mark_past(task, step); });
    }

    void set_times() {
        const std::size_t count = result_.task->step_count();
        result_.schedule = context_.expected;
        result_.schedule.resize(count);
        result_.duration_precisions.resize(count, model::coarsest_precision);
        result_.since = replanning_.since;
        result_.has_times = printed_.has_times;
        result_.precision = printed_.precision;
        std::ranges::for_each(result_.dropped, [&](StepId step) { result_.schedule[step] = {}; });
        for (const StepId line : printed_.steps.ids()) {
            const model::PrintedStep& printed = printed_.steps[line];
            const StepId step = step_of_line_[line];
            model::Interval& interval = result_.schedule[step];
            const model::Interval listed{replanning_.since + printed.start, printed.duration.value_or(Time())};
            if (!result_.execution.is_past[model::start_of(step)]) {
                interval = listed;
                result_.listed.push_back(step);
                result_.duration_precisions[step] = printed.duration_precision;
                result_.has_times = result_.has_times && printed.duration;
            } else if (!result_.execution.is_past[model::end_of(step)] && printed_.has_times && printed.duration &&
                       !is_rigid(*result_.task, step)) {
                interval.start = std::min(interval.start, listed.start);
                interval.duration = listed.end() - interval.start;
            }
        }
    }

    void set_policy() {
        std::set<StepId> gone(result_.dropped.begin(), result_.dropped.end());
        gone.insert(replanning_.to_stop.begin(), replanning_.to_stop.end());
        result_.policy = context_.policy;
        result_.notices =
            PolicyMover(*result_.task, old_task_.step_count(), std::move(gone), !context_.is_lenient, result_.policy)
                .run();
    }

    const RepairContext& context_;
    const model::Task& old_task_;
    const Replanning& replanning_;
    Repeats repeats_;
    // New steps get start times after this one, so that they are numbered last, as in "(drive t a b)#2".
    Time last_old_start_ = old_task_.plan.steps.empty()
                               ? Time()
                               : std::ranges::max(old_task_.plan.steps, {}, &model::PrintedStep::start).start;
    std::multimap<model::StepName, StepId> pending_;
    std::multimap<model::StepName, StepId> released_;
    model::PrintedPlan printed_;
    IdVector<StepId, StepId> step_of_line_;
    PlanMatch result_;
};

void schedule_in_sequence(const PlanMatch& match, std::span<const StepId> under_way, Time from, Time separation,
                          model::Schedule& schedule) {
    const model::Task rest = model::remainder_of(*match.task, match.execution);
    model::TransitionModel world(rest);
    const auto carry_out = [&](StepId step) {
        world.set_duration(step, schedule[step].duration);
        rest.for_each_event(step, [&](EventId event) { world.apply(std::array{event}); });
        world.commit();
    };
    std::ranges::for_each(under_way, carry_out);
    for (const StepId step : match.listed) {
        const Time printed = schedule[step].duration;
        schedule[step] = {from, world.state().allowed_duration(step, printed).value_or(printed)};
        carry_out(step);
        from = schedule[step].end() + separation;
    }
}

}  // namespace

PlanMatch match_plan(const RepairContext& context, const Replanning& replanning, Repeats repeats) {
    return Matcher(context, replanning, repeats).run();
}

model::Schedule schedule_of(const PlanMatch& match, RunningEndPlacement placement, Time separation) {
    model::Schedule schedule = match.schedule;
    std::vector<StepId> under_way = schedule.ids().to_vector();
    std::erase_if(under_way, [&](StepId step) { return !match.execution.is_under_way(step); });
    std::ranges::stable_sort(under_way, {}, [&](StepId step) {
        return std::pair(!match.execution.stopping.contains(step), schedule[step].end());
    });
    Time last_end = match.since;
    Time delay;
    for (const StepId step : under_way) {
        if (match.execution.stopping.contains(step) ||
            (placement == RunningEndPlacement::after_all_ends && !is_rigid(*match.task, step))) {
            delay += separation;
            const Time start = std::min(schedule[step].start, match.since);
            schedule[step] = {start, match.since + delay - start};
        } else if (placement == RunningEndPlacement::after_all_ends) {
            delay = std::max(delay, schedule[step].end() - match.since);
        }
        last_end = std::max(last_end, schedule[step].end());
    }
    for (const StepId step : delay > Time() ? match.listed : std::vector<StepId>()) {
        schedule[step].start += delay + separation;
    }
    if (!match.has_times) {
        schedule_in_sequence(match, under_way, last_end + separation, separation, schedule);
    }
    return schedule;
}

}  // namespace leeway::dispatcher
