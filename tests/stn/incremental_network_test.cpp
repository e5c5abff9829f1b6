#include "leeway/stn/incremental_network.h"

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <random>
#include <set>
#include <stdexcept>
#include <variant>
#include <vector>

#include "catch.h"
#include "leeway/support/errors.h"
#include "oracle.h"
#include "seeds.h"

namespace leeway::stn {
namespace {

Edge at_least(Timepoint before, Timepoint after, std::int32_t gap) {
    return {after, before, Time::whole(-gap)};
}

Edge at_most(Timepoint before, Timepoint after, std::int32_t gap) {
    return {before, after, Time::whole(gap)};
}

// Makes random changes to a network, and holds each answer against Floyd and Warshall's algorithm on a plain copy.
class RandomChanges {
public:
    explicit RandomChanges(std::uint32_t seed) : random_(seed), upper_bound_share_(seed % 4) {}

    void make_one() {
        const std::size_t kind = random_() % 20;
        if (points_.size() < 3 || (kind < 3 && points_.size() < 14)) {
            const Timepoint point = network_.add_timepoint();
            REQUIRE(points_.insert(point).second);
        } else if (kind < 11 || edges_.empty()) {
            add();
        } else if (kind < 13) {
            set_weight();
        } else if (kind < 15) {
            const ConstraintId id = any_of(edges_).first;
            network_.remove(id);
            edges_.erase(id);
        } else if (kind < 18) {
            execute();
        } else if (kind == 18) {
            retire();
        } else if (const Timepoint point = any_of(points_); point != origin) {
            network_.remove(point);
            forget(point);
        }
    }

    // Asks for only a few windows, so that changes pile up in the others.
    void check_windows(std::size_t count) {
        const oracle::AllPairs distance(plain());
        for (; count > 0; --count) {
            const Timepoint point = any_of(points_);
            const Window window = network_.window(point);
            REQUIRE(window == Window{-distance(point, origin), distance(origin, point)});
        }
    }

    std::size_t refusals = 0;
    std::size_t retirements = 0;

private:
    static constexpr Timepoint origin{0};

    template <class Container>
    typename Container::value_type any_of(const Container& all) {
        return *std::next(all.begin(), static_cast<std::ptrdiff_t>(random_() % all.size()));
    }

    Time any_weight() {
        return Time::whole(static_cast<std::int32_t>(random_() % 4 < upper_bound_share_ ? random_() % 25 : 0) -
                           static_cast<std::int32_t>(random_() % 6));
    }

    Network plain() const {
        Network network{network_.graph().timepoint_count()};
        for (const auto& [id, edge] : edges_) {
            if (network_.graph().is_enforced(id)) {
                network.edges.push_back(edge);
            }
        }
        for (const auto& [point, time] : times_) {
            network.add_exact(origin, point, time);
        }
        return network;
    }

    // Returns whether the change was taken. A refusal must be a negative cycle with one of the change's edges.
    bool check_answer(const std::vector<Edge>& change, const Refusal* refusal) {
        Network changed = plain();
        changed.edges.insert(changed.edges.end(), change.begin(), change.end());
        REQUIRE(oracle::AllPairs(changed).consistent() == (refusal == nullptr));
        if (refusal != nullptr) {
            ++refusals;
            REQUIRE(refusal->excess > Time());
            REQUIRE(std::ranges::any_of(change, [&](const Edge& edge) { return closes_cycle(edge, *refusal); }));
        }
        return refusal == nullptr;
    }

    bool closes_cycle(const Edge& edge, const Refusal& refusal) const {
        std::vector<Edge> cycle{edge};
        for (const ConstraintId id : refusal.constraints) {
            cycle.push_back(edges_.at(id));
        }
        Time length;
        for (std::size_t at = 0; at < cycle.size(); ++at) {
            const Timepoint end = cycle[at].to;
            const Timepoint next = cycle[(at + 1) % cycle.size()].from;
            if (end != next && !(times_.contains(end) && times_.contains(next))) {
                return false;
            }
            length += cycle[at].weight + (end == next ? Time() : times_.at(next) - times_.at(end));
        }
        return length == -refusal.excess;
    }

    void add() {
        const Edge edge{any_of(points_), any_of(points_), any_weight()};
        if (random_() % 10 == 0) {
            edges_[network_.add_unenforced(edge)] = edge;
            return;
        }
        const auto answer = network_.add(edge);
        if (check_answer({edge}, std::get_if<Refusal>(&answer))) {
            REQUIRE(edges_.emplace(std::get<ConstraintId>(answer), edge).second);
        }
    }

    void set_weight() {
        auto [id, edge] = any_of(edges_);
        edge.weight = any_weight();
        const std::optional<Refusal> refusal = network_.set_weight(id, edge.weight);
        if (check_answer(network_.graph().is_enforced(id) ? std::vector{edge} : std::vector<Edge>(),
                         refusal ? &*refusal : nullptr)) {
            edges_[id] = edge;
        }
    }

    void execute() {
        const Timepoint point = any_of(points_);
        const Time time = Time::whole(static_cast<std::int32_t>(random_() % 30));
        if (times_.contains(point)) {
            REQUIRE(network_.time_of(point) == times_.at(point));
            return;
        }
        const std::optional<Refusal> refusal = network_.execute(point, time);
        if (check_answer({{origin, point, time}, {point, origin, -time}}, refusal ? &*refusal : nullptr)) {
            times_[point] = time;
        }
    }

