#include "kit/random_plans.h"

#include <algorithm>

namespace leeway::test {

ToyPlan RandomPlans::valid(Timing timing, int max_steps) {
    numeric_share_ = below(5);
    is_plain_resource_ = below(2) == 0;
    ToyPlan plan = skeleton(timing, max_steps);
    const int size = static_cast<int>(plan.steps.size());
    const int effects = size * (1 + below(3));
    const int conditions = size * (1 + below(4));
    for (int proposal = 0; proposal < effects + conditions; ++proposal) {
        ToyPlan richer = proposal < effects ? with_effect(plan) : with_condition(plan);
        if (judge(richer) == ToyVerdict::valid) {
            plan = std::move(richer);
        }
    }
    return plan;
}

ToyPlan RandomPlans::skeleton(Timing timing, int max_steps) {
    constexpr Ticks gap = unit / 1000;
    ToyPlan plan{.initial_level = below(8)};
    const int size = 2 + below(max_steps - 1);
    Ticks free_from = 0;
    for (int index = 0; index < size; ++index) {
        ToyStep step{.time = below(size + 2) * unit, .durative = below(6) != 0};
        step.duration = step.durative && below(10) != 0 ? (1 + below(5)) * unit : 0;
        if (timing == Timing::serial) {
            step.time = free_from;
        } else if (timing == Timing::spaced) {
            step.time += (index + 1) * gap;
        }
        free_from = step.time + step.duration + gap;
        plan.steps.push_back(step);
    }
    for (int fact = 0; fact < toy_facts; ++fact) {
        if (below(2) == 0) {
            plan.initial_facts.push_back(fact);
        }
    }
    Ticks time = 0;
    for (int left = timing == Timing::serial ? 0 : std::max(0, below(6) - 2); left > 0; --left) {
        time += (1 + below(4)) * unit;
        plan.literals.push_back({time, below(toy_facts), below(2) == 0});
    }
    return plan;
}

ToyStep& RandomPlans::any_step(ToyPlan& plan) {
    return plan.steps[static_cast<std::size_t>(below(static_cast<int>(plan.steps.size())))];
}

ToyPlan RandomPlans::with_effect(ToyPlan plan) {
    ToyStep& step = any_step(plan);
    std::vector<ToyEffect>& effects = step.durative && below(2) == 0 ? step.end.effects : step.start.effects;
    if (below(4) >= numeric_share_) {
        effects.push_back({below(2) == 0 ? ToyEffect::Kind::add : ToyEffect::Kind::remove, below(toy_facts)});
        return plan;
    }
    const int rarity = is_plain_resource_ ? 2 : below(8);
    ToyEffect effect{ToyEffect::Kind::shift, below(toy_fluents), below(9) - 4};
    if (rarity < 2) {
        effect.kind = rarity == 0 ? ToyEffect::Kind::assign : ToyEffect::Kind::shift_by_other;
    }
    // PDDL leaves open what an event does that changes one fluent twice.
    const auto has_target = [&](const ToyEffect& e) {
        return e.kind >= ToyEffect::Kind::shift && e.target == effect.target;
    };
    if (std::ranges::none_of(effects, has_target)) {
        effects.push_back(effect);
    }
    return plan;
}

ToyPlan RandomPlans::with_condition(ToyPlan plan) {
    ToyCondition condition{below(3) == 0 ? ToyCondition::Kind::is_false : ToyCondition::Kind::is_true,
                           below(toy_facts)};
    if (below(4) < numeric_share_) {
        const int variety = below(is_plain_resource_ ? 2 : 4);
        condition = {static_cast<ToyCondition::Kind>(2 + variety), 0, below(4) - 1, below(3) - 1, below(15) - 4};
    }
    ToyStep& step = any_step(plan);
    const int place = below(9);
    if (place == 0) {
        plan.goal.push_back(condition);
    } else if (place < 5 || !step.durative) {
        step.start.conditions.push_back(condition);
    } else if (place < 8 && step.duration > 0) {
        step.invariants.push_back(condition);
    } else {
        step.end.conditions.push_back(condition);
    }
    return plan;
}

}  // namespace leeway::test
