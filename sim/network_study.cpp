#include "leeway/sim/network_study.h"

#include <algorithm>
#include <map>
#include <mutex>
#include <utility>

#include "leeway/sim/disturbance.h"
#include "leeway/stn/strong_components.h"
#include "leeway/support/assertion.h"
#include "leeway/support/min_heap.h"

namespace leeway::sim {
namespace {

using stn::Component;
using stn::Timepoint;

constexpr std::size_t max_listed_breaks = 10;

// Follows one strategy, as `stn::make_dispatchable` describes. The timepoints of a cycle are a group, and go together.
class StrategyFollower {
public:
    StrategyFollower(const stn::UncertainNetwork& network, const stn::KnownTimes& known)
        : network_(&network), known_(&known), is_contingent_(known.times.size()) {
        std::ranges::for_each(network.links, [this](const auto& link) { is_contingent_[link.to] = true; });
        dependents_ = Rows<Timepoint, Timepoint>::grouped(known.times.size(), [this](const auto& emit) {
            for_each_hold([&](Timepoint held, Timepoint awaited) { emit(awaited, held); });
        });
        groups_ = stn::find_strong_components(dependents_);
        const auto by_group = [this](const auto& items, const auto& held_by) {
            return Rows<Component, std::size_t>::grouped(groups_.members.size(), [&](const auto& emit) {
                for (std::size_t index = 0; index < items.size(); ++index) {
                    emit(groups_.component_of[std::invoke(held_by, items[index])], index);
                }
            });
        };
        edges_ = by_group(network.network.edges, &stn::Edge::from);
        waits_ = by_group(network.waits, &stn::Wait::waiter);
        unmet_.resize(groups_.members.size());
        for_each_hold([this](Timepoint held, Timepoint awaited) { unmet_[group_of(held)] += differ(held, awaited); });
        std::ranges::for_each(unmet_.ids().to_vector(), [this](Component group) { note_if_ready(group); });
    }

    // Returns the next time at which a group is due, and that group; Time::max() if none is.
    std::pair<Time, Component> next() const {
        std::pair<Time, Component> first{Time::max(), Component()};
        std::ranges::for_each(ready_, [&](Component group) { first = std::min(first, {due_time(group), group}); });
        return first;
    }

    // Returns the group's timepoints that are the executor's to place.
    std::vector<Timepoint> take(Component group) {
        std::erase(ready_, group);
        std::vector<Timepoint> points;
        std::ranges::copy_if(groups_.members[group], std::back_inserter(points),
                             [this](Timepoint point) { return is_to_be_placed(point); });
        return points;
    }

    void note_known(Timepoint point) {
        for (const Timepoint held : dependents_[point]) {
            if (differ(held, point) > 0 && --unmet_[group_of(held)] == 0) {
                note_if_ready(group_of(held));
            }
        }
    }

private:
    Component group_of(Timepoint point) const { return groups_.component_of[point]; }
    std::uint32_t differ(Timepoint a, Timepoint b) const { return group_of(a) != group_of(b) ? 1 : 0; }
    bool is_to_be_placed(Timepoint point) const { return !is_contingent_[point] && !known_->has(point); }

    template <class Visit>
    void for_each_hold(const Visit& visit) const {
        for (const stn::Edge& edge : network_->network.edges) {
            if (edge.weight <= Time() && is_to_be_placed(edge.from) && !known_->has(edge.to)) {
                visit(edge.from, edge.to);
            }
        }
        for (const stn::Wait& wait : network_->waits) {
            if (const Timepoint from = network_->links[wait.link].from;
                is_to_be_placed(wait.waiter) && !known_->has(from)) {
                visit(wait.waiter, from);
            }
        }
        for (const stn::ContingentLink& link : network_->links) {
            if (!known_->has(link.from)) {
                visit(link.to, link.from);
            }
        }
    }

    void note_if_ready(Component group) {
        if (unmet_[group] == 0 &&
            std::ranges::any_of(groups_.members[group], [this](Timepoint point) { return is_to_be_placed(point); })) {
            ready_.push_back(group);
        }
    }

    Time due_time(Component group) const {
        Time due = known_->now;
        for (const std::size_t index : edges_[group]) {
            if (const stn::Edge& edge = network_->network.edges[index];
                is_to_be_placed(edge.from) && known_->has(edge.to)) {
                due = std::max(due, known_->times[edge.to] - edge.weight);
            }
        }
        for (const std::size_t index : waits_[group]) {
            const stn::Wait& wait = network_->waits[index];
            const stn::ContingentLink& link = network_->links[wait.link];
            if (is_to_be_placed(wait.waiter) && known_->has(link.from) && !known_->has(link.to)) {
                due = std::max(due, wait.delay == Time::max() ? wait.delay : known_->times[link.from] + wait.delay);
            }
        }
        return due;
    }

