#include "leeway/dispatcher/executive/revision/policy_transfer.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "leeway/model/describe.h"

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

class PolicyMover {
public:
    PolicyMover(const model::Task& task, const PolicyTransfer& transfer, Policy& policy)
        : task_(task), transfer_(transfer), policy_(policy), gone_(transfer.gone.begin(), transfer.gone.end()) {}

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
    SuccessorFinder& finder() { return finder_ ? *finder_ : finder_.emplace(task_, transfer_.old_step_count); }

    Policy::Rule general_rule(StepId step) const {
        return policy_.rule_of_action.empty() ? Policy::Rule(0) : policy_.rule_of_action[task_.plan.steps[step].action];
    }

    // A new step with the same text as an old step gets the rule that was configured for the old step.
    void add_rules_of_new_steps() {
        for (std::size_t index = transfer_.old_step_count; index < task_.step_count(); ++index) {
            const auto known = policy_.rule_of_name.find(model::describe(task_, StepId(index)));
            policy_.rule_of.add(known != policy_.rule_of_name.end() ? known->second : general_rule(StepId(index)));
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
            if (time != policy_.rules[general_rule(old)].*field) {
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
            const StepId successor = transfer_.moves_gaps ? finder().successor_of(old) : StepId();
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
    const PolicyTransfer& transfer_;
    Policy& policy_;
    std::set<StepId> gone_;
    std::optional<SuccessorFinder> finder_;
    std::vector<std::string> notices_;
};

}  // namespace

std::vector<std::string> transfer_policy(const model::Task& task, const PolicyTransfer& transfer, Policy& policy) {
    return PolicyMover(task, transfer, policy).run();
}

}  // namespace leeway::dispatcher
