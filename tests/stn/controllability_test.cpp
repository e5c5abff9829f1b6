#include "leeway/stn/controllability.h"

#include <algorithm>
#include <cstdint>
#include <set>
#include <variant>
#include <vector>

#include "catch.h"
#include "leeway/stn/prune.h"
#include "leeway/support/errors.h"
#include "seeds.h"
#include "timepoints.h"
#include "uncertain_oracle.h"

namespace leeway::stn {
namespace {

using Indices = std::vector<std::size_t>;
using textbook::meets;
using textbook::RandomUncertainNetworks;

constexpr Time separation = Time::from_ticks(1000);

ContingentLink link(Timepoint from, Timepoint to, std::int32_t min, std::int32_t max) {
    return {from, to, Time::whole(min), Time::whole(max)};
}

// `c` happens 2 to 9 after `a`, and `min` to `max` after the controllable `b`.
UncertainNetwork triangle(std::int32_t min, std::int32_t max) {
    UncertainNetwork network{{3}, {link(a, c, 2, 9)}};
    network.network.add_min(b, c, Time::whole(min));
    network.network.add_max(b, c, Time::whole(max));
    return network;
}

UncertainNetwork dispatchable(const UncertainNetwork& network, ZeroEdges zero_edges = ZeroEdges::order) {
    return std::get<UncertainNetwork>(make_dispatchable(network, zero_edges));
}

bool has_edge(const UncertainNetwork& network, const Edge& edge) {
    return std::ranges::find(network.network.edges, edge) != network.network.edges.end();
}

// Tries constraints one by one and keeps those that leave it controllable, which leads to the edge of what is.
template <class Refused>
UncertainNetwork tight_network(RandomUncertainNetworks& random, std::size_t size, const Refused& refused) {
    UncertainNetwork network = random.links_only(size);
    for (std::size_t tries = 0; tries < 2 * size; ++tries) {
        UncertainNetwork tighter = network;
        random.add_constraint(tighter);
        if (const auto conflict = find_uncontrollability(tighter)) {
            refused(tighter, *conflict);
        } else {
            network = std::move(tighter);
        }
    }
    return network;
}

UncertainNetwork tight_network(RandomUncertainNetworks& random, std::size_t size) {
    return tight_network(random, size, [](const UncertainNetwork&, const Uncontrollability&) {});
}

// Only what the conflict lists. A link of which one bound takes part always lasts that long.
UncertainNetwork only(const Uncontrollability& conflict, const UncertainNetwork& network) {
    UncertainNetwork part{{network.network.timepoint_count}};
    for (const std::size_t edge : conflict.edges) {
        part.network.edges.push_back(network.network.edges[edge]);
    }
    Indices renumbered;
    for (std::size_t k = 0; k < network.links.size(); ++k) {
        const bool runs_long = std::ranges::count(conflict.long_links, k) > 0;
        const bool runs_short = std::ranges::count(conflict.short_links, k) > 0;
        const auto [from, to, min, max] = network.links[k];
        renumbered.push_back(part.links.size());
        if (runs_long || runs_short) {
            part.links.push_back({from, to, runs_short ? min : max, runs_long ? max : min});
        }
    }
    for (const std::size_t index : conflict.waits) {
        const Wait& wait = network.waits[index];
        part.waits.push_back({wait.waiter, renumbered[wait.link], wait.delay});
    }
    return part;
}

bool has_repeats(const Indices& indices) {
    return std::set(indices.begin(), indices.end()).size() != indices.size();
}

// Actions of 1 to 2 units one after another, from an origin, timepoint 0, to a deadline, timepoint 1.
UncertainNetwork chain(std::size_t actions, Time gap, Time deadline) {
    UncertainNetwork network{{2 + (2 * actions)}};
    Timepoint last = a;
    for (std::size_t i = 1; i <= actions; ++i) {
        network.links.push_back(link(Timepoint(2 * i), Timepoint((2 * i) + 1), 1, 2));
        network.network.add_min(last, network.links.back().from, gap);
        last = network.links.back().to;
    }
    network.network.add_min(last, b, Time());
    network.network.add_exact(a, b, deadline);
    return network;
}

}  // namespace

TEST_CASE("a timepoint that must precede a contingent one must suit all its durations") {
    const UncertainNetwork result = dispatchable(triangle(1, 8));
    CHECK(has_edge(result, {a, b, Time::whole(1)}));
    CHECK(has_edge(result, {b, a, Time::whole(-1)}));

    const Uncontrollability conflict = find_uncontrollability(triangle(1, 5)).value();
    CHECK(std::ranges::is_permutation(conflict.edges, Indices{0, 1}));
    CHECK(conflict.long_links == Indices{0});
    CHECK(conflict.short_links == Indices{0});
    CHECK(conflict.excess == Time::whole(3));
}

TEST_CASE("a timepoint that may come on either side of a contingent one waits") {
    CHECK(dispatchable(triangle(-1, 3)).waits == std::vector<Wait>{{b, 0, Time::whole(6)}});
}

TEST_CASE("a timepoint that follows a contingent one needs nothing more") {
    const UncertainNetwork result = dispatchable(triangle(-4, -1));
    CHECK(result.waits.empty());
    CHECK(result.network.edges == triangle(-4, -1).network.edges);
}

TEST_CASE("an executor may react at the same instant, but not sooner") {
    UncertainNetwork network = triangle(0, 0);
    CHECK_FALSE(find_uncontrollability(network));
    network.network.edges = {{b, c, one_tick}, {c, b, -one_tick}};
    CHECK(find_uncontrollability(network));
}

TEST_CASE("links that share a start run long and short independently") {
    UncertainNetwork network{{3}, {link(a, b, 1, 5), link(a, c, 1, 5)}};
    network.network.add_max(b, c, Time::whole(3));
    const Uncontrollability conflict = find_uncontrollability(network).value();
    CHECK(conflict.short_links == Indices{0});
    CHECK(conflict.long_links == Indices{1});
    CHECK(conflict.excess == Time::whole(1));
}

TEST_CASE("a link may start where another ends") {
    UncertainNetwork network{{4}, {link(b, c, 0, 3), link(a, b, 1, 2)}};
    network.network.add_max(d, c, Time::whole(1));
    network.network.add_max(a, d, Time::whole(4));
    CHECK_FALSE(find_uncontrollability(network));
    network.network.edges.back().weight -= one_tick;
    const Uncontrollability conflict = find_uncontrollability(network).value();
    CHECK(std::ranges::is_permutation(conflict.long_links, Indices{0, 1}));
    CHECK(conflict.short_links.empty());
    CHECK(conflict.excess == one_tick);
}

TEST_CASE("a wait ends with its link, however long its delay") {
    UncertainNetwork network{{3}, {link(a, c, 2, 9)}, {{b, 0, Time::whole(100)}}};
    network.network.add_max(a, b, Time::whole(9));
    CHECK_FALSE(find_uncontrollability(network));
    network.network.add_max(a, b, Time::whole(8));
    CHECK(find_uncontrollability(network).value().waits == Indices{0});
}

TEST_CASE("what must be near the end of a link with no max waits for that end") {
    UncertainNetwork network = triangle(-1, 3);
    network.links[0].max = Time::max();
    CHECK(dispatchable(network).waits == std::vector<Wait>{{b, 0, Time::max()}});
    network.network.add_max(a, b, Time::whole(1'000'000));
    CHECK(find_uncontrollability(network).value().excess == Time::max());
}

TEST_CASE("a link with no max is judged as one with a very large max, and executed whatever it takes") {
    std::size_t controllable = 0;
    for (std::uint32_t seed = 0; seed < seeds(250); ++seed) {
        CAPTURE(seed);
        RandomUncertainNetworks random(seed);
        UncertainNetwork large = tight_network(random, 2 + (seed % 7));
        UncertainNetwork unlimited = large;
        for (std::size_t k = seed % 2; k < large.links.size(); k += 1 + (seed % 3)) {
            large.links[k].max = Time::whole(10'000);
            unlimited.links[k].max = Time::max();
        }
        const bool expected = textbook::is_controllable(large);
        REQUIRE(find_uncontrollability(unlimited).has_value() != expected);
        if (expected && large.links != unlimited.links) {
            ++controllable;
            const std::vector<Time> durations = random.durations(large);
            const auto result = std::get<PrunedNetwork>(make_pruned_dispatchable(unlimited));
            const Network projected = textbook::projection(unlimited, durations);
            REQUIRE(meets(textbook::EarlyExecutor(dispatchable(unlimited)).run(durations), projected));
            REQUIRE(meets(textbook::FreeExecutor(result, seed).run(durations), projected));
        }
    }
    CHECK(controllable > 10);
}

TEST_CASE("links that make no sense are refused") {
    const auto check = [](std::vector<ContingentLink> links) { find_uncontrollability({{4}, std::move(links)}); };
    CHECK_THROWS_WITH(check({link(a, c, 1, 2), link(b, c, 1, 2)}), has_text("link 1 ends at the same timepoint"));
    CHECK_THROWS_WITH(check({link(c, d, 0, 0), link(b, c, 0, 0), link(c, b, 0, 0)}), has_text("link 1 is on a cycle"));
    CHECK_THROWS_AS(check({link(a, a, 0, 0)}), InputError);
    CHECK_THROWS_AS(check({link(a, b, -1, 2)}), InputError);
    CHECK_THROWS_AS(check({link(a, b, 3, 2)}), InputError);
}

TEST_CASE("the search for a faulty link refuses an end that is out of range") {
    CHECK_FALSE(find_link_fault(std::vector{link(a, c, 1, 2)}, 3));
    for (const ContingentLink& bad : {link(a, d, 1, 2), link(d, a, 1, 2), link(a, Timepoint(), 1, 2)}) {
        CHECK_THROWS_AS(find_link_fault(std::vector{bad}, 3), InputError);
    }
}

TEST_CASE("verdicts are those of the textbook rules, and a conflict is uncontrollable by itself") {
    for (std::uint32_t seed = 0; seed < seeds(250); ++seed) {
        CAPTURE(seed);
        RandomUncertainNetworks random(seed);
        const auto check_conflict = [](const UncertainNetwork& network, const Uncontrollability& conflict) {
            REQUIRE_FALSE(textbook::is_controllable(only(conflict, network)));
            REQUIRE(conflict.excess > Time());
            REQUIRE(std::ranges::none_of(
                std::vector{conflict.edges, conflict.long_links, conflict.short_links, conflict.waits}, has_repeats));
            REQUIRE(std::holds_alternative<Uncontrollability>(make_dispatchable(network, ZeroEdges::bound)));
        };
        REQUIRE(textbook::is_controllable(tight_network(random, 2 + (seed % 9), check_conflict)));
    }
}

TEST_CASE("the early executor of a dispatchable network breaks no constraint") {
    for (std::uint32_t seed = 0; seed < seeds(200); ++seed) {
        CAPTURE(seed);
        RandomUncertainNetworks random(seed);
        const UncertainNetwork network = tight_network(random, 2 + (seed % 13));
        const UncertainNetwork result = dispatchable(network, seed % 4 == 0 ? ZeroEdges::bound : ZeroEdges::order);
        REQUIRE(result.links == network.links);
        textbook::EarlyExecutor executor(result);
        for (int run = 0; run < 6; ++run) {
            const std::vector<Time> durations = random.durations(network);
            const auto times = executor.run(durations);
            REQUIRE(meets(times, textbook::projection(network, durations)));
            REQUIRE(meets(times, textbook::projection(result, durations)));
        }
    }
}

TEST_CASE("a deadline reaches back through a deep chain of links") {
    constexpr std::int32_t actions = 20'000;
    const UncertainNetwork result = dispatchable(chain(actions, Time(), Time::whole(2 * actions)));
    CHECK(has_edge(result, {a, c, Time()}));
    CHECK(result.network.edges.size() + result.waits.size() < 5 * std::size_t{actions});

    const auto conflict = find_uncontrollability(chain(actions, separation, Time::whole(2 * actions))).value();
    CHECK(conflict.long_links.size() == actions);
    CHECK(conflict.excess == Time::whole(actions / 1000));
}

TEST_CASE("a long chain of zero edges is not walked from each of its timepoints") {
    constexpr std::size_t length = 3000;
    UncertainNetwork network{{1 + (2 * length)}};
    for (std::size_t i = 1; i < length; ++i) {
        network.network.add_min(Timepoint(i), Timepoint(i + 1), Time());
        network.network.add_min(Timepoint(length + i), Timepoint(i), separation);
    }
    network.network.add_max(a, Timepoint(length), Time::whole(1));
    CHECK(dispatchable(network).network.edges.size() < 5 * length);
}

}  // namespace leeway::stn
