#include "leeway/planner/relaxed_task.h"

#include <algorithm>
#include <array>
#include <map>
#include <utility>

#include "leeway/model/transition_model.h"

namespace leeway::planner {
namespace {

using Kind = Condition::Kind;
using Atoms = std::vector<Atom>;

// Makes the atoms of conditions, with the rules that combine them.
class AtomTable {
public:
    AtomTable(const SearchTask& task, RelaxedTask& relaxed)
        : task_(task),
          ground_(task.ground),
          relaxed_(relaxed),
          initial_(task.ground),
          literals_(task.ground.variables.size()),
          fluents_(task.ground.variables.size()) {
        relaxed.always = new_atom();
    }

    Atom new_atom() { return Atom(relaxed_.atom_count++); }
    const model::State& initial_state() const { return initial_.state(); }

    RuleId add_rule(const RelaxedTask::Rule& rule, Atoms& conditions, std::span<const Atom> effects,
                    std::span<const RelaxedTask::Change> changes = {}) {
        std::ranges::sort(conditions);
        conditions.erase(std::unique(conditions.begin(), conditions.end()), conditions.end());
        relaxed_.conditions.add_row(conditions.empty() ? std::span(&relaxed_.always, 1) : conditions);
        relaxed_.effects.add_row(effects);
        relaxed_.changes.add_row(changes);
        return relaxed_.rules.add(rule);
    }

    // Adds the atoms that must be reached for the condition to have this value. Returns false if it never can.
    bool require(Condition condition, bool value, Atoms& atoms) {
        if (condition.is_literal()) {
            return require_literal(condition.fact(), condition.wanted() == value, atoms);
        }
        if (condition.kind == Kind::comparison) {
            return require_comparison(condition, value, atoms);
        }
        if (!condition.is_formula()) {
            return (condition.kind == Kind::always) == value;
        }
        const std::span<const Condition> parts = ground_.formulas[condition.formula()];
        if ((condition.kind == Kind::all_of) == value) {
            return std::ranges::all_of(parts, [&](Condition part) { return require(part, value, atoms); });
        }
        std::vector<Atoms> ways;
        for (const Condition part : parts) {
            if (Atoms way; require(part, value, way) && ways.emplace_back(std::move(way)).empty()) {
                return true;
            }
        }
        if (ways.size() == 1) {
            std::ranges::copy(ways.front(), std::back_inserter(atoms));
        } else if (!ways.empty()) {
            const Atom any = atoms.emplace_back(new_atom());
            std::ranges::for_each(ways, [&](Atoms& way) { add_rule({}, way, std::span(&any, 1)); });
        }
        return !ways.empty();
    }

    // Returns an invalid atom if no condition needs the literal. Call it only after all conditions have been required.
    Atom find_literal(Variable fact, bool value) const { return literals_[fact].at(value ? 1 : 0); }
    FluentId find_fluent(Variable variable) const { return fluents_[variable]; }
    Rows<Atom, std::uint32_t> helped_bounds() const { return rows_of(relaxed_.atom_count, helped_); }

    // Adds the rules of the derived facts that have been required, and of those that they require in turn.
    void add_derivations() {
        while (!underived_.empty()) {
            const RelaxedTask::Literal literal = underived_.back();
            underived_.pop_back();
            const Condition body = ground_.derivations.bodies[literal.fact];
            bool is_recursive = ground_.derivations.strata[ground_.derivations.stratum_of[literal.fact]].size() > 1;
            ground_.for_each_variable(body,
                                      [&](Variable each) { is_recursive = is_recursive || each == literal.fact; });
            // Rules cannot show that a recursive fact is false, so that is taken to be possible.
            if (Atoms atoms; (is_recursive && !literal.value) || require(body, literal.value, atoms)) {
                add_rule({}, atoms, std::span(&literal.atom, 1));
            }
        }
    }

private:
    bool require_literal(Variable fact, bool value, Atoms& atoms) {
        if (ground_.variables.is_latch(fact)) {
            return true;
        }
        if (!task_.is_changing[fact] && !ground_.is_derived(fact)) {
            return initial_state().is_true(fact) == value;
        }
        Atom& atom = literals_[fact].at(value ? 1 : 0);
        if (!atom.valid()) {
            relaxed_.literals.push_back({atom = new_atom(), fact, value});
            if (ground_.is_derived(fact)) {
                underived_.push_back(relaxed_.literals.back());
            }
        }
        atoms.push_back(atom);
        return true;
    }

