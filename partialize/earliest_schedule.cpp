#include "leeway/partialize/earliest_schedule.h"

#include <algorithm>
#include <map>
#include <tuple>
#include <vector>

#include "leeway/partialize/event_reservations.h"
#include "leeway/partialize/ordering_index.h"
#include "leeway/partialize/work_observer.h"
#include "leeway/stn/consistency.h"
#include "leeway/support/min_heap.h"

namespace leeway::partialize {
namespace {

// A sweep through time that separates conflicting events. The event that was later in the input moves, and pushes its
// successors. If the input's gaps are wide enough, it proves that this order has a solution; times only rise to it.
class ConflictSeparator {
public:
    ConflictSeparator(const model::Task& task, const OrderedPlan& plan, stn::Windows windows)
        : task_(task),
          plan_(plan),
          index_(plan),
          reservations_(task),
          times_(std::move(windows.earliest)),
          limits_(std::move(windows.latest)),
          is_booked_(plan.timepoint_count),
          component_of_(precedence_components(task, plan, Durations::ignored).component_of),
          unplaced_before_(plan.timepoint_count),
          was_placed_(plan.timepoint_count) {
        for (const Timepoint timepoint : plan.timepoints()) {
            for_each_follower(timepoint, [this](Timepoint follower) { ++unplaced_before_[follower]; });
        }
        // A solution shifts nothing by more than two gaps for each event. More means a cycle.
        const double longest_shift = 2 * plan.separation.units() * static_cast<double>(task.event_count());
        const Time max_shift = Time::from_units(longest_shift).value_or(Time::from_ticks(Time::max().ticks() / 4));
        for (const Timepoint timepoint : plan.timepoints()) {
            limits_[timepoint] = std::min(limits_[timepoint], times_[timepoint] + max_shift);
            enqueue(timepoint);
        }
    }

    std::optional<model::Schedule> run() {
        while (!queue_.empty() && has_room_) {
            const auto [time, rank, timepoint] = queue_.top();
            queue_.pop();
            if (time == times_[timepoint] && !is_booked_[timepoint]) {
                place(timepoint);
            }
        }
        model::Schedule schedule;
        for (const StepId step : task_.steps()) {
            schedule.add({times_[model::start_of(step)], plan_.durations[step]});
        }
        return has_room_ ? std::optional(std::move(schedule)) : std::nullopt;
    }

private:
    // An interval in which a use of one variable conflicts with reserved events.
    struct BlockedInterval {
        model::Uses conflicting;
        Time from;
        Time until;
        std::uint32_t last_rank = 0;  // The greatest input rank among those events.
    };

    template <class Visit>
    void for_each_follower(Timepoint timepoint, const Visit& visit) const {
        index_.for_each_successor(task_, timepoint, [&](Timepoint next) {
            if (component_of_[next] != component_of_[timepoint]) {
                visit(next);
            }
        });
    }

    // Queues a timepoint once all its predecessors are placed. Otherwise each of their shifts would place it again.
    void enqueue(Timepoint timepoint) {
        if (unplaced_before_[timepoint] == 0) {
            queue_.emplace(times_[timepoint], timepoint < plan_.origin ? plan_.input_rank[timepoint] : 0, timepoint);
        }
    }

    void place(Timepoint timepoint) {
        if (task_.is_of_step(timepoint)) {
            clear_clashes(timepoint);
            reservations_.book(timepoint, times_[timepoint]);
            is_booked_[timepoint] = true;
            const StepId step = model::step_of(timepoint);
            if (task_.is_start(timepoint)) {
                raise(model::end_of(step), times_[timepoint] + plan_.durations[step]);
            } else {
                raise(model::start_of(step), times_[timepoint] - plan_.durations[step]);
            }
        }
        for (const Ordering& ordering : index_.leaving(timepoint)) {
            raise(ordering.after, times_[timepoint] + ordering.gap);
        }
        if (!was_placed_[timepoint]) {
            was_placed_[timepoint] = true;
            for_each_follower(timepoint, [this](Timepoint follower) {
                --unplaced_before_[follower];
                enqueue(follower);
            });
        }
    }

    void clear_clashes(EventId event) {
        while (const auto clash = reservations_.find_clash(event, times_[event], plan_.separation)) {
            constexpr std::size_t steps_per_clash = 16;  // Finding a clash takes several set look-ups.
            WorkObserver::report(steps_per_clash);
            if (task_.is_timed(clash->event) || plan_.input_rank[clash->event] < plan_.input_rank[event]) {
                times_[event] = step_past(*clash, event);
            } else {
                raise(clash->event, times_[event] + plan_.separation);
            }
        }
        has_room_ = has_room_ && times_[event] <= limits_[event];
    }

