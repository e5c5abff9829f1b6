#include "leeway/partialize/ordering_builder.h"

#include <algorithm>

namespace leeway::partialize {

OrderingBuilder::OrderingBuilder(const model::Task& task, const model::Timeline& timeline, const Closure* guide)
    : task_(task), guide_(guide), is_first_(task.event_count()), is_instantaneous_end_(task.event_count()) {
    plan_.origin = Timepoint(task.event_count());
    plan_.timepoint_count = task.event_count() + 1;
    plan_.durations.reserve(task.event_count() / 2);
    for (const StepId span : task.spans()) {
        is_instantaneous_end_[model::end_of(span)] = !task.is_durative(span);
        plan_.durations.add(model::length_of(task, span, timeline.durations[task.owner(span)]));
    }
    plan_.orderings.reserve(2 * task.accesses.value_count());  // A guess, which saves most of the copying.
    plan_.input_rank.resize(task.event_count());
    for (const model::HappeningId happening : timeline.happenings.ids()) {
        for (const EventId event : timeline.happenings[happening]) {
            plan_.input_rank[event] = static_cast<std::uint32_t>(happening.index());
        }
    }
}

bool OrderingBuilder::is_inherent(Timepoint a, Timepoint b) const {
    return task_.is_of_step(a) ? task_.is_of_step(b) && model::step_of(a) == model::step_of(b)
                               : task_.is_timed(a) && task_.is_timed(b);
}

void OrderingBuilder::add(Timepoint before, Timepoint after, Spacing spacing, Reason reason, Time fixed_gap) {
    if (is_inherent(before, after)) {
        return;
    }
    // An instantaneous step takes effect when it reports, but what it needs must be there when it is released.
    if (after < plan_.origin && is_instantaneous_end_[after]) {
        after = model::start_of(model::step_of(after));
    }
    plan_.orderings.push_back(
        {.before = before, .after = after, .gap = fixed_gap, .reason = reason, .spacing = spacing});
}

void OrderingBuilder::limit_distance(EventId first, EventId second, Time most, Reason reason) {
    add(second, first, Spacing::fixed, reason, -most);
}

void OrderingBuilder::fix_distance(EventId first, EventId second, Time distance, Reason reason) {
    add(first, second, Spacing::fixed, reason, distance);
    limit_distance(first, second, distance, reason);
}

void OrderingBuilder::order(EventRole first, EventRole second, Reason reason) {
    add(first.event, second.event, spacing_of(first.is_bracket ? first : second), reason);
}

void OrderingBuilder::order_all(std::span<const EventRole> firsts, std::span<const EventRole> seconds, Reason reason) {
    // Orderings between the events themselves explain more, and can be made delay-proof one by one.
    constexpr std::size_t pairs_per_role = 4;
    if (firsts.size() * seconds.size() <= pairs_per_role * (firsts.size() + seconds.size())) {
        for (const EventRole first : firsts) {
            for (const EventRole second : seconds) {
                order(first, second, reason);
            }
        }
        return;
    }
    const bool into_bracket = std::ranges::any_of(seconds, &EventRole::is_bracket);
    const EventRole* pivot = find_pivot(firsts, seconds);
    const Timepoint middle = pivot != nullptr ? pivot->event : add_helper();
    for (const EventRole first : firsts) {
        add(first.event, middle, into_bracket ? Spacing::may_touch : spacing_of(first), reason);
    }
    const auto is_pivot_apart = [&](EventRole first) { return first.event == middle && !first.is_bracket; };
    const EventRole from_middle{middle, std::ranges::none_of(firsts, is_pivot_apart)};
    for (const EventRole second : seconds) {
        if (pivot != nullptr) {
            order(from_middle, second, reason);
        } else {
            add(middle, second.event, Spacing::none, reason);
        }
    }
}

// Returns an event that is in both lists, or null. It must replace the helper, or it would precede itself.
const EventRole* OrderingBuilder::find_pivot(std::span<const EventRole> firsts, std::span<const EventRole> seconds) {
    for (const EventRole first : firsts) {
        is_first_[first.event] = true;
    }
    const auto pivot = std::ranges::find_if(seconds, [&](EventRole second) -> bool { return is_first_[second.event]; });
    for (const EventRole first : firsts) {
        is_first_[first.event] = false;
    }
    return pivot == seconds.end() ? nullptr : &*pivot;
}

}  // namespace leeway::partialize
