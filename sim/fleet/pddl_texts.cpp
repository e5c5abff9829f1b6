#include "leeway/sim/fleet/pddl_texts.h"

#include <fmt/core.h>

namespace leeway::fleet {
namespace {

constexpr std::string_view domain_text =
    R"(; Trucks carry packages within a town, and aeroplanes between towns. A dock serves one
; vehicle at a time. Times are minutes, distances kilometres and fuel litres.
(define (domain logistics)
  (:requirements :typing :durative-actions :numeric-fluents :timed-initial-literals :constraints)
  (:types vehicle package place dock - object truck plane - vehicle)

  (:predicates
    (at ?v - vehicle ?l - place)
    (stored ?p - package ?l - place)
    (aboard ?p - package ?v - vehicle)
    (bound-for ?p - package ?l - place)
    (awaited ?p - package)
    (delivered ?p - package)
    (serves ?d - dock ?l - place)
    (vacant ?d - dock)
    (road ?from ?to - place)
    (air-route ?from ?to - place))

  (:functions
    (fuel ?v - vehicle)
    (capacity ?v - vehicle)
    (flow ?v - vehicle)
    (minutes ?from ?to - place)
    (litres ?from ?to - place)
    (x ?l - place)
    (y ?l - place))

  (:durative-action drive
    :parameters (?v - truck ?from ?to - place)
    :duration (= ?duration (minutes ?from ?to))
    :condition (and (at start (road ?from ?to)) (at start (at ?v ?from))
                    (at start (>= (fuel ?v) (litres ?from ?to))))
    :effect (and (at start (not (at ?v ?from))) (at start (decrease (fuel ?v) (litres ?from ?to)))
                 (at end (at ?v ?to))))

  (:durative-action fly
    :parameters (?v - plane ?from ?to - place)
    :duration (= ?duration (minutes ?from ?to))
    :condition (and (at start (air-route ?from ?to)) (at start (at ?v ?from))
                    (at start (>= (fuel ?v) (litres ?from ?to))))
    :effect (and (at start (not (at ?v ?from))) (at start (decrease (fuel ?v) (litres ?from ?to)))
                 (at end (at ?v ?to))))

  (:durative-action load
    :parameters (?v - vehicle ?p - package ?l - place ?d - dock)
    :duration (= ?duration {load})
    :condition (and (at start (stored ?p ?l)) (at start (serves ?d ?l)) (at start (vacant ?d))
                    (over all (at ?v ?l)))
    :effect (and (at start (not (stored ?p ?l))) (at start (not (vacant ?d)))
                 (at end (aboard ?p ?v)) (at end (vacant ?d))))

  (:durative-action unload
    :parameters (?v - vehicle ?p - package ?l - place ?d - dock)
    :duration (= ?duration {unload})
    :condition (and (at start (aboard ?p ?v)) (at start (serves ?d ?l)) (at start (vacant ?d))
                    (over all (at ?v ?l)))
    :effect (and (at start (not (aboard ?p ?v))) (at start (not (vacant ?d)))
                 (at end (stored ?p ?l)) (at end (vacant ?d))))

  (:durative-action deliver
    :parameters (?v - vehicle ?p - package ?l - place ?d - dock)
    :duration (= ?duration {unload})
    :condition (and (at start (aboard ?p ?v)) (at start (serves ?d ?l)) (at start (vacant ?d))
                    (at start (bound-for ?p ?l)) (at start (awaited ?p)) (over all (at ?v ?l)))
    :effect (and (at start (not (aboard ?p ?v))) (at start (not (vacant ?d)))
                 (at end (delivered ?p)) (at end (vacant ?d))))

  ; Every place has a pump.
  (:durative-action refuel
    :parameters (?v - vehicle ?l - place)
    :duration (= ?duration (+ {pump} (/ (- (capacity ?v) (fuel ?v)) (flow ?v))))
    :condition (over all (at ?v ?l))
    :effect (at end (assign (fuel ?v) (capacity ?v)))))
)";

// Returns one indented line for each of `things`.
template <class Things, class Write>
std::string lines_of(const Things& things, const Write& write) {
    std::string lines;
    for (const auto id : things.ids()) {
        lines += "\n    " + write(things[id]);
    }
    return lines;
}

std::string write_objects(const Scenario& scenario) {
    return lines_of(scenario.vehicles,
                    [](const Vehicle& each) { return each.name + (each.is_plane ? " - plane" : " - truck"); }) +
           lines_of(scenario.packages, [](const Package& each) { return each.name + " - package"; }) +
           lines_of(scenario.places, [](const Place& each) { return each.name + " - place"; }) +
           lines_of(scenario.docks, [](const Dock& each) { return each.name + " - dock"; });
}

std::string write_initial_state(const Scenario& scenario) {
    const auto& places = scenario.places;
    const auto write_vehicle = [&](const Vehicle& each) {
        return fmt::format("(at {0} {1}) (= (fuel {0}) {2}) (= (capacity {0}) {3}) (= (flow {0}) {4})", each.name,
                           places[each.start].name, each.fuel, each.capacity, each.flow);
    };
    const auto write_place = [&](const Place& each) {
        std::string text = fmt::format("(= (x {0}) {1}) (= (y {0}) {2})", each.name, each.x, each.y);
        for (const Link& link : each.links) {
            text += fmt::format("\n      ({0} {1} {2}) (= (minutes {1} {2}) {3}) (= (litres {1} {2}) {4})",
                                link.is_by_air ? "air-route" : "road", each.name, places[link.to].name, link.minutes,
                                link.litres);
        }
        return text;
    };
    const auto write_dock = [&](const Dock& each) {
        return fmt::format("(serves {0} {1}) (vacant {0})", each.name, places[each.place].name);
    };
    return lines_of(scenario.vehicles, write_vehicle) +
           lines_of(scenario.packages, [&](const Package& each) { return write_package(scenario, each); }) +
           lines_of(places, write_place) + lines_of(scenario.docks, write_dock);
}

}  // namespace

