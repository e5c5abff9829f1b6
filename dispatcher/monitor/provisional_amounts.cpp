#include "leeway/dispatcher/monitor/provisional_amounts.h"

#include <algorithm>
#include <ranges>

#include "leeway/dispatcher/monitor/range_evaluator.h"
#include "leeway/support/assertion.h"

namespace leeway::dispatcher {

namespace {

template <class Amounts>
auto amounts_on(Amounts& amounts, Variable level) {
    return std::ranges::subrange(amounts.lower_bound({level, StepId(0)}), amounts.upper_bound({level, StepId()}));
}

}  // namespace

void ProvisionalAmounts::record(EventId event, Time time, std::span<const model::TransitionModel::Write> writes,
                                const model::State& state) {
    const StepId step = task_->owner(event);
    if (event == model::end_of(step)) {
        forget(step);
        return;
    }
    for (const model::TransitionModel::Write& write : writes) {
        if (write.event != event || !task_->reads_duration(write.effect)) {
            continue;
        }
        Amount amount{.write = write, .time = time, .is_at_start = event == model::start_of(step)};
        task_->for_each_variable(write.effect.value, [&](Variable input) {
            const auto written = std::ranges::find(writes, input, [](const auto& each) { return each.effect.target; });
            amount.inputs.emplace_back(input, written != writes.end() ? written->before : state[input]);
        });
        amounts_.emplace(std::pair(write.effect.target, step), std::move(amount));
    }
}

void ProvisionalAmounts::note_reading(Variable level, Time measured) {
    for (auto& [key, amount] : amounts_on(amounts_, level)) {
        amount.has_been_read = amount.time <= measured;
    }
}

void ProvisionalAmounts::forget(Variable level) {
    assert_that(trail_.empty(), "no revised amount awaits being undone");
    const auto all = amounts_on(amounts_, level);
    amounts_.erase(all.begin(), all.end());
}

void ProvisionalAmounts::forget(StepId step) {
    assert_that(trail_.empty(), "no revised amount awaits being undone");
    for (const Variable level : levels_of(step)) {
        amounts_.erase({level, step});
    }
}

bool ProvisionalAmounts::has(Variable level) const {
    return !amounts_on(amounts_, level).empty();
}

std::vector<StepId> ProvisionalAmounts::steps_on(Variable level) const {
    std::vector<StepId> steps;
    for (const auto& [key, amount] : amounts_on(amounts_, level)) {
        steps.push_back(key.second);
    }
    return steps;
}

std::vector<Variable> ProvisionalAmounts::levels_of(StepId step) const {
    std::vector<Variable> levels;
    if (!amounts_.empty()) {
        task_->for_each_effect(step, [&](const model::Effect& effect) {
            if (amounts_.contains({effect.target, step})) {
                levels.push_back(effect.target);
            }
        });
    }
    return levels;
}

std::vector<ProvisionalAmounts::Correction> ProvisionalAmounts::revise(Variable level, StepId step, Time duration) {
    std::vector<Correction> corrections;
    for (auto [entry, last] = amounts_.equal_range({level, step}); entry != last; ++entry) {
        Amount& amount = entry->second;
        const RangeEvaluator inputs(*task_, [&](Variable input) {
            return Range::exactly(std::ranges::find(amount.inputs, input, &model::Values::value_type::first)->second);
        });
        const auto result_of = [&](double operand) {
            return model::value_after(amount.write.effect.change, amount.write.before, operand);
        };
        if (const double operand = inputs.evaluate(amount.write.effect.value, duration).low;
            operand != amount.write.operand) {
            corrections.push_back(
                {result_of(operand) - result_of(amount.write.operand), amount.is_at_start, amount.has_been_read});
            trail_.emplace_back(&amount, std::exchange(amount.write.operand, operand));
        }
    }
    return corrections;
}

void ProvisionalAmounts::undo(std::size_t mark) {
    for (; trail_.size() > mark; trail_.pop_back()) {
        trail_.back().first->write.operand = trail_.back().second;
    }
}

}  // namespace leeway::dispatcher
