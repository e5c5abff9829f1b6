#include "leeway/layout/plant_files.h"

#include <fmt/format.h>

#include <map>

#include "leeway/layout/transport.h"
#include "leeway/support/text.h"

namespace leeway::layout {
namespace {

// One PDDL action for driving, with the legs that it serves.
struct DriveVariant {
    std::string suffix;  // Of the action, its predicate and its functions.
    std::string vehicle_type;
    Load load = Load::unknown;
    bool crosses = false;
    std::vector<const Leg*> legs;
};

std::string pddl_type_of(const Plant& plant, std::size_t kind) {
    return plant.kinds.size() == 1 ? "vehicle" : plant.kinds[kind].name + "-vehicle";
}

std::string variant_suffix(const Plant& plant, std::size_t kind, const Leg& leg) {
    std::string suffix = plant.kinds.size() == 1 ? "" : "-" + plant.kinds[kind].name;
    if (leg.load != Load::unknown) {
        suffix += leg.load == Load::loaded ? "-loaded" : "-unloaded";
    }
    return suffix + (leg.zone ? "-crossing" : "");
}

std::vector<DriveVariant> list_variants(const Plant& plant) {
    std::map<std::string, DriveVariant> by_suffix;
    for (std::size_t kind = 0; kind < plant.kinds.size(); ++kind) {
        for (const Leg& leg : plant.kinds[kind].legs) {
            const std::string suffix = variant_suffix(plant, kind, leg);
            by_suffix
                .try_emplace(suffix, DriveVariant{suffix, pddl_type_of(plant, kind), leg.load, leg.zone.has_value()})
                .first->second.legs.push_back(&leg);
        }
    }
    std::vector<DriveVariant> variants;
    variants.reserve(by_suffix.size());
    for (auto& [suffix, variant] : by_suffix) {
        variants.push_back(std::move(variant));
    }
    return variants;
}

// A move does not test the battery, since a low reading would then stop a vehicle in the way of all others.
std::string write_drive(const DriveVariant& variant, bool has_batteries) {
    std::string needs;
    std::string takes;
    if (variant.load != Load::unknown) {
        needs += variant.load == Load::loaded ? " (loaded ?v)" : " (unloaded ?v)";
    }
    if (variant.crosses) {
        needs += " (clear ?z)";
        takes += " (not (clear ?z))";
    }
    if (has_batteries) {
        takes += fmt::format("\n{:32}(decrease (battery ?v) (* (drain ?v) (metres{} ?from ?to)))", "", variant.suffix);
    }
    return fmt::format(R"(
  (:durative-action drive{0}
    :parameters (?v - {1} ?from ?to - node{2})
    :duration (= ?duration (seconds{0} ?from ?to))
    :condition (at start (and (at ?v ?from) (edge{0} ?from ?to{3}) (free ?to){4}))
    :effect (and (at start (and (not (at ?v ?from)) (not (free ?to)){5}))
                 (at end (and (at ?v ?to) (free ?from){6}))))
)",
                       variant.suffix, variant.vehicle_type, variant.crosses ? " ?z - zone" : "",
                       variant.crosses ? " ?z" : "", needs, takes, variant.crosses ? " (clear ?z)" : "");
}

// A battery only falls between charges, so it is enough to test it at a charge and in the goal. A pick tests it so that
// a low vehicle charges first. It asks for less than the goal does, so that a reading just below the plan holds
// nothing.
std::string write_work(bool has_batteries) {
    std::string text =
        fmt::format(R"(
  (:durative-action pick
    :parameters (?v - vehicle ?n - node ?s - station ?l - load)
    :duration (= ?duration 6)
    :condition (and (at start (and (picks ?v ?n ?s) (waits ?l ?s) (unloaded ?v){}))
                    (over all (at ?v ?n)))
    :effect (and (at start (and (not (waits ?l ?s)) (not (unloaded ?v)))) (at end (and (carries ?v ?l) (loaded ?v)))))

  (:durative-action drop
    :parameters (?v - vehicle ?n - node ?s - station ?l - load)
    :duration (= ?duration 6)
    :condition (and (at start (and (drops ?v ?n ?s) (bound-for ?l ?s) (carries ?v ?l))) (over all (at ?v ?n)))
    :effect (and (at start (and (not (carries ?v ?l)) (not (loaded ?v)))) (at end (and (delivered ?l) (unloaded ?v)))))
)",
                    has_batteries ? "\n                                   (>= (battery ?v) (/ (reserve ?v) 2))" : "");
    if (has_batteries) {
        text += fmt::format(R"(
  (:durative-action charge
    :parameters (?v - vehicle ?n - node)
    :duration (= ?duration 1800)
    :condition (and (at start (and (charges ?v ?n) (unloaded ?v) (>= (battery ?v) 0))) (over all (at ?v ?n)))
    :effect (at end (assign (battery ?v) {})))
)",
                            charged_percent);
    }
    return text;
}