std::string write_domain() {
    return fmt::format(domain_text, fmt::arg("load", Scenario::load_minutes),
                       fmt::arg("unload", Scenario::unload_minutes), fmt::arg("pump", Scenario::pump_minutes));
}

std::string write_package(const Scenario& scenario, const Package& package) {
    const std::string awaited = "(awaited " + package.name + ")";
    return fmt::format("(stored {0} {1}) (bound-for {0} {2}) {3}", package.name, scenario.places[package.from].name,
                       scenario.places[package.to].name,
                       package.opens == Time() ? awaited : fmt::format("(at {} {})", package.opens.text(0), awaited));
}

std::string write_problem(const Scenario& scenario) {
    if (scenario.design.orders) {
        return fmt::format(
            "(define (problem fleet-{})\n  (:domain logistics)\n  (:objects{})\n\n  (:init{})\n\n  (:goal (and)))\n",
            scenario.design.seed, write_objects(scenario), write_initial_state(scenario));
    }
    return fmt::format(
        "(define (problem fleet-{})\n  (:domain logistics)\n  (:objects{})\n\n  (:init{})\n\n  (:goal (and{}))\n\n"
        "  (:constraints (and{}))\n\n  (:metric minimize (total-time)))\n",
        scenario.design.seed, write_objects(scenario), write_initial_state(scenario),
        lines_of(scenario.packages, [](const Package& each) { return "(delivered " + each.name + ")"; }),
        lines_of(scenario.packages, [](const Package& each) {
            return fmt::format("(within {} (delivered {}))", each.due.text(0), each.name);
        }));
}

std::string write_plan(const Scenario& scenario) {
    std::string text;
    for (const auto& [job, start, duration] : scenario.plan) {
        text += fmt::format("{}: {} [{}]\n", start.text(), scenario.describe(job), duration.text());
    }
    return text;
}

std::string write_order_plan(const Scenario& scenario, std::span<const PlannedJob> plan) {
    std::string text;
    for (const auto& [job, start, duration] : plan) {
        text += fmt::format("{}: {}{}\n", (start - plan.front().start).text(), scenario.describe(job),
                            job.kind == Job::Kind::refuel ? "" : " [" + duration.text() + "]");
    }
    return text;
}

}  // namespace leeway::fleet
