#include "leeway/stn/prune.h"

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <variant>
#include <vector>

#include "catch.h"
#include "leeway/stn/network_file.h"
#include "minimal_oracle.h"
#include "seeds.h"
#include "timepoints.h"
#include "uncertain_oracle.h"

namespace leeway::stn {
namespace {

using Durations = std::vector<Time>;

PrunedNetwork pruned(const UncertainNetwork& network, std::size_t budget = default_search_budget) {
    return std::get<PrunedNetwork>(make_pruned_dispatchable(network, budget));
}

std::size_t constraint_count(const UncertainNetwork& network) {
    return network.network.edges.size() + network.waits.size();
}

Edge edge_of(Timepoint from, Timepoint to, std::int32_t weight) {
    return {from, to, Time::whole(weight)};
}

// `c` happens 2 to 9 after `a`, and `b` waits for it, or until 6 after `a`.
UncertainNetwork with_waiter(std::size_t size, std::vector<Edge> edges) {
    return {{size, std::move(edges)}, {{a, c, Time::whole(2), Time::whole(9)}}, {{b, 0, Time::whole(6)}}};
}

// Returns a controllable network. For odd seeds it is made of diamonds, which are rare among arbitrary constraints.
UncertainNetwork random_controllable(textbook::RandomUncertainNetworks& random, std::uint32_t seed, std::size_t size) {
    UncertainNetwork network = random.links_only(size);
    for (std::size_t tries = 0; tries < 2 * size; ++tries) {
        UncertainNetwork tighter = network;
        if (seed % 2 == 1 && tries % 4 != 3) {
            random.add_diamond_part(tighter);
        } else {
            random.add_constraint(tighter);
        }
        if (!find_uncontrollability(tighter)) {
            network = std::move(tighter);
        }
    }
    return network;
}

std::vector<Durations> extreme_durations(const UncertainNetwork& network) {
    std::vector<Durations> all(1);
    for (const ContingentLink& link : network.links) {
        for (std::size_t at = all.size(); at-- > 0;) {
            all[at].push_back(link.min);
            if (link.max > link.min) {
                all.push_back(all[at]);
                all.back().back() = link.max;
            }
        }
    }
    return all;
}

bool is_dispatchable_form(const UncertainNetwork& form, const UncertainNetwork& full, const Durations& durations) {
    const Network projected = textbook::projection(form, durations);
    const Network expected = textbook::projection(full, durations);
    return textbook::implies(projected, expected) && textbook::implies(expected, projected) &&
           textbook::has_vee_paths(form, durations, textbook::Ties::together);
}

UncertainNetwork unpruned(const UncertainNetwork& network) {
    return std::get<UncertainNetwork>(make_dispatchable(network, ZeroEdges::bound));
}

}  // namespace

TEST_CASE("pruning drops what a link's bounds, a wait or a later predecessor imply") {
    UncertainNetwork network =
        with_waiter(4, {edge_of(b, c, 3), edge_of(c, b, 1), edge_of(a, c, 9), edge_of(d, b, -1), edge_of(d, a, 5)});
    network.waits = {{d, 0, Time::whole(7)}};
    const PrunedNetwork result = pruned(network);
    CHECK(result.waits == std::vector<Wait>{{b, 0, Time::whole(6)}});
    CHECK(result.network.edges == std::vector{edge_of(c, b, 1), edge_of(d, b, -1)});
}

TEST_CASE("an edge is dropped if one side of a diamond or the other implies it under any duration") {
    const std::vector sides{edge_of(a, d, 11), edge_of(c, d, 4)};
    CHECK(pruned(with_waiter(4, {sides[0], sides[1], edge_of(b, d, 5)})).network.edges == sides);
    CHECK(pruned(with_waiter(4, {sides[0], sides[1], edge_of(b, d, 4)})).network.edges.size() == 3);
}

TEST_CASE("diamonds nest") {
    constexpr Timepoint first_start(4);
    constexpr Timepoint first_end(5);
    const std::vector sides{edge_of(c, d, 4), edge_of(first_start, d, 17), edge_of(first_end, d, 10)};
    UncertainNetwork network = with_waiter(6, sides);
    network.links.push_back({first_start, first_end, Time::whole(2), Time::whole(9)});
    network.waits.push_back({a, 1, Time::whole(6)});
    network.network.edges.push_back(edge_of(b, d, 5));
    CHECK(pruned(network).network.edges == sides);
    network.network.edges.back().weight -= one_tick;
    CHECK(pruned(network).network.edges.size() == 4);
}

TEST_CASE("one edge from a waiter that must go as its wait ends replaces both sides of a diamond") {
    const auto network = with_waiter(4, {edge_of(a, b, 6), edge_of(c, b, 0), edge_of(a, d, 10), edge_of(c, d, 4)});
    CHECK(pruned(network).network.edges == std::vector{edge_of(a, b, 6), edge_of(b, d, 4), edge_of(c, b, 0)});
}

TEST_CASE("waiters that only a diamond holds at one instant are a rigid group") {
    auto network = with_waiter(4, {edge_of(a, b, 6), edge_of(c, b, 0), edge_of(a, d, 6), edge_of(c, d, 0)});
    network.waits.push_back({d, 0, Time::whole(6)});
    const PrunedNetwork result = pruned(network);
    CHECK(result.waits == std::vector<Wait>{{b, 0, Time::whole(6)}});
    CHECK(result.network.edges == std::vector{edge_of(a, b, 6), edge_of(b, d, 0), edge_of(c, b, 0), edge_of(d, b, 0)});
}

TEST_CASE("a rigid group's edges and waits go to its first member") {
    UncertainNetwork network = with_waiter(4, {edge_of(d, b, 1), edge_of(b, d, -1)});
    const PrunedNetwork result = pruned(network);
    CHECK(result.waits == std::vector<Wait>{{d, 0, Time::whole(5)}});
    CHECK(result.network.edges == std::vector{edge_of(b, d, -1), edge_of(d, b, 1)});

    network.network.edges = {edge_of(b, c, 0), edge_of(c, b, 0)};
    CHECK(pruned(network).waits == std::vector<Wait>{{b, 0, Time::whole(9)}});
    CHECK(pruned(network).network.edges == std::vector{edge_of(c, b, 0)});
}

TEST_CASE("the pruned network is as small as the all-pairs reference finds possible") {
    for (std::uint32_t seed = 0; seed < seeds(400); ++seed) {
        CAPTURE(seed);
        textbook::RandomUncertainNetworks random(seed);
        const UncertainNetwork network = random_controllable(random, seed, 2 + (seed % 13));
        const PrunedNetwork result = pruned(network);
        REQUIRE(result.is_minimal);
        REQUIRE(constraint_count(result) == textbook::SmallestForm(network).count());
    }
}

TEST_CASE("links with no max are pruned as links with a very large max are") {
    for (std::uint32_t seed = 0; seed < seeds(200); ++seed) {
        CAPTURE(seed);
        textbook::RandomUncertainNetworks random(seed);
        UncertainNetwork unlimited = random_controllable(random, seed, 2 + (seed % 7));
        for (std::size_t k = 0; k < unlimited.links.size(); ++k) {
            UncertainNetwork wider = unlimited;
            wider.links[k].max = Time::max();
            if (!find_uncontrollability(wider)) {
                unlimited = std::move(wider);
            }
        }
        const PrunedNetwork result = pruned(unlimited);
        UncertainNetwork large = unpruned(unlimited);  // A wait with no limit now lasts until the large max.
        for (ContingentLink& link : large.links) {
            link.max = std::min(link.max, Time::whole(10'000));
        }
        REQUIRE(constraint_count(result) == textbook::SmallestForm(large).count());
        REQUIRE(is_dispatchable_form(result, large, random.durations(large)));
    }
}

TEST_CASE("pruning leaves the same schedules, and a dispatchable network, under all durations") {
    for (std::uint32_t seed = 0; seed < seeds(150); ++seed) {
        CAPTURE(seed);
        textbook::RandomUncertainNetworks random(seed);
        const UncertainNetwork network = random_controllable(random, seed, 2 + (seed % 11));
        const UncertainNetwork full = unpruned(network);
        const PrunedNetwork result = pruned(network);
        REQUIRE(result.links == network.links);
        textbook::FreeExecutor executor(result, seed);
        for (int run = 0; run < 4; ++run) {
            const Durations durations = random.durations(network);
            const Network projected = textbook::projection(network, durations);
            REQUIRE(textbook::has_vee_paths(full, durations, textbook::Ties::apart));
            REQUIRE(is_dispatchable_form(result, full, durations));
            REQUIRE(textbook::meets(executor.run(durations), projected));
            REQUIRE(textbook::meets(textbook::EarlyExecutor(result).run(durations), projected));
        }
    }
}

TEST_CASE("a pruned network holds under all extreme durations, and fails under some without any one constraint") {
    for (std::uint32_t seed = 0; seed < seeds(150); ++seed) {
        CAPTURE(seed);
        textbook::RandomUncertainNetworks random(seed);
        const UncertainNetwork network = random_controllable(random, seed, 3 + (seed % 5));
        const UncertainNetwork full = unpruned(network);
        const auto always_holds = [&, all = extreme_durations(network)](const UncertainNetwork& form) {
            return std::ranges::all_of(all,
                                       [&](const Durations& each) { return is_dispatchable_form(form, full, each); });
        };
        const UncertainNetwork result = pruned(network);
        REQUIRE(always_holds(result));
        const std::ptrdiff_t edge_count = std::ssize(result.network.edges);
        for (std::ptrdiff_t index = 0; index < edge_count + std::ssize(result.waits); ++index) {
            CAPTURE(index);
            UncertainNetwork smaller = result;
            if (index < edge_count) {
                smaller.network.edges.erase(smaller.network.edges.begin() + index);
            } else {
                smaller.waits.erase(smaller.waits.begin() + (index - edge_count));
            }
            REQUIRE_FALSE(always_holds(smaller));
        }
    }
}

TEST_CASE("a search that runs out of budget keeps its edge, and the result says so") {
    // A long chain of edges leads from the last timepoint to the waiter.
    constexpr std::size_t length = 2000;
    UncertainNetwork network = with_waiter(4, {edge_of(a, d, 11), edge_of(c, d, 4)});
    Timepoint last = b;
    for (std::size_t i = 0; i < length; ++i) {
        const Timepoint next = network.network.add_timepoint();
        network.network.add_min(std::exchange(last, next), next, one_tick);
    }
    network.network.add_max(last, d, Time::whole(5) - Time::from_ticks(length));
    const PrunedNetwork finished = pruned(network);
    const PrunedNetwork cut_short = pruned(network, 0);
    CHECK(finished.is_minimal);
    CHECK(constraint_count(finished) == length + 3);
    CHECK_FALSE(cut_short.is_minimal);
    CHECK(constraint_count(cut_short) == length + 4);
}

// Hidden, since the networks are not part of the project. LEEWAY_NETWORKS names a folder of them.
TEST_CASE("published networks are pruned to the size that the reference finds", "[.published]") {
    const char* folder = std::getenv("LEEWAY_NETWORKS");
    REQUIRE(folder != nullptr);
    std::size_t compared = 0;
    for (const auto& file : std::filesystem::recursive_directory_iterator(folder)) {
        if (file.path().extension() != ".json" && file.path().extension() != ".stnu") {
            continue;
        }
        CAPTURE(file.path());
        const UncertainNetwork network = read_network(SourceText::read(file.path().string())).uncertain();
        if (network.links.empty() || find_uncontrollability(network)) {
            continue;
        }
        const PrunedNetwork result = pruned(network);
        const UncertainNetwork full = unpruned(network);
        CHECK(result.is_minimal);
        CHECK(constraint_count(result) == textbook::SmallestForm(network).count());
        Durations shortest;
        Durations longest;
        for (const ContingentLink& link : network.links) {
            shortest.push_back(link.min);
            longest.push_back(link.max);
        }
        for (const Durations& each : {shortest, longest, textbook::RandomUncertainNetworks(0).durations(network)}) {
            CHECK(is_dispatchable_form(result, full, each));
        }
        ++compared;
    }
    WARN(compared << " controllable networks were compared");
    CHECK(compared > 0);
}

}  // namespace leeway::stn