    bool require_comparison(Condition condition, bool value, Atoms& atoms) {
        model::Comparison comparison = ground_.comparisons[condition.comparison()];
        comparison.comparator = value ? comparison.comparator : model::negated(comparison.comparator);
        bool is_unknown = ground_.reads_duration(comparison.left) || ground_.reads_duration(comparison.right);
        LinearForm all;
        ground_.for_each_variable(condition, [&](Variable fluent) {
            is_unknown = is_unknown || !task_.timed_values[fluent].empty();
            if (task_.is_changing[fluent]) {
                all.weights.emplace_back(fluent, 0);
            }
        });
        if (is_unknown || all.weights.empty()) {
            return is_unknown || initial_state().holds(condition, Time()) == value;
        }
        const std::optional<LinearForm> form = linearize(ground_, comparison, task_.is_changing);
        if (!form || comparison.comparator == model::Comparator::unequal) {
            if (value) {
                atoms.push_back(add_bound({.form = std::move(all), .condition = condition}));
            }
            return true;
        }
        const double least = model::is_strict(comparison.comparator) ? model::numeric_noise : -model::numeric_slack;
        atoms.push_back(bound_atom(*form, least));
        if (comparison.comparator == model::Comparator::equal) {
            LinearForm opposite;
            opposite.add(*form, -1);
            atoms.push_back(bound_atom(opposite, least));
        }
        return true;
    }

    Atom bound_atom(const LinearForm& form, double least) {
        Atom& atom = bounds_[{least, form}];
        return atom.valid() ? atom : atom = add_bound({.form = form, .least = least});
    }

    Atom add_bound(RelaxedTask::Bound bound) {
        for (const auto& [variable, weight] : bound.form.weights) {
            FluentId& id = fluents_[variable];
            RelaxedTask::Fluent& fluent = relaxed_.fluents[id = id.valid() ? id : relaxed_.fluents.add({variable})];
            if (!bound.condition && bound.form.weights.size() > 1) {
                fluent.sums.push_back(static_cast<std::uint32_t>(relaxed_.bounds.size()));
                continue;
            }
            for (Atom* way : {weight >= 0 ? &fluent.rises : nullptr, weight <= 0 ? &fluent.falls : nullptr}) {
                if (way != nullptr) {
                    *way = way->valid() ? *way : new_atom();
                    helped_.emplace_back(*way, static_cast<std::uint32_t>(relaxed_.bounds.size()));
                }
            }
        }
        bound.atom = new_atom();
        return relaxed_.bounds.emplace_back(std::move(bound)).atom;
    }

    const SearchTask& task_;
    const model::Task& ground_;
    RelaxedTask& relaxed_;
    model::TransitionModel initial_;
    IdVector<Variable, std::array<Atom, 2>> literals_;  // By value.
    IdVector<Variable, FluentId> fluents_;
    std::map<std::pair<double, LinearForm>, Atom> bounds_;
    std::vector<std::pair<Atom, std::uint32_t>> helped_;
    std::vector<RelaxedTask::Literal> underived_;
};

// Turns steps into rules. All conditions come first, since an effect counts only if some condition needs it.
class RuleWriter {
public:
    RuleWriter(const SearchTask& task, RelaxedTask::Overlap overlap, RelaxedTask& relaxed)
        : task_(task),
          ground_(task.ground),
          may_overlap_(overlap == RelaxedTask::Overlap::allowed),
          relaxed_(relaxed),
          atoms_(task, relaxed),
          has_writer_(task.ground.variables.size()) {}

