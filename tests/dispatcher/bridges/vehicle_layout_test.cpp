// The orders of a vehicle on a layout.

#include <fmt/core.h>

#include <filesystem>

#include "leeway/support/files.h"
#include "leeway/support/random_name.h"
#include "vehicle_rig.h"

namespace leeway::bridges::vda {
namespace {

std::string node(const std::string& id, int x, int y, const std::string& properties = "") {
    return fmt::format(R"({{"nodeId":"{}","mapId":"hall","nodePosition":{{"x":{},"y":{}}},)"
                       R"("vehicleTypeNodeProperties":[{{"vehicleTypeId":"fork"{}}}]}})",
                       id, x, y, properties);
}

std::string edge(const std::string& id, const std::string& from, const std::string& to, const std::string& properties) {
    return fmt::format(R"({{"edgeId":"{}","startNodeId":"{}","endNodeId":"{}",)"
                       R"("vehicleTypeEdgeProperties":[{{"vehicleTypeId":"fork"{}}}]}})",
                       id, from, to, properties);
}

// From 1, the short way to "Dock" is by 2, and is for unloaded vehicles. The long way is by 3.
std::string layout_text() {
    const std::string door = R"(,"actions":[{"actionType":"door","requirementType":"REQUIRED","blockingType":"SOFT"},)"
                             R"({"actionType":"horn","requirementType":"OPTIONAL","blockingType":"NONE"}])";
    const std::string pick = R"(,"theta":1.5,"actions":[{"actionType":"pick","requirementType":"REQUIRED",)"
                             R"("blockingType":"SOFT","actionParameters":[{"key":"loadType","value":"EPAL"}]}])";
    return fmt::format(
        R"({{"layouts":[{{"nodes":[{},{},{},{}],"edges":[{},{},{},{}]}}]}})", node("1", 0, 0), node("2", 5, 0, door),
        node("3", 5, 9), node("Dock", 10, 0, pick),
        edge("E-12", "1", "2",
             R"(,"maxSpeed":1,"rotationAllowed":false,"loadRestriction":{"unloaded":true,"loaded":false})"),
        edge("E-2D", "2", "Dock", ""), edge("E-13", "1", "3", ""),
        edge("E-3D", "3", "Dock",
             R"(,"trajectory":{"degree":2,"knotVector":[0,0,0,4,4,4],)"
             R"("controlPoints":[{"x":5,"y":9},{"x":10,"y":9},{"x":10,"y":0}]})"));
}

Settings read_site(const std::string& dialect) {
    const std::string path = std::filesystem::temp_directory_path() / ("layout-" + random_name());
    write_file(path, layout_text());
    const SourceText source(
        "config", R"({"broker": "127.0.0.1:1", "dialect": ")" + dialect + R"(", "layout": )" + json_quoted(path) + R"(,
        "vehicles": {"ant": {"manufacturer": "acme", "serial": "1"}}, "places": {"home": {"node": "1"}},
        "actions": {"drive": {"route": ["{2}", "{3}"], "loaded": false}, "go": {"route": ["{2}", "{3}"]},
                    "pick": {"route": ["{2}"], "do": [{"type": "pick", "parameters": {"loadId": "{1}"}}]}}})");
    Settings settings = read_settings(JsonDocument(source).root(), "config");
    std::filesystem::remove(path);
    return settings;
}

std::string order_for(const std::string& action, const std::vector<std::string>& arguments, const State& state = {},
                      const std::string& dialect = "2.1") {
    const Settings settings = read_site(dialect);
    const controller::Assignment assignment{1, action, arguments};
    const VehicleSettings& own = settings.vehicles.front();
    const OrderText order = compose_order(settings, own, {assignment, own.agent, 0, settings.places}, "today", state);
    return order.name.text() + order.nodes_json.line() + order.edges_json.line();
}

}  // namespace