    void retire() {
        std::vector<Timepoint> expected;
        for (const auto& entry : times_) {
            const auto binds = [&](const auto& each) {
                const Edge& edge = each.second;
                return (edge.from == entry.first && !times_.contains(edge.to)) ||
                       (edge.to == entry.first && !times_.contains(edge.from));
            };
            if (entry.first != origin && std::ranges::none_of(edges_, binds)) {
                expected.push_back(entry.first);
            }
        }
        REQUIRE(network_.retire_past() == expected);
        std::ranges::for_each(expected, [this](Timepoint point) { forget(point); });
        retirements += expected.size();
    }

    void forget(Timepoint point) {
        points_.erase(point);
        times_.erase(point);
        std::erase_if(edges_, [&](const auto& each) { return each.second.from == point || each.second.to == point; });
    }

    std::mt19937 random_;
    std::size_t upper_bound_share_;  // Out of four.
    IncrementalNetwork network_;
    std::set<Timepoint> points_{origin};
    std::map<ConstraintId, Edge> edges_;
    std::map<Timepoint, Time> times_{{origin, Time()}};
};

}  // namespace

TEST_CASE("a network in use takes, refuses and retires what all-pairs shortest paths say, and has their windows") {
    std::size_t refusals = 0;
    std::size_t retirements = 0;
    for (std::uint32_t seed = 0; seed < seeds(120); ++seed) {
        CAPTURE(seed);
        RandomChanges changes(seed);
        for (std::size_t count = 0; count < 150; ++count) {
            changes.make_one();
            changes.check_windows(count % (1 + (seed % 7)) == 0 ? 1 + (seed % 3) : 0);
        }
        changes.check_windows(20);
        refusals += changes.refusals;
        retirements += changes.retirements;
    }
    CHECK(refusals > 1000);
    CHECK(retirements > 50);
}

TEST_CASE("a refused constraint names what it conflicts with, and changes no window") {
    IncrementalNetwork network;
    const Timepoint load = network.add_timepoint();
    const Timepoint leave = network.add_timepoint();
    const auto opens = std::get<ConstraintId>(network.add(at_least(network.origin(), load, 10)));
    const auto takes = std::get<ConstraintId>(network.add(at_least(load, leave, 5), 42));

    const auto refusal = std::get<Refusal>(network.add(at_most(network.origin(), leave, 12)));
    CHECK(refusal.constraints == std::vector{takes, opens});
    CHECK(refusal.excess == Time::whole(3));
    CHECK(network.graph().label(takes) == 42);
    CHECK(network.window(leave) == Window{Time::whole(15), Time::max()});

    CHECK(std::holds_alternative<ConstraintId>(network.add(at_most(network.origin(), leave, 20))));
    CHECK(network.window(load) == Window{Time::whole(10), Time::whole(15)});
    CHECK(network.execute(load, Time::whole(16)).value().excess == Time::whole(1));
    CHECK_FALSE(network.execute(load, Time::whole(12)));
    CHECK(network.window(leave) == Window{Time::whole(17), Time::whole(20)});
}

TEST_CASE("a network that is executed and retired as it grows stays as small as the work in hand") {
    IncrementalNetwork network;
    Timepoint last = network.origin();
    for (std::int32_t count = 1; count <= 2000; ++count) {
        const Timepoint next = network.add_timepoint();
        network.add(at_least(last, next, 1));
        network.add(at_most(last, next, 3));
        REQUIRE(network.window(next) == Window{Time::whole((2 * count) - 1), Time::whole((2 * count) + 1)});
        REQUIRE_FALSE(network.execute(next, Time::whole(2 * count)));
        last = network.add_timepoint();
        network.add(at_least(next, last, 0));
        network.add(at_most(next, last, 0));
        network.retire_past();
        REQUIRE_FALSE(network.execute(last, Time::whole(2 * count)));
    }
    CHECK(network.graph().timepoint_count() <= 5);
}

TEST_CASE("constraints that were added unchecked count in every later check") {
    for (std::uint32_t seed = 0; seed < seeds(200); ++seed) {
        CAPTURE(seed);
        std::mt19937 random(seed);
        Network plain{10};
        IncrementalNetwork network(10);
        for (std::size_t count = 0; count < 30; ++count) {
            plain.add_max(Timepoint(random() % 10), Timepoint(random() % 10),
                          Time::whole(static_cast<std::int32_t>(random() % 20) - 8));
            const bool fits = oracle::AllPairs(plain).consistent();
            if (count >= 20) {
                REQUIRE(std::holds_alternative<ConstraintId>(network.add(plain.edges.back())) == fits);
            } else if (fits) {
                network.add_consistent(plain.edges.back());
            }
            plain.edges.resize(plain.edges.size() - (fits ? 0 : 1));
        }
    }
}

TEST_CASE("a network in use refuses ids that it does not have, and a broken promise of consistency") {
    IncrementalNetwork network;
    const Timepoint first = network.add_timepoint();
    const Timepoint second = network.add_timepoint();
    const ConstraintId id = network.add_consistent(at_least(first, second, 1));
    const ConstraintId back = network.add_consistent(at_least(second, first, 1));
    CHECK_THROWS_AS(network.prepare(), std::logic_error);
    network.remove(back);
    network.remove(second);
    CHECK_THROWS_AS(network.remove(id), InputError);
    CHECK_THROWS_AS(network.window(second), InputError);
    CHECK_THROWS_AS(network.add(at_least(first, Timepoint(), 1)), InputError);
    CHECK_THROWS_AS(network.remove(network.origin()), InputError);
    CHECK_THROWS_AS(network.execute(network.origin(), Time()), InputError);
}

}  // namespace leeway::stn