// Returns the names in lines of a readable length, and then their type.
std::string write_objects(const std::vector<std::string>& names, std::string_view type) {
    constexpr std::size_t line_length = 100;
    std::string text;
    std::size_t line_start = 0;
    for (const std::string& name : names) {
        if (text.empty() || text.size() - line_start > line_length) {
            line_start = text.size();
            text += "\n   ";
        }
        text += " " + name;
    }
    return names.empty() ? text : fmt::format("{} - {}", text, type);
}

std::string write_all_objects(const Plant& plant) {
    std::map<std::string, std::vector<std::string>> by_type{{"zone", plant.zones}};
    for (std::size_t at = 0; at < plant.vehicles.size(); ++at) {
        by_type[pddl_type_of(plant, plant.reaches[at].kind)].push_back(plant.vehicles[at].name);
    }
    for (const Node& node : plant.layout.nodes) {
        by_type["node"].push_back(node.place);
    }
    for (const Station& station : plant.layout.stations) {
        by_type["station"].push_back(station_name(station.id));
    }
    std::string text;
    for (const auto& [type, names] : by_type) {
        text += write_objects(names, type);
    }
    return text;
}

// A vehicle with no charger drains nothing, so its battery never matters.
std::string write_vehicle_facts(const Plant& plant, const Vehicle& vehicle, const Reach& reach) {
    const Layout& layout = plant.layout;
    std::string text =
        fmt::format("\n    (at {0} {1}) (unloaded {0})", vehicle.name, layout.nodes[vehicle.parking].place);
    if (plant.has_batteries()) {
        text += fmt::format("\n    (= (battery {0}) 100) (= (reserve {0}) {1}) (= (drain {0}) {2:.9f})", vehicle.name,
                            reach.reserve_percent, reach.chargers.empty() ? 0 : 100 / vehicle.range_metres);
    }
    for (const NodeId node : reach.chargers) {
        text += fmt::format("\n    (charges {} {})", vehicle.name, layout.nodes[node].place);
    }
    for (const auto& [predicate, stops] : {std::pair("picks", &reach.picks), std::pair("drops", &reach.drops)}) {
        for (const Stop& stop : *stops) {
            text += fmt::format("\n    ({} {} {} {})", predicate, vehicle.name, layout.nodes[stop.node].place,
                                station_name(layout.stations[stop.station].id));
        }
    }
    return text + "\n";
}

std::string write_track_facts(const Plant& plant) {
    const Layout& layout = plant.layout;
    std::string text;
    IdVector<NodeId, bool> is_parking(layout.nodes.size());
    for (const Vehicle& vehicle : plant.vehicles) {
        is_parking[vehicle.parking] = true;
    }
    for (const NodeId node : layout.nodes.ids()) {
        text += is_parking[node] ? "" : fmt::format("\n    (free {})", layout.nodes[node].place);
    }
    for (const std::string& zone : plant.zones) {
        text += fmt::format("\n    (clear {})", zone);
    }
    const bool has_batteries = plant.has_batteries();
    for (const DriveVariant& variant : list_variants(plant)) {
        text += "\n";
        for (const Leg* leg : variant.legs) {
            const std::string ends =
                fmt::format("{} {} {}", variant.suffix, layout.nodes[leg->from].place, layout.nodes[leg->to].place);
            text += fmt::format("\n    (edge{0}{1}) (= (seconds{0}) {2:.3f})", ends,
                                leg->zone ? " " + plant.zones[*leg->zone] : "", leg->seconds);
            text += has_batteries ? fmt::format(" (= (metres{}) {:.3f})", ends, leg->metres) : "";
        }
    }
    return text;
}

}  // namespace

