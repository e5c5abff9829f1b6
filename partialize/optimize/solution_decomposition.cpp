#include "leeway/partialize/optimize/solution_decomposition.h"

#include <algorithm>
#include <cmath>

#include "leeway/model/roles.h"
#include "leeway/model/state.h"
#include "leeway/model/uses.h"
#include "leeway/partialize/optimize/sizes.h"
#include "leeway/partialize/resource_levels.h"
#include "leeway/support/disjoint_sets.h"

namespace leeway::optimize {
namespace {

using model::Condition;
using partialize::FactAccess;
using partialize::Need;
using partialize::NeedId;
using partialize::PrefixSumTable;
using partialize::Spacing;
using partialize::Weight;
using partialize::WritePrefixSums;
using Coverage = SolutionDecomposition::Coverage;
using Role = FactAccess::Role;

WritePrefixSums assignments_to(const SolutionDecomposition& decomposition, Variable fluent) {
    return decomposition.prefix_sums[PrefixSumTable::key(fluent, PrefixSumTable::Kind::assignments)];
}

// Finds each variable's coverage, which drops where the task goes beyond Do and Kambhampati's model of an action.
class CoverageFinder {
public:
    explicit CoverageFinder(SolutionDecomposition& decomposition)
        : decomposition_(decomposition), task_(decomposition.task), basics_(task_) {}

    void run() {
        decomposition_.coverage.resize(task_.variables.size(), Coverage::exact);
        decomposition_.goal_value.resize(task_.variables.size());
        std::ranges::for_each(task_.events().to_vector(), [this](EventId event) { limit_for_event(event); });
        std::ranges::for_each(task_.spans().to_vector(), [this](StepId span) { limit_for_span(span); });
        for (const model::Constraint& constraint : task_.constraints) {
            std::ranges::for_each(constraint.conditions, [this](Condition each) { limit(each, Coverage::rigid); });
        }
        std::ranges::for_each(task_.goal, [this](Condition goal) { limit_for_goal(goal); });
        for (const Variable variable : task_.variables.ids()) {
            limit_for_writes(variable);
        }
        for (const NeedId need : decomposition_.fluents.needs.ids()) {
            limit_for_need(decomposition_.fluents.needs[need], decomposition_.fluents.weights[need]);
        }
    }

private:
    bool may_reorder() const { return decomposition_.request.may_reorder; }
    bool is_simple(Condition condition) const {
        return !condition.is_formula() && !(condition.is_literal() && task_.is_derived(condition.fact()));
    }
    bool is_assigned(Variable fluent) const { return assignments_to(decomposition_, fluent).size() > 0; }
    void limit(Variable variable, Coverage coverage) {
        decomposition_.coverage[variable] = std::max(decomposition_.coverage[variable], coverage);
    }
    void limit(Condition condition, Coverage coverage) {
        std::ranges::for_each(basics_.of(condition), [&](Variable variable) { limit(variable, coverage); });
    }

    void limit_for_event(EventId event) {
        for (const Condition condition : task_.conditions[event]) {
            limit(condition, is_simple(condition) ? Coverage::exact : Coverage::restricted);
        }
        for (const model::Effect& effect : task_.effects[event]) {
            bool varies = effect.when.kind != Condition::Kind::always;
            task_.for_each_input(effect, [&](Variable input) { varies |= may_reorder() && task_.is_changed[input]; });
            limit(effect.when, Coverage::restricted);
            limit(effect.target, varies ? Coverage::restricted : Coverage::exact);
            limit(effect.target,
                  may_reorder() && effect.change > model::Change::assign ? Coverage::rigid : Coverage::exact);
        }
    }

    void limit_for_span(StepId span) {
        const bool is_momentary =
            decomposition_.rank(model::start_of(span)) == decomposition_.rank(model::end_of(span));
        for (const Condition invariant : task_.invariants[span]) {
            limit(invariant, is_simple(invariant) && !is_momentary ? Coverage::exact : Coverage::rigid);
        }
        for (const model::Latch& latch : task_.latches[span]) {
            limit(latch.at_start, Coverage::restricted);
            limit(latch.throughout, Coverage::rigid);
        }
        for (const model::Effect& flow : task_.flows[span]) {
            limit(flow.target, Coverage::rigid);
            task_.for_each_input(flow, [&](Variable input) { limit(input, Coverage::rigid); });
        }
    }

