// How a vehicle's factsheet is got, and what it rules out.

#include "catch.h"
#include "leeway/dispatcher/controller/bridges/vda_refusals.h"
#include "leeway/layout/lif_reader.h"
#include "vehicle_rig.h"

namespace leeway::bridges::vda {
namespace {

// What a vehicle offers: the members of each action's entry but its type, and its optional fields.
struct Offer {
    std::map<std::string, std::string> actions{{"lift", R"("actionScopes":["NODE"])"},
                                               {"beep", R"("actionScopes":["NODE","EDGE"])"},
                                               {"startCharging", R"("actionScopes":["NODE"])"}};
    std::string fields = "[]";

    Offer with(const std::string& type, const std::string& members) const {
        Offer changed = *this;
        changed.actions[type] = members;
        return changed;
    }
    Offer without(const std::string& type) const {
        Offer changed = *this;
        changed.actions.erase(type);
        return changed;
    }
};

constexpr const char* as_instant = R"("actionScopes":["INSTANT"])";

// Returns a whole `factsheet` message of version 2.1 or 3.0.
std::string factsheet_of(const Offer& offer, bool is_v3) {
    dispatcher::JsonList actions;
    for (const auto& [type, members] : offer.actions) {
        std::string entry = R"({"actionType":")" + type + "\",";
        actions.json(entry.append(members).append(is_v3 ? R"(,"pauseAllowed":true,"cancelAllowed":true})" : "}"));
    }
    const std::string v2 =
        R"("version":"2.1.0","agvGeometry":{},)"
        R"("typeSpecification":{"seriesName":"s","agvKinematic":"DIFF","agvClass":"CARRIER","maxLoadMass":1,)"
        R"("localizationTypes":[],"navigationTypes":[]},"physicalParameters":{"speedMin":0,"speedMax":1,)"
        R"("accelerationMax":1,"decelerationMax":1,"heightMax":1,"width":1,"length":1},)"
        R"("protocolLimits":{"maxStringLens":{},"maxArrayLens":{"order.nodes":8,"order.edges":7},)"
        R"("timing":{"minOrderInterval":0.5,"minStateInterval":1}},"protocolFeatures":{"agvActions":)";
    const std::string v3 =
        R"("version":"3.0.0","mobileRobotGeometry":{},)"
        R"("typeSpecification":{"seriesName":"s","mobileRobotKinematics":"DIFFERENTIAL","mobileRobotClass":"CARRIER",)"
        R"("maximumLoadMass":1,"localizationTypes":[],"navigationTypes":[]},"physicalParameters":{"minimumSpeed":0,)"
        R"("maximumSpeed":1,"maximumAcceleration":1,"maximumDeceleration":1,"minimumHeight":1,"maximumHeight":1,)"
        R"("width":1,"length":1},"protocolLimits":{"maximumStringLengths":{},)"
        R"("maximumArrayLengths":{"order.nodes":8,"order.edges":7},)"
        R"("timing":{"minimumOrderInterval":0.5,"minimumStateInterval":1}},"protocolFeatures":{"mobileRobotActions":)";
    return R"({"headerId":0,"timestamp":"2026-03-01T08:15:00.123Z","manufacturer":"acme","serialNumber":"1",)"
           R"("loadSpecification":{},)" +
           (is_v3 ? v3 : v2) + actions.line() + R"(,"optionalParameters":)" + offer.fields + "}}";
}

Setup offering(const Offer& offer, bool is_v3 = false) {
    Setup setup = in_dialect(is_v3 ? "3.0" : "2.1");
    setup.factsheet = factsheet_of(offer, is_v3);
    return setup;
}

std::string refusal_alert(const std::string& text) {
    return "alert: the vehicle's factsheet rules out " + text + ';';
}

// Returns the refusals for a `fork`, in a layout where it and a `tug` have these members at a node and on an edge.
std::string layout_refusals(const Offer& offer, const std::string& at_node, const std::string& on_edge,
                            const std::string& for_tug = "") {
    const auto node = [&](const std::string& id, const std::string& x) {
        return R"({"nodeId":")" + id + R"(","mapId":"m","nodePosition":{"y":0,"x":)" + x +
               R"(},"vehicleTypeNodeProperties":[{)" + at_node + R"("vehicleTypeId":"fork"},{)" + for_tug +
               R"("vehicleTypeId":"tug"}]})";
    };
    Settings settings = settings_of({});
    settings.layout = layout::read_lif(SourceText(
        "layout", R"({"layouts":[{"nodes":[)" + node("A", "0") + ',' + node("B", "1") +
                      R"(],"edges":[{"edgeId":"AB","startNodeId":"A","endNodeId":"B","vehicleTypeEdgeProperties":[{)" +
                      on_edge + R"("vehicleTypeId":"fork"}]}]}]})"));
    settings.vehicles.front().type = "fork";
    std::string all;
    for (const std::string& refusal :
         find_refusals(read_factsheet(factsheet_of(offer, false), {}), settings, settings.vehicles.front())) {
        all.append(refusal.substr(std::string_view("the vehicle's factsheet rules out ").size())).append(";");
    }
    return all;
}

std::string layout_action(const std::string& type, const std::string& requirement) {
    return R"("actions":[{"actionType":")" + type + R"(","requirementType":")" + requirement +
           R"(","blockingType":"NONE","actionParameters":[{"key":"side","value":"left"}]}],)";
}

}  // namespace

