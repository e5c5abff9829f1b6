#include "leeway/pddl/reachability.h"

#include <algorithm>
#include <map>
#include <utility>

namespace leeway::pddl {
namespace {

// What follows from an action's conditions: its step, with all its effects, or only the effects of its start.
struct ReachabilityRule {
    ActionId action;
    bool yields_step = true;
    std::vector<const lifted::Atom*> body;
    std::vector<const lifted::Condition*> filters;  // Equalities, and negations of facts that never change.
    std::vector<const lifted::Effect*> adds;
};

// The facts that have been reached, by predicate and by each argument.
class FactIndex {
public:
    FactIndex(std::size_t predicate_count, std::size_t object_count)
        : object_count_(object_count), by_predicate_(predicate_count), by_argument_(predicate_count) {}

    void add(Variable fact, SymbolId predicate, std::span<const ObjectId> arguments) {
        by_predicate_[predicate].push_back(fact);
        by_argument_[predicate].resize(arguments.size() * object_count_);
        for (std::size_t at = 0; at < arguments.size(); ++at) {
            by_argument_[predicate][(at * object_count_) + arguments[at].index()].push_back(fact);
        }
    }

    // Returns the shortest list that has all facts with these arguments, of which an invalid one is any object.
    std::span<const Variable> candidates(SymbolId predicate, std::span<const ObjectId> arguments) const {
        std::span<const Variable> shortest = by_predicate_[predicate];
        for (std::size_t at = 0; at < arguments.size() && !shortest.empty(); ++at) {
            if (arguments[at].valid()) {
                const std::vector<Variable>& some =
                    by_argument_[predicate][(at * object_count_) + arguments[at].index()];
                shortest = some.size() < shortest.size() ? some : shortest;
            }
        }
        return shortest;
    }

private:
    std::size_t object_count_;
    IdVector<SymbolId, std::vector<Variable>> by_predicate_;
    IdVector<SymbolId, std::vector<std::vector<Variable>>> by_argument_;
};

class Reachability {
public:
    Reachability(const Domain& domain, const Task& task, const model::StepListener& listener)
        : domain_(domain),
          task_(task),
          listener_(listener),
          index_(domain.predicates.size(), task.objects.size()),
          triggers_(domain.predicates.size()) {}

    Variables run() && {
        add_given_facts();
        for (const ActionId action : domain_.schemas.ids()) {
            add_rules(action);
        }
        for (const ReachabilityRule& rule : rules_) {
            for (const lifted::Atom* atom : rule.body) {
                triggers_[atom->symbol].emplace_back(&rule, atom);
            }
        }
        // The given facts are joined all at once, which lets each join begin with its most selective atom.
        const std::size_t given_count = facts_.size();
        std::ranges::for_each(facts_.ids().to_vector(), [this](Variable fact) { index(fact); });
        std::ranges::for_each(rules_, [this](const ReachabilityRule& rule) { fire(rule, nullptr); });
        for (std::size_t next = given_count; next < facts_.size(); ++next) {
            index(newest_ = Variable(next));
            for (const auto& [rule, atom] : triggers_[facts_.symbol(newest_).id]) {
                fire(*rule, atom);
            }
        }
        return std::move(facts_);
    }

private:
    struct Range {
        std::vector<ObjectId> objects;
        IdVector<ObjectId, bool> contains;
    };

    void add_given_facts() {
        const auto add = [&](Variable fact) {
            facts_.find_or_add(task_.variables.symbol(fact), task_.variables.arguments(fact));
        };
        is_changing_.resize(domain_.predicates.size());
        for (const SymbolId predicate : domain_.predicates.ids()) {
            is_changing_[predicate] = domain_.predicates[predicate].is_changed_by_actions;
        }
        for (const Variable fact : task_.variables.ids()) {
            if (!task_.variables.is_fluent(fact) && !task_.variables.is_latch(fact) &&
                task_.initial_values[fact] != 0) {
                add(fact);
            }
        }
        for (std::size_t literal = 0; literal < task_.literal_times.size(); ++literal) {
            for (const Effect& effect : task_.effects[task_.timed_event(literal)]) {
                if (!is_numeric(effect.change)) {
                    is_changing_[task_.variables.symbol(effect.target).id] = true;
                    add(effect.target);
                }
            }
        }
    }

