#include "kit/toy_plan.h"

#include <algorithm>
#include <array>
#include <map>

namespace leeway::test {
namespace {

using std::to_string;

struct ToyState {
    std::array<bool, toy_facts> facts{};
    std::array<std::int64_t, toy_fluents> fluents{};
};

std::size_t at(int index) {
    return static_cast<std::size_t>(index);
}

bool holds(const ToyState& state, const ToyCondition& condition) {
    const std::int64_t sum = (condition.weight0 * state.fluents[0]) + (condition.weight1 * state.fluents[1]);
    switch (condition.kind) {
        case ToyCondition::Kind::is_true:
            return state.facts[at(condition.fact)];
        case ToyCondition::Kind::is_false:
            return !state.facts[at(condition.fact)];
        case ToyCondition::Kind::sum_at_least:
            return sum >= condition.bound;
        case ToyCondition::Kind::sum_below:
            return sum < condition.bound;
        case ToyCondition::Kind::sum_equals:
            return sum == condition.bound;
        default:
            return state.fluents[0] * state.fluents[1] >= condition.bound;
    }
}

bool all_hold(const ToyState& state, const std::vector<ToyCondition>& conditions) {
    return std::ranges::all_of(conditions, [&](const ToyCondition& condition) { return holds(state, condition); });
}

// Bit sets over the facts, and then the fluents.
struct Footprint {
    unsigned reads = 0;
    unsigned adds = 0;
    unsigned removes = 0;
    unsigned shifts = 0;
    unsigned assigns = 0;
};

Footprint footprint(const ToyEvent& event) {
    const auto fluent_bit = [](int fluent) { return 1U << at(toy_facts + fluent); };
    Footprint print;
    for (const ToyCondition& condition : event.conditions) {
        const bool is_product = condition.kind == ToyCondition::Kind::product_at_least;
        if (condition.kind <= ToyCondition::Kind::is_false) {
            print.reads |= 1U << at(condition.fact);
        } else {
            print.reads |= (condition.weight0 != 0 || is_product ? fluent_bit(0) : 0) |
                           (condition.weight1 != 0 || is_product ? fluent_bit(1) : 0);
        }
    }
    for (const ToyEffect& effect : event.effects) {
        if (effect.kind <= ToyEffect::Kind::remove) {
            (effect.kind == ToyEffect::Kind::add ? print.adds : print.removes) |= 1U << at(effect.target);
        } else {
            (effect.kind == ToyEffect::Kind::assign ? print.assigns : print.shifts) |= fluent_bit(effect.target);
            print.reads |= effect.kind == ToyEffect::Kind::shift_by_other ? fluent_bit(1 - effect.target) : 0;
        }
    }
    return print;
}

bool has_conflict(const std::vector<ToyEvent>& events) {
    for (const ToyEvent& first : events) {
        for (const ToyEvent& second : events) {
            const Footprint a = footprint(first);
            const Footprint b = footprint(second);
            const unsigned clash = (a.reads & (b.adds | b.removes | b.shifts | b.assigns)) | (a.adds & b.removes) |
                                   (a.assigns & (b.shifts | b.assigns));
            if (&first != &second && clash != 0) {
                return true;
            }
        }
    }
    return false;
}

ToyState after(const ToyState& before, const std::vector<ToyEvent>& events) {
    ToyState state = before;
    std::vector<int> added;
    for (const ToyEvent& event : events) {
        for (const ToyEffect& effect : event.effects) {
            if (effect.kind == ToyEffect::Kind::add) {
                added.push_back(effect.target);
            } else if (effect.kind == ToyEffect::Kind::remove) {
                state.facts[at(effect.target)] = false;
            } else if (effect.kind == ToyEffect::Kind::assign) {
                state.fluents[at(effect.target)] = effect.amount;
            } else {
                const bool is_constant = effect.kind == ToyEffect::Kind::shift;
                state.fluents[at(effect.target)] += is_constant ? effect.amount : before.fluents[at(1 - effect.target)];
            }
        }
    }
    for (const int fact : added) {
        state.facts[at(fact)] = true;
    }
    return state;
}

std::string text_of(Ticks time) {
    return to_string(time / unit) + "." + to_string(unit + (time % unit)).substr(1);
}

std::string literal(int fact, bool value) {
    return value ? "(p" + to_string(fact) + ")" : "(not (p" + to_string(fact) + "))";
}

std::string text_of(const ToyCondition& condition) {
    const auto term = [](int weight, const std::string& fluent) {
        return weight == 0 ? "0" : "(* " + to_string(weight) + " (" + fluent + "))";
    };
    const std::string sum = "(+ " + term(condition.weight0, "x0") + " " + term(condition.weight1, "x1") + ") ";
    switch (condition.kind) {
        case ToyCondition::Kind::sum_at_least:
            return "(>= " + sum + to_string(condition.bound) + ")";
        case ToyCondition::Kind::sum_below:
            return "(< " + sum + to_string(condition.bound) + ")";
        case ToyCondition::Kind::sum_equals:
            return "(= " + sum + to_string(condition.bound) + ")";
        case ToyCondition::Kind::product_at_least:
            return "(>= (* (x0) (x1)) " + to_string(condition.bound) + ")";
        default:
            return literal(condition.fact, condition.kind == ToyCondition::Kind::is_true);
    }
}

std::string text_of(const ToyEffect& effect) {
    const std::string fluent = " (x" + to_string(effect.target) + ") ";
    switch (effect.kind) {
        case ToyEffect::Kind::shift:
            return (effect.amount < 0 ? "(decrease" : "(increase") + fluent + to_string(std::abs(effect.amount)) + ")";
        case ToyEffect::Kind::assign:
            return "(assign" + fluent + to_string(effect.amount) + ")";
        case ToyEffect::Kind::shift_by_other:
            return "(increase" + fluent + "(x" + to_string(1 - effect.target) + "))";
        default:
            return literal(effect.target, effect.kind == ToyEffect::Kind::add);
    }
}

template <class Part>
std::string timed(const std::string& time, const std::vector<Part>& parts) {
    std::string text;
    for (const Part& part : parts) {
        text += time.empty() ? " " + text_of(part) : " (" + time + " " + text_of(part) + ")";
    }
    return text;
}

}  // namespace

std::string ToyPlan::domain_text() const {
    std::string text =
        "(define (domain toy)\n"
        " (:requirements :durative-actions :fluents :negative-preconditions :timed-initial-literals)\n"
        " (:predicates (p0) (p1) (p2) (p3) (p4)) (:functions (x0) (x1))\n";
    for (std::size_t index = 0; index < steps.size(); ++index) {
        const ToyStep& step = steps[index];
        text += (step.durative ? " (:durative-action a" : " (:action a") + to_string(index) + " :parameters ()";
        if (step.durative) {
            text += " :duration (= ?duration " + text_of(step.duration) + ")\n  :condition (and" +
                    timed("at start", step.start.conditions) + timed("over all", step.invariants) +
                    timed("at end", step.end.conditions) + ")\n  :effect (and" + timed("at start", step.start.effects) +
                    timed("at end", step.end.effects) + "))\n";
        } else {
            text += "\n  :precondition (and" + timed("", step.start.conditions) + ")\n  :effect (and" +
                    timed("", step.start.effects) + "))\n";
        }
    }
    return text + ")\n";
}

std::string ToyPlan::problem_text() const {
    const std::string level = to_string(initial_level);
    std::string text = "(define (problem toy) (:domain toy) (:init (= (x0) " + level + ") (= (x1) " + level + ")";
    for (const int fact : initial_facts) {
        text += " " + literal(fact, true);
    }
    for (const ToyLiteral& entry : literals) {
        text += " (at " + text_of(entry.time) + " " + literal(entry.fact, entry.value) + ")";
    }
    return text + ")\n (:goal (and" + timed("", goal) + ")))\n";
}

std::string ToyPlan::plan_text() const {
    std::string text;
    for (std::size_t index = 0; index < steps.size(); ++index) {
        text += text_of(steps[index].time) + ": (a" + to_string(index) + ")";
        text += steps[index].durative ? " [" + text_of(steps[index].duration) + "]\n" : "\n";
    }
    return text;
}

ToyVerdict judge(const ToyPlan& plan) {
    std::map<Ticks, std::vector<ToyEvent>> happenings;
    for (const ToyStep& step : plan.steps) {
        happenings[step.time].push_back(step.start);
        happenings[step.time + step.duration].push_back(step.end);
    }
    for (const ToyLiteral& entry : plan.literals) {
        happenings[entry.time].push_back(
            {{}, {{entry.value ? ToyEffect::Kind::add : ToyEffect::Kind::remove, entry.fact}}});
    }
    if (std::ranges::any_of(happenings, [](const auto& happening) { return has_conflict(happening.second); })) {
        return ToyVerdict::conflicting_events_coincide;
    }
    ToyState state;
    state.fluents.fill(plan.initial_level);
    for (const int fact : plan.initial_facts) {
        state.facts[at(fact)] = true;
    }
    for (const auto& [time, events] : happenings) {
        if (!std::ranges::all_of(events, [&](const ToyEvent& event) { return all_hold(state, event.conditions); })) {
            return ToyVerdict::condition_fails;
        }
        state = after(state, events);
        for (const ToyStep& step : plan.steps) {
            if (step.time <= time && time < step.time + step.duration && !all_hold(state, step.invariants)) {
                return ToyVerdict::condition_fails;
            }
        }
    }
    return all_hold(state, plan.goal) ? ToyVerdict::valid : ToyVerdict::condition_fails;
}

}  // namespace leeway::test
