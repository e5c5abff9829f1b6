#pragma once

#include <fmt/core.h>

#include <string>

#include "leeway/pddl/grounding.h"

namespace leeway::bench {

// Returns a task in which trucks t0, t1, ... each drive their legs in sequence, with just enough fuel and `spare`.
inline model::Task read_rounds(int trucks, int legs, int spare = 0) {
    constexpr const char* domain = R"((define (domain rounds)
  (:types truck) (:predicates (idle ?t - truck) (licensed ?t - truck)) (:functions (fuel ?t - truck))
  (:durative-action drive :parameters (?t - truck) :duration (= ?duration 10)
    :condition (and (at start (idle ?t)) (at start (>= (fuel ?t) 1)) (over all (licensed ?t)))
    :effect (and (at start (not (idle ?t))) (at end (idle ?t)) (at end (decrease (fuel ?t) 1))))))";
    std::string objects;
    std::string init;
    std::string plan;
    for (int truck = 0; truck < trucks; ++truck) {
        objects += fmt::format(" t{}", truck);
        init += fmt::format(" (idle t{0}) (licensed t{0}) (= (fuel t{0}) {1})", truck, legs + spare);
        for (int leg = 0; leg < legs; ++leg) {
            plan += fmt::format("{}: (drive t{}) [10]\n", 11 * leg, truck);
        }
    }
    const std::string problem =
        fmt::format("(define (problem p) (:objects{} - truck) (:init{}) (:goal (and)))", objects, init);
    return pddl::read_task({"domain", domain}, {"problem", problem}, {"plan", plan});
}

}  // namespace leeway::bench
