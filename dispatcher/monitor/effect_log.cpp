#include "leeway/dispatcher/monitor/effect_log.h"

#include <algorithm>

namespace leeway::dispatcher {

using model::Values;

EffectLog::EffectLog(const model::Task& task)
    : task_(&task), writes_(task.step_count()), last_writer_(task.variables.size()), resets_(task.variables.size()) {}

void EffectLog::change_task(const model::Task& task, const model::Renumbering& renumbering) {
    task_ = &task;
    std::ranges::for_each(last_writer_, [&](EventId& event) { event = renumbering(event); });
    grow();
}

void EffectLog::grow() {
    writes_.resize(task_->step_count());
    last_writer_.resize(task_->variables.size());
    resets_.resize(task_->variables.size());
}

void EffectLog::record(EventId event, std::span<const model::TransitionModel::Write> writes) {
    const StepId step = task_->owner(event);
    const bool is_finished = step.valid() && event == model::end_of(step);
    for (const model::TransitionModel::Write& write : writes) {
        if (write.event != event) {
            continue;
        }
        const auto [change, variable, amount, when] = write.effect;
        const bool is_shift = model::is_shift(change);
        last_writer_[variable] = event;
        resets_[variable] += is_shift ? 0U : 1U;
        if (step.valid() && !is_finished) {
            writes_[step].push_back({variable, is_shift,
                                     is_shift ? model::value_after(change, 0, write.operand) : write.before,
                                     resets_[variable]});
        }
    }
    if (is_finished) {
        forget(step);
    }
}

void EffectLog::record_news(Variable variable) {
    last_writer_[variable] = EventId();
    ++resets_[variable];
}

void EffectLog::amend(StepId step, Variable level, double difference) {
    const auto write = std::ranges::find(writes_[step], level, &Write::variable);
    if (write != writes_[step].end() && write->is_shift) {
        write->value += difference;
    }
}

Values EffectLog::reversal(StepId step, const model::State& state) const {
    Values values;
    std::vector<std::uint32_t> resets;
    const std::vector<Write>& writes = writes_[step];
    for (std::size_t left = writes.size(); left-- > 0;) {
        const Write& write = writes[left];
        const auto at = static_cast<std::size_t>(std::ranges::find(values, write.variable, &Values::value_type::first) -
                                                 values.begin());
        if (at == values.size()) {
            values.emplace_back(write.variable, state[write.variable]);
            resets.push_back(resets_[write.variable]);
        }
        if (write.resets == resets[at]) {
            values[at].second = write.is_shift ? values[at].second - write.value : write.value;
            resets[at] -= write.is_shift ? 0U : 1U;
        }
    }
    return values;
}

}  // namespace leeway::dispatcher
