#pragma once

// Slow, plain definitions to test the network algorithms against.

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <random>
#include <utility>
#include <vector>

#include "leeway/stn/consistency.h"
#include "leeway/stn/network.h"

namespace leeway::stn::oracle {

// All shortest distances, by Floyd and Warshall's algorithm; Time::max() where there is no path.
class AllPairs {
public:
    explicit AllPairs(const Network& network) : size_(network.timepoint_count), ticks_(size_ * size_, no_path) {
        for (std::size_t point = 0; point < size_; ++point) {
            ticks_[(point * size_) + point] = 0;
        }
        for (const Edge& edge : network.edges) {
            std::int64_t& known = ticks_[(edge.from.index() * size_) + edge.to.index()];
            known = std::min(known, edge.weight.ticks());
        }
        // Stop at a negative cycle: distances have no meaning after that.
        for (std::size_t via = 0; via < size_ && consistent(); ++via) {
            allow_paths_through(via);
        }
    }

    bool consistent() const {
        for (std::size_t point = 0; point < size_; ++point) {
            if (ticks_[(point * size_) + point] < 0) {
                return false;
            }
        }
        return true;
    }

    Time operator()(Timepoint from, Timepoint to) const {
        return Time::from_ticks(ticks_[(from.index() * size_) + to.index()]);
    }
    bool has_path(Timepoint from, Timepoint to) const { return (*this)(from, to) != Time::max(); }
    bool is_rigid(Timepoint a, Timepoint b) const { return has_path(a, b) && (*this)(a, b) == -(*this)(b, a); }
    IdRange<Timepoint> timepoints() const { return IdRange<Timepoint>(size_); }
    bool operator==(const AllPairs&) const = default;

private:
    static constexpr std::int64_t no_path = Time::max().ticks();

    // Relaxes all paths through `via`. Uses raw pointers, because tests are compiled without optimisation.
    void allow_paths_through(std::size_t via) {
        const std::int64_t* onward = &ticks_[via * size_];
        for (std::size_t from = 0; from < size_; ++from) {
            std::int64_t* row = &ticks_[from * size_];
            const std::int64_t there = row[via];
            for (std::size_t to = 0; to < size_ && there != no_path; ++to) {
                if (onward[to] != no_path && there + onward[to] < row[to]) {
                    row[to] = there + onward[to];
                }
            }
        }
    }

