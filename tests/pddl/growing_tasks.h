#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "kit/tasks.h"
#include "leeway/model/describe.h"
#include "leeway/model/reader.h"
#include "leeway/pddl/plan_reader.h"

// Helpers for the tests of tasks that grow or are cut.
namespace leeway::test {

using model::EventId;
using model::StepId;
using model::Task;
using Lines = std::vector<std::string>;

inline model::PlanSource steps_between(const Task& whole, std::size_t first, std::size_t last) {
    return [&whole, first, last](const model::Signature& /*domain*/, const model::Objects& /*objects*/) {
        model::PrintedPlan part{.has_times = whole.plan.has_times, .precision = whole.plan.precision};
        for (std::size_t at = first; at < last; ++at) {
            part.steps.add(whole.plan.steps[StepId(at)]);
            part.arguments.add_row(whole.plan.arguments[StepId(at)]);
        }
        return part;
    };
}

inline model::PlanSource plan_from(const std::string& text) {
    return [text](const model::Signature& domain, const model::Objects& objects) {
        return pddl::read_plan({"more.txt", text}, domain, objects);
    };
}

// Lists what the task's events say, without the ids of variables: those depend on their arrival.
inline Lines events_of(const Task& task) {
    Lines lines;
    for (const EventId event : task.events()) {
        std::string& line = lines.emplace_back(model::describe(task, event));
        for (const model::Access& access : task.accesses[event]) {
            line += " " + model::describe(task, access.variable);
            std::ranges::for_each(model::all_uses, [&](model::Use use) { line += access.uses.has(use) ? '1' : '0'; });
        }
        for (const model::Condition condition : task.conditions[event]) {
            line += " needs " + model::describe(task, condition);
        }
        if (task.is_start(event)) {
            for (const model::Condition invariant : task.invariants[model::step_of(event)]) {
                line += " keeps " + model::describe(task, invariant);
            }
        }
    }
    return lines;
}

// Lists the events of a dense task, and what follows from them.
inline Lines meaning_of(const Task& task) {
    Lines lines = events_of(task);
    Lines notices;
    const auto result = partialize::validate_and_partialize(task, {}, notices);
    if (const auto* violation = std::get_if<model::Violation>(&result)) {
        lines.push_back(violation->message);
        return lines;
    }
    for (const partialize::Ordering& o : std::get<partialize::Partialization>(result).plan.orderings) {
        lines.push_back(std::to_string(o.before.index()) + " " + std::to_string(o.after.index()) + " " + o.gap.text());
    }
    return lines;
}

inline const std::string ward_domain = R"((define (domain ward) (:types room parcel robot)
  (:predicates (in ?p - parcel ?r - room) (free ?b - robot) (open ?r - room) (fragile ?p - parcel)
               (padded ?p - parcel) (ready ?p - parcel))
  (:functions (weight ?p - parcel) (charge ?b - robot) (trips ?p - parcel))
  (:derived (ready ?p - parcel) (or (not (fragile ?p)) (padded ?p)))
  (:durative-action carry :parameters (?b - robot ?p - parcel ?from ?to - room) :duration (= ?duration (weight ?p))
    :condition (and (at start (and (free ?b) (in ?p ?from) (ready ?p)))
                    (over all (and (open ?to) (> (charge ?b) 0))))
    :effect (and (at start (and (not (free ?b)) (not (in ?p ?from))))
                 (at end (and (free ?b) (in ?p ?to) (increase (trips ?p) 1)))))
  (:durative-action drain :parameters (?b - robot) :duration (= ?duration 1)
    :effect (decrease (charge ?b) (* #t 1)))
  (:action pad :parameters (?p - parcel) :effect (padded ?p))
  (:action lock-up :effect (forall (?r - room) (not (open ?r))))))";

inline Task ward_task(const std::string& objects, const std::string& init, const std::string& goal,
                      const std::string& plan) {
    return task_from(ward_domain,
                     "(define (problem day) (:domain ward) (:objects a b - room r - robot " + objects +
                         ") (:init (free r) (open a) (open b) (= (charge r) 9) (at 100000 (not (open a))) " + init +
                         ") (:goal " + goal + "))",
                     plan);
}

}  // namespace leeway::test
