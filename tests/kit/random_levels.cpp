#include "kit/random_levels.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace leeway::test {
namespace {

bool may_use(const LevelStep& step, const Level& level) {
    return level.owner.value_or(step.robot) == step.robot;
}

}  // namespace

LevelPlan RandomLevels::plan() {
    LevelPlan plan;
    const std::size_t robots = 1 + index_below(3);
    add_steps(plan, robots);
    for (std::size_t level = 0, count = 1 + index_below(3); level < count; ++level) {
        plan.levels.push_back({static_cast<double>(between(400, 500))});
        if (robots == 1 || one_in(2)) {
            plan.levels.back().owner = plan.steps[index_below(plan.steps.size())].robot;
        }
        add_changes(plan, level);
        add_conditions(plan, level);
    }
    return plan;
}

void RandomLevels::add_steps(LevelPlan& plan, std::size_t robots) {
    std::vector<Ticks> free_from(robots);
    for (int step = 0, count = between(2, 8); step < count; ++step) {
        const std::size_t robot = index_below(robots);
        const Ticks start = free_from[robot] + (one_in(3) ? between(1, 8) * unit : 0);
        const Ticks duration = between(2, 10) * unit;
        free_from[robot] = start + duration;
        // Each step has its own hundredth, so that no two events coincide.
        plan.steps.push_back({robot, start + (step * unit / 100), duration});
    }
}

LevelChange RandomLevels::change(LevelChange::Kind kind, std::size_t level, double sign) {
    LevelChange change{kind, level};
    if (change.is_assignment()) {
        change.fixed = between(400, 500);
        return change;
    }
    const bool has_rate = kind == LevelChange::Kind::flow || (kind != LevelChange::Kind::loan && one_in(2));
    const bool has_fixed = kind != LevelChange::Kind::flow && (!has_rate || one_in(4));
    change.fixed = has_fixed ? sign * between(1, 30) : 0;
    change.rate = has_rate ? sign * between(1, 6) / 2 : 0;
    return change;
}

void RandomLevels::add_changes(LevelPlan& plan, std::size_t level) {
    using enum LevelChange::Kind;
    // Each level has only a few kinds of change, as in real domains, so that the rare kinds also occur alone.
    constexpr std::array all_kinds{at_start, at_start, at_start, at_end, at_end,        at_end,
                                   flow,     flow,     loan,     loan,   assign_at_end, assign_at_start};
    std::vector<LevelChange::Kind> kinds(1 + index_below(4));
    std::ranges::generate(kinds, [&] { return all_kinds.at(index_below(all_kinds.size())); });
    const int gradual_in_two = between(0, 2);
    for (LevelStep& step : plan.steps) {
        if (!may_use(step, plan.levels[level]) || one_in(5)) {
            continue;
        }
        const double sign = one_in(3) ? 1 : -1;
        const int count = one_in(6) ? 2 : 1;
        for (int made = 0; made < count; ++made) {
            LevelChange next = change(kinds[index_below(kinds.size())], level, sign);
            const auto stands_alone = [](const LevelChange& each) { return each.is_assignment() || each.kind == loan; };
            if (made > 0 &&
                (stands_alone(next) || stands_alone(step.changes.back()) || next.kind == step.changes.back().kind)) {
                break;
            }
            const bool may_be_gradual = next.kind == at_start || next.kind == at_end ||
                                        (next.kind == assign_at_end && plan.levels[level].owner);
            next.is_gradual = may_be_gradual && between(1, 2) <= gradual_in_two;
            step.changes.push_back(next);
        }
    }
}

void RandomLevels::add_conditions(LevelPlan& plan, std::size_t level) {
    const LevelExecution execution = planned_execution(plan);
    const LevelHistory history(plan, execution, level);
    const int sides = between(0, 3);
    const int most_spare = std::array{0, 5, 20, 40}.at(index_below(4));
    const auto condition_over = [&](LevelCondition::When when, const std::vector<Instant>& instants) {
        const bool is_upper = sides == 0 || (sides == 1 && one_in(2));
        LevelCondition condition{when, level, is_upper ? Side::upper : Side::lower};
        const double margin = margin_of(
            condition, instants,
            [&](std::size_t /*level*/, Side /*side*/, Instant instant) { return history.true_value(instant); });
        const int spare = one_in(4) ? 0 : between(0, most_spare);
        condition.bound = sign_of(condition.side) * std::round(1000 * (margin - spare)) / 1000;
        return condition;
    };
    for (std::size_t step = 0; step < plan.steps.size(); ++step) {
        using enum LevelCondition::When;
        for (const LevelCondition::When when : {at_start, throughout, at_end}) {
            if (may_use(plan.steps[step], plan.levels[level]) && one_in(when == at_start ? 2 : 5)) {
                plan.steps[step].conditions.push_back(condition_over(when, instants_of(execution, step, when)));
            }
        }
    }
    if (one_in(4)) {
        plan.goal.push_back(condition_over({}, {Instant{1000 * unit}}));
    }
}

// Never a whole number of ten-thousandths, so that it is not the time of a planned event or of a gap after one.
Ticks RandomLevels::time_below(Ticks limit) {
    const auto steps = static_cast<Ticks>(index_below(static_cast<std::size_t>(limit / 100)));
    return (steps * 100) + between(1, 99);
}

void RandomLevels::add_delays(const LevelPlan& plan, LevelScenario& scenario) {
    const int one_delayed_in = between(1, 4);
    const bool has_estimates = one_in(2);
    for (std::size_t step = 0; step < plan.steps.size(); ++step) {
        Ticks& duration = scenario.durations[step];
        if (one_in(one_delayed_in)) {
            duration = one_in(3) ? (duration / 3) + time_below(duration * 2 / 3) : duration + time_below(2 * duration);
        }
        for (int count = has_estimates ? between(0, 2) : 0; count > 0; --count) {
            const Ticks after_start = time_below(duration);
            const Ticks remaining = duration - after_start;
            scenario.estimates.push_back({step, after_start, one_in(3) ? remaining * between(5, 15) / 10 : remaining});
        }
    }
}

LevelScenario::Measurement RandomLevels::measurement(const LevelPlan& plan, const LevelScenario& scenario,
                                                     bool is_in_mid_action) {
    using enum LevelScenario::Measurement::Anchor;
    LevelScenario::Measurement measurement{.level = index_below(plan.levels.size()),
                                           .step = index_below(plan.steps.size())};
    if (!is_in_mid_action) {
        measurement.anchor = one_in(4) ? origin : end;
    } else if (one_in(4)) {
        measurement.offset = time_below(30 * unit);
    } else {
        measurement.anchor = start;
        measurement.offset = time_below(scenario.durations[measurement.step]);
    }
    return measurement;
}

LevelScenario RandomLevels::scenario(const LevelPlan& plan, Options options) {
    LevelScenario scenario;
    for (const LevelStep& step : plan.steps) {
        scenario.durations.push_back(step.duration);
    }
    if (options.has_delays && !one_in(4)) {
        add_delays(plan, scenario);
    }
    const bool has_late_readings = one_in(2);
    const bool has_leaks = options.has_leaks && !one_in(4);
    for (int count = one_in(8) ? 0 : between(1, 8); count > 0; --count) {
        LevelScenario::Measurement next = measurement(plan, scenario, options.has_readings_in_mid_action && !one_in(3));
        next.age = has_late_readings && one_in(2) ? time_below(6 * unit) : 0;
        next.leak = has_leaks && one_in(3) ? between(-150, 300) / 10.0 : 0;
        scenario.measurements.push_back(next);
    }
    return scenario;
}

}  // namespace leeway::test