    // Only a new order can change the final state.
    void limit_for_goal(Condition goal) {
        if (goal.is_literal() && is_simple(goal)) {
            decomposition_.goal_value[goal.fact()] = goal.wanted();
            return;
        }
        for (const Variable variable : may_reorder() ? basics_.of(goal) : std::span<const Variable>()) {
            if (task_.variables.is_fluent(variable)) {
                limit(variable, is_assigned(variable) ? Coverage::rigid : Coverage::exact);
                continue;
            }
            if (!decomposition_.goal_value[variable]) {
                decomposition_.goal_value[variable] = task_.initial_values[variable] != 0;
                for (const FactAccess& access : decomposition_.facts[variable]) {
                    decomposition_.goal_value[variable] =
                        access.is_write() ? access.value : decomposition_.goal_value[variable];
                }
            }
            limit(variable, Coverage::restricted);
        }
    }

    void limit_for_writes(Variable variable) {
        if (!may_reorder()) {
            return;
        }
        const std::span<const FactAccess> accesses = decomposition_.facts[variable];
        const auto renews = [](const FactAccess& a, const FactAccess& b) {
            return a.event == b.event && a.role == Role::removes && b.role == Role::adds;
        };
        const bool is_renewed_under_invariant = std::ranges::adjacent_find(accesses, renews) != accesses.end() &&
                                                std::ranges::count(accesses, Role::opens, &FactAccess::role) > 0;
        // Timed literals are ordered by their times, with no ordering, and the counting objectives do not model that.
        const auto is_timed = [&](const auto& entry) { return task_.is_timed(entry.event); };
        const bool is_ordered_by_clock =
            is_count(decomposition_.request.objective) &&
            std::ranges::count_if(accesses, is_timed) +
                    std::ranges::count_if(decomposition_.fluents.writes[variable], is_timed) >
                1;
        if (is_renewed_under_invariant || is_ordered_by_clock || std::isnan(task_.initial_values[variable])) {
            limit(variable, Coverage::rigid);
        }
    }

    void limit_for_need(const Need& need, std::span<const Weight> weights) {
        const bool is_invariant = need.from != need.to;
        const bool has_assignments =
            std::ranges::any_of(weights, [&](Weight each) { return is_assigned(each.fluent); });
        Coverage coverage = is_invariant ? coverage_of_invariant(need, weights) : Coverage::exact;
        if (may_reorder() && (need.is_exact || (has_assignments && (is_invariant || weights.size() > 1)))) {
            coverage = Coverage::rigid;
        }
        std::ranges::for_each(weights, [&](Weight weight) { limit(weight.fluent, coverage); });
    }

    // Returns the sum of the writes, without those of `span`.
    double sum_of_others(const WritePrefixSums& sums, StepId span) const {
        double sum = sums.sum(0, sums.size());
        for (const EventId event : {model::start_of(span), model::end_of(span)}) {
            if (const auto own =
                    sums.find({decomposition_.rank(event), partialize::PlanPosition::Phase::writing}, event)) {
                sum -= sums.sum(*own, *own + 1);
            }
        }
        return sum;
    }

    // The worst-case level counts no helpful write that comes while the action runs.
    Coverage coverage_of_invariant(const Need& need, std::span<const Weight> weights) const {
        bool is_harmed = false;
        bool is_helped = false;
        double harm_inside = 0;
        const StepId span = model::step_of(need.first.event);
        const auto has_write_inside = [&](const WritePrefixSums& sums) {
            return sums.count_before(need.from) < sums.count_before(need.to);
        };
        for (const Weight& weight : weights) {
            const WritePrefixSums harms = decomposition_.prefix_sums[partialize::harmful_writes(weight)];
            const WritePrefixSums helps = decomposition_.prefix_sums[partialize::helpful_writes(weight)];
            if (has_write_inside(assignments_to(decomposition_, weight.fluent)) ||
                (need.is_exact && (has_write_inside(harms) || has_write_inside(helps)))) {
                return Coverage::rigid;
            }
            const double scale = std::abs(weight.factor);
            is_harmed = is_harmed || (scale > 0 && sum_of_others(harms, span) > model::numeric_noise);
            is_helped = is_helped || (scale > 0 && sum_of_others(helps, span) > model::numeric_noise);
            harm_inside += scale * harms.sum_between(need.from, need.to);
        }
        if (is_helped && harm_inside > need.margin && decomposition_.base->is_valid()) {
            return Coverage::rigid;
        }
        return may_reorder() && is_helped && is_harmed ? Coverage::restricted : Coverage::exact;
    }

