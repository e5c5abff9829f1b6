#include "leeway/dispatcher/core/forecast.h"

#include <algorithm>
#include <utility>

#include "leeway/dispatcher/core/safe_order.h"

namespace leeway::dispatcher {

using Role = Involvement::Role;

Forecaster::Forecaster(const pddl::Task& task, const Guards& guards, Monitor& monitor, const RunNetwork& network,
                       const Subjects& subjects, Subject subject)
    : task_(&task),
      monitor_(&monitor),
      network_(&network),
      subjects_(&subjects),
      subject_(subject),
      pending_(task, subjects, subject, guards, monitor),
      order_(guards) {}

void Forecaster::on_step_changed(StepId step) {
    if (const std::vector<std::size_t> positions =
            summaries_ ? pending_.positions_of(step) : std::vector<std::size_t>();
        !positions.empty()) {
        summaries_->invalidate(positions.front(), positions.back());
    }
}

void Forecaster::on_setback() {
    pending_.reset();
    order_.reset();
}

void Forecaster::on_fixed_input_changed() {
    pending_.look_past_overwrites();
    summaries_.reset();
    ends_of_changes_.clear();
}

std::vector<std::size_t> Forecaster::positions_of(std::span<const StepId> steps) const {
    std::vector<std::size_t> positions;
    for (const StepId step : steps) {
        std::ranges::copy(pending_.positions_of(step), std::back_inserter(positions));
    }
    std::ranges::sort(positions);
    positions.erase(std::unique(positions.begin(), positions.end()), positions.end());
    return positions;
}

Forecast Forecaster::forecast(const Question& question) {
    const std::span<const pddl::Variable> levels = subjects_->levels(subject_);
    // Without levels, the order makes no difference, and all that is going to fail is named.
    const TouchList first = levels.empty() ? pending_.gather(0, pending_.size(), all_touches)
                                           : pending_.gather(positions_of(question.under_way));
    Rehearsal rehearsal(*task_, *monitor_, *network_, levels, first.touches, question.now, question.earliest_end);
    if (question.widened.valid()) {
        rehearsal.widen(question.widened, question.widening);
    }
    rehearsal.check_invariants(EventId(), &failures_);  // One that fails already must not hold all others.
    if (levels.empty()) {
        play_in_order(rehearsal, first.touches, true);
    } else if (order_.is_chain(pending_)) {
        play_chain(rehearsal, question);
    } else {
        play_window(rehearsal, question);
    }
    return finish();
}

// Returns whether to go on. What follows the first failure is held by it, and needs no warning of its own. But one that
// is only possible must not hide a later one that is certain.
bool Forecaster::play_in_order(Rehearsal& rehearsal, std::span<const Touch> touches, bool names_all) {
    rehearsal.include(touches);
    for (const Touch& touch : touches) {
        const bool holds = rehearsal.play(touch, &failures_);
        note_durations(rehearsal, touch);
        ++forecast_.played;
        if (!holds && !names_all) {
            if (std::ranges::any_of(failures_, &Failure::is_certain)) {
                return false;
            }
            rehearsal.trust_estimates();
        }
    }
    return true;
}

void Forecaster::play_chain(Rehearsal& rehearsal, const Question& question) {
    constexpr std::size_t block_size = ChainSummaries::block_size;
    if (!summaries_ && subjects_->levels(subject_).size() == 1 && pending_.size() > 2 * block_size) {
        summaries_.emplace(*task_, *subjects_, subject_, pending_.size());
    }
    const auto is_unreleased = [&](const Involvement& each) {
        return !task_->is_of_step(each.event) ||
               network_->is_pending(pddl::start_of(task_->owner(pddl::step_of(each.event))));
    };
    // Only the forecast that is acted on may summarise, since the durations in a block are not set again.
    const bool may_summarise = summaries_ && !question.widened.valid() && question.earliest_end == question.now;
    for (std::size_t first = pending_.next(0); first < pending_.size();) {
        if (forecast_.played >= question.limit) {
            forecast_.is_partial = true;
            return;
        }
        first = summaries_ ? summaries_->skip(rehearsal, first) : first;
        const std::size_t last = std::min(first - (first % block_size) + block_size, pending_.size());
        const TouchList block = pending_.gather(first, last, block_size);
        const bool is_summarised = may_summarise && first < last && first % block_size == 0 &&
                                   block.touches.size() == last - first &&
                                   std::ranges::all_of(block.involvements, is_unreleased);
        if (is_summarised) {
            summaries_->begin_block(rehearsal, block.touches);
        }
        const bool goes_on = play_in_order(rehearsal, block.touches, question.widened.valid());
        if (is_summarised) {
            summaries_->end_block(rehearsal, first);
        }
        if (!goes_on || block.is_overwritten) {
            return;
        }
        first = block.end;
    }
}

void Forecaster::play_window(Rehearsal& rehearsal, const Question& question) {
    const TouchList window = pending_.gather(0, pending_.size(), std::min(question.limit, max_unordered_touches));
    forecast_.is_partial = window.end < pending_.size() && !window.is_overwritten;
    if (order_.is_chain(window.touches)) {
        play_in_order(rehearsal, window.touches, question.widened.valid());
    } else {
        play_unordered(rehearsal, window.touches, order_.predecessors(window.touches));
    }
    if (forecast_.is_partial) {
        forecast_.first_unchecked = window.end;
        if (!failures_.empty() && has_help_from(window.end, rehearsal, failures_.front().need)) {
            failures_.clear();
            forecast_.first_unchecked = 0;
        }
    }
}

void Forecaster::play_unordered(Rehearsal& rehearsal, std::span<const Touch> touches,
                                const std::vector<TouchSet>& before) {
    rehearsal.include(touches);
    const std::vector<std::size_t> safe = find_safe_order(rehearsal, touches, before);
    if (safe.size() < touches.size()) {
        std::ranges::move(explain_dead_end(rehearsal, touches, before, safe), std::back_inserter(failures_));
    }
    forecast_.orderings = play_and_protect(*task_, *network_, rehearsal, touches, before, safe);
    forecast_.played = touches.size();
    std::ranges::for_each(safe, [&](std::size_t touch) { note_durations(rehearsal, touches[touch]); });
}

Forecast Forecaster::forecast_beside_running(const Question& question, StepId step, std::size_t first_unchecked) {
    std::vector<StepId> steps(question.under_way.begin(), question.under_way.end());
    steps.push_back(step);
    const std::vector<std::size_t> positions = positions_of(steps);
    if (positions.empty() || positions.back() < first_unchecked) {
        return {};
    }
    const TouchList list = pending_.gather(positions);
    // The release check covers the conditions of the start itself.
    const auto is_later_need = [&](const Involvement& each) {
        return each.role == Role::closes || (each.role == Role::needs && !task_->is_release(each.event));
    };
    if (list.touches.size() > max_unordered_touches || std::ranges::none_of(list.involvements, is_later_need)) {
        return {};
    }
    const auto owner_of = [&](const Touch& touch) {
        const EventId event = touch.involvements.front().event;
        return task_->is_of_step(event) ? task_->owner(pddl::step_of(event)) : StepId();
    };
    std::vector<TouchSet> before(list.touches.size());
    for (std::size_t at = 0; at < before.size(); ++at) {
        for (std::size_t earlier = 0; earlier < at; ++earlier) {
            before[at][earlier] = owner_of(list.touches[earlier]) == owner_of(list.touches[at]);
        }
    }
    Rehearsal rehearsal(*task_, *monitor_, *network_, subjects_->levels(subject_), list.touches, question.now,
                        question.earliest_end);
    rehearsal.check_invariants(EventId(), nullptr);
    play_unordered(rehearsal, list.touches, before);
    return finish();
}

void Forecaster::note_durations(const Rehearsal& rehearsal, const Touch& touch) {
    for (const Involvement& each : touch.involvements) {
        if (each.role == Role::times) {
            forecast_.durations.emplace_back(pddl::step_of(each.event),
                                             rehearsal.duration_found(pddl::step_of(each.event)));
        }
    }
}

// Whether a touch from this position on might yet meet the need, were it to come in time.
bool Forecaster::has_help_from(std::size_t position, const Rehearsal& rehearsal, const Involvement& need) {
    return std::ranges::any_of(subjects_->levels(subject_), [&](pddl::Variable level) {
        const double weight = rehearsal.weight(need, level);
        return (weight > 0 || weight < 0) && end_of_changes(level, weight > 0, rehearsal.model()) > position;
    });
}

// Returns the position after the last touch that adds to the level, or after the last that takes from it.
std::size_t Forecaster::end_of_changes(pddl::Variable level, bool is_gain, const WorldModel& model) {
    const auto changes_so = [&](const Involvement& each) {
        return each.role == Role::writes &&
               std::ranges::any_of(task_->effects[each.event], [&](const pddl::Effect& effect) {
                   if (effect.target != level ||
                       (effect.change != pddl::Change::increase && effect.change != pddl::Change::decrease)) {
                       return false;
                   }
                   const Time duration = task_->is_of_step(each.event)
                                             ? network_->length(task_->owner(pddl::step_of(each.event)))
                                             : Time();
                   const double amount =
                       pddl::value_after(effect.change, 0, model.state().evaluate(effect.value, duration));
                   return is_gain ? amount > 0 : amount < 0;
               });
    };
    const auto [entry, is_new] = ends_of_changes_.try_emplace({level, is_gain}, pending_.size());
    while (is_new && entry->second > 0 &&
           std::ranges::none_of(pending_.involvements_at(entry->second - 1), changes_so)) {
        --entry->second;
    }
    return entry->second;
}

// What comes after a failure has not been checked. Its step may not be held by that failure, if only its end follows
// it.
Forecast Forecaster::finish() {
    for (const Failure& failure : subjects_->levels(subject_).empty() ? std::span<const Failure>() : failures_) {
        if (task_->is_of_step(failure.need.event)) {
            const StepId step = task_->owner(pddl::step_of(failure.need.event));
            forecast_.first_unchecked = std::min(forecast_.first_unchecked, pending_.positions_of(step).front());
        }
    }
    forecast_.shortfalls = group_failures(*task_, *network_, pending_.all(), failures_);
    failures_.clear();
    return std::exchange(forecast_, {});
}

}  // namespace leeway::dispatcher