    const stn::UncertainNetwork* network_;
    const stn::KnownTimes* known_;
    IdVector<Timepoint, bool> is_contingent_;
    Rows<Timepoint, Timepoint> dependents_;
    stn::StrongComponents groups_;
    Rows<Component, std::size_t> edges_;
    Rows<Component, std::size_t> waits_;
    IdVector<Component, std::uint32_t> unmet_;
    std::vector<Component> ready_;
};

bool keeps(const stn::Edge& edge, const stn::Schedule& schedule) {
    return schedule[edge.to] - schedule[edge.from] <= edge.weight;
}

bool keeps_all(const stn::UncertainNetwork& network, const stn::Schedule& schedule) {
    const auto keeps_wait = [&](const stn::Wait& wait) {
        const stn::ContingentLink& link = network.links[wait.link];
        return schedule[wait.waiter] >= schedule[link.to] || schedule[wait.waiter] - schedule[link.from] >= wait.delay;
    };
    return std::ranges::all_of(network.network.edges, [&](const stn::Edge& edge) { return keeps(edge, schedule); }) &&
           std::ranges::all_of(network.waits, keeps_wait);
}

stn::KnownTimes before_start(const stn::ProbabilisticNetwork& network) {
    stn::KnownTimes known{.times = IdVector<Timepoint, Time>(network.constraints.network.timepoint_count, Time::max())};
    known.times[network.origin] = Time();
    return known;
}

}  // namespace

NetworkExecutor::NetworkExecutor(const stn::ProbabilisticNetwork& network, NetworkDispatch dispatch)
    : network_(&network),
      dispatch_(dispatch),
      first_(dispatch == NetworkDispatch::early ? stn::Strategy{network.constraints, 0}
                                                : stn::choose_strategy(network, before_start(network))) {}

stn::Schedule NetworkExecutor::run(const std::vector<Time>& durations) const {
    const std::vector<stn::ContingentLink>& links = network_->constraints.links;
    const auto links_from =
        Rows<Timepoint, std::size_t>::grouped(network_->constraints.network.timepoint_count, [&](const auto& emit) {
            for (std::size_t link = 0; link < links.size(); ++link) {
                emit(links[link].from, link);
            }
        });
    stn::KnownTimes known = before_start(*network_);
    stn::Strategy chosen;
    std::size_t ends_until_next = first_.ends_until_next;
    StrategyFollower follower(first_.dispatchable, known);
    MinHeap<std::pair<Time, Timepoint>> ends;
    const auto place = [&](Timepoint point) {
        known.times[point] = known.now;
        follower.note_known(point);
        for (const std::size_t link : links_from[point]) {
            ends.emplace(known.now + durations[link], links[link].to);
        }
    };
    place(network_->origin);
    for (;;) {
        const auto [due, group] = follower.next();
        if (ends.empty() && due == Time::max()) {
            break;
        }
        if (ends.empty() || due < ends.top().first) {
            known.now = due;
            std::ranges::for_each(follower.take(group), place);
            continue;
        }
        const Timepoint end = ends.top().second;
        known.now = ends.top().first;
        ends.pop();
        place(end);
        if (dispatch_ == NetworkDispatch::probabilistic && --ends_until_next == 0) {
            chosen = stn::choose_strategy(*network_, known);
            ends_until_next = chosen.ends_until_next;
            follower = StrategyFollower(chosen.dispatchable, known);
        }
    }
    assert_that(std::ranges::count(known.times, Time::max()) == 0, "a run executes every timepoint");
    return std::move(known.times);
}

NetworkStatistics study_network(const stn::ProbabilisticNetwork& network, NetworkDispatch dispatch,
                                const RunBatch& batch, bool keeps_schedules) {
    const NetworkExecutor executor(network, dispatch);
    const std::vector<stn::Edge>& edges = network.constraints.network.edges;
    NetworkStatistics statistics{.first_chance = executor.first_chance()};
    statistics.schedules.resize(keeps_schedules ? batch.runs : 0);
    std::vector<double> makespans(batch.runs);
    std::map<std::size_t, std::size_t> breaks;
    std::size_t successes = 0;
    std::mutex mutex;
    for_each_run(batch, [&](std::size_t run) {
        const KeyedRandom random(seed_of_run(batch.seed, run));
        std::vector<Time> durations;
        durations.reserve(network.durations.size());
        for (const stn::RandomDuration& duration : network.durations) {
            durations.push_back(time_of_units(duration.quantile(random.uniform(Purpose::duration, durations.size()))));
        }
        stn::Schedule schedule = executor.run(durations);
        makespans[run - 1] = std::ranges::max(schedule).units();
        const std::scoped_lock lock(mutex);
        successes += keeps_all(network.constraints, schedule) ? 1U : 0U;
        for (std::size_t index = 0; index < edges.size(); ++index) {
            if (!keeps(edges[index], schedule)) {
                ++breaks[index];
            }
        }
        if (keeps_schedules) {
            statistics.schedules[run - 1] = std::move(schedule);
        }
    });
    statistics.success_rate = estimate_rate(successes, batch.runs);
    statistics.makespan = estimate_percentiles(std::move(makespans));
    for (const auto& [edge, count] : breaks) {
        statistics.breaks.emplace_back(edge, estimate_rate(count, batch.runs).value);
    }
    keep_most_frequent(statistics.breaks, max_listed_breaks, &std::pair<std::size_t, double>::second);
    return statistics;
}

}  // namespace leeway::sim