    // A later condition is left out of the body if the action itself may have brought it about.
    void add_conditions(std::span<const lifted::Condition> conditions, ReachabilityRule& rule) const {
        using Kind = lifted::Condition::Kind;
        for (const lifted::Condition& each : conditions) {
            const SymbolId symbol = each.atom.symbol;
            const auto gives_it = [&](const lifted::Effect* effect) { return effect->target.symbol == symbol; };
            const bool is_basic = each.kind == Kind::fact && !domain_.predicates[symbol].is_derived;
            if (each.kind == Kind::all_of && each.binders.empty()) {
                add_conditions(each.parts, rule);
            } else if (each.kind == Kind::same_object || (is_basic && !each.positive && !is_changing_[symbol])) {
                rule.filters.push_back(&each);
            } else if (is_basic && each.positive && std::ranges::none_of(rule.adds, gives_it)) {
                rule.body.push_back(&each.atom);
            }
        }
    }

    void add_rules(ActionId action) {
        const lifted::Schema& schema = domain_.schemas[action];
        ReachabilityRule rule{action};
        const auto add_effects = [&](const lifted::Event& event) {
            for (const lifted::Effect& effect : event.effects) {
                if (effect.change == Change::add) {
                    rule.adds.push_back(&effect);
                }
            }
        };
        add_conditions(schema.start.conditions, rule);
        add_effects(schema.start);
        add_conditions(schema.invariants, rule);
        std::ranges::for_each(schema.parts, [&](const lifted::Part& part) { add_effects(part.event); });
        ReachabilityRule begun = rule;
        add_conditions(schema.end.conditions, rule);
        add_effects(schema.end);
        // What the end needs may come from another action, which the start has enabled.
        if (!begun.adds.empty() && rule.body.size() > begun.body.size()) {
            begun.yields_step = false;
            begun.filters = rule.filters;
            std::ranges::copy_if(std::span(rule.body).subspan(begun.body.size()), std::back_inserter(begun.body),
                                 [&](const lifted::Atom* atom) { return !is_changing_[atom->symbol]; });
            rules_.push_back(std::move(begun));
        }
        rules_.push_back(std::move(rule));
        std::vector<const Range*>& ranges = parameter_ranges_[parameter_ranges_.add({})];
        for (const model::Parameter& parameter : domain_.actions[action].parameters) {
            ranges.push_back(&range_of(parameter.types));
        }
    }

    const Range& range_of(const std::vector<TypeId>& types) {
        const auto [entry, is_new] = ranges_.try_emplace(types);
        for (const ObjectId object : IdRange<ObjectId>(is_new ? task_.objects.size() : 0)) {
            const bool fits = is_instance(task_.domain, task_.objects[object], types);
            entry->second.contains.add(fits);
            if (fits) {
                entry->second.objects.push_back(object);
            }
        }
        return entry->second;
    }

    void index(Variable fact) { index_.add(fact, facts_.symbol(fact).id, facts_.arguments(fact)); }

    // Finds the rule's instances in which `trigger`, if set, is the first atom that matches the newest fact.
    void fire(const ReachabilityRule& rule, const lifted::Atom* trigger) {
        rule_ = &rule;
        bindings_.assign(parameter_ranges_[rule.action].size(), ObjectId());
        bound_.clear();
        open_.clear();
        bool is_before = trigger != nullptr;
        for (const lifted::Atom* atom : rule.body) {
            is_before = is_before && atom != trigger;
            if (atom != trigger) {
                open_.emplace_back(atom, is_before);
            }
        }
        if (trigger == nullptr || match(*trigger, newest_)) {
            join(0);
        }
    }

    std::span<const ObjectId> arguments_of(const lifted::Atom& atom) {
        arguments_.clear();
        for (const lifted::Argument argument : atom.arguments) {
            arguments_.push_back(argument.object.valid() ? argument.object : bindings_[argument.slot]);
        }
        return arguments_;
    }

    bool match(const lifted::Atom& atom, Variable fact) {
        const std::span<const ObjectId> objects = facts_.arguments(fact);
        for (std::size_t at = 0; at < objects.size(); ++at) {
            const lifted::Argument argument = atom.arguments[at];
            const ObjectId known = argument.object.valid() ? argument.object : bindings_[argument.slot];
            if (known.valid() ? known != objects[at]
                              : !parameter_ranges_[rule_->action][argument.slot]->contains[objects[at]]) {
                return false;
            }
            if (!known.valid()) {
                bindings_[bound_.emplace_back(argument.slot)] = objects[at];
            }
        }
        return true;
    }

