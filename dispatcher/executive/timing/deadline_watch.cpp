#include "leeway/dispatcher/executive/timing/deadline_watch.h"

#include <algorithm>

namespace leeway::dispatcher {

DeadlineWatch::DeadlineWatch(const RunNetwork& network, Time margin) : network_(&network), margin_(margin) {
    add_deadlines(network.plan().orderings);
}

void DeadlineWatch::add_deadlines(std::span<const Ordering> orderings) {
    if (!network_->may_have_deadlines()) {
        return;
    }
    const std::size_t count = network_->plan().timepoint_count;
    latest_.resize(count, Time::max());
    limits_.resize(count, Time::min());
    frontier_.resize(count);
    is_forgotten_.resize(count);
    reach_.resize(count);
    for (const Ordering& ordering : orderings) {
        if (due(ordering)) {
            stale_.push_back(ordering.before);
        }
    }
    repair_latest();
}

// Returns the deadline's time minus the margin. A margin applies only if the time is certain and the event is to come.
std::optional<Time> DeadlineWatch::due(const Ordering& ordering) const {
    const std::optional<Time> time = network_->deadline(ordering);
    if (!time || margin_ == Time()) {
        return time;
    }
    const bool applies = !network_->is_on_estimate(ordering) && !network_->is_fixed(ordering.before);
    return applies ? std::optional(*time - margin_) : std::nullopt;
}

void DeadlineWatch::review(std::span<const Timepoint> changed, Time now, std::vector<Change>& changes) {
    if (latest_.empty() || (changed.empty() && suspects_.empty() && now < next_wake().value_or(Time::max()))) {
        return;
    }
    for (const Timepoint timepoint : changed) {
        note_change(timepoint, now);
    }
    repair_latest();
    const std::map<const Ordering*, Miss> misses = find_misses(now);
    for (const Ordering* deadline : reopened_) {
        if (!misses.contains(deadline)) {
            changes.push_back({deadline});
        }
    }
    for (const auto& [deadline, miss] : misses) {
        if (!reopened_.contains(deadline)) {
            changes.push_back({deadline, miss});
        }
        missed_.insert(network_->edges().id_of(*deadline));
        stale_.push_back(deadline->before);
    }
    repair_latest();
    suspects_.clear();  // Latest times have only risen.
    reopened_.clear();
}

std::optional<Time> DeadlineWatch::next_wake() const {
    return frontier_.empty() ? std::nullopt : std::optional(frontier_.top().first + stn::one_tick);
}

Time DeadlineWatch::latest_that_helps(Timepoint timepoint, Time from) const {
    if (latest_.empty()) {
        return Time::max();
    }
    return limits_[timepoint] >= from ? std::min(limits_[timepoint], latest_[timepoint]) : latest_[timepoint];
}

void DeadlineWatch::note_change(Timepoint timepoint, Time now) {
    if (limits_[timepoint] != Time::min() && network_->floor(timepoint, now) <= limits_[timepoint]) {
        reopen_beyond(timepoint);
    }
    // An ordering into the timepoint may have changed from an arc to a deadline, or the other way round.
    for (const Ordering& ordering : network_->edges().entering(timepoint)) {
        reopen(ordering);
        // A settled timepoint may have very many successors, and nothing needs its latest time.
        if (!network_->is_settled(ordering.before) || due(ordering)) {
            stale_.push_back(ordering.before);
        }
    }
    network_->for_each_added_before(timepoint, [&](const Ordering& added) { stale_.push_back(added.before); });
    for (const Ordering& ordering : network_->edges().leaving(timepoint)) {
        if (!missed_.empty() && (!due(ordering) || network_->limit_of(ordering) != ordering.after)) {
            reopen(ordering);
        }
    }
    stale_.push_back(timepoint);
}

void DeadlineWatch::reopen_beyond(Timepoint first) {
    limits_[first] = Time::min();
    for (std::vector<Timepoint> marked{first}; !marked.empty();) {
        const Timepoint timepoint = marked.back();
        marked.pop_back();
        for (const Ordering& ordering : network_->edges().leaving(timepoint)) {
            reopen(ordering);
        }
        network_->for_each_successor(timepoint, Lengths::best_case, [&](Timepoint next, Time /*gap*/, const Ordering*) {
            if (std::exchange(limits_[next], Time::min()) != Time::min()) {
                marked.push_back(next);
            }
        });
    }
}

void DeadlineWatch::reopen(const Ordering& ordering) {
    if (missed_.erase(network_->edges().id_of(ordering)) > 0) {
        reopened_.insert(&ordering);
        stale_.push_back(ordering.before);
    }
}

void DeadlineWatch::repair_latest() {
    forget_stale();
    for (const Timepoint timepoint : forgotten_) {
        latest_[timepoint] = latest_by_successors(timepoint);
        if (latest_[timepoint] != Time::max()) {
            queue_.emplace(latest_[timepoint] - network_->reference(timepoint), timepoint);
        }
    }
    lower_predecessors();
    for (const Timepoint timepoint : forgotten_) {
        is_forgotten_[timepoint] = false;
        update_frontier(timepoint);
    }
    forgotten_.clear();
}

// Drops the stale latest times and all that were derived from them. Otherwise a step's start and end would keep each
// other's stale values.
void DeadlineWatch::forget_stale() {
    const auto forget = [&](Timepoint timepoint) {
        if (!is_forgotten_[timepoint] && !network_->is_fixed(timepoint)) {
            is_forgotten_[timepoint] = true;
            forgotten_.push_back(timepoint);
        }
    };
    for (const Timepoint timepoint : stale_) {
        forget(timepoint);
        if (network_->is_fixed(timepoint)) {
            update_frontier(timepoint);
            suspects_.push_back(timepoint);
        }
    }
    stale_.clear();
    for (std::size_t at = 0; at < forgotten_.size(); ++at) {  // NOLINT(modernize-loop-convert): it grows.
        const Time old = std::exchange(latest_[forgotten_[at]], Time::max());
        if (old != Time::max()) {
            network_->for_each_predecessor(forgotten_[at], Lengths::best_case, [&](Timepoint earlier, Time gap, auto*) {
                if (latest_[earlier] == old - gap &&
                    !(network_->is_settled(earlier) && network_->time(earlier) <= old - gap)) {
                    forget(earlier);
                }
            });
        }
    }
}

Time DeadlineWatch::latest_by_successors(Timepoint timepoint) const {
    Time latest = Time::max();
    for (const Ordering& ordering : network_->edges().leaving(timepoint)) {
        if (const std::optional<Time> time = due(ordering); time && !is_missed(ordering)) {
            latest = std::min(latest, *time);
        }
    }
    network_->for_each_successor(timepoint, Lengths::best_case, [&](Timepoint next, Time gap, const Ordering*) {
        latest = latest_[next] == Time::max() ? latest : std::min(latest, latest_[next] - gap);
    });
    return latest;
}

void DeadlineWatch::lower_predecessors() {
    while (!queue_.empty()) {
        const auto [slack, timepoint] = queue_.top();
        queue_.pop();
        const Time latest = latest_[timepoint];
        if (slack != latest - network_->reference(timepoint)) {
            continue;
        }
        update_frontier(timepoint);
        if (network_->is_pushed_by_clock(timepoint) && network_->time(timepoint) > latest) {
            suspects_.push_back(timepoint);
        }
        network_->for_each_predecessor(timepoint, Lengths::best_case, [&](Timepoint earlier, Time gap, auto*) {
            if (network_->is_fixed(earlier)) {
                if (network_->time(earlier) > latest - gap) {
                    suspects_.push_back(earlier);
                }
            } else if (network_->is_settled(earlier) ? latest - gap < network_->time(earlier)
                                                     : latest - gap < latest_[earlier]) {
                latest_[earlier] = std::min(latest_[earlier], latest - gap);
                queue_.emplace(latest_[earlier] - network_->reference(earlier), earlier);
            }
        });
    }
}

void DeadlineWatch::update_frontier(Timepoint timepoint) {
    const Time latest = network_->is_pushed_by_clock(timepoint) ? latest_[timepoint] : Time::max();
    latest == Time::max() ? frontier_.erase(timepoint) : frontier_.set(timepoint, latest);
}

std::map<const Ordering*, DeadlineWatch::Miss> DeadlineWatch::find_misses(Time now) {
    const std::ptrdiff_t first_overdue = std::ssize(suspects_);
    frontier_.for_each_below(now, [&](const auto& entry) { suspects_.push_back(entry.second); });
    std::ranges::sort(suspects_.begin() + first_overdue, suspects_.end(), {},
                      [&](Timepoint timepoint) { return std::pair(latest_[timepoint], timepoint); });
    std::vector<const Ordering*> late = follow_suspects(now);
    // The nearest miss leaves the highest marks, at which the others can stop.
    std::ranges::sort(late, {}, [&](const Ordering* deadline) {
        return std::pair(reach_[deadline->before].earliest - *due(*deadline), deadline);
    });
    std::map<const Ordering*, Miss> misses;
    for (const Ordering* deadline : late) {
        if (!misses.contains(deadline)) {
            misses.emplace(deadline, mark_chain(*deadline));
        }
    }
    for (const Timepoint timepoint : reached_) {
        reach_[timepoint] = {};
    }
    reached_.clear();
    return misses;
}

// Propagates earliest times through all timepoints that are late. Returns the deadlines missed, perhaps with repeats.
std::vector<const Ordering*> DeadlineWatch::follow_suspects(Time now) {
    const auto raise = [&](Timepoint timepoint, Time earliest, Timepoint parent) {
        if (earliest > reach_[timepoint].earliest && (network_->is_fixed(timepoint) || earliest > latest_[timepoint])) {
            const Timepoint source = parent.valid() ? reach_[parent].source : timepoint;
            reach_[timepoint] = {earliest, parent, source};
            reached_.push_back(timepoint);
            queue_.emplace(network_->reference(timepoint) - earliest, timepoint);
        }
    };
    for (const Timepoint suspect : suspects_) {
        raise(suspect, network_->floor(suspect, now), Timepoint());
    }
    std::vector<const Ordering*> late;
    while (!queue_.empty()) {
        const Timepoint timepoint = queue_.top().second;
        const Time earliest = reach_[timepoint].earliest;
        const bool is_current = queue_.top().first == network_->reference(timepoint) - earliest;
        queue_.pop();
        if (!is_current) {
            continue;
        }
        for (const Ordering& ordering : network_->edges().leaving(timepoint)) {
            if (earliest > due(ordering).value_or(earliest) && !is_missed(ordering)) {
                late.push_back(&ordering);
            }
        }
        network_->for_each_successor(timepoint, Lengths::best_case, [&](Timepoint next, Time gap, const Ordering*) {
            raise(next, earliest + gap, timepoint);
        });
    }
    return late;
}

DeadlineWatch::Miss DeadlineWatch::mark_chain(const Ordering& deadline) {
    Miss miss{reach_[deadline.before].earliest, deadline.before, reach_[deadline.before].source};
    while (network_->plan().is_helper(miss.event)) {
        miss.event = reach_[miss.event].parent;
    }
    const Time excess = miss.earliest - *due(deadline);
    for (Timepoint link = deadline.before; link.valid() && reach_[link].earliest - excess > limits_[link];
         link = reach_[link].parent) {
        limits_[link] = reach_[link].earliest - excess;
        if (network_->is_stretched_end(link)) {
            miss.stretched = model::step_of(link);
        }
        network_->for_each_added_before(link, [&](const Ordering& added) {
            miss.added = added.before == reach_[link].parent ? &added : miss.added;
        });
    }
    return miss;
}

}  // namespace leeway::dispatcher