std::string write_domain(const Plant& plant) {
    const bool has_batteries = plant.has_batteries();
    std::string types;
    for (std::size_t kind = 0; kind < plant.kinds.size() && plant.kinds.size() > 1; ++kind) {
        types += fmt::format("\n    {} - vehicle", pddl_type_of(plant, kind));
    }
    std::string predicates = plant.zones.empty() ? "" : "\n    (clear ?z - zone)";
    std::string functions;
    if (has_batteries) {
        predicates += "\n    (charges ?v - vehicle ?n - node)";
        functions += "\n    (battery ?v - vehicle) (reserve ?v - vehicle) (drain ?v - vehicle)";
    }
    std::string drives;
    for (const DriveVariant& variant : list_variants(plant)) {
        predicates +=
            fmt::format("\n    (edge{} ?from ?to - node{})", variant.suffix, variant.crosses ? " ?z - zone" : "");
        functions += fmt::format("\n    (seconds{} ?from ?to - node)", variant.suffix);
        functions += has_batteries ? fmt::format(" (metres{} ?from ?to - node)", variant.suffix) : "";
        drives += write_drive(variant, has_batteries);
    }
    return fmt::format(
        R"(; Vehicles carry loads between the stations of a layout. Times are seconds, and a battery's level is in percent.
; A move takes the node ahead at its start, and frees the one behind at its end. So it holds the edge both ways.
(define (domain plant)
  (:requirements :typing :durative-actions :numeric-fluents)
  (:types vehicle node station load{} - object{})

  (:predicates
    (at ?v - vehicle ?n - node) (free ?n - node)
    (unloaded ?v - vehicle) (loaded ?v - vehicle) (carries ?v - vehicle ?l - load)
    (waits ?l - load ?s - station) (bound-for ?l - load ?s - station) (delivered ?l - load)
    (picks ?v - vehicle ?n - node ?s - station) (drops ?v - vehicle ?n - node ?s - station){})

  (:functions{})
{}{})
)",
        plant.zones.empty() ? "" : " zone", types, predicates, functions, drives, write_work(has_batteries));
}

std::string write_problem(const Plant& plant) {
    std::string facts;
    std::string goal;
    for (std::size_t at = 0; at < plant.vehicles.size(); ++at) {
        const Vehicle& vehicle = plant.vehicles[at];
        const Reach& reach = plant.reaches[at];
        facts += write_vehicle_facts(plant, vehicle, reach);
        goal += fmt::format("\n    (at {} {})", vehicle.name, plant.layout.nodes[vehicle.parking].place);
        goal += reach.chargers.empty() ? "" : fmt::format(" (>= (battery {}) {})", vehicle.name, reach.reserve_percent);
    }
    return fmt::format(R"(; The plant before any job. It has no loads, since each job brings its own.
(define (problem site)
  (:domain plant)
  (:objects{})

  (:init{}{})

  ; What every job must leave true. Since vehicles end where they began, jobs only borrow the nodes between.
  (:goal (and{})))
)",
                       write_all_objects(plant), facts, write_track_facts(plant), goal);
}

std::string write_configuration(const Plant& plant, std::string_view layout_file, std::string_view broker) {
    std::vector<std::string> vehicles;
    for (std::size_t at = 0; at < plant.vehicles.size(); ++at) {
        const Vehicle& vehicle = plant.vehicles[at];
        const std::string battery = fmt::format(R"-(, "battery": "(battery {})")-", vehicle.name);
        vehicles.push_back(fmt::format(R"("{}": {{{}{}}})", vehicle.name, fmt::join(vehicle.settings, ", "),
                                       plant.reaches[at].chargers.empty() ? "" : battery));
    }
    std::vector<std::string> actions;
    for (const DriveVariant& variant : list_variants(plant)) {
        const std::string load = fmt::format(R"(, "loaded": {})", variant.load == Load::loaded);
        actions.push_back(fmt::format(R"("drive{}": {{"route": ["{{2}}", "{{3}}"]{}}})", variant.suffix,
                                      variant.load == Load::unknown ? "" : load));
    }
    actions.emplace_back(R"("pick": {"route": ["{2}"], "do": [{"type": "pick"}]})");
    actions.emplace_back(R"("drop": {"route": ["{2}"], "do": [{"type": "drop"}]})");
    if (plant.has_batteries()) {
        actions.push_back(
            fmt::format(R"("charge": {{"route": ["{{2}}"], "do": [{{"type": "startCharging"}}], "until_battery": {}}})",
                        charged_percent));
    }
    return fmt::format(R"({{
  // A vehicle that fails between two nodes keeps both, until an operator retries or settles the move.
  "actions": {{"*": {{"start_effects": "keep", "retries": 0, "overrun_warning": "3x"}}}},

  "vda5050": {{
    "broker": {},
    "layout": {},
    "vehicles": {{
      {}
    }},
    "actions": {{
      {}
    }}
  }}
}}
)",
                       json_quoted(broker), json_quoted(layout_file), fmt::join(vehicles, ",\n      "),
                       fmt::join(actions, ",\n      "));
}

std::string write_example_jobs(const Plant& plant) {
    constexpr std::size_t seconds_between = 5;
    std::string text;
    for (std::size_t at = 0; at < plant.examples.size(); ++at) {
        text +=
            fmt::format(R"({{"time": {}, "type": "add", "job": "t{}", "from": {}, "to": {}}})", at * seconds_between,
                        at + 1, json_quoted(plant.layout.stations[plant.examples[at].from].id),
                        json_quoted(plant.layout.stations[plant.examples[at].to].id));
        text += "\n";
    }
    return text;
}

}  // namespace leeway::layout