TEST_CASE("factsheet: a vehicle gets no order if it cannot do what the configuration needs") {
    const std::string lift = "the configuration's action 'lift': it ";
    const auto [offer, cause] = GENERATE_COPY(table<Offer, std::string>({
        {Offer().without("beep"), lift + "lacks the action 'beep'"},
        {Offer().with("beep", R"("actionScopes":["EDGE"])"), lift + "lacks the scope NODE for 'beep'"},
        {Offer().with("beep", R"("actionScopes":["NODE"],"blockingTypes":["SOFT"])"),
         lift + "lacks the blocking type HARD for 'beep'"},
        {Offer().with(
             "lift",
             R"("actionScopes":["NODE"],"actionParameters":[{"key":"side","valueDataType":"STRING","isOptional":false}])"),
         lift + "requires the parameter 'side' for 'lift'"},
        {Offer().with("cancelOrder", as_instant),
         "the configuration's action 'charge': it lacks the action 'stopCharging'"},
        {Offer().with("stopCharging", as_instant), "stopping an order: it lacks the action 'cancelOrder'"},
    }));
    const bool is_v3 = GENERATE(false, true);
    Rig rig({}, offering(offer, is_v3));
    CHECK(rig.on_welcome == refusal_alert(cause));
    CHECK_THAT(rig.health, has_text(R"("ready":false)") && has_text(cause));
    CHECK(rig.drive(1).empty());
    CHECK(rig.stay(20, {}).empty());

    rig.packet("factsheet", factsheet_of({}, is_v3));
    CHECK_THAT(rig.health, !has_text(R"("ready":false)") && !has_text("factsheet"));
}

TEST_CASE("factsheet: what it does not state rules nothing out") {
    Setup setup = in_dialect("2.1");
    setup.factsheet =
        GENERATE(as<std::string>(), "{}", "[", R"({"protocolFeatures":{"agvActions":7}})", factsheet_of({}, false),
                 factsheet_of({.actions = {}}, false),
                 factsheet_of(Offer().with("beep", R"("actionScopes":[],"blockingTypes":[])"), false),
                 factsheet_of(Offer().with("cancelOrder", as_instant).with("stopCharging", as_instant), false),
                 factsheet_of(Offer().with("lift", R"("actionScopes":["NODE"],"actionParameters":[)"
                                                   R"({"key":"to","valueDataType":"FLOAT","isOptional":false},)"
                                                   R"({"key":"side","valueDataType":"STRING"}])"),
                              false));
    Rig rig({}, setup);
    CHECK(rig.on_welcome.empty());
    rig.pass(0.5);
    CHECK(rig.lift(1) == "order;");
}

TEST_CASE("factsheet: a wrong one can be set aside") {
    Setup setup = offering(Offer().without("beep"));
    setup.vehicle += R"("quirks": {"has_wrong_factsheet": true},)";
    CHECK(Rig({}, setup).lift(1) == "order;");
}

TEST_CASE("factsheet: one that is not retained is asked for once, and the first order waits briefly") {
    Rig rig({}, {.factsheet = std::nullopt});
    CHECK_THAT(rig.last_packet, has_text(R"("actionType":"factsheetRequest","blockingType":"NONE")"));
    CHECK(rig.drive(1).empty());
    SECTION("an empty one comes") {
        CHECK(rig.packet("factsheet", "{}").empty());
        CHECK(rig.state({.actions = rig.listing("factsheetRequest", "FINISHED")}) == "order;");
    }
    SECTION("one comes that rules the vehicle out") {
        CHECK(rig.state({.actions = rig.listing("factsheetRequest", "FINISHED")}).empty());
        CHECK_THAT(rig.packet("factsheet", factsheet_of(Offer().without("beep"), false)),
                   has_text("lacks the action 'beep'") && !has_text("order;"));
        CHECK(rig.stay(3, {}).empty());
    }
    SECTION("the vehicle does not know the request") {
        CHECK(rig.state({.errors = error_on("actionId", rig.action_ids.at("factsheetRequest"))}) == "order;");
    }
    SECTION("the vehicle says nothing") {
        CHECK(rig.pass(0.5) == "order;");
        CHECK(rig.state({first_drive, 2, "b", 10}) == "started;finished;");
        CHECK_THAT(rig.stay(60, {first_drive, 2, "b", 10}), !has_text("factsheetRequest"));
    }
}

