#include "kit/level_plan.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace leeway::test {
namespace {

std::string comparison_text(const LevelCondition& condition) {
    return fmt::format("({} {} {})", condition.side == Side::lower ? ">=" : "<=", level_name(condition.level),
                       condition.bound);
}

std::string amount_text(const LevelChange& change) {
    const std::string fixed = fmt::format("{}", std::abs(change.fixed));
    const std::string by_duration = fmt::format("(* {} ?duration)", std::abs(change.rate));
    if (change.rate == 0 || change.fixed == 0) {
        return change.rate == 0 ? fixed : by_duration;
    }
    return fmt::format("(+ {} {})", fixed, by_duration);
}

std::string effect_text(const LevelChange& change) {
    const bool is_gain = change.amount(unit) > 0;
    const std::string level = level_name(change.level);
    const auto shift = [&](bool is_up, const std::string& amount) {
        return fmt::format("({} {} {})", is_up ? "increase" : "decrease", level, amount);
    };
    switch (change.kind) {
        case LevelChange::Kind::at_start:
            return fmt::format("(at start {})", shift(is_gain, amount_text(change)));
        case LevelChange::Kind::at_end:
            return fmt::format("(at end {})", shift(is_gain, amount_text(change)));
        case LevelChange::Kind::flow:
            return shift(is_gain, fmt::format("(* #t {})", std::abs(change.rate)));
        case LevelChange::Kind::loan:
            return fmt::format("(at start {}) (at end {})", shift(is_gain, amount_text(change)),
                               shift(!is_gain, amount_text(change)));
        case LevelChange::Kind::assign_at_start:
            return fmt::format("(at start (assign {} {}))", level, change.fixed);
        case LevelChange::Kind::assign_at_end:
            break;
    }
    return fmt::format("(at end (assign {} {}))", level, change.fixed);
}

}  // namespace

bool LevelStep::changes_level(std::size_t level) const {
    return std::ranges::count(changes, level, &LevelChange::level) > 0;
}

bool LevelStep::has_condition_on(std::size_t level) const {
    return std::ranges::count(conditions, level, &LevelCondition::level) > 0;
}

std::optional<std::size_t> LevelPlan::predecessor(std::size_t step) const {
    for (std::size_t earlier = step; earlier-- > 0;) {
        if (steps[earlier].robot == steps[step].robot) {
            return earlier;
        }
    }
    return std::nullopt;
}

bool LevelPlan::has_bound(std::size_t level, Side side) const {
    const auto limits = [&](const LevelCondition& each) { return each.level == level && each.side == side; };
    return std::ranges::any_of(goal, limits) || std::ranges::any_of(steps, [&](const LevelStep& step) {
               return std::ranges::any_of(step.conditions, limits);
           });
}

std::string LevelPlan::domain_text() const {
    std::string text =
        "(define (domain levels)\n"
        " (:requirements :durative-actions :fluents :duration-inequalities :continuous-effects)\n (:predicates";
    for (std::size_t step = 0; step < steps.size(); ++step) {
        text += fmt::format(" (done{})", step);
    }
    text += ")\n (:functions";
    for (std::size_t level = 0; level < levels.size(); ++level) {
        text += " " + level_name(level);
    }
    text += ")";
    for (std::size_t step = 0; step < steps.size(); ++step) {
        text += fmt::format("\n (:durative-action a{} :parameters () :duration (= ?duration {})\n  :condition (and",
                            step, steps[step].duration / unit);
        if (const std::optional<std::size_t> earlier = predecessor(step)) {
            text += fmt::format(" (at start (done{}))", *earlier);
        }
        for (const LevelCondition& condition : steps[step].conditions) {
            constexpr std::array times{"at start", "over all", "at end"};
            text +=
                fmt::format(" ({} {})", times.at(static_cast<std::size_t>(condition.when)), comparison_text(condition));
        }
        text += fmt::format(")\n  :effect (and (at end (done{}))", step);
        for (const LevelChange& change : steps[step].changes) {
            text += " " + effect_text(change);
        }
        text += "))";
    }
    return text + ")\n";
}

std::string LevelPlan::problem_text() const {
    std::string text = "(define (problem levels) (:domain levels)\n (:init";
    for (std::size_t level = 0; level < levels.size(); ++level) {
        text += fmt::format(" (= {} {})", level_name(level), levels[level].initial);
    }
    text += ")\n (:goal (and";
    for (std::size_t step = 0; step < steps.size(); ++step) {
        text += fmt::format(" (done{})", step);
    }
    for (const LevelCondition& condition : goal) {
        text += " " + comparison_text(condition);
    }
    return text + ")))\n";
}

std::string LevelPlan::plan_text() const {
    std::string text;
    for (std::size_t step = 0; step < steps.size(); ++step) {
        text += fmt::format("{}: {} [{}]\n", ticks_text(steps[step].start), step_name(step),
                            ticks_text(steps[step].duration));
    }
    return text;
}

std::string level_name(std::size_t level) {
    return fmt::format("(l{})", level);
}

std::string step_name(std::size_t step) {
    return fmt::format("(a{})", step);
}

std::string ticks_text(Ticks ticks) {
    return fmt::format("{}.{:06}", ticks / unit, ticks % unit);
}

}  // namespace leeway::test