    // Matches the open atoms from `depth` on, the one with the fewest candidates first.
    void join(std::size_t depth) {
        if (depth == open_.size()) {
            bind_free_parameters(0);
            return;
        }
        std::span<const Variable> fewest;
        for (std::size_t at = depth; at < open_.size() && (at == depth || fewest.size() > 1); ++at) {
            const lifted::Atom& atom = *open_[at].first;
            if (const auto some = index_.candidates(atom.symbol, arguments_of(atom));
                at == depth || some.size() < fewest.size()) {
                fewest = some;
                std::swap(open_[depth], open_[at]);
            }
        }
        listener_.on_work(open_.size() - depth + fewest.size());
        const auto [atom, is_before_trigger] = open_[depth];
        for (const Variable fact : fewest) {
            const std::size_t mark = bound_.size();
            if (!(is_before_trigger && fact == newest_) && match(*atom, fact)) {
                join(depth + 1);
            }
            for (; bound_.size() > mark; bound_.pop_back()) {
                bindings_[bound_.back()] = {};
            }
        }
    }

    void bind_free_parameters(std::size_t slot) {
        const std::vector<const Range*>& ranges = parameter_ranges_[rule_->action];
        while (slot < ranges.size() && bindings_[slot].valid()) {
            ++slot;
        }
        if (slot == ranges.size()) {
            yield();
            return;
        }
        listener_.on_work(ranges[slot]->objects.size());
        for (const ObjectId object : ranges[slot]->objects) {
            bindings_[slot] = object;
            bind_free_parameters(slot + 1);
        }
        bindings_[slot] = {};
    }

    void yield() {
        for (const lifted::Condition* filter : rule_->filters) {
            const std::span<const ObjectId> objects = arguments_of(filter->atom);
            const bool is_true = filter->kind == lifted::Condition::Kind::same_object
                                     ? objects[0] == objects[1]
                                     : facts_.find({filter->atom.symbol}, objects).valid();
            if (is_true != filter->positive) {
                return;
            }
        }
        if (rule_->yields_step) {
            listener_.on_step(rule_->action, std::span(bindings_).first(parameter_ranges_[rule_->action].size()));
        }
        std::ranges::for_each(rule_->adds, [this](const lifted::Effect* effect) { add_facts(*effect, 0); });
    }

    void add_facts(const lifted::Effect& effect, std::size_t depth) {
        if (depth == effect.context.binders.size()) {
            facts_.find_or_add({effect.target.symbol}, arguments_of(effect.target));
            return;
        }
        const lifted::Binder& binder = effect.context.binders[depth];
        const Range& range = range_of(binder.types);
        listener_.on_work(range.objects.size());
        listener_.on_facts(facts_.size());
        bindings_.resize(std::max<std::size_t>(bindings_.size(), binder.slot + 1));
        for (const ObjectId object : range.objects) {
            bindings_[binder.slot] = object;
            add_facts(effect, depth + 1);
        }
    }

    const Domain& domain_;
    const Task& task_;
    const model::StepListener& listener_;
    IdVector<SymbolId, bool> is_changing_;
    model::Variables facts_;  // In the order in which they were reached. Those after `newest_` are not in the index.
    FactIndex index_;
    std::vector<ReachabilityRule> rules_;
    IdVector<SymbolId, std::vector<std::pair<const ReachabilityRule*, const lifted::Atom*>>> triggers_;
    std::map<std::vector<TypeId>, Range> ranges_;
    IdVector<ActionId, std::vector<const Range*>> parameter_ranges_;

    // The state of one call of `fire`.
    Variable newest_;
    const ReachabilityRule* rule_ = nullptr;
    std::vector<std::pair<const lifted::Atom*, bool>> open_;  // Each with whether it comes before the trigger.
    std::vector<ObjectId> bindings_;
    std::vector<std::uint32_t> bound_;  // The slots that the matches so far have bound.
    std::vector<ObjectId> arguments_;
};

}  // namespace

Variables list_reachable_steps(const Domain& domain, const Task& task, const model::StepListener& listener) {
    return Reachability(domain, task, listener).run();
}

}  // namespace leeway::pddl
