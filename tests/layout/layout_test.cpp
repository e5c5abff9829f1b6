#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <random>
#include <string>
#include <vector>

#include "catch.h"
#include "leeway/layout/lif_reader.h"
#include "leeway/layout/plant_files.h"
#include "leeway/layout/transport.h"

namespace leeway::layout {
namespace {

// Builds a LIF file with each entry on a line of its own. The first node is on line 2.
struct Lif {
    std::vector<std::string> nodes;
    std::vector<std::string> edges;
    std::vector<std::string> stations;

    Lif& node(std::string_view id, double x, double y, std::string_view action = "", std::string_view map = "m") {
        nodes.push_back(fmt::format(
            R"({{"nodeId": "{}", "mapId": "{}", "nodePosition": {{"x": {}, "y": {}}}, "vehicleTypeNodeProperties": )"
            R"([{{"vehicleTypeId": "fork", "actions": [{}]}}, {{"vehicleTypeId": "tug"}}]}})",
            id, map, x, y, action.empty() ? "" : fmt::format(R"({{"actionType": "{}"}})", action)));
        return *this;
    }
    Lif& edge(std::string_view from, std::string_view to, std::string_view more = "", std::string_view type = "fork") {
        edges.push_back(fmt::format(R"({{"edgeId": "e{}", "startNodeId": "{}", "endNodeId": "{}", )"
                                    R"("vehicleTypeEdgeProperties": [{{"vehicleTypeId": "{}"{}{}}}]}})",
                                    edges.size(), from, to, type, more.empty() ? "" : ", ", more));
        return *this;
    }
    Lif& both(std::string_view a, std::string_view b, std::string_view more = "") {
        return edge(a, b, more).edge(b, a, more);
    }
    Lif& station(std::string_view id, std::string_view node) {
        stations.push_back(fmt::format(R"({{"stationId": "{}", "interactionNodeIds": ["{}"]}})", id, node));
        return *this;
    }
    Layout read() const {
        return read_lif(
            {"l.json", fmt::format("{{\"layouts\": [{{\"nodes\": [\n{}], \"edges\": [\n{}], \"stations\": [\n{}]}}]}}",
                                   fmt::join(nodes, ",\n"), fmt::join(edges, ",\n"), fmt::join(stations, ",\n"))});
    }
};

constexpr std::string_view only_unloaded = R"("loadRestriction": {"unloaded": true, "loaded": false})";
constexpr std::string_view only_loaded = R"("loadRestriction": {"unloaded": false, "loaded": true})";

std::string vehicle(std::string_view name, std::string_view parking, std::string_view more = R"("type": "fork")") {
    return fmt::format(R"("{0}": {{"manufacturer": "acme", "serial": "{0}", "parking": "{1}", {2}}})", name, parking,
                       more);
}

// The first vehicle is on line 1.
Plant plant_of(const Lif& lif, const std::vector<std::string>& vehicles = {vehicle("ant", "P")}) {
    const Layout layout = lif.read();
    const SourceText file("v.json", fmt::format("{{{}}}", fmt::join(vehicles, ",\n")));
    const JsonDocument document(file);
    return make_plant(layout, read_fleet(layout, document.root()));
}

Lif corridor() {
    return Lif().node("P", 0, 0).node("A", 10, 0).node("B", 20, 0).both("P", "A").both("A", "B");
}

auto is_refusal(const std::string& position, const std::string& words) {
    return Catch::Matchers::Predicate<std::string>(
        [=](const std::string& text) { return text.starts_with(position) && text.find(words) != std::string::npos; },
        position + " ... " + words);
}

using Matrix = std::vector<std::vector<double>>;

Matrix floyd_warshall(Matrix metres) {
    for (std::size_t via = 0; via < metres.size(); ++via) {
        metres[via][via] = 0;
        for (std::vector<double>& row : metres) {
            for (std::size_t to = 0; to < row.size(); ++to) {
                row[to] = std::min(row[to], row[via] + metres[via][to]);
            }
        }
    }
    return metres;
}

struct RandomLayout {
    Layout layout;
    Matrix direct;  // The edges that a fork with this load may use.
};

RandomLayout make_random_layout(unsigned seed, Load load) {
    constexpr std::size_t count = 12;
    std::mt19937 random(seed);
    Lif lif;
    std::vector<Point> points;
    while (points.size() < count) {
        const Point at{static_cast<double>(random() % 100), static_cast<double>(random() % 100)};
        lif.node(fmt::format("n{}", points.size()), at.x, at.y);
        points.push_back(at);
    }
    Matrix direct(count, std::vector(count, std::numeric_limits<double>::infinity()));
    for (int edge = 0; edge < 45; ++edge) {
        const std::size_t from = random() % count;
        const std::size_t to = random() % count;
        const std::size_t kind = random() % 6;
        lif.edge(fmt::format("n{}", from), fmt::format("n{}", to),
                 std::vector{only_unloaded, only_loaded, {}}[std::min<std::size_t>(kind, 2)],
                 kind == 2 ? "tug" : "fork");
        if (kind > 2 || (kind == 0 && load == Load::unloaded) || (kind == 1 && load == Load::loaded)) {
            direct[from][to] = std::hypot(points[from].x - points[to].x, points[from].y - points[to].y);
        }
    }
    return {lif.read(), direct};
}

// Returns the route's length by the test's own matrix, which is infinite if an edge is not allowed.
double follow(const RandomLayout& made, const std::vector<EdgeId>& route, NodeId from, NodeId to) {
    double metres = 0;
    for (const EdgeId id : route) {
        const Edge& edge = made.layout.edges[id];
        REQUIRE(edge.from == from);
        metres += made.direct[from.index()][edge.to.index()];
        from = edge.to;
    }
    REQUIRE(from == to);
    return metres;
}

}  // namespace

TEST_CASE("routes are the shortest allowed ones, as Floyd-Warshall finds them") {
    const Load load = GENERATE(Load::unloaded, Load::loaded, Load::unknown);
    int long_routes = 0;
    int missing = 0;
    for (unsigned seed = 0; seed < 20; ++seed) {
        const RandomLayout made = make_random_layout(seed, load);
        const Matrix shortest = floyd_warshall(made.direct);
        for (const NodeId from : made.layout.nodes.ids()) {
            for (const NodeId to : made.layout.nodes.ids()) {
                CAPTURE(seed, from.index(), to.index());
                const auto route = find_route(made.layout, {"fork", load}, from, to);
                const double expected = shortest[from.index()][to.index()];
                REQUIRE(route.has_value() == std::isfinite(expected));
                REQUIRE((!route || std::abs(follow(made, *route, from, to) - expected) < 1e-9));
                long_routes += route && route->size() > 2 ? 1 : 0;
                missing += route ? 0 : 1;
            }
        }
    }
    CHECK(long_routes > 100);
    CHECK(missing > 100);
}

TEST_CASE("a quarter circle as a NURBS has its length, and stays on the circle") {
    const std::string curve = R"("trajectory": {"degree": 2, "knotVector": [0, 0, 0, 1, 1, 1], "controlPoints": )"
                              R"([{"x": 10, "y": 0}, {"x": 10, "y": 10, "weight": 0.70710678}, {"x": 0, "y": 10}]})";
    const Layout layout =
        Lif().node("A", 10, 0).node("B", 0, 10).node("C", 0, 13).edge("A", "B", curve).edge("A", "C", curve).read();
    const EdgeUse& use = layout.edges[EdgeId(0)].uses.at("fork");
    CHECK(std::abs(use.length - (5 * std::numbers::pi)) < 0.02);
    CHECK(std::ranges::all_of(use.course, [](Point at) { return std::abs(std::hypot(at.x, at.y) - 10) < 1e-6; }));
    CHECK(std::abs(layout.edges[EdgeId(1)].uses.at("fork").length - use.length - 3) < 1e-6);
}

TEST_CASE("a number may be written as a string") {
    CHECK(corridor().edge("P", "B", R"("maxSpeed": "0.5")").read().edges[EdgeId(4)].uses.at("fork").max_speed == 0.5);
    CHECK_THROWS_WITH(corridor().edge("P", "B", R"("maxSpeed": "0,5")").read(), is_refusal("l.json:9:", "a number"));
}

TEST_CASE("a faulty layout is refused with its position") {
    CHECK_THROWS_WITH(corridor().edge("A", "X").read(), is_refusal("l.json:9:", "no node 'X'"));
    CHECK_THROWS_WITH(corridor().edge("A", "B", "", "boat").read(), is_refusal("l.json:9:", "type 'boat'"));
    CHECK_THROWS_WITH(corridor().node("A", 1, 1).read(), is_refusal("l.json:5:", "'A' stands twice"));
    CHECK_THROWS_WITH(corridor().node("", 1, 1).read(), is_refusal("l.json:5:", "empty"));
    CHECK_THROWS_WITH(corridor().node("C", 1e300, 1).read(), is_refusal("l.json:5:", "a number from"));
    CHECK_THROWS_WITH(corridor().station("s", "X").read(), is_refusal("l.json:9:", "no node 'X'"));
    CHECK_THROWS_WITH(corridor().station("s", "A").station("s", "B").read(), is_refusal("l.json:10:", "twice"));
    CHECK_THROWS_WITH(corridor().edge("A", "B", R"("maxSpeed": 0)").read(), is_refusal("l.json:9:", "above 0"));
    const std::string curve =
        R"("trajectory": {"knotVector": [0, 1], "controlPoints": [{"x": 0, "y": 0}, {"x": 1, "y": 0}]})";
    CHECK_THROWS_WITH(corridor().edge("A", "B", curve).read(), is_refusal("l.json:9:", "4 knots"));
    CHECK_THROWS_WITH(Lif().read(), is_refusal("l.json:1:", "no node"));
    CHECK_THROWS_WITH(read_lif({"l.json", R"({"origins": []})"}), is_refusal("l.json:1:", "LIF 2"));
}

TEST_CASE("a faulty vehicle is refused with its position") {
    const auto with = [](const std::string& second) { return plant_of(corridor(), {vehicle("ant", "P"), second}); };
    CHECK_NOTHROW(with(vehicle("bee", "B")));
    CHECK_THROWS_WITH(with(vehicle("bee", "B", R"("type": "boat")")), is_refusal("v.json:2:", "it has fork and tug"));
    CHECK_THROWS_WITH(with(vehicle("bee", "B", R"("speed": 1)")), is_refusal("v.json:2:", "needs a 'type'"));
    CHECK_THROWS_WITH(with(vehicle("bee", "X")), is_refusal("v.json:2:", "no node 'X'"));
    CHECK_THROWS_WITH(with(vehicle("bee", "P")), is_refusal("v.json:2:", "ant parks here"));
    CHECK_THROWS_WITH(with(vehicle("b e", "B")), is_refusal("v.json:2:", "only letters"));
    CHECK_THROWS_WITH(with(vehicle("a", "B")), is_refusal("v.json:2:", "the node 'A' and the vehicle 'a'"));
    CHECK_THROWS_WITH(with(vehicle("bee", "B", R"("type": "tug", "sped": 1)")), is_refusal("v.json:2:", "speed"));
    CHECK_THROWS_WITH(with(R"("bee": {"manufacturer": "acme", "serial": "ant", "parking": "B", "type": "tug"})"),
                      is_refusal("v.json:2:", "same manufacturer and serial"));
}

TEST_CASE("a station that cannot be served is refused with its position") {
    const auto with_bay = [] { return corridor().node("C", 30, 0).station("bay", "C"); };
    const auto refusal = is_refusal("l.json:11:", "no vehicle can reach the station 'bay'");
    CHECK_NOTHROW(plant_of(with_bay().both("B", "C")));
    CHECK_THROWS_WITH(plant_of(with_bay().edge("B", "C")), refusal);
    CHECK_THROWS_WITH(plant_of(with_bay().edge("C", "B")), refusal);
    CHECK_THROWS_WITH(
        plant_of(with_bay().both("B", "C"), {vehicle("ant", "P"), vehicle("bee", "B", R"("type": "tug")")}),
        is_refusal("l.json:12:", "'bay'"));
    Lif loaded = corridor()
                     .node("C", 30, 0, "pick")
                     .node("D", 0, 9, "drop")
                     .both("P", "D")
                     .station("bay", "C")
                     .station("d", "D");
    CHECK_NOTHROW(plant_of(Lif(loaded).both("B", "C")));
    CHECK_THROWS_WITH(plant_of(loaded.both("B", "C", only_unloaded)),
                      has_text("'bay' from its parking node and get back with a load"));
}

TEST_CASE("stations and loads get names of their own") {
    CHECK_THROWS_WITH(plant_of(corridor().station("Bay 1", "A").station("bay_1", "B")),
                      is_refusal("l.json:10:", "the station 'Bay 1' and the station 'bay_1'"));
    CHECK_NOTHROW(plant_of(corridor().station("A", "A").station("入库", "B").station("出库", "B")));
    CHECK(write_transport("a b", "x", "y").objects != write_transport("a_b", "x", "y").objects);
    CHECK(write_transport("T1", "x", "y").objects != write_transport("t1", "x", "y").objects);
}

TEST_CASE("what is not heeded draws one notice for each property") {
    const std::string harmless = R"("rotationAtEndNodeAllowed": "BOTH", "reentryAllowed": true)";
    CHECK(corridor().both("P", "B", harmless).read().notices.empty());
    const std::string strict = R"("rotationAtStartNodeAllowed": "CW", "rotationAtEndNodeAllowed": "NONE", )"
                               R"("reentryAllowed": false, "loadRestriction": {"loadSetNames": ["x"]})";
    const std::vector<std::string> notices = corridor().both("P", "B", strict).read().notices;
    REQUIRE(notices.size() == 4);
    CHECK_THAT(notices[0], is_refusal("l.json:9:", "'loadSetNames', which the file has 2 times"));
}

TEST_CASE("edges that cross with no node in common share a zone") {
    const auto cross = [](std::string_view map) {
        return corridor().node("N", 5, 5, "", map).node("S", 5, -5, "", map).edge("N", "S");
    };
    CHECK(plant_of(corridor()).zones.empty());
    CHECK(plant_of(cross("upstairs")).zones.empty());
    const Plant plant = plant_of(cross("m"));
    CHECK(plant.notices.empty());
    CHECK(std::ranges::count_if(plant.kinds[0].legs, [](const Leg& leg) { return leg.zone == 0U; }) == 3);
    CHECK(plant_of(cross("m").node("M", 15, 5).node("T", 15, -5).edge("M", "T")).zones.size() == 2);
    CHECK(plant_of(cross("m").node("M", 7, 5).node("T", 7, -5).edge("M", "T")).zones.size() == 1);
    CHECK_THAT(plant_of(corridor().edge("P", "B")).notices.at(0), is_refusal("l.json:3:", "runs over the node 'A'"));
}

TEST_CASE("the domain has only the moves that the layout needs") {
    const std::string plain = write_domain(plant_of(corridor()));
    CHECK_THAT(plain, has_text("drive\n    :parameters (?v - vehicle ?from ?to - node)"));
    CHECK_THAT(plain, !has_text("drive-") && !has_text("(battery") && !has_text("zone"));
    const Plant mixed = plant_of(corridor().node("C", 10, 9).edge("A", "C", only_loaded).edge("B", "C", "", "tug"),
                                 {vehicle("ant", "P"), vehicle("bee", "B", R"("type": "tug")")});
    CHECK_THAT(write_configuration(mixed, "l.json", "h:1"),
               has_text(R"("drive-fork-loaded": {"route": ["{2}", "{3}"], "loaded": true})") &&
                   has_text(R"("drive-tug": {"route": ["{2}", "{3}"]})") && !has_text("unloaded") &&
                   !has_text("parking"));
}

TEST_CASE("a move takes the time of the lesser speed") {
    const Plant plant =
        plant_of(corridor().node("C", 10, 9).edge("A", "C", R"("maxSpeed": 0.5)").edge("C", "A", R"("maxSpeed": 9)"),
                 {vehicle("ant", "P", R"("type": "fork", "speed": 2)")});
    CHECK_THAT(write_problem(plant), has_text("(seconds a c) 18.000") && has_text("(seconds c a) 4.500"));
}

TEST_CASE("only a vehicle that can reach a charger has its battery planned") {
    const Lif lif = corridor().node("C", 0, 100, "startCharging").both("P", "C");
    const auto with_range = [&](int metres) {
        return plant_of(
            lif, {vehicle("ant", "P", fmt::format(R"("type": "fork", "range": {})", metres)), vehicle("bee", "B")});
    };
    CHECK_THAT(write_problem(with_range(9000)), has_text("(>= (battery ant) 20)") && !has_text("(>= (battery bee)"));
    CHECK_THAT(write_configuration(with_range(9000), "l.json", "h:1"),
               has_text("(battery ant)") && !has_text("(battery bee)"));
    CHECK(with_range(1000).reaches[0].reserve_percent == 40);
    CHECK_THROWS_WITH(with_range(300), is_refusal("v.json:1:", "too short"));
}

}  // namespace leeway::layout
