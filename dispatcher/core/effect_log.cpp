#include "leeway/dispatcher/core/effect_log.h"

#include <algorithm>
#include <cmath>

namespace leeway::dispatcher {

using pddl::Change;
using pddl::EventId;
using pddl::StepId;
using pddl::Variable;

namespace {

// A change up to this many times an effect's size is still taken to be that effect.
constexpr double sensor_allowance = 1.1;
// What a step's last reading has not shown is trusted to come at up to this many times the step's mean rate.
constexpr double final_spurt = 2;

bool is_shift(const pddl::Effect& effect) {
    return effect.change == Change::increase || effect.change == Change::decrease;
}

}  // namespace

EffectLog::EffectLog(const pddl::Task& task)
    : task_(&task), steps_(task.step_count()), last_writer_(task.variables.size()), resets_(task.variables.size()) {}

void EffectLog::change_task(const pddl::Task& task, const pddl::Renumbering& renumbering) {
    task_ = &task;
    for (Entry& entry : steps_) {
        std::ranges::for_each(entry.writes, [&](Write& write) { write.event = renumbering(write.event); });
    }
    std::ranges::for_each(last_writer_, [&](EventId& event) { event = renumbering(event); });
    steps_.resize(task.step_count());
    last_writer_.resize(task.variables.size());
    resets_.resize(task.variables.size());
}

double EffectLog::shift_by(EventId event, const pddl::Effect& effect, const pddl::World& world) const {
    const double amount = world.state().evaluate(effect.value, world.duration_of(event));
    return effect.change == Change::increase ? amount : -amount;
}

void EffectLog::prepare(std::span<const EventId> events, const pddl::World& world) {
    prepared_.clear();
    for (const EventId event : events) {
        for (const pddl::Effect& effect : task_->effects[event]) {
            if (world.fires(event, effect)) {
                prepared_.push_back({event, effect.target, is_shift(effect),
                                     is_shift(effect) ? shift_by(event, effect, world) : world.state()[effect.target]});
            }
        }
    }
}

void EffectLog::record(EventId event) {
    const StepId step = task_->is_of_step(event) ? task_->owner(pddl::step_of(event)) : StepId();
    const bool is_finished = step.valid() && event == pddl::end_of(step);
    for (Write write : prepared_) {
        if (write.event != event) {
            continue;
        }
        last_writer_[write.variable] = event;
        write.resets = resets_[write.variable] += write.is_shift ? 0U : 1U;
        if (!write.is_shift) {
            unconfirmed_.erase(write.variable);
        }
        if (step.valid() && !is_finished) {
            steps_[step].writes.push_back(write);
        }
    }
    if (is_finished) {
        forget(step);
    }
}

void EffectLog::record_news(Variable variable) {
    last_writer_[variable] = EventId();
    ++resets_[variable];
    unconfirmed_.erase(variable);
}

EffectLog::Values EffectLog::reversal(StepId step, const pddl::State& state) const {
    Values values;
    std::vector<std::uint32_t> resets;
    const std::vector<Write>& writes = steps_[step].writes;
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

double EffectLog::attribute(StepId step, Variable fluent, double change, Reading reading, double progress,
                            const pddl::World& world) {
    double at_start = 0;
    for (const Write& write : steps_[step].writes) {
        at_start += write.variable == fluent && write.is_shift ? write.value : 0;
    }
    double at_end = 0;
    const EventId end = pddl::end_of(step);
    for (const pddl::Effect& effect : task_->effects[end]) {
        at_end +=
            effect.target == fluent && is_shift(effect) && world.fires(end, effect) ? shift_by(end, effect, world) : 0;
    }
    std::vector<Share>& shares = steps_[step].shares;
    const auto known = std::ranges::find(shares, fluent, &Share::fluent);
    Share& share = known != shares.end()
                       ? *known
                       : shares.emplace_back(Share{.fluent = fluent, .level_before = world.state()[fluent] - at_start});
    share.last = reading;

    if (at_start != 0 && !share.has_left_start_behind) {
        const double part = (share.unseen_of_start - change) / at_start;
        share.has_left_start_behind = part < 0 || part > 1;
        const double unseen = share.has_left_start_behind ? 0 : part * at_start;
        change += unseen - std::exchange(share.unseen_of_start, unseen);
    }
    if (at_end != 0 && std::isfinite(at_end)) {
        const double part = (share.seen_of_end + change) / at_end;
        // A greater change says that the model was wrong, and not how far the action has come.
        const double seen = at_end * (part > sensor_allowance ? std::max(share.seen_of_end / at_end, progress)
                                                              : std::clamp(part, 0.0, 1.0));
        change -= seen - std::exchange(share.seen_of_end, seen);
    }
    return change;
}

void EffectLog::compare_with_readings(StepId step, pddl::Interval interval, const Share& share, double before,
                                      double after) {
    const double rest = after - before;
    if (!std::isfinite(rest) || interval.duration <= stn::Time()) {
        return;
    }
    const double moved = share.last.value - share.level_before;
    const double shown = rest * moved > 0 ? moved : 0;
    const double time_left =
        std::max(interval.end() - share.last.time, stn::Time()).units() / interval.duration.units();
    const double excess = std::abs(rest) - (std::abs(rest + shown) * final_spurt * time_left);
    if (excess > pddl::numeric_slack) {
        Unconfirmed& all = unconfirmed_[share.fluent];
        if (excess > std::abs(all.change)) {
            all.step = step;
            all.last_seen = share.last.value;
        }
        all.change += std::copysign(excess, rest);
    }
}

std::optional<EffectLog::Unconfirmed> EffectLog::unconfirmed(Variable fluent) const {
    const auto found = unconfirmed_.find(fluent);
    return found == unconfirmed_.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace leeway::dispatcher
