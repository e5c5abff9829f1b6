// What a snapshot holds of the parts in this folder. See monitor/archive.h.

#include <algorithm>
#include <array>
#include <set>
#include <tuple>
#include <utility>
#include <vector>

#include "leeway/dispatcher/executive/timing/deadlines.h"
#include "leeway/dispatcher/executive/timing/epsilon_separator.h"
#include "leeway/dispatcher/executive/timing/guards.h"
#include "leeway/dispatcher/executive/timing/intermediate_event_timers.h"
#include "leeway/dispatcher/executive/timing/late_constraints.h"
#include "leeway/dispatcher/executive/timing/overruns.h"
#include "leeway/dispatcher/executive/timing/run_network.h"
#include "leeway/dispatcher/executive/timing/wakeup_queue.h"
#include "leeway/dispatcher/monitor/archive.h"

namespace leeway::dispatcher {
namespace {

// Transfers a heap as the sorted list of its entries.
template <class Entry, class IsKept, class Each>
void transfer_heap(Archive& archive, MinHeap<Entry>& heap, const IsKept& is_kept, const Each& each) {
    std::vector<Entry> entries;
    for (MinHeap<Entry> rest = heap; !rest.empty(); rest.pop()) {
        entries.push_back(rest.top());
    }
    archive.list_if(entries, is_kept, each);
    heap = MinHeap<Entry>({}, std::move(entries));
}

void transfer_ordering_id(Archive& archive, OrderingId& id) {
    std::size_t position = id.index();
    archive.ordering(position);
    id = OrderingId(position);
}

}  // namespace

// A group is stored as its first member.
void Guards::transfer_group(Archive& archive, Group& group) const {
    Timepoint member = archive.is_reading() ? Timepoint() : groups_.members[group].front();
    archive(member);
    Archive::require(member.valid(), "it lacks an event");
    group = group_of(member);
}

bool Guards::is_kept(const Archive& archive, Group group) const {
    return archive.keeps(groups_.members[group].front());
}

void Guards::transfer(Archive& archive) {
    archive.ids<EventId>(
        is_observed_.size(), [&](EventId event) -> bool { return is_observed_[event]; },
        [&](EventId event) { observe(event, Time()); });
    // Observing has given the groups times that are too early, but no later than the stored ones.
    const auto leads_group_with_time = [&](Timepoint point) {
        return group_of(point).valid() && groups_.members[group_of(point)].front() == point &&
               ready_time(group_of(point)) != Time();
    };
    archive.ids<Timepoint>(plan_->timepoint_count, leads_group_with_time,
                           [&](Timepoint point) { archive(states_[group_of(point)].ready); });
    archive.list_if(
        freed_, [&](Group group) { return is_kept(archive, group); },
        [&](Group& group) { transfer_group(archive, group); });
}

// Transfers the next event to come into view in each component. Reading must follow the standings, which never move a
// horizon further than the run did.
void RigidHorizon::transfer(Archive& archive) {
    std::set<Timepoint> next;
    std::vector<stn::Component> components;
    for (const auto& [component, events] : beyond_) {
        next.insert(events.back());
        components.push_back(component);
    }
    archive(next);
    for (const stn::Component component : components) {
        while (beyond_.contains(component) && !next.contains(beyond_.at(component).back())) {
            advance(beyond_.at(component).back());
        }
    }
}

// Only which steps have edges is stored. The edges are derived again.
void DerivedEdges::transfer(Archive& archive, const RunNetwork& network) {
    std::vector<StepId> steps;
    std::ranges::for_each(kept_, [&](const auto& entry) { steps.push_back(entry.first); });
    archive(steps, outdated_);
    for (const StepId step : archive.is_reading() ? steps : std::span<const StepId>()) {
        Archive::require(step.index() < archive.task().step_count(), "it lacks the number of a step");
        derive(network, step);
        keep(network, step);
    }
}

void RunNetwork::transfer(Archive& archive) {
    guards_.transfer(archive);
    const auto has_changed = [&](EventId event) {
        return task_->is_of_step(event) && (!is_pending(event) || times_[event] != Time());
    };
    archive.ids<EventId>(task_->event_count(), has_changed, [&](EventId event) {
        Standing standing = standings_[event];
        Time time = times_[event];
        archive.choice(standing, Standing::fixed);
        archive(time);
        set(event, standing, time);
    });
    horizon_.transfer(archive);

    const auto has_new_duration = [&](StepId step) {
        return planned_[step] != plan_->planned[step] || lengths_[step] != plan().durations[step];
    };
    std::vector<std::pair<StepId, Time>> new_lengths;
    archive.ids<StepId>(task_->step_count(), has_new_duration, [&](StepId step) {
        archive(planned_[step], lengths_[step]);
        new_lengths.emplace_back(step, lengths_[step]);
    });
    const auto is_kept = [&](const auto& entry) { return archive.keeps_ordering(entry.first.index()); };
    archive.list_if(later_limits_, is_kept, [&](std::pair<OrderingId, Timepoint>& entry) {
        transfer_ordering_id(archive, entry.first);
        archive(entry.second);
    });

    std::vector<Ordering> added;
    std::ranges::for_each(edges_->added(), [&](const auto& entry) { added.push_back(entry.second); });
    std::vector<NetworkEdges::WaitId> lapsed = edges_->lapsed();
    archive(added, lapsed, changed_);
    if (archive.is_reading()) {
        for (const NetworkEdges::WaitId& wait : lapsed) {
            Archive::require(wait.first.index() < task_->step_count(), "it lacks the number of a step");
            edges_->lapse(wait);
        }
        lapses_taken_ = edges_->lapsed().size();
        Archive::require(edges_->set_durations(new_lengths) &&
                             std::ranges::all_of(added, [this](const Ordering& each) { return edges_->add(each); }),
                         "its network has no schedule");
    }
    if (NetworkEdges::WaitsByStep chosen = edges_->chosen(); archive.version() >= 4) {
        archive.list(chosen, [&](std::pair<StepId, std::vector<Wait>>& entry) {
            archive(entry.first);
            archive.list(entry.second, [&](Wait& wait) {
                archive(wait.event, wait.delay, wait.until_end);
                Archive::require(wait.event.valid(), "it lacks an event");
            });
        });
        edges_->set_chosen(std::move(chosen));
    }
    derived_.transfer(archive, *this);
}

// The latest times are computed again from the network and the missed deadlines.
void DeadlineWatch::transfer(Archive& archive) {
    archive.list_if(
        missed_, [&](OrderingId deadline) { return archive.keeps_ordering(deadline.index()); },
        [&](OrderingId& deadline) { transfer_ordering_id(archive, deadline); });
    archive.table(limits_, Time::min());
    if (archive.is_reading() && !latest_.empty()) {
        std::ranges::fill(latest_, Time::max());
        frontier_ = KeyedHeap<Timepoint, Time>(latest_.size());
        add_deadlines(network_->plan().orderings);
    }
    archive(suspects_);
}

void Deadlines::transfer(Archive& archive) {
    watch_.transfer(archive);
    if (margin_watch_) {
        margin_watch_->transfer(archive);
    }
}

void LastAccessTimes::transfer(Archive& archive) {
    for (const model::Use use : model::all_uses) {
        const auto at = static_cast<std::size_t>(use);
        archive.table(
            last_, [&](Variable variable) { return last_[variable].at(at) != Time::min(); },
            [&](std::array<Time, model::all_uses.size()>& times) { archive(times.at(at)); });
    }
    archive.table(last_confirmed_);
    bool has_news = !last_news_.empty();
    archive(has_news);
    last_news_.resize(has_news ? last_.size() : 0);
    archive.table(last_news_);
}

void EpsilonSeparator::transfer(Archive& archive) {
    past_.transfer(archive);
    if (archive.is_set(reserved_, *task_)) {
        reserved_->transfer(archive);
    }
    std::set<std::pair<EventId, Time>> bookings = ahead_.step_bookings();
    archive(bookings);
    for (const auto& [event, time] : bookings) {
        ahead_.book(event, time);
    }
}

void IntermediateEventTimers::transfer(Archive& archive) {
    archive.list(queue_, [&](Entry& each) {
        auto& [time, rank, event] = each;
        archive(time, rank, event);
        times_[event] = time;
    });
}

void LateConstraints::transfer(Archive& archive) {
    archive.list(undecided_, [&](std::size_t& index) { archive.index(index, archive.task().constraints.size()); });
}

void Overruns::transfer(Archive& archive) {
    archive.list_if(
        begun_,
        [&](const Time& time) { return &time == begun_.data() || archive.keeps_attempt(&time - begun_.data()); },
        [&](Time& time) { archive(time); });
    const auto is_kept = [&](const auto& timer) { return archive.keeps_attempt(std::get<1>(timer)); };
    transfer_heap(archive, timers_, is_kept, [&](std::tuple<Time, AttemptId, bool, Time>& timer) {
        auto& [time, id, is_past_limit, length] = timer;
        archive(time, is_past_limit, length);
        archive.attempt(id);
        Archive::require(record_->has_attempt(id) && id < std::ssize(begun_), "it lacks an attempt");
    });
}

// An entry of the queue that is out of date is stored too. It counts again if its group is due at its time again.
void WakeupQueue::transfer(Archive& archive, const Guards& guards) {
    const auto is_queued = [&](const auto& entry) { return guards.is_kept(archive, std::get<Group>(entry)); };
    transfer_heap(archive, queue_, is_queued, [&](std::tuple<Time, Time, StepId, Group>& entry) {
        auto& [time, latest_start, first_step, group] = entry;
        archive(time, latest_start, first_step);
        guards.transfer_group(archive, group);
        archive(due_[group]);
    });
    const auto transfer_waiting = [&](auto& entry) {
        archive(entry.first);
        guards.transfer_group(archive, entry.second);
    };
    const auto is_kept = [&](const auto& entry) {
        return archive.keeps(entry.first) && guards.is_kept(archive, entry.second);
    };
    archive.list_if(awaiting_event_, is_kept, transfer_waiting);
    archive.list_if(awaiting_change_, is_kept, transfer_waiting);
}

}  // namespace leeway::dispatcher
