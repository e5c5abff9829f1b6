#include "leeway/stn/network_file.h"

#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

#include "catch.h"
#include "leeway/stn/conflict.h"
#include "leeway/support/errors.h"
#include "random_networks.h"

namespace leeway::stn {
namespace {

constexpr Timepoint a(0);
constexpr Timepoint b(1);

NamedNetwork read(const std::string& text) {
    return read_network(SourceText("n.json", text));
}

// The constraints begin on line 2.
NamedNetwork read_constraints(const std::string& constraints, const std::string& more_members = "") {
    return read(R"({"timepoints": ["a", "b", "dock"], "constraints": [)" + ("\n" + constraints) + "]" + more_members +
                "}");
}

std::vector<std::string> conflict_lines(const NamedNetwork& named) {
    return describe_conflict(named, find_negative_cycle(named.network).value()).lines();
}

}  // namespace

TEST_CASE("each bound of a constraint is an edge, to the last digit") {
    const NamedNetwork named = read_constraints(R"({"from": "a", "to": "b", "min": 2, "max": 999999999999.999999})");
    CHECK(named.network.timepoint_count == 3);
    CHECK(named.names[Timepoint(2)] == "dock");
    CHECK(named.network.edges ==
          std::vector<Edge>{{b, a, Time::whole(-2)}, {a, b, Time::from_ticks(999'999'999'999'999'999)}});
}

TEST_CASE("a bound that is absent or null is no bound") {
    CHECK(read_constraints(R"({"from": "a", "to": "b", "min": null, "contingent": false})").network.edges.empty());
}

TEST_CASE("every timepoint is at or after the origin") {
    CHECK(read_constraints("", R"(, "origin": "b")").network.edges ==
          std::vector<Edge>{{a, b, Time()}, {Timepoint(2), b, Time()}});
}

TEST_CASE("keys of a user's own are allowed") {
    const auto named =
        read_constraints(R"({"from": "a", "to": "b", "max": 1, "id": 7, "note": {"mx": 1}})", R"(, "original": "x")");
    CHECK(named.network.edges.size() == 1);
}

TEST_CASE("a key that is nearly a known one is refused") {
    for (const std::string key : {"mx", "mxa", "MAX", "maxx", "maximum"}) {
        CHECK_THROWS_WITH(read_constraints(R"({"from": "a", "to": "b", ")" + key + R"(": 5})"),
                          has_text("n.json:2:26: unknown key '" + key + "'; did you mean 'max'?"));
    }
    CHECK_THROWS_WITH(read_constraints(R"({"contigent": true})"), has_text("did you mean 'contingent'?"));
    CHECK_THROWS_WITH(read_constraints("", R"(, "orgin": "a")"), has_text("did you mean 'origin'?"));
}

TEST_CASE("a fault in a network file is reported where it is") {
    CHECK_THROWS_WITH(read_constraints(R"({"from": "a", "to": "dok"})"),
                      has_text("n.json:2:21: unknown timepoint 'dok'; did you mean 'dock'?"));
    CHECK_THROWS_WITH(read_constraints("", R"(, "origin": "z")"), has_text("n.json:2:14: unknown timepoint 'z'"));
    CHECK_THROWS_WITH(read_constraints(R"({"from": "a", "too": "b"})"),
                      has_text("n.json:2:1: this object needs the key 'to'"));
    CHECK_THROWS_WITH(read_constraints(R"({"from": "a", "to": "b", "max": "5"})"),
                      has_text("n.json:2:33: 'max' must be a number, not a string"));
    CHECK_THROWS_WITH(read_constraints(R"({"from": "a", "to": "b", "min": -1e13})"),
                      has_text("n.json:2:33: this time does not fit"));
    CHECK_THROWS_WITH(read(R"({"timepoints": ["a", "a"], "constraints": []})"),
                      has_text("n.json:1:22: the timepoint 'a' is listed twice"));
    CHECK_THROWS_WITH(read(R"({"timepoints": [1]})"), has_text("n.json:1:17: expected a string, not a number"));
    CHECK_THROWS_WITH(read(R"({"timepoints": []})"), has_text("needs the key 'constraints'"));
    CHECK_THROWS_WITH(read("[]"), has_text("n.json:1:1: expected an object, not a list"));
}

TEST_CASE("contingent links and other formats are refused by name") {
    CHECK_THROWS_WITH(read_constraints(R"({"from": "a", "to": "b", "contingent": true})"),
                      has_text("n.json:2:26: contingent links are not supported"));
    CHECK_THROWS_WITH(read(R"({"nodes": [{"node_id": 1}], "constraints": []})"), has_text("n.json:1:2: HEATlab"));
    CHECK_THROWS_WITH(read("\n<?xml version=\"1.0\"?><graphml/>"), has_text("n.json:2:1: this is XML; GraphML"));
}

TEST_CASE("a written network has one constraint a line, with opposite edges merged") {
    const NamedNetwork named = read_constraints(R"({"from": "b", "to": "a", "max": -2.50},
        {"from": "dock", "to": "b", "min": 0.001}, {"from": "a", "to": "b", "max": 5})");
    CHECK(write_network(named) == R"({
  "timepoints": [
    "a",
    "b",
    "dock"
  ],
  "constraints": [
    {"from": "a", "to": "b", "min": 2.5, "max": 5},
    {"from": "dock", "to": "b", "min": 0.001}
  ]
}
)");
}

TEST_CASE("writing and then reading gives the same network") {
    CHECK(read(write_network({})).names.empty());
    for (std::uint32_t seed = 0; seed < 200; ++seed) {
        CAPTURE(seed);
        NamedNetwork named{{}, RandomNetworks(seed).arbitrary()};
        while (named.names.size() < named.network.timepoint_count) {
            named.names.add("\"\\\n\u00e9\u00a0\u202f\ufeff//" + std::to_string(named.names.size()));
        }
        const NamedNetwork back = read(write_network(named));
        REQUIRE(back.names == named.names);
        REQUIRE(std::ranges::is_permutation(back.network.edges, named.network.edges));
    }
}

TEST_CASE("a weight that could not be read back is not written") {
    NamedNetwork named = read_constraints(R"({"from": "a", "to": "b", "max": 1e12})");
    named.network.edges.front().weight += one_tick;
    CHECK_THROWS_AS(write_network(named), InputError);
}

TEST_CASE("a conflict is worded as its file is") {
    using Lines = std::vector<std::string>;
    CHECK(
        conflict_lines(read_constraints(R"({"from": "a", "to": "b", "max": 5}, {"from": "a", "to": "b", "min": 7})")) ==
        Lines{"b - a <= 5", "b - a >= 7", "these bounds conflict by 2"});
    CHECK(conflict_lines(read_constraints(R"({"from": "a", "to": "b", "max": -0.5})", R"(, "origin": "a")")) ==
          Lines{"b - a <= -0.5", "b - a >= 0 (nothing is before the origin)", "these bounds conflict by 0.5"});
    CHECK(conflict_lines(read_constraints(R"({"from": "a", "to": "a", "min": 1})")) ==
          Lines{"a - a >= 1", "this bound fails by 1"});
}

TEST_CASE("a conflict in a network that was not read is worded without negative bounds") {
    NamedNetwork named = read_constraints("");
    named.network.edges = {{b, a, Time::whole(-7)}, {a, b, Time::whole(5)}};
    CHECK(conflict_lines(named) == std::vector<std::string>{"b - a >= 7", "b - a <= 5", "these bounds conflict by 2"});
}

}  // namespace leeway::stn
