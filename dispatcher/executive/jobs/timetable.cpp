#include "leeway/dispatcher/executive/jobs/timetable.h"

#include <algorithm>
#include <ranges>
#include <span>

#include "leeway/dispatcher/monitor/archive.h"
#include "leeway/support/min_heap.h"

namespace leeway::dispatcher {
namespace {

// How many timepoints of a refresh each event pays for. With a few dozen jobs in hand, every new one finds fresh times.
constexpr std::size_t points_per_event = 48;

}  // namespace

Time Timetable::time(Timepoint point, Time now) const {
    if (network_->is_settled(point)) {
        return network_->time(point);
    }
    return std::max(network_->is_pending(point) ? times_[point] : network_->time(point), now);
}

void Timetable::add(const PlanPart& part, Time now) {
    times_.resize(network_->plan().timepoint_count);
    const std::size_t first = ahead_.size();
    part.for_each_timepoint([&](Timepoint point) { times_[ahead_.emplace_back(point)] = network_->reference(point); });
    settle(first, now);
}

// Bellman and Ford's passes, over the timepoints from `first` on. Their old times are nearly a topological order.
void Timetable::settle(std::size_t first, Time now) {
    const std::span<Timepoint> points = std::span(ahead_).subspan(first);
    std::ranges::sort(points, {}, [this](Timepoint point) { return std::pair(times_[point], point); });
    for (const Timepoint point : points) {
        times_[point] = network_->floor(point, now);
    }
    for (bool has_moved = true; has_moved;) {
        has_moved = false;
        for (const Timepoint point : points) {
            network_->for_each_predecessor(point, RunNetwork::Lengths::expected,
                                           [&](Timepoint earlier, Time gap, const Ordering* /*ordering*/) {
                                               if (const Time bound = time(earlier, now) + gap; bound > times_[point]) {
                                                   times_[point] = bound;
                                                   has_moved = true;
                                               }
                                           });
        }
    }
}

bool Timetable::delay(Timepoint point, Time time, Time now, const MayMove& may_move) {
    moved_.clear();
    MinHeap<std::pair<Time, Timepoint>> queue;  // By the old times, so that few timepoints are visited twice.
    bool is_allowed = true;
    const auto raise = [&](Timepoint next, Time bound) {
        if (bound > this->time(next, now)) {
            const StepId step = network_->task().owner(next);
            is_allowed = is_allowed && (!step.valid() || may_move(step));
            queue.emplace(moved_.emplace_back(next, std::exchange(times_[next], bound)).second, next);
        }
    };
    for (raise(point, time); is_allowed && !queue.empty();) {
        const Timepoint from = queue.top().second;
        queue.pop();
        network_->for_each_successor(
            from, RunNetwork::Lengths::expected,
            [&](Timepoint next, Time gap, const Ordering* /*ordering*/) { raise(next, times_[from] + gap); });
    }
    if (!is_allowed) {
        undo();
    }
    return is_allowed;
}

bool Timetable::can_delay(Timepoint point, Time time, Time now, const MayMove& may_move) {
    const bool is_allowed = delay(point, time, now, may_move);
    undo();
    return is_allowed;
}

void Timetable::start_at(StepId step, Time time) {
    times_[model::start_of(step)] = time;
    times_[model::end_of(step)] = time + network_->length(step);
}

void Timetable::undo() {
    for (const auto& [point, time] : std::views::reverse(moved_)) {
        times_[point] = time;
    }
    moved_.clear();
}

void Timetable::refresh_if_cheap(Time now) {
    if (++events_ * points_per_event >= ahead_.size()) {
        refresh(now);
    }
}

void Timetable::refresh(Time now) {
    events_ = 0;
    std::erase_if(ahead_, [this](Timepoint point) { return network_->is_settled(point); });
    settle(0, now);
}

void Timetable::transfer(Archive& archive) {
    times_.resize(network_->plan().timepoint_count);
    archive.list(ahead_, [&](Timepoint& point) {
        archive(point);
        Archive::require(point.valid(), "it lacks an event");
        archive(times_[point]);
    });
    archive(events_);
}

}  // namespace leeway::dispatcher
