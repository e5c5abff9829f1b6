#include <algorithm>
#include <cstdint>
#include <initializer_list>
#include <random>
#include <variant>
#include <vector>

#include "catch.h"
#include "leeway/stn/consistency.h"
#include "leeway/stn/controllability.h"
#include "leeway/stn/distance_graph.h"
#include "leeway/stn/minimize.h"
#include "leeway/stn/strong_components.h"
#include "leeway/support/errors.h"
#include "oracle.h"
#include "random_networks.h"

namespace leeway::stn {
namespace {

Edge edge(std::size_t from, std::size_t to, std::int32_t weight) {
    return {Timepoint(from), Timepoint(to), Time::whole(weight)};
}

std::vector<Edge> minimal_edges(const Network& network) {
    return std::get<Network>(minimize(network)).edges;
}

StrongComponents components_of(const Network& network) {
    return DistanceGraph(network).components([](Timepoint, Timepoint, Time) { return true; });
}

// Each timepoint from `min` to `max` after the one before.
Network chain(std::size_t size, std::int32_t min, std::int32_t max) {
    Network network{size};
    for (std::size_t i = 1; i < size; ++i) {
        network.edges.push_back(edge(i - 1, i, max));
        network.edges.push_back(edge(i, i - 1, -min));
    }
    return network;
}

void require_true_windows(const Network& network, const oracle::AllPairs& distance) {
    const Timepoint origin(0);
    Windows expected;
    for (const Timepoint point : distance.timepoints()) {
        expected.earliest.add(-distance(point, origin));
        expected.latest.add(distance(origin, point));
    }
    const auto windows = std::get<Windows>(find_windows(network, origin));
    REQUIRE(windows.earliest == expected.earliest);
    REQUIRE(windows.latest == expected.latest);
}

// Returns the verdict.
bool require_true_verdict(const Network& network) {
    const oracle::AllPairs distance(network);
    const auto found = find_schedule(network);
    REQUIRE(std::holds_alternative<Schedule>(found) == distance.consistent());
    if (distance.consistent()) {
        REQUIRE(oracle::satisfies(network, std::get<Schedule>(found)));
        require_true_windows(network, distance);
    } else {
        REQUIRE(oracle::is_negative_cycle(network, std::get<NegativeCycle>(found)));
    }
    return distance.consistent();
}

void require_minimal_dispatchable(const Network& network, std::uint32_t seed) {
    const oracle::AllPairs distance(network);
    const auto minimal = std::get<Network>(minimize(network));
    REQUIRE(oracle::AllPairs(minimal) == distance);
    REQUIRE(minimal.edges == oracle::minimal_edges(distance));
    std::mt19937 random(seed);
    const auto times = oracle::execute_greedily(minimal, random);
    REQUIRE(times.has_value());
    REQUIRE(oracle::satisfies(network, *times));
}

}  // namespace

TEST_CASE("strong components are the sets that reach each other, in topological order") {
    for (std::uint32_t seed = 0; seed < 300; ++seed) {
        CAPTURE(seed);
        Network network = RandomNetworks(seed).arbitrary();
        for (Edge& each : network.edges) {
            each.weight = Time();
        }
        const StrongComponents found = components_of(network);
        const oracle::AllPairs distance(network);
        for (const Timepoint point : distance.timepoints()) {
            REQUIRE(std::ranges::equal(found.members[found.component_of[point]], oracle::rigid_group(distance, point)));
        }
        REQUIRE(std::ranges::all_of(network.edges, [&](const Edge& each) {
            return found.component_of[each.from] <= found.component_of[each.to];
        }));
    }
}

TEST_CASE("a network without timepoints is consistent and minimal") {
    CHECK_FALSE(find_negative_cycle(Network()).has_value());
    CHECK(minimal_edges(Network()).empty());
}

TEST_CASE("a negative loop is a cycle of one edge") {
    const auto cycle = find_negative_cycle({2, {edge(0, 1, 3), edge(1, 1, -1)}});
    REQUIRE(cycle.has_value());
    CHECK(cycle->edges == std::vector<std::size_t>{1});
}

TEST_CASE("a deadline that is met exactly is consistent, and one tick earlier is not") {
    Network network = chain(4, 2, 5);
    network.edges.push_back(edge(0, 3, 6));
    CHECK_FALSE(find_negative_cycle(network).has_value());
    network.edges.back().weight -= one_tick;
    CHECK(find_negative_cycle(network).value().edges.size() == 4);
    CHECK(std::holds_alternative<NegativeCycle>(find_windows(network, Timepoint(0))));
    CHECK(std::holds_alternative<NegativeCycle>(minimize(network)));
}

TEST_CASE("a window is open on the side that nothing bounds") {
    const auto windows = std::get<Windows>(find_windows({3, {edge(1, 0, -2), edge(0, 2, 7)}}, Timepoint(0)));
    CHECK(windows.earliest[Timepoint(1)] == Time::whole(2));
    CHECK(windows.latest[Timepoint(1)] == Time::max());
    CHECK(windows.earliest[Timepoint(2)] == Time::min());
    CHECK(windows.latest[Timepoint(2)] == Time::whole(7));
}

TEST_CASE("distances that overflow are refused, not wrapped") {
    Network network{12};
    for (std::size_t i = 1; i < network.timepoint_count; ++i) {
        network.add_min(Timepoint(i - 1), Timepoint(i), Time::parse("1e12").value());
    }
    CHECK_THROWS_AS(find_windows(network, Timepoint(0)), InputError);
}

TEST_CASE("verdicts, cycles and windows agree with Floyd-Warshall") {
    std::size_t consistent = 0;
    for (std::uint32_t seed = 0; seed < 400; ++seed) {
        CAPTURE(seed);
        RandomNetworks random(seed);
        consistent += require_true_verdict(random.arbitrary()) ? 1U : 0U;
        consistent += require_true_verdict(random.tightened(random.consistent(2 + (seed % 20)))) ? 1U : 0U;
        consistent += require_true_verdict(random.tightened(random.plan_shaped(1 + (seed % 15)))) ? 1U : 0U;
    }
    CHECK(consistent > 200);
    CHECK(consistent < 1000);
}

TEST_CASE("an ordering that two others imply is dropped") {
    CHECK(minimal_edges({3, {edge(1, 0, -1), edge(2, 1, -1), edge(2, 0, -2)}}) ==
          std::vector{edge(1, 0, -1), edge(2, 1, -1)});
}

TEST_CASE("an ordering that asks for more than the others imply is kept") {
    CHECK(minimal_edges({3, {edge(1, 0, -1), edge(2, 1, -1), edge(2, 0, -3)}}).size() == 3);
}

TEST_CASE("a deadline is passed back to what must come before") {
    const Network network{3, {edge(0, 2, 10), edge(1, 0, -1), edge(2, 1, -4)}};
    CHECK(minimal_edges(network) == std::vector{edge(0, 1, 6), edge(0, 2, 10), edge(1, 0, -1), edge(2, 1, -4)});

    // Without that edge, an executor may leave timepoint 1 too late.
    std::size_t failures = 0;
    for (std::uint32_t seed = 0; seed < 20; ++seed) {
        std::mt19937 random(seed);
        failures += oracle::execute_greedily(network, random) ? 0U : 1U;
    }
    CHECK(failures > 0);
}

TEST_CASE("a rigid group becomes a chain by time and then index, and its first member takes its edges") {
    Network network{5};
    network.add_exact(Timepoint(3), Timepoint(0), Time::whole(4));
    network.add_exact(Timepoint(3), Timepoint(1), Time::whole(4));
    network.add_exact(Timepoint(3), Timepoint(2), Time());
    network.add_min(Timepoint(1), Timepoint(4), Time::whole(1));
    CHECK(minimal_edges(network) == std::vector{edge(0, 1, 0), edge(0, 3, -4), edge(1, 0, 0), edge(2, 3, 0),
                                                edge(3, 0, 4), edge(3, 2, 0), edge(4, 2, -5)});
}

TEST_CASE("an edge of weight zero does not stand in for a wait beyond it") {
    CHECK(minimal_edges({3, {edge(1, 0, -5), edge(2, 1, 0)}}) ==
          std::vector{edge(1, 0, -5), edge(2, 0, -5), edge(2, 1, 0)});
}

TEST_CASE("loops and the looser of parallel edges are dropped") {
    CHECK(minimal_edges({2, {edge(0, 0, 0), edge(0, 1, 5), edge(0, 1, 3), edge(1, 1, 2)}}) ==
          std::vector{edge(0, 1, 3)});
}

TEST_CASE("random networks minimize to the edges of the definition, and execute greedily") {
    for (std::uint32_t seed = 0; seed < 400; ++seed) {
        CAPTURE(seed);
        require_minimal_dispatchable(RandomNetworks(seed).consistent(2 + (seed % 40)), seed);
    }
}

TEST_CASE("plan-shaped networks minimize to the edges of the definition, and execute greedily") {
    for (std::uint32_t seed = 0; seed < 300; ++seed) {
        CAPTURE(seed);
        require_minimal_dispatchable(RandomNetworks(seed).plan_shaped(1 + (seed % 40)), seed);
    }
}

TEST_CASE("networks of lower bounds alone have the true windows, and minimize to the edges of the definition") {
    for (std::uint32_t seed = 0; seed < 300; ++seed) {
        CAPTURE(seed);
        std::mt19937 random(seed);
        Network network{2 + (seed % 40)};
        const bool ascends = seed % 2 == 0;
        const std::uint32_t least_gap = seed % 3 == 0 ? 0 : 1;
        for (std::size_t count = 0; count < 3 * network.timepoint_count; ++count) {
            const std::size_t low = random() % (network.timepoint_count - 1);
            const std::size_t high = std::min(low + 1 + (random() % 8), network.timepoint_count - 1);
            const auto gap = static_cast<std::int32_t>(least_gap + (random() % 6));
            network.edges.push_back(ascends ? edge(low, high, -gap) : edge(high, low, -gap));
        }
        REQUIRE(require_true_verdict(network));
        require_minimal_dispatchable(network, seed);
    }
}

TEST_CASE("a slow consumer keeps its edge to each item of a fast producer") {
    // Long enough that a search in the order of earliest times gives up, and another order is tried.
    constexpr std::size_t items = 4000;
    Network network{2 * items};
    for (std::size_t producer = 0; producer < 2 * items; producer += 2) {
        if (producer > 0) {
            network.edges.push_back(edge(producer, producer - 2, -1));
            network.edges.push_back(edge(producer + 1, producer - 1, -10));
        }
        network.edges.push_back(edge(producer + 1, producer, -1));
    }
    CHECK((minimal_edges(network) == network.edges));
}

TEST_CASE("a long chain does not exhaust the stack") {
    constexpr std::size_t size = 100'000;
    Network network = chain(size, 1, 5);
    CHECK(components_of(network).members.size() == 1);
    CHECK(minimal_edges(network).size() == network.edges.size());
    network.edges.push_back(edge(0, size - 1, size - 2));
    CHECK(find_negative_cycle(network).value().edges.size() == size);
}

TEST_CASE("a network that names a timepoint or a link that it does not have is refused") {
    Network network;
    const Timepoint only = network.add_timepoint();
    CHECK_THROWS_WITH(find_windows(network, Timepoint()), has_text("the origin is not set"));
    CHECK_THROWS_WITH(make_dispatchable({network, {{only, Timepoint(1)}}}), has_text("a contingent link"));
    CHECK_THROWS_WITH(find_uncontrollability({network, {}, {{only, 0}}}), has_text("a wait is for link 0"));
    network.add_max(only, Timepoint(3), Time());
    const std::string message = "an end of an edge is timepoint 3, but the network has 1 timepoint, numbered from 0";
    CHECK_THROWS_WITH(find_schedule(network), message);
    CHECK_THROWS_WITH(find_negative_cycle(network), message);
    CHECK_THROWS_WITH(find_windows(network, only), message);
    CHECK_THROWS_WITH(minimize(network), message);
    CHECK_THROWS_WITH(find_uncontrollability({network}), message);
}

}  // namespace leeway::stn