    void write(Budget& budget) {
        constexpr Work work_per_step = 60;
        for (const StepId step : task_.steps) {
            ground_.for_each_effect(step, [this](const model::Effect& effect) { has_writer_[effect.target] = true; });
        }
        add_goals();
        for (const StepId step : task_.steps) {
            budget.charge(work_per_step);
            take_conditions(step);
        }
        atoms_.add_derivations();
        for (const Draft draft : drafts_.ids()) {
            budget.charge(work_per_step);
            add_rules(draft);
        }
        relaxed_.helped_bounds = atoms_.helped_bounds();
    }

private:
    // A step, or its start alone, whose conditions have been taken.
    using Draft = Id<struct DraftTag>;
    struct DraftRule {
        RelaxedTask::Rule rule;
        bool is_whole = true;
    };

    void add_goals() {
        const auto add = [&](RelaxedTask::Goal goal) {
            if (!atoms_.require(goal.condition, true, goal.atoms)) {
                goal.atoms = {atoms_.new_atom()};
            }
            relaxed_.has_deadlines = relaxed_.has_deadlines || goal.deadline != never;
            relaxed_.goals.push_back(std::move(goal));
        };
        std::ranges::for_each(task_.goal, [&](Condition condition) { add({condition}); });
        for (const RelaxedTask::Bound& bound : relaxed_.bounds) {
            if (const auto& weights = bound.form.weights; weights.size() == 1 && weights.front().second > 0) {
                double& reserve = relaxed_.fluents[atoms_.find_fluent(weights.front().first)].reserve;
                reserve = std::max(reserve, -bound.form.constant / weights.front().second);
            }
        }
        for (std::size_t at = 0; at < ground_.constraints.size(); ++at) {
            const auto& [modality, times, conditions] = ground_.constraints[at];
            add({conditions.at(model::condition_count(modality) - 1),
                 {},
                 at,
                 modality == model::Modality::within ? static_cast<float>(times[0].units()) : never});
        }
    }

    // A duration that depends on the state is estimated from the initial one, unless it has to be a lower bound.
    std::optional<float> estimate_duration(StepId step) const {
        bool varies = false;
        for (const model::DurationBound& bound : ground_.duration_bounds[model::start_of(step)]) {
            ground_.for_each_variable(bound.value, [&](Variable each) { varies = varies || task_.is_changing[each]; });
        }
        const std::optional<Time> duration =
            varies && may_overlap_ ? Time() : atoms_.initial_state().allowed_duration(step, Time());
        return duration || varies ? std::optional(static_cast<float>(duration.value_or(Time::whole(1)).units()))
                                  : std::nullopt;
    }

    void take_conditions(StepId step) {
        const std::optional<float> duration = estimate_duration(step);
        if (!duration) {
            return;
        }
        RelaxedTask::Rule rule{step, *duration};
        needed_.clear();
        const auto require_all = [&](std::span<const Condition> conditions, bool is_later) {
            return std::ranges::all_of(conditions, [&](Condition each) {
                note_window(each, is_later ? rule.duration : 0, rule);
                return is_later ? require_later(step, each) : atoms_.require(each, true, needed_);
            });
        };
        if (!require_all(ground_.conditions[ground_.opening_event(step)], false) ||
            !require_all(ground_.invariants[step], true)) {
            return;
        }
        if (may_overlap_) {
            drafts_.add({{step, 0, rule.latest_start}, false});
            draft_conditions_.add_row(needed_);
        }
        const std::size_t first_count = needed_.size();
        bool is_possible = true;
        ground_.for_each_event_after_start(step, [&](EventId event) {
            is_possible =
                is_possible && (event == ground_.opening_event(step) || require_all(ground_.conditions[event], true));
        });
        if (is_possible) {
            const bool may_wait_inside =
                may_overlap_ && (needed_.size() > first_count || !ground_.spans_inside[step].empty());
            drafts_.add({may_wait_inside ? RelaxedTask::Rule{step} : rule});
            draft_conditions_.add_row(needed_);
            ground_.for_each_effect(step, [&](const model::Effect& effect) { take_condition_of(step, effect); });
        }
    }