    std::size_t size_;
    std::vector<std::int64_t> ticks_;
};

inline bool satisfies(const Network& network, const Schedule& times) {
    return std::ranges::all_of(network.edges,
                               [&](const Edge& edge) { return times[edge.to] - times[edge.from] <= edge.weight; });
}

inline bool is_negative_cycle(const Network& network, const NegativeCycle& cycle) {
    Time length;
    for (std::size_t i = 0; i < cycle.edges.size(); ++i) {
        const Edge& edge = network.edges.at(cycle.edges[i]);
        if (edge.to != network.edges.at(cycle.edges[(i + 1) % cycle.edges.size()]).from) {
            return false;
        }
        length += edge.weight;
    }
    return length < Time();
}

// Returns the timepoints that are rigid with `member`, sorted by time and then by index.
inline std::vector<Timepoint> rigid_group(const AllPairs& distance, Timepoint member) {
    std::vector<Timepoint> group;
    for (const Timepoint other : distance.timepoints()) {
        if (distance.is_rigid(member, other)) {
            group.push_back(other);
        }
    }
    std::ranges::sort(group, {}, [&](Timepoint other) { return std::pair(distance(member, other), other); });
    return group;
}

// Returns whether the edge from a to c is dominated via b: the triangle rule of Muscettola, Morris and Tsamardinos
// (1998).
inline bool dominates(const AllPairs& distance, Timepoint a, Timepoint b, Timepoint c) {
    if (b == a || b == c || !distance.has_path(a, b) || !distance.has_path(b, c) ||
        distance(a, b) + distance(b, c) != distance(a, c)) {
        return false;
    }
    return distance(a, c) < Time() ? distance(a, b) < Time() : distance(b, c) >= Time();
}

// Returns the edges of the minimal dispatchable network, sorted by their ends.
inline std::vector<Edge> minimal_edges(const AllPairs& distance) {
    Network minimal;
    std::vector<Timepoint> leaders;
    for (const Timepoint point : distance.timepoints()) {
        const std::vector<Timepoint> group = rigid_group(distance, point);
        const auto place = std::ranges::find(group, point);
        if (place == group.begin()) {
            leaders.push_back(point);
        } else {
            minimal.add_exact(place[-1], point, distance(place[-1], point));
        }
    }
    for (const Timepoint a : leaders) {
        for (const Timepoint c : leaders) {
            if (a != c && distance.has_path(a, c) &&
                std::ranges::none_of(leaders, [&](Timepoint b) { return dominates(distance, a, b, c); })) {
                minimal.add_max(a, c, distance(a, c));
            }
        }
    }
    std::ranges::sort(minimal.edges, {}, [](const Edge& edge) { return std::pair(edge.from, edge.to); });
    return minimal.edges;
}

// Executes a network from time zero on, with random choices and no look ahead: each executed timepoint narrows the
// windows of its neighbours, and of nothing else.
class GreedyExecutor {
public:
    explicit GreedyExecutor(const Network& network)
        : network_(network),
          earliest_(network.timepoint_count),
          latest_(network.timepoint_count, Time::max()),
          executed_(network.timepoint_count) {
        for (const Edge& edge : network.edges) {
            // Of timepoints that must coincide, the first by index leads.
            const bool follows = edge.weight == Time() && edge.to < edge.from &&
                                 std::ranges::count(network.edges, Edge{edge.to, edge.from, Time()}) > 0;
            if (edge.weight < Time() || follows) {
                waits_.push_back(edge);
            }
        }
    }

    // Returns the chosen times, or nothing if the execution got stuck.
    std::optional<Schedule> run(std::mt19937& random) && {
        Time now;
        for (std::size_t count = 0; count < executed_.size(); ++count) {
            const Time limit = *std::ranges::min_element(latest_);
            const std::vector<Timepoint> choices = executable_by(limit);
            if (choices.empty() || limit < now) {
                return std::nullopt;
            }
            const Timepoint point = choices[random() % choices.size()];
            now = std::max(now, earliest_[point]);
            const Time slack = limit == Time::max() ? Time::whole(20) : limit - now;
            now += Time::from_ticks(slack.ticks() * static_cast<std::int64_t>(random() % 3) / 2);
            execute(point, now);
        }
        return std::move(earliest_);
    }

private:
    std::vector<Timepoint> executable_by(Time limit) const {
        IdVector<Timepoint, bool> blocked = executed_;
        for (const Edge& wait : waits_) {
            blocked[wait.from] = blocked[wait.from] || !executed_[wait.to];
        }
        std::vector<Timepoint> choices;
        for (const Timepoint point : blocked.ids()) {
            if (!blocked[point] && earliest_[point] <= limit) {
                choices.push_back(point);
            }
        }
        return choices;
    }

    void execute(Timepoint point, Time time) {
        executed_[point] = true;
        earliest_[point] = time;
        latest_[point] = Time::max();
        for (const Edge& edge : network_.edges) {
            if (edge.from == point && !executed_[edge.to]) {
                latest_[edge.to] = std::min(latest_[edge.to], time + edge.weight);
            }
            if (edge.to == point && !executed_[edge.from]) {
                earliest_[edge.from] = std::max(earliest_[edge.from], time - edge.weight);
            }
        }
    }

    const Network& network_;
    std::vector<Edge> waits_;  // `from` waits for `to`.
    Schedule earliest_;        // For an executed timepoint, its time.
    Schedule latest_;          // For an executed timepoint, Time::max().
    IdVector<Timepoint, bool> executed_;
};

inline std::optional<Schedule> execute_greedily(const Network& network, std::mt19937& random) {
    return GreedyExecutor(network).run(random);
}

}  // namespace leeway::stn::oracle
