#include "kit/tasks.h"

#include <algorithm>
#include <stdexcept>

#include "leeway/model/describe.h"
#include "leeway/pddl/grounding.h"

namespace leeway::test {

model::Task task_from(const std::string& domain, const std::string& problem, const std::string& plan) {
    return pddl::read_task({"domain.pddl", domain}, {"problem.pddl", problem}, {"plan.txt", plan});
}

model::Task task_from(const ToyPlan& plan) {
    return task_from(plan.domain_text(), plan.problem_text(), plan.plan_text());
}

model::Task fleet_task() {
    const std::string folder = LEEWAY_CONFIGS "/fleet/";
    return pddl::read_task(SourceText::read(folder + "domain.pddl"), SourceText::read(folder + "problem.pddl"),
                           SourceText::read(folder + "plan.txt"));
}

model::Task simple_task(const std::string& actions, const std::string& init, const std::string& goal,
                        const std::string& plan) {
    return task_from(
        "(define (domain d) (:predicates (p) (q) (r) (s) (t) (u) (v) (w) (x) (y) (z))"
        " (:functions (level) (other) (cost))\n" +
            actions + ")",
        "(define (problem p) (:domain d) (:init " + init + ") (:goal (and " + goal + ")))", plan);
}

model::Task constrained_task(const std::string& actions, const std::string& init, const std::string& constraints,
                             const std::string& plan) {
    return simple_task(actions + "(:constraints (and " + constraints + "))", init, "", plan);
}

std::string durative(const std::string& name, const std::string& duration, const std::string& conditions,
                     const std::string& effects) {
    return "(:durative-action " + name + " :duration (= ?duration " + duration + ") :condition (and " + conditions +
           ") :effect (and " + effects + "))\n";
}

partialize::OrderedPlan ordered_plan(const model::Task& task, stn::Time epsilon) {
    std::vector<std::string> notices;
    auto result = partialize::validate_and_partialize(task, {.epsilon = epsilon}, notices);
    if (const auto* violation = std::get_if<model::Violation>(&result)) {
        throw std::runtime_error("invalid plan: " + violation->message);
    }
    return std::get<partialize::Partialization>(std::move(result)).plan;
}

std::vector<std::string> orderings_of(const model::Task& task, const partialize::OrderedPlan& plan) {
    std::vector<std::string> lines(plan.orderings.size());
    std::ranges::transform(plan.orderings, lines.begin(),
                           [&](const auto& o) { return partialize::describe(task, plan, o); });
    std::ranges::sort(lines);
    return lines;
}

model::StepId step_named(const model::Task& task, const std::string& text) {
    for (const model::StepId step : task.steps()) {
        if (model::describe(task, step) == text) {
            return step;
        }
    }
    throw std::runtime_error("no step " + text);
}

stn::Time time_from(const std::string& decimal) {
    return stn::Time::parse(decimal).value();
}

ToyPlan rescheduled(ToyPlan plan, const model::Task& task, const model::Schedule& schedule) {
    for (const model::StepId step : task.steps()) {
        ToyStep& toy = plan.steps.at(std::stoul(task.action(step).name.substr(1)));
        toy.time = schedule[step].start.ticks();
        toy.duration = schedule[step].duration.ticks();
    }
    return plan;
}

std::string all_text(const ToyPlan& plan) {
    return plan.domain_text() + plan.problem_text() + plan.plan_text();
}

}  // namespace leeway::test