    SolutionDecomposition& decomposition_;
    const model::Task& task_;
    model::BasicVariables basics_;
};

void group_fluents(SolutionDecomposition& decomposition) {
    const partialize::FluentHistory& history = decomposition.fluents;
    const IdRange<Variable> variables = decomposition.task.variables.ids();
    DisjointSets<Variable> groups(decomposition.task.variables.size());
    for (const NeedId need : history.needs.ids()) {
        for (const Weight& weight : history.weights[need]) {
            groups.join(weight.fluent, history.weights[need].front().fluent);
        }
    }
    for (const Variable variable : variables) {
        const Variable leader = groups.find(variable);
        decomposition.leader.add(leader);
        decomposition.coverage[leader] = std::max(decomposition.coverage[leader], decomposition.coverage[variable]);
    }
    decomposition.members = Rows<Variable, Variable>::grouped(decomposition.leader.size(), [&](const auto& emit) {
        for (const Variable variable : variables) {
            emit(decomposition.leader[variable], variable);
        }
    });
    decomposition.needs = Rows<Variable, NeedId>::grouped(decomposition.leader.size(), [&](const auto& emit) {
        for (const NeedId need : history.needs.ids()) {
            emit(decomposition.leader[history.weights[need].front().fluent], need);
        }
    });
}

// A condition has a gate for each write that it may meet and, with re-ordering, each assignment that it may follow.
double count_level_gates(const SolutionDecomposition& decomposition, Variable leader) {
    const partialize::FluentHistory& history = decomposition.fluents;
    double writes = 0;
    if (!decomposition.request.may_reorder) {
        for (const NeedId id : decomposition.needs[leader]) {
            for (const Weight& weight : history.weights[id]) {
                writes += static_cast<double>(
                    writes_around(history, decomposition.prefix_sums, history.needs[id], weight.fluent).size());
            }
        }
        return writes;
    }
    double assignments = 0;
    for (const Variable fluent : decomposition.members[leader]) {
        writes += static_cast<double>(history.writes[fluent].size());
        assignments += static_cast<double>(assignments_to(decomposition, fluent).size());
    }
    return ((static_cast<double>(decomposition.needs[leader].size()) * (assignments + 1)) + (3 * assignments)) * writes;
}

std::optional<Lock> find_lock(const SolutionDecomposition& decomposition, Variable fact) {
    const model::Task& task = decomposition.task;
    std::span<const FactAccess> accesses = decomposition.facts[fact];
    Lock lock{fact};
    bool free_value = task.initial_values[fact] != 0;
    if (!accesses.empty() && accesses.front().is_write() && accesses.front().value != free_value) {
        lock.opener = accesses.front().event;
        free_value = !free_value;
        accesses = accesses.subspan(1);
    }
    while (!accesses.empty()) {
        const FactAccess& need = accesses[0];
        if (accesses.size() < 2 || !task.is_release(need.event) || need.role != Role::needs ||
            need.value != free_value || accesses[1].event != need.event || !accesses[1].is_write() ||
            accesses[1].value == free_value) {
            return std::nullopt;
        }
        if (accesses.size() == 2) {
            lock.keeper = model::step_of(need.event);
            break;
        }
        const FactAccess& give = accesses[2];
        if (!task.is_end(give.event) || model::step_of(give.event).index() >= task.step_count() || !give.is_write() ||
            give.value != free_value) {
            return std::nullopt;
        }
        lock.holders.push_back(model::step_of(need.event));
        lock.givers.push_back(model::step_of(give.event));
        accesses = accesses.subspan(3);
    }
    const bool final_value = lock.keeper.valid() ? !free_value : free_value;
    return decomposition.goal_value[fact].value_or(final_value) == final_value ? std::optional(std::move(lock))
                                                                               : std::nullopt;
}

}  // namespace

SolutionDecomposition::SolutionDecomposition(const model::Task& its_task, const Request& its_request,
                                             std::shared_ptr<const Solution> solution)
    : task(its_task),
      request(its_request),
      base(std::move(solution)),
      agents(model::number_agents(task)),
      is_lock(task.variables.size()) {
    const OrderedPlan& reduced = base->plan;
    is_tight =
        reduced.separation < request.epsilon ||
        std::ranges::any_of(
            reduced.orderings,
            [&](const Ordering& o) { return base->is_valid() && o.spacing == Spacing::may_touch && o.gap == Time(); });
    partialize::OrderingBuilder scratch(task, base->timeline);
    const partialize::Protection protection(task, base->timeline, scratch);
    facts = partialize::record_facts(task, base->timeline, protection, scratch);
    fluents = partialize::record_fluents(task, base->timeline, protection, scratch);
    prefix_sums = PrefixSumTable(fluents.writes);
    has_guide = can_follow_guide(reduced, fluents, prefix_sums);
    if (has_guide || (request.adds_no_risk && can_keep_closure(reduced))) {
        closure.emplace(task, reduced);
    }
    plan = partialize::find_orderings(task, base->timeline, has_guide ? &*closure : nullptr);
    plan.separation = reduced.separation;
    for (Ordering& ordering : plan.orderings) {
        ordering.gap = ordering.spacing == Spacing::fixed ? ordering.gap : gap_for(ordering.spacing);
    }
    CoverageFinder(*this).run();
    group_fluents(*this);
    for (const Variable variable : task.variables.ids()) {
        level_gates.add(count_level_gates(*this, variable));
        const bool may_be_lock = request.may_reorder && !task.variables.is_fluent(variable) && has_choice(variable) &&
                                 coverage[variable] != Coverage::rigid;
        if (std::optional<Lock> lock = may_be_lock ? find_lock(*this, variable) : std::nullopt) {
            is_lock[variable] = lock->holders.size() > 1 && lock->holders == lock->givers && !lock->keeper.valid();
            (is_lock[variable] ? locks : spanning_locks).push_back(std::move(*lock));
        }
    }
}

// A giver that need not follow its holder could give the lock back for another, or before it is taken.
bool SolutionDecomposition::has_only_locks_to_choose() const {
    IdVector<Variable, bool> is_settled = is_lock;
    IdVector<Variable, bool> has_holds = is_lock;
    for (const Lock& lock : spanning_locks) {
        is_settled[lock.fact] = true;
        has_holds[lock.fact] = !lock.holders.empty();
    }
    std::vector<std::pair<EventId, EventId>> certain;
    for (const Ordering& ordering : plan.orderings) {
        const Variable variable = ordering.reason.variable;
        if (variable.valid() && !is_settled[variable] &&
            ordering.reason.kind != partialize::Reason::Kind::causal_link) {
            return false;
        }
        if (variable.valid() && !has_holds[variable]) {
            certain.emplace_back(ordering.before, ordering.after);
        }
    }
    std::ranges::sort(certain);
    const auto is_next = [&](StepId first, StepId second) {
        return std::ranges::binary_search(certain, std::pair(model::end_of(first), model::start_of(second)));
    };
    // A chain is steps of one agent, of which each must follow the one before.
    std::vector<StepId> steps = task.steps().to_vector();
    std::ranges::sort(steps, {}, [this](StepId step) { return std::pair(agents[step], rank(model::start_of(step))); });
    IdVector<StepId, std::size_t> chains(steps.size());
    for (std::size_t at = 1; at < steps.size(); ++at) {
        chains[steps[at]] = is_next(steps[at - 1], steps[at]) ? chains[steps[at - 1]] : at;
    }
    const auto follows = [&](StepId holder, StepId giver) {
        return chains[holder] == chains[giver] || is_next(holder, giver);
    };
    return request.may_reorder &&
           std::ranges::all_of(
               spanning_locks,
               [&](const Lock& lock) { return std::ranges::equal(lock.holders, lock.givers, follows); }) &&
           std::ranges::all_of(task.variables.ids().to_vector(), [&](Variable variable) {
               return coverage[variable] == Coverage::exact && (is_settled[variable] || !has_choice(variable));
           });
}

bool SolutionDecomposition::has_choice(Variable variable) const {
    if (!task.variables.is_fluent(variable)) {
        return std::ranges::count_if(facts[variable], &FactAccess::is_write) > 1;
    }
    return level_gates[variable] > 0;
}

Time SolutionDecomposition::gap_for(Spacing spacing) const {
    return spacing == Spacing::apart || (spacing == Spacing::may_touch && !is_tight) ? base->plan.separation : Time();
}

}  // namespace leeway::optimize
