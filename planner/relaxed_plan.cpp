#include "leeway/planner/relaxed_plan.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <functional>

namespace leeway::planner {
namespace {

constexpr float max_repeats = 1000;
constexpr float max_effort = 1e30F;  // Sums of efforts can grow exponentially.
constexpr float least_effort = 1e-6F;
constexpr float last_resort = 20;  // The further effort of a change that may help later, but does not now.

float repeats_for(double shortage, double amount) {
    const double count = std::ceil((shortage / amount) - model::numeric_slack);
    return count > 1 ? static_cast<float>(std::min<double>(count, max_repeats)) : 1;  // It may be NaN.
}

}  // namespace

RelaxedPlan::RelaxedPlan(const RelaxedTask& task)
    : task_(&task),
      efforts_(task.rules.size()),
      atoms_(task.atom_count),
      counts_(task.rules.size()),
      balances_(task.fluents.size()) {
    for (const RuleId rule : task.rules.ids()) {
        fresh_rules_.add({.missing = static_cast<std::uint32_t>(task.conditions[rule].size())});
    }
}

void RelaxedPlan::prefer(const Preference& preference, PortableRandom& random) {
    const auto unit = static_cast<float>(task_->mean_duration);
    time_cost_ = preference.time / unit;
    caution_ = preference.caution;
    minds_deadlines_ = preference.minds_deadlines;
    for (const RuleId id : task_->rules.ids()) {
        const RelaxedTask::Rule& rule = task_->rules[id];
        const auto scale = static_cast<float>(preference.noise > 0 ? random.between(1, 1 + preference.noise) : 1);
        const float effort = scale * (preference.step + (preference.duration * rule.duration / unit));
        efforts_[id] = rule.step.valid() ? std::max(effort, least_effort) : 0;
    }
}

bool RelaxedPlan::compute(const PlanPrefix& prefix, std::size_t first_free) {
    prefix_ = &prefix;
    work_ = 50 + (task_->rules.size() / 4) + task_->atom_count;
    take_state(first_free);
    const auto counts = [&](const RelaxedTask::Goal& goal) {
        return goal.constraint ? prefix.is_pending(*goal.constraint)
                               : prefix.is_sought(static_cast<std::size_t>(&goal - task_->goals.data()));
    };
    const bool is_solvable =
        std::ranges::all_of(task_->goals, [&](const auto& goal) { return !counts(goal) || can_reach(goal); });
    end_time_ = 0;
    for (const RelaxedTask::Goal& goal : is_solvable ? task_->goals : std::span<const RelaxedTask::Goal>()) {
        for (const Atom atom : counts(goal) ? goal.atoms : std::span<const Atom>()) {
            support(atom);
            end_time_ = std::max<double>(end_time_, atoms_[atom].effort > 0 ? atoms_[atom].time : 0);
        }
    }
    replenish();
    sum_up();
    prefix.budget().charge(work_);
    return is_solvable;
}

bool RelaxedPlan::can_reach(const RelaxedTask::Goal& goal) {
    return std::ranges::all_of(goal.atoms,
                               [&](Atom atom) { return reach(atom) && !is_after(atoms_[atom].time, goal.deadline); });
}

float RelaxedPlan::time_of(const RelaxedTask::Goal& goal) const {
    float time = 0;
    std::ranges::for_each(goal.atoms, [&](Atom atom) { time = std::max(time, atoms_[atom].time); });
    return time;
}

// Times are rounded to floats, which must not make a step seem late.
inline bool RelaxedPlan::is_after(float time, float limit) const {
    constexpr float float_error = 1e-5F;
    return time * (1 - float_error) > limit && minds_deadlines_;
}

void RelaxedPlan::take_state(std::size_t first_free) {
    std::ranges::fill(atoms_, AtomLabel());
    rules_ = fresh_rules_;
    queue_.clear();
    true_atoms_.clear();
    applicable_.clear();
    const model::State& state = prefix_->state();
    const SearchTask& task = prefix_->task();
    std::vector<Variable> free;
    for (const PlannedStep& each : std::span(prefix_->steps()).subspan(std::min(first_free, prefix_->size()))) {
        task.ground.for_each_effect(each.step, [&](const model::Effect& effect) { free.push_back(effect.target); });
    }
    std::ranges::sort(free);
    // Waiting for readers shows which agent is busy, but would make a step seem later than it need be.
    const auto since = [&](Variable variable) {
        if (std::ranges::binary_search(free, variable)) {
            return Time();
        }
        return task_->has_deadlines ? prefix_->last_write(variable) : prefix_->last_use(variable);
    };
    hold(task_->always, Time());
    for (const auto& [atom, fact, value] : task_->literals) {
        if (!task.timed.empty() && !task.timed_values[fact].empty()) {
            hold_if_ever(atom, fact, value);
        } else if (state.is_true(fact) == value) {
            hold(atom, since(fact));
        }
    }
    for (const RelaxedTask::Bound& bound : task_->bounds) {
        if (bound.condition ? state.holds(*bound.condition, Time()) : bound.form.value_in(state) >= bound.least) {
            hold(bound.atom, bound.form.weights.empty() ? Time() : since(bound.form.weights.front().first));
        }
    }
    const std::size_t plain_count = true_atoms_.size();
    for (std::size_t at = 0; at < true_atoms_.size(); ++at) {  // NOLINT(modernize-loop-convert): it grows.
        settle(true_atoms_[at]);
    }
    true_atoms_.resize(plain_count);
}

// For a fact that timed literals change. A step may bring it about sooner than they do.
void RelaxedPlan::hold_if_ever(Atom atom, Variable fact, bool value) {
    if (const std::optional<Time> time = prefix_->first_time_of(fact, value)) {
        hold(atom, task_->achievers[atom].empty() ? *time : prefix_->last_write(fact));
    }
}

void RelaxedPlan::hold(Atom atom, Time since) {
    atoms_[atom] = {.cost = 0, .time = static_cast<float>(since.units()), .is_final = true};
    true_atoms_.push_back(atom);
}

// Dijkstra's algorithm, which goes on only as far as it is asked to.
bool RelaxedPlan::reach(Atom atom) {
    constexpr Work work_per_removal = 8;
    while (!atoms_[atom].is_final && !queue_.empty()) {
        std::ranges::pop_heap(queue_, std::greater());
        const Atom next(static_cast<std::uint32_t>(queue_.back()));
        queue_.pop_back();
        work_ += work_per_removal;
        if (!std::exchange(atoms_[next].is_final, true)) {
            settle(next);
            offer_bounds(next);
        }
    }
    return atoms_[atom].is_final;
}

void RelaxedPlan::settle(Atom atom) {
    const float time = atoms_[atom].time;
    const float effort = atoms_[atom].effort;
    work_ += task_->users[atom].size();
    for (const RuleId rule : task_->users[atom]) {
        RuleLabel& label = rules_[rule];
        label.time = std::max(label.time, time);
        label.effort += effort;
        if (--label.missing == 0) {
            fire(rule);
        }
    }
}

inline void RelaxedPlan::fire(RuleId rule) {
    const RelaxedTask::Rule& fixed = task_->rules[rule];
    const RuleLabel& label = rules_[rule];
    if (is_after(label.time, fixed.latest_start)) {
        return;
    }
    if (label.effort == 0 && fixed.step.valid()) {
        applicable_.push_back(rule);
    }
    AtomLabel result{.time = label.time + fixed.duration,
                     .effort = std::min(label.effort + efforts_[rule], max_effort),
                     .supporter = rule};
    result.cost = (time_cost_ * result.time) + result.effort;
    work_ += 1 + task_->effects[rule].size() + task_->changes[rule].size();
    for (const Atom atom : task_->effects[rule]) {
        if (result.effort > 0) {
            offer(atom, result);
        } else if (!atoms_[atom].is_final) {  // It follows from atoms that hold.
            atoms_[atom] = {.cost = 0, .time = result.time, .is_final = true};
            true_atoms_.push_back(atom);
        }
    }
    for (const RelaxedTask::Change& change : task_->changes[rule]) {
        offer_change(change, result);
    }
}

inline void RelaxedPlan::offer(Atom atom, const AtomLabel& label) {
    if (label.cost < atoms_[atom].cost && !atoms_[atom].is_final) {
        atoms_[atom] = label;
        queue_.push_back((std::uint64_t{std::bit_cast<std::uint32_t>(label.cost)} << 32U) | atom.index());
        std::ranges::push_heap(queue_, std::greater());
    }
}

// Returns how far the change moves its fluent in the present state; NaN if that is undefined.
double RelaxedPlan::amount_of(const RelaxedTask::Change& change, RuleId rule) const {
    const model::State& state = prefix_->state();
    double operand = change.amount;
    if (change.expression.valid()) {
        const StepId step = task_->rules[rule].step;
        const Time wanted = Time::whole(change.kind == model::Change::increase ? 100 : 0);
        const Time duration = step.valid() ? state.allowed_duration(step, wanted).value_or(Time()) : Time();
        operand = state.evaluate(change.expression, duration > Time() ? duration : Time::whole(1));
    }
    if (model::is_shift(change.kind)) {
        return change.kind == model::Change::increase ? operand : -operand;
    }
    const double before = state[task_->fluents[change.fluent].variable];
    return model::value_after(change.kind, before, operand) - before;
}

// A change that depends on the state may go the other way later, so it is only a last resort for that.
void RelaxedPlan::offer_change(const RelaxedTask::Change& change, AtomLabel label) {
    const RelaxedTask::Fluent& fluent = task_->fluents[change.fluent];
    const double amount = amount_of(change, label.supporter);
    const bool may_turn = change.expression.valid() || change.kind > model::Change::assign || std::isnan(amount);
    for (const auto& [way, gain] : {std::pair(fluent.rises, amount), std::pair(fluent.falls, -amount)}) {
        if (way.valid() && (gain > 0 || may_turn)) {
            AtomLabel own = label;
            own.amount = gain > 0 && change.kind != model::Change::assign ? static_cast<float>(gain) : never;
            own.cost += gain > 0 ? 0 : last_resort;
            own.effort += gain > 0 ? 0 : last_resort;
            offer(way, own);
        }
    }
    for (const std::uint32_t at : fluent.sums) {
        offer_sum(task_->bounds[at], label);
    }
}

// A step may move several fluents of a sum, so only all its changes together tell whether it helps.
void RelaxedPlan::offer_sum(const RelaxedTask::Bound& bound, AtomLabel label) {
    ++work_;
    if (atoms_[bound.atom].is_final) {
        return;
    }
    double gain = 0;
    bool may_turn = false;
    for (const RelaxedTask::Change& change : task_->changes[label.supporter]) {
        for (const auto& [variable, weight] : bound.form.weights) {
            if (variable == task_->fluents[change.fluent].variable) {
                gain += weight * amount_of(change, label.supporter);
                may_turn = may_turn || change.expression.valid() || !model::is_shift(change.kind);
            }
        }
        work_ += bound.form.weights.size();
    }
    if (gain > 0 || may_turn) {
        label.cost += gain > 0 ? 0 : last_resort;
        label.effort += gain > 0 ? 0 : last_resort;
        offer_repeated(bound, label, gain > 0 ? gain : unbounded);
    }
}

void RelaxedPlan::offer_bounds(Atom way) {
    for (const std::uint32_t at : task_->helped_bounds[way]) {
        const RelaxedTask::Bound& bound = task_->bounds[at];
        ++work_;
        if (!atoms_[bound.atom].is_final) {
            offer_repeated(
                bound, atoms_[way],
                bound.condition ? unbounded : std::abs(bound.form.weights.front().second) * atoms_[way].amount);
        }
    }
}

// `gain` is how far one use of the label's supporter moves the comparison.
void RelaxedPlan::offer_repeated(const RelaxedTask::Bound& bound, AtomLabel label, double gain) {
    label.amount = repeats_for(bound.least - bound.form.value_in(prefix_->state()), gain);
    const float more = (label.amount - 1) * efforts_[label.supporter];
    label.effort += more;
    label.cost += more;
    label.is_final = label.is_subgoal = false;
    offer(bound.atom, label);
}

void RelaxedPlan::support(Atom atom) {
    for (pending_.assign(1, atom); !pending_.empty();) {
        AtomLabel& label = atoms_[pending_.back()];
        pending_.pop_back();
        if (!std::exchange(label.is_subgoal, true) && label.supporter.valid()) {
            use(label.supporter, std::max(label.amount, 1.0F));
        }
    }
}

void RelaxedPlan::use(RuleId rule, float count) {
    const float more = count - counts_[rule];
    if (more <= 0) {
        return;
    }
    if (std::exchange(counts_[rule], count) == 0) {
        used_.push_back(rule);
        std::ranges::copy(task_->conditions[rule], std::back_inserter(pending_));
    }
    for (const RelaxedTask::Change& change : task_->changes[rule]) {
        const double amount = amount_of(change, rule);
        // An assignment can be repeated whenever it is needed.
        balances_[change.fluent] += change.kind == model::Change::assign && !(amount < 0)
                                        ? unbounded
                                        : more * amount * (amount < 0 ? caution_ : 1);
    }
}

// What replenishes one fluent may use up another, so this takes a few rounds.
void RelaxedPlan::replenish() {
    constexpr int max_rounds = 3;
    for (int round = 0, changed = 1; round < max_rounds && std::exchange(changed, 0) != 0; ++round) {
        work_ += task_->fluents.size();
        for (const FluentId id : task_->fluents.ids()) {
            const RelaxedTask::Fluent& fluent = task_->fluents[id];
            const double level = prefix_->state()[fluent.variable];
            const double shortage = fluent.reserve - level - balances_[id];
            if (balances_[id] == 0 || level < 0 || !(shortage > model::numeric_slack) || !fluent.rises.valid() ||
                !reach(fluent.rises)) {
                continue;
            }
            const AtomLabel& way = atoms_[fluent.rises];
            pending_.clear();
            use(way.supporter, std::min(counts_[way.supporter] + repeats_for(shortage, way.amount), max_repeats));
            std::ranges::for_each(std::vector(pending_), [this](Atom atom) { support(atom); });
            changed = 1;
        }
    }
}

void RelaxedPlan::sum_up() {
    constexpr Work work_per_rule = 12;
    work_ += used_.size() * work_per_rule;
    steps_.clear();
    step_count_ = total_duration_ = 0;
    start_time_ = end_time_;
    for (const RuleId rule : used_) {
        const float count = std::exchange(counts_[rule], 0.0F);
        if (task_->rules[rule].step.valid()) {
            steps_.push_back({rule, count});
            step_count_ += count;
            total_duration_ += count * task_->rules[rule].duration;
            start_time_ = std::min<double>(start_time_, rules_[rule].time);
        }
    }
    used_.clear();
    std::ranges::fill(balances_, 0);
    std::ranges::sort(steps_, {}, [this](const Use& each) {
        return std::pair((time_cost_ * rules_[each.rule].time) + rules_[each.rule].effort + efforts_[each.rule],
                         each.rule);
    });
}

}  // namespace leeway::planner
