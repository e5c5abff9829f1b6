#include "leeway/stn/network_file.h"

#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

#include "catch.h"
#include "leeway/stn/conflict.h"
#include "leeway/support/errors.h"
#include "random_networks.h"
#include "timepoints.h"

namespace leeway::stn {
namespace {

NamedNetwork read(const std::string& text) {
    return read_network(SourceText("n.json", text));
}

// The constraints begin on line 2.
NamedNetwork read_constraints(const std::string& constraints, const std::string& more_members = "") {
    return read(R"({"timepoints": ["a", "b", "dock"], "constraints": [)" + ("\n" + constraints) + "]" + more_members +
                "}");
}

// The members begin on line 2.
NamedNetwork read_heatlab_constraint(const std::string& members) {
    return read(R"({"nodes": [{"node_id": 1}, {"node_id": 2}], "constraints": [{"first_node": 1, "second_node": 2,)" +
                ("\n" + members) + "}]}");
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
    CHECK_THROWS_WITH(read_constraints(R"({"from": "a", "to": "b", "max": "five"})"),
                      has_text("n.json:2:33: expected a number, not 'five'"));
    CHECK(write_network(read_constraints(R"({"from": "a", "to": "b", "max": " 5"})")) ==
          write_network(read_constraints(R"({"from": "a", "to": "b", "max": 5})")));
    CHECK_THROWS_WITH(read_constraints(R"({"from": "a", "to": "b", "min": -1e13})"),
                      has_text("n.json:2:33: this time does not fit"));
    CHECK_THROWS_WITH(read(R"({"timepoints": ["a", "a"], "constraints": []})"),
                      has_text("n.json:1:22: the timepoint 'a' is listed twice"));
    CHECK_THROWS_WITH(read(R"({"timepoints": [1]})"), has_text("n.json:1:17: expected a string, not a number"));
    CHECK_THROWS_WITH(read(R"({"timepoints": []})"), has_text("needs the key 'constraints'"));
    CHECK_THROWS_WITH(read("[]"), has_text("n.json:1:1: expected an object, not a list"));
}

TEST_CASE("contingent links and waits are read, and written back") {
    const NamedNetwork named =
        read_constraints(R"({"from": "a", "to": "b", "min": 2, "max": 5, "contingent": true})",
                         R"(, "waits": [{"waiter": "dock", "from": "a", "to": "b", "delay": 4}])");
    for (const NamedNetwork& each : {named, read(write_network(named))}) {
        CHECK(each.network.edges.empty());
        CHECK(each.links == std::vector<ContingentLink>{{a, b, Time::whole(2), Time::whole(5)}});
        CHECK(each.waits == std::vector<Wait>{{Timepoint(2), 0, Time::whole(4)}});
    }
}

TEST_CASE("a link with no max and a wait with no limit are read, and written back") {
    const NamedNetwork named =
        read_constraints(R"({"from": "a", "to": "b", "min": 2, "contingent": true})",
                         R"(, "waits": [{"waiter": "dock", "from": "a", "to": "b", "delay": null}])");
    CHECK_THAT(write_network(named), has_text(R"({"from": "a", "to": "b", "min": 2, "contingent": true})"));
    for (const NamedNetwork& each : {named, read(write_network(named))}) {
        CHECK(each.links == std::vector<ContingentLink>{{a, b, Time::whole(2), Time::max()}});
        CHECK(each.waits == std::vector<Wait>{{c, 0, Time::max()}});
    }
    CHECK(read_heatlab_constraint(R"("type": "stcu", "min_duration": 2, "max_duration": "inf")").links == named.links);
}

TEST_CASE("an edge that rests on estimates is written by itself with its mark, and read as any other") {
    NamedNetwork named = read_constraints(R"({"from": "a", "to": "b", "min": 2, "max": 5})");
    named.estimates[0] = {c, b};
    const std::string text = write_network(named);
    CHECK_THAT(text, has_text(R"({"from": "a", "to": "b", "max": 5},)"));
    CHECK_THAT(text, has_text(R"({"from": "a", "to": "b", "min": 2, "estimates": ["dock", "b"]})"));
    CHECK(std::ranges::is_permutation(read(text).network.edges, named.network.edges));
}

TEST_CASE("a contingent link or a wait that makes no sense is reported where it is") {
    const std::string link = R"({"from": "a", "to": "b", "min": 2, "max": 5, "contingent": true})";
    CHECK_THROWS_WITH(read_constraints(R"({"from": "a", "to": "b", "max": 2, "contingent": true})"),
                      has_text("n.json:2:1: the contingent link from 'a' to 'b' needs a finite minimum"));
    CHECK_THROWS_WITH(read_constraints(link + ",\n" + link),
                      has_text("n.json:3:1: the contingent link from 'a' to 'b' ends at the same timepoint"));
    CHECK_THROWS_WITH(read_constraints(link, R"(, "waits": [{"waiter": "a", "from": "dock", "to": "b", "delay": 4}])"),
                      has_text("n.json:2:78: this wait needs a contingent link from 'dock' to 'b'"));
    CHECK_THROWS_WITH(read_constraints(link, R"(, "wait": [])"), has_text("did you mean 'waits'?"));
}

TEST_CASE("HEATlab's node 0 is not listed, and is no origin") {
    const NamedNetwork named = read_heatlab_constraint(R"("type": "stc", "min_duration": 0.30000000000000004,
        "max_duration": "inf")");
    CHECK(named.names[Timepoint(2)] == "0");
    CHECK(named.network.edges == std::vector<Edge>{{b, a, Time::from_ticks(-300'000)}});
    CHECK(read_heatlab_constraint(R"("min_duration": "-inf", "max_duration": "4")").network.edges ==
          std::vector<Edge>{{a, b, Time::whole(4)}});
    CHECK(read(R"({"nodes": [{"node_id": 7, "min_domain": 1, "max_domain": 3}], "constraints": []})").network.edges ==
          std::vector<Edge>{{a, b, Time::whole(-1)}, {b, a, Time::whole(3)}});
}

TEST_CASE("a negative minimum of a HEATlab link is read as zero, with a note") {
    const NamedNetwork named = read_heatlab_constraint(R"("min_duration": -2.5, "max_duration": 4, "type": "stcu")");
    CHECK(named.links == std::vector<ContingentLink>{{a, b, Time(), Time::whole(4)}});
    CHECK_THAT(named.notes.at(0), has_text("n.json:2:17: a contingent link cannot end before it starts"));
}

TEST_CASE("what is not understood in a HEATlab file is refused by name") {
    const std::string bounds = R"(, "min_duration": 1, "max_duration": "inf")";
    CHECK_THROWS_WITH(read_heatlab_constraint(R"("type": "pstc")" + bounds), has_text("2:9: unknown type 'pstc'"));
    CHECK_THROWS_WITH(read_heatlab_constraint(R"("type": "stcu", "min_duration": "-inf", "max_duration": 1)"),
                      has_text("needs a finite minimum"));
    CHECK_THROWS_WITH(read_heatlab_constraint(R"("distribution": {})" + bounds), has_text("2:1: probabilistic"));
    CHECK_THROWS_WITH(read_heatlab_constraint(R"("typ": "stcu")" + bounds), has_text("did you mean 'type'?"));
    CHECK_THROWS_WITH(read_heatlab_constraint(R"("min_duration": "inf", "max_duration": 1)"),
                      has_text("2:17: 'min_duration' cannot be 'inf'"));
}

#ifdef LEEWAY_GRAPHML
namespace {

// The body begins on line 2.
NamedNetwork read_graph(const std::string& body, const std::string& keys = "") {
    return read(R"(<?xml version="1.0" encoding="UTF-16"?><graphml>)" + keys +
                R"(<graph edgedefault="directed"><node id="A"/><node id="C"/><node id="X"/>)" + ("\n" + body) +
                "</graph></graphml>");
}

std::string data(const std::string& key, const std::string& value) {
    return "<data key='" + key + "'>" + value + "</data>";
}

std::string edge(const std::string& source, const std::string& target, const std::string& content) {
    return "<edge source='" + source + "' target='" + target + "'>" + content + "</edge>\n";
}

std::string link(const std::string& forward, const std::string& backward) {
    return edge("C", "A", data("Type", "contingent") + backward) + edge("A", "C", data("Type", "contingent") + forward);
}

}  // namespace

TEST_CASE("in GraphML, Z is added and nothing is before it") {
    constexpr Timepoint z(3);
    const NamedNetwork named = read_graph(edge("A", "C", data("Value", " -3\n")));
    CHECK(named.names[z] == "Z");
    CHECK(named.network.edges ==
          std::vector<Edge>{{a, b, Time::whole(-3)}, {a, z, Time()}, {b, z, Time()}, {Timepoint(2), z, Time()}});
}

TEST_CASE("a contingent link in GraphML has labels, plain values or both") {
    const std::string lower = data("LabeledValue", "LC(C):2");
    const std::string upper = data("LabeledValue", "UC(C):-5");
    const std::string max = data("Value", "5");
    const std::string min = data("Value", "-2");
    for (const std::string& body : {link(lower, upper), link(max, min), link(lower + max, upper + min)}) {
        CHECK(read_graph(body).links == std::vector<ContingentLink>{{a, b, Time::whole(2), Time::whole(5)}});
    }
    const NamedNetwork named = read_graph(edge("X", "A", data("LabeledValue", "UC(C):-4") + min) + link(max, min));
    CHECK(named.waits == std::vector<Wait>{{Timepoint(2), 0, Time::whole(4)}});
    CHECK(named.network.edges.front() == Edge{Timepoint(2), a, Time::whole(-2)});

    CHECK_THROWS_WITH(read_graph(link(lower + data("Value", "4"), upper)), has_text("3:1: the 'Value' and"));
    CHECK_THROWS_WITH(read_graph(link(lower, min)), has_text("3:1: this contingent link needs a finite maximum"));
    CHECK_THROWS_WITH(read_graph(link(upper, lower)), has_text("2:1: on a contingent edge, 'LC' must name"));
    CHECK_THROWS_WITH(read_graph(link(max, data("Value", "1"))), has_text("has a negative minimum"));
    CHECK_THROWS_WITH(read_graph(edge("A", "C", data("Type", "contingent") + max)), has_text("opposite direction"));
    CHECK_THROWS_WITH(read_graph(edge("X", "A", upper)), has_text("2:1: this wait needs a contingent link"));
}

TEST_CASE("GraphML keys have defaults, and may have names apart from their ids") {
    const std::string keys = R"(<key id="d0" for="edge" attr.name="Value"><default>7</default></key>)";
    const NamedNetwork named = read_graph(edge("A", "C", "") + edge("C", "A", data("d0", "1")), keys);
    CHECK(named.network.edges[0] == Edge{a, b, Time::whole(7)});
    CHECK(named.network.edges[1] == Edge{b, a, Time::whole(1)});
}

TEST_CASE("GraphML edges without a value get one note") {
    CHECK(read_graph(edge("A", "C", "") + edge("C", "A", data("Value", ""))).notes ==
          std::vector<std::string>{
              "n.json:2:1: this edge has no value, so it constrains nothing; likewise in 1 more place"});
}

TEST_CASE("what is not understood in GraphML is refused by name") {
    CHECK_NOTHROW(read_graph("<node id='P'>" + data("Label", "\u22a1") + data("Obs", "") + "</node>"));
    CHECK_THROWS_WITH(read_graph("<node id='P'>" + data("Obs", "p") + "</node>"),
                      has_text("n.json:2:14: the key 'Obs' is not supported; it belongs to conditional networks"));
    CHECK_THROWS_WITH(read_graph(edge("A", "C", data("LabeledValues", "{(3, p) }"))), has_text("'LabeledValues'"));
    CHECK_THROWS_WITH(read_graph(edge("A", "C", data("value", "3"))), has_text("the key 'value' is not supported"));
    CHECK_THROWS_WITH(read_graph(edge("A", "C", data("Value", "three"))), has_text("2:29: expected a number"));
    CHECK_THROWS_WITH(read_graph(edge("A", "C", data("Type", "soft"))), has_text("edges of type 'soft'"));
    CHECK_THROWS_WITH(read_graph(edge("A", "Q", "")), has_text("2:1: unknown timepoint 'Q'"));
    CHECK_THROWS_WITH(read_graph(data("NetworkType", "PSTN")), has_text("networks of type 'PSTN'"));
    CHECK_THROWS_WITH(read_graph("<edge source='A' target='C' directed='false'/>"), has_text("undirected"));
    CHECK_THROWS_WITH(read_graph("<hyperedge/>"), has_text("2:1: <hyperedge> is not supported"));
    CHECK_THROWS_WITH(read_graph("</graph><graph>"), has_text("2:9: expected exactly one <graph>"));
    CHECK_THROWS_WITH(read_graph("<node id='P'>"), has_text("n.json:2:16: this is not well-formed XML"));
}
#else
TEST_CASE("a build without GraphML says how to get it") {
    CHECK_THROWS_WITH(read("\n<graphml/>"), has_text("n.json:2:1: this is XML; to read GraphML, build"));
}
#endif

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

TEST_CASE("an uncontrollable network's conflict says which durations run long or short") {
    const NamedNetwork named = read_constraints(
        R"({"from": "a", "to": "b", "min": 2, "max": 9, "contingent": true}, {"from": "dock", "to": "b", "min": 1})",
        R"(, "waits": [{"waiter": "dock", "from": "a", "to": "b", "delay": 4}])");
    CHECK(describe_conflict(named, find_uncontrollability(named.uncertain()).value()).lines() ==
          std::vector<std::string>{"b - a may be as long as 9", "b - a may be as short as 2",
                                   "dock waits for b, or until 4 after a", "b - dock >= 1",
                                   "with such durations, these bounds conflict by 3"});
}

TEST_CASE("a conflict says which link may take any time") {
    const NamedNetwork named = read_constraints(
        R"({"from": "a", "to": "b", "min": 2, "contingent": true}, {"from": "a", "to": "dock", "max": 1e12})",
        R"(, "waits": [{"waiter": "dock", "from": "a", "to": "b", "delay": null}])");
    CHECK(describe_conflict(named, find_uncontrollability(named.uncertain()).value()).lines() ==
          std::vector<std::string>{"b - a may take any time", "dock waits for b", "dock - a <= 1000000000000",
                                   "with such durations, these bounds conflict by any amount"});
}

TEST_CASE("a conflict in a network that was not read is worded without negative bounds") {
    NamedNetwork named = read_constraints("");
    named.network.edges = {{b, a, Time::whole(-7)}, {a, b, Time::whole(5)}};
    CHECK(conflict_lines(named) == std::vector<std::string>{"b - a >= 7", "b - a <= 5", "these bounds conflict by 2"});
}

}  // namespace leeway::stn