    void note_window(Condition condition, float offset, RelaxedTask::Rule& rule) {
        if (condition.is_literal() && !has_writer_[condition.fact()] && !task_.timed_values[condition.fact()].empty()) {
            const TimedValue& last = task_.timed_values[condition.fact()].back();
            if ((last.value != 0) != condition.wanted()) {
                rule.latest_start = std::min(rule.latest_start, static_cast<float>(last.time.units()) - offset);
                relaxed_.has_deadlines = true;
            }
        }
    }

    // Requires a condition that is tested after the step's start, unless the step's own effects may have a part in it.
    bool require_later(StepId step, Condition condition) {
        const std::span<const model::Effect> begun = ground_.effects[model::start_of(step)];
        if (condition.kind == Kind::all_of) {
            return std::ranges::all_of(ground_.formulas[condition.formula()],
                                       [&](Condition part) { return require_later(step, part); });
        }
        bool is_touched = false;
        ground_.for_each_variable(condition, [&](Variable variable) {
            is_touched = is_touched || std::ranges::count(begun, variable, &model::Effect::target) > 0 ||
                         (ground_.is_derived(variable) && !begun.empty()) || ground_.is_flowing[variable] ||
                         (task_.is_changing[variable] && !ground_.spans_inside[step].empty());
        });
        ground_.for_each_variable(condition, [&](Variable variable) {
            if (ground_.is_flowing[variable] && !relaxed_.overlap_hint.first.valid()) {
                relaxed_.overlap_hint = {step, variable};
            }
        });
        if (!is_touched) {
            return atoms_.require(condition, true, needed_);
        }
        if (condition.is_literal() && ground_.spans_inside[step].empty() &&
            task_.timed_values[condition.fact()].empty() &&
            value_after(begun, condition.fact()) == !condition.wanted()) {
            relaxed_.overlap_hint = {step, condition.fact()};
            return may_overlap_;
        }
        return true;
    }

    // Returns the value that the effects surely leave the fact with. An add wins over a delete.
    static std::optional<bool> value_after(std::span<const model::Effect> effects, Variable fact) {
        std::optional<bool> value;
        for (const model::Effect& effect : effects) {
            if (effect.target != fact) {
                continue;
            }
            if (effect.change == model::Change::add) {
                return effect.when.kind == Kind::always ? std::optional(true) : std::nullopt;
            }
            value = effect.when.kind == Kind::always ? false : value;
        }
        return value;
    }

    void take_condition_of(StepId step, const model::Effect& effect) {
        if (effect.when.kind == Kind::always) {
            return;
        }
        const std::span<const model::Effect> begun = ground_.effects[model::start_of(step)];
        const bool is_first = std::ranges::any_of(begun, [&](const model::Effect& each) { return &each == &effect; });
        needed_.clear();
        bool is_possible = is_first ? atoms_.require(effect.when, true, needed_) : require_later(step, effect.when);
        const Condition flag =
            effect.when.kind == Kind::all_of ? ground_.formulas[effect.when.formula()].front() : effect.when;
        for (const model::Latch& latch : ground_.latches[step]) {
            is_possible = is_possible && (!flag.is_literal() || latch.flag != flag.fact() ||
                                          atoms_.require(latch.at_start, true, needed_));
        }
        if (is_possible) {
            effect_conditions_[&effect] = needed_;
        }
    }

    // Adds what the effect gives to `gained_` or `changes_`.
    void take_effect(const RelaxedTask::Rule& rule, const model::Effect& effect, bool is_flow) {
        if (!model::is_numeric(effect.change)) {
            if (const Atom atom = atoms_.find_literal(effect.target, effect.change == model::Change::add);
                atom.valid()) {
                gained_.push_back(atom);
            }
            return;
        }
        RelaxedTask::Change change{atoms_.find_fluent(effect.target), effect.change};
        if (!change.fluent.valid()) {
            return;
        }
        const std::optional<LinearForm> form = linearize(ground_, effect.value, task_.is_changing);
        if (!form || !form->weights.empty()) {
            change.expression = effect.value;
        } else {
            change.amount = form->constant * (is_flow ? std::max(rule.duration, 1.0F) : 1);
        }
        // What the step takes and gives back counts as one change.
        const auto is_fixed_shift = [&](const RelaxedTask::Change& each) {
            return each.fluent == change.fluent && model::is_shift(each.kind) && !each.expression.valid();
        };
        const auto earlier = std::ranges::find_if(changes_, is_fixed_shift);
        if (!may_overlap_ && earlier != changes_.end() && is_fixed_shift(change)) {
            earlier->amount += earlier->kind == change.kind ? change.amount : -change.amount;
        } else {
            changes_.push_back(change);
        }
    }