TEST_CASE("a move takes the shortest allowed route, with the layout's ids, properties and required actions") {
    CHECK_THAT(order_for("drive", {"ant", "home", "dock"}),
               has_text("leeway.today.1.4.1.0[") && has_text(R"("nodeId":"Dock")") && has_text(R"("theta":1.5)") &&
                   has_text(R"({"edgeId":"E-12","sequenceId":1,"released":true,"startNodeId":"1","endNodeId":"2",)"
                            R"("maxSpeed":1.0,"rotationAllowed":false,)") &&
                   has_text(R"("actionType":"door","blockingType":"SOFT")") && !has_text("horn") && !has_text("pick"));
}

TEST_CASE("a vehicle that is loaded, or may be, keeps off the edges for unloaded ones") {
    CHECK_THAT(order_for("go", {"ant", "n1", "dock"}, {.is_loaded = false}), has_text("E-12"));
    for (const std::optional<bool> is_loaded : {std::optional(true), std::optional<bool>()}) {
        CHECK_THAT(order_for("go", {"ant", "n1", "dock"}, {.is_loaded = is_loaded}),
                   has_text("E-13") && has_text(R"("knotVector":[0.0,0.0,0.0,1.0,1.0,1.0])"));
    }
    CHECK_THROWS_WITH(order_for("drive", {"ant", "dock", "n1"}), has_text("no route from 'Dock' to '1'"));
    CHECK_THROWS_WITH(order_for("drive", {"ant", "n1", "yard"}), has_text("the layout has no place 'yard'"));
}

TEST_CASE("an action at a node gets the layout's parameters beside the configuration's") {
    CHECK_THAT(order_for("pick", {"box", "dock"}),
               has_text(R"("blockingType":"SOFT","actionParameters":[{"key":"loadType","value":"EPAL"},)"
                        R"({"key":"loadId","value":"box"}])"));
}

TEST_CASE("a vehicle that has stopped on a curve goes on from that edge's first node") {
    const State on_curve{.last_node = "3", .position = Point{8.75, 6.75}, .is_loaded = true};
    CHECK_THAT(order_for("go", {"ant", "n1", "dock"}, on_curve),
               has_text(R"([{"nodeId":"3")") && has_text(R"("allowedDeviationXY":4.87)") && !has_text("leeway-here"));
}

TEST_CASE("a vehicle that the run does not follow occupies its node, or both ends of its edge, and its base") {
    const Settings settings = read_site("2.1");
    Occupancy occupancy(settings);
    const auto occupied = [&](const State& state, bool is_followed = false) {
        occupancy.update("bee", state, is_followed);
        std::string ids;
        for (const char* id : {"1", "2", "3", "Dock"}) {
            CHECK_FALSE(occupancy.find_obstruction("bee", std::vector{Node{id}}));
            ids += occupancy.find_obstruction("ant", std::vector{Node{id}}) ? id : "";
        }
        return ids;
    };
    CHECK(occupied({.last_node = "1", .position = Point{5.3, 0}}) == "2");
    CHECK(occupied({.position = Point{7, 0.2}}) == "2Dock");
    CHECK(occupied({.position = Point{8.75, 6.75}}) == "3Dock");
    CHECK(occupied({.position = Point{8.75, 6.75}, .map = "attic"}).empty());
    CHECK(occupied({.last_node = "1", .nodes_left = {{"2", 2}, {"Dock", 4, false}}}) == "12");
    CHECK(occupied({.position = Point{5, 0}}, true).empty());
}

TEST_CASE("an order of version 3.0 has that version's names") {
    CHECK_THAT(order_for("drive", {"ant", "n1", "n2"}, {}, "3.0"),
               has_text(R"("allowedDeviationXY":{"a":0.5,"b":0.5,"theta":0.0})") &&
                   has_text(R"("released":true,"maximumSpeed":1.0,"reachOrientationBeforeEntering":true,)"));
}

}  // namespace leeway::bridges::vda