TEST_CASE("factsheet: none is asked of a vehicle that may choke on the request, or is in manual mode") {
    const std::string vehicle =
        GENERATE(R"("dialect": "nvidia",)", R"("dialect": "inorbit",)", R"("quirks": {"lacks": ["factsheetRequest"]},)",
                 R"("quirks": {"stops_on_error": true},)");
    Rig rig({}, {.vehicle = vehicle, .factsheet = std::nullopt});
    CHECK(rig.drive(1) == "order;");
    CHECK(rig.action_ids.empty());

    Rig manual({.mode = "MANUAL"}, {.factsheet = std::nullopt});
    CHECK(manual.action_ids.empty());
    CHECK(manual.state({}) == "factsheetRequest;");
}

TEST_CASE("factsheet: a cancel names its order unless the vehicle's cancelOrder has no such parameter") {
    const bool is_listed = GENERATE(true, false);
    const std::string parameters =
        R"(,"actionParameters":[{"key":"orderId","valueDataType":"STRING","isOptional":false}])";
    Rig rig(
        {},
        offering(
            Offer().with("stopCharging", as_instant).with("cancelOrder", as_instant + (is_listed ? parameters : "")),
            true));
    rig.lift(1);
    rig.state({.order = first_lift, .actions = lift_states("RUNNING", "WAITING")});
    CHECK(rig.cancel() == "cancelOrder;");
    CHECK((rig.last_packet.find("orderId") != std::string::npos) == is_listed);
}

TEST_CASE("factsheet: its limits are read in both versions, and 0 is none") {
    const bool is_v3 = GENERATE(false, true);
    const OrderLimits limits = read_factsheet(factsheet_of({}, is_v3), {.has_v3_format = is_v3}).limits;
    CHECK(limits.max_nodes == 8);
    CHECK(limits.max_edges == 7);
    CHECK(limits.min_interval_seconds == 0.5);
    CHECK(read_factsheet(R"({"protocolLimits":{"maxArrayLens":{"order.nodes":-1}}})", {}).limits.max_nodes == 0);
}

TEST_CASE("factsheet: the layout's required actions count, for the vehicle's own type") {
    CHECK(layout_refusals({}, layout_action("scan", "REQUIRED"), "") ==
          "the layout's node 'A': it lacks the action 'scan';");
    CHECK(layout_refusals({}, "", layout_action("lift", "REQUIRED")) ==
          "the layout's edge 'AB': it lacks the scope EDGE for 'lift';");
    CHECK(layout_refusals({}, layout_action("scan", "CONDITIONAL"), layout_action("beep", "REQUIRED"),
                          layout_action("hitch", "REQUIRED"))
              .empty());
}

TEST_CASE("factsheet: the layout may give an order's parameters, or keep the order for other types") {
    const Offer sided =
        Offer().with("lift", R"("actionScopes":["NODE"],"actionParameters":[{"key":"side","isOptional":false}])");
    const std::string lift = layout_action("lift", "CONDITIONAL");
    CHECK(layout_refusals(sided, lift, "").empty());
    CHECK_THAT(layout_refusals(sided, "", ""), has_text("requires the parameter 'side'"));
    CHECK(layout_refusals(Offer().without("lift"), "", "", lift).empty());
    CHECK_THAT(layout_refusals(Offer().without("lift"), lift, "", lift), has_text("lacks the action 'lift'"));
}

TEST_CASE("factsheet: trajectories must suit the vehicle") {
    const std::string curve =
        R"("trajectory":{"degree":1,"knotVector":[0,0,1,1],"controlPoints":[{"x":0,"y":0},{"x":1,"y":0}]},)";
    const auto taking = [](const std::string& field, const std::string& support) {
        return Offer{.fields = R"([{"parameter":")" + field + R"(","support":")" + support + R"("}])"};
    };
    const std::string takes_none = "the layout's edge 'AB': it takes no trajectory;";
    CHECK(layout_refusals({}, "", curve) == takes_none);
    CHECK(layout_refusals(taking("state.edgeStates.trajectory", "SUPPORTED"), "", curve) == takes_none);
    CHECK(layout_refusals(taking("order.edges.trajectory", "SUPPORTED"), "", curve).empty());
    CHECK(layout_refusals({.actions = {}}, "", curve).empty());
    CHECK(layout_refusals(taking("order.edges.trajectory.degree", "REQUIRED"), "", "").empty());
    CHECK(layout_refusals(taking("order.edges.trajectory", "REQUIRED"), "", "") ==
          "the layout's edge 'AB': it requires a trajectory;");
}

}  // namespace leeway::bridges::vda