    // Returns whether the effect is on a fact that the step's end sets back, so that no later step can see it.
    bool is_transient(StepId step, EventId event, const model::Effect& effect) {
        const bool value = effect.change == model::Change::add;
        if (model::is_numeric(effect.change) || event == model::end_of(step) ||
            value_after(ground_.effects[model::end_of(step)], effect.target) != !value) {
            return false;
        }
        // A trajectory constraint sees the states within a step too.
        if (!task_.constraints_on[effect.target].empty()) {
            return false;
        }
        if (atoms_.find_literal(effect.target, value).valid()) {
            relaxed_.overlap_hint = {step, effect.target};
        }
        return !may_overlap_;
    }

    void add_rules(Draft draft) {
        const auto& rule = drafts_[draft].rule;
        const bool is_whole = drafts_[draft].is_whole;
        std::vector<std::pair<const model::Effect*, bool>> conditional;
        gained_.clear();
        changes_.clear();
        const auto take = [&](const model::Effect& effect, bool is_flow) {
            if (effect.when.kind == Kind::always || may_overlap_) {
                take_effect(rule, effect, is_flow);
            } else if (effect_conditions_.contains(&effect)) {
                conditional.emplace_back(&effect, is_flow);
            }
        };
        const StepId step = rule.step;
        ground_.for_each_event(step, [&](EventId event) {
            for (const model::Effect& effect : ground_.effects[event]) {
                if ((is_whole || event != model::end_of(step)) && !is_transient(step, event, effect)) {
                    take(effect, false);
                }
            }
        });
        std::ranges::for_each(ground_.flows[step], [&](const model::Effect& flow) { take(flow, true); });
        const Atom applied = conditional.empty() ? Atom() : gained_.emplace_back(atoms_.new_atom());
        needed_.assign(draft_conditions_[draft].begin(), draft_conditions_[draft].end());
        atoms_.add_rule(rule, needed_, gained_, changes_);
        for (const auto& [effect, is_flow] : conditional) {
            gained_.clear();
            changes_.clear();
            take_effect(rule, *effect, is_flow);
            if (Atoms& needed = effect_conditions_[effect]; !gained_.empty() || !changes_.empty()) {
                needed.push_back(applied);
                atoms_.add_rule({}, needed, gained_, changes_);
            }
        }
    }

    const SearchTask& task_;
    const model::Task& ground_;
    bool may_overlap_;
    RelaxedTask& relaxed_;
    AtomTable atoms_;
    IdVector<Variable, bool> has_writer_;
    IdVector<Draft, DraftRule> drafts_;
    Rows<Draft, Atom> draft_conditions_;
    std::map<const model::Effect*, Atoms> effect_conditions_;  // Only looked up, so the addresses decide nothing.

    // Scratch space for one rule.
    Atoms needed_;
    Atoms gained_;
    std::vector<RelaxedTask::Change> changes_;
};

}  // namespace

RelaxedTask::RelaxedTask(const SearchTask& task, Overlap overlap, Budget& budget) {
    RuleWriter(task, overlap, *this).write(budget);
    const auto by_atom = [this](const Rows<RuleId, Atom>& table) {
        return Rows<Atom, RuleId>::grouped(atom_count, [&](const auto& emit) {
            for (const RuleId rule : rules.ids()) {
                std::ranges::for_each(table[rule], [&](Atom atom) { emit(atom, rule); });
            }
        });
    };
    users = by_atom(conditions);
    achievers = by_atom(effects);
    double sum = 0;
    double count = 0;
    for (const Rule& rule : rules) {
        sum += rule.duration;
        count += rule.step.valid() ? 1 : 0;
    }
    mean_duration = sum > 0 ? sum / count : 1;
}

}  // namespace leeway::planner