    // Returns the next time to try after a clash. Caches the blocked interval, because thousands of events may be due
    // at once, and each would otherwise step past all the earlier ones.
    Time step_past(const EventReservations::Booking& clash, EventId event) {
        const Time time = times_[event];
        const model::Uses conflicting = clash.access.uses.conflicting();
        BlockedInterval& known = blocked_[clash.access.variable];
        if (known.conflicting != conflicting || time < known.from || time > known.until ||
            known.last_rank >= plan_.input_rank[event]) {
            known = {conflicting, time, time};
        }
        if (time == known.until) {
            known.until = clash.time + plan_.separation;
            known.last_rank =
                std::max(known.last_rank, task_.is_timed(clash.event) ? 0 : plan_.input_rank[clash.event]);
        }
        return known.until;
    }

    void raise(Timepoint timepoint, Time time) {
        if (time <= times_[timepoint]) {
            return;
        }
        if (is_booked_[timepoint]) {
            reservations_.cancel(timepoint, times_[timepoint]);
            is_booked_[timepoint] = false;
            for (const model::Access& access : task_.accesses[timepoint]) {
                blocked_.erase(access.variable);
            }
        }
        times_[timepoint] = time;
        has_room_ = has_room_ && time <= limits_[timepoint];
        enqueue(timepoint);
    }

    const model::Task& task_;
    const OrderedPlan& plan_;
    OrderingIndex index_;
    EventReservations reservations_;
    IdVector<Timepoint, Time> times_;
    IdVector<Timepoint, Time> limits_;
    IdVector<Timepoint, bool> is_booked_;
    IdVector<Timepoint, stn::Component> component_of_;
    IdVector<Timepoint, std::uint32_t> unplaced_before_;
    IdVector<Timepoint, bool> was_placed_;
    MinHeap<std::tuple<Time, std::uint32_t, Timepoint>> queue_;
    std::map<model::Variable, BlockedInterval> blocked_;
    bool has_room_ = true;
};

}  // namespace

std::optional<model::Schedule> earliest_schedule(const model::Task& task, const OrderedPlan& plan) {
    auto windows = stn::find_windows(to_network(task, plan), plan.origin);
    if (!std::holds_alternative<stn::Windows>(windows)) {
        return std::nullopt;
    }
    return ConflictSeparator(task, plan, std::get<stn::Windows>(std::move(windows))).run();
}

// Visits the timepoints in topological order (Kahn 1962). It follows their numbers as far as it can, for locality.
std::optional<IdVector<Timepoint, Time>> pass_forward(const model::Task& task, const OrderedPlan& plan) {
    IdVector<Timepoint, std::uint32_t> unmet(plan.timepoint_count);
    const bool is_plain = std::ranges::all_of(plan.orderings, [&](const Ordering& ordering) {
        ++unmet[ordering.after];
        return ordering.is_precedence() && (task.is_start(ordering.after) || plan.is_helper(ordering.after));
    });
    if (!is_plain) {
        return std::nullopt;
    }
    const auto leaving = Rows<Timepoint, std::uint32_t>::grouped(plan.timepoint_count, [&](const auto& emit) {
        for (std::size_t at = 0; at < plan.orderings.size(); ++at) {
            emit(plan.orderings[at].before, static_cast<std::uint32_t>(at));
        }
    });
    IdVector<Timepoint, Time> times(plan.timepoint_count);
    std::vector<Timepoint> ready;
    std::size_t visited_count = 0;
    for (const Timepoint swept : plan.timepoints()) {
        if (unmet[swept] > 0 || task.is_end(swept)) {
            continue;
        }
        times[swept] = task.is_timed(swept) ? task.fixed_time(swept) : times[swept];
        for (ready.push_back(swept); !ready.empty(); ++visited_count) {
            const Timepoint from = ready.back();
            ready.pop_back();
            if (task.is_start(from)) {
                times[ready.emplace_back(model::end_of(model::step_of(from)))] =
                    times[from] + plan.durations[model::step_of(from)];
            }
            for (const std::uint32_t at : leaving[from]) {
                const Ordering& ordering = plan.orderings[at];
                times[ordering.after] = std::max(times[ordering.after], times[from] + ordering.gap);
                if (--unmet[ordering.after] == 0 && ordering.after < swept) {
                    ready.push_back(ordering.after);
                }
            }
        }
    }
    return visited_count == plan.timepoint_count ? std::optional(std::move(times)) : std::nullopt;
}

}  // namespace leeway::partialize
