#include "fixtures.h"

#include <spdlog/sinks/ostream_sink.h>
#include <spdlog/spdlog.h>

#include <optional>
#include <stdexcept>

#include "leeway/partialize/partialize.h"
#include "leeway/pddl/grounding.h"

namespace leeway::dispatcher {
namespace {

constexpr const char* domain = R"((define (domain yard)
  (:requirements :typing :fluents :durative-actions :negative-preconditions :timed-initial-literals)
  (:types robot place)
  (:predicates (in ?r - robot ?p - place) (served ?r - robot) (inside ?r - robot) (wound ?r - robot) (open))
  (:functions (fuel ?r - robot))
  (:durative-action Move :parameters (?r - robot ?from ?to - place) :duration (= ?duration 10)
    :condition (at start (and (in ?r ?from) (>= (fuel ?r) 1)))
    :effect (and (at start (not (in ?r ?from))) (at end (in ?r ?to))))
  (:durative-action hand :parameters (?giver ?taker - robot ?p - place) :duration (= ?duration 5)
    :condition (and (over all (in ?giver ?p)) (over all (in ?taker ?p)))
    :effect (at end (served ?taker)))
  (:durative-action enter :parameters (?r - robot ?p - place) :duration (= ?duration 10)
    :condition (and (at start (in ?r ?p)) (over all (open)))
    :effect (at end (inside ?r)))
  (:durative-action scan :parameters (?r - robot) :duration (= ?duration 1) :condition (and) :effect (and))
  (:action tick :parameters (?r - robot) :precondition (not (wound ?r)) :effect (wound ?r))
  (:action tock :parameters (?r - robot) :precondition (wound ?r) :effect (not (wound ?r)))))";

constexpr const char* problem = R"((define (problem day) (:domain yard)
  (:objects R1 r2 r3 spare - robot a b c - place)
  (:init (in r1 a) (in r2 a) (in r3 a) (= (fuel r1) 9) (= (fuel r2) 9) (= (fuel r3) 9) (open) (at 50 (not (open))))
  (:goal (and))))";

constexpr const char* tower_domain = R"((define (domain tower) (:requirements :typing :durative-actions)
  (:types robot parcel)
  (:predicates (idle ?r - robot) (lift_free) (ordered ?p - parcel) (fetched ?p - parcel) (aboard ?p - parcel)
    (upstairs ?p - parcel) (delivered ?p - parcel))
  (:durative-action fetch :parameters (?r - robot ?p - parcel) :duration (= ?duration 10)
    :condition (at start (and (idle ?r) (ordered ?p)))
    :effect (and (at start (not (idle ?r))) (at start (not (ordered ?p))) (at end (idle ?r)) (at end (fetched ?p))))
  (:durative-action board :parameters (?r - robot ?p - parcel) :duration (= ?duration 10)
    :condition (at start (and (idle ?r) (lift_free) (fetched ?p)))
    :effect (and (at start (not (idle ?r))) (at start (not (lift_free))) (at end (aboard ?p))))
  (:durative-action alight :parameters (?r - robot ?p - parcel) :duration (= ?duration 10)
    :condition (at start (aboard ?p))
    :effect (and (at end (idle ?r)) (at end (lift_free)) (at end (upstairs ?p))))
  (:durative-action deliver :parameters (?r - robot ?p - parcel) :duration (= ?duration 10)
    :condition (at start (and (idle ?r) (upstairs ?p)))
    :effect (and (at start (not (idle ?r))) (at end (idle ?r)) (at end (delivered ?p))))))";

constexpr const char* tower_problem = R"((define (problem day) (:domain tower) (:objects r1 r2 r3 - robot)
  (:init (idle r1) (idle r2) (idle r3) (lift_free)) (:goal (and))))";

DispatchPlan compile_plan(const model::Task& task, const std::optional<Policy>& policy = std::nullopt) {
    std::vector<std::string> notices;
    auto result = partialize::validate_and_partialize(task, {}, notices);
    if (const auto* violation = std::get_if<model::Violation>(&result)) {
        throw std::logic_error("the test's plan is invalid: " + violation->message);
    }
    OrderedPlan ordered = std::get<partialize::Partialization>(std::move(result)).plan;
    return policy ? std::get<DispatchPlan>(compile(task, std::move(ordered), OrderingMode::delay_proof, *policy))
                  : compile(task, std::move(ordered), OrderingMode::delay_proof);
}

}  // namespace

Yard::Yard(const std::string& plan_text)
    : task(pddl::read_task({"domain", domain}, {"problem", problem}, {"plan", plan_text})), plan(compile_plan(task)) {}

Yard::Yard(Tower tower)
    : task(pddl::read_task({"domain", tower_domain}, {"problem", tower_problem}, {"plan", ""})),
      plan(compile_plan(task, Policy{.takes_jobs = true, .retire_after = tower.retire_after})) {}

MessageWriter delivery(const std::string& parcel, const std::string& robot, bool brings_robot) {
    const std::string arguments = ' ' + robot + ' ' + parcel + ") [10]\n";
    MessageWriter job("add");
    job.text("job", parcel).text("objects", parcel + " - parcel" + (brings_robot ? ' ' + robot + " - robot" : ""));
    job.text("init", "(ordered " + parcel + ')' + (brings_robot ? "(idle " + robot + ')' : ""));
    job.text("goal", "(delivered " + parcel + ')');
    return job.text("plan", "0: (fetch" + arguments + "11: (board" + arguments + "22: (alight" + arguments +
                                "33: (deliver" + arguments);
}

bool Yard::was_carried_out(const RunRecord& record) const {
    model::Schedule executed;
    for (const StepId step : task.steps()) {
        executed.add(executed_interval(task, record, step));
    }
    return record.count(StepRecord::Phase::finished) == task.step_count() && !model::validate_execution(task, executed);
}

std::string busy_plan(int rounds) {
    std::string plan;
    int start = 0;
    for (int round = 0; round < rounds; ++round) {
        for (const char* step : {"(move r1 a b) [10]", "(move r2 a b) [10]", "(tick r3)", "(hand r1 r2 b) [5]",
                                 "(move r2 b a) [10]", "(hand r3 r2 a) [5]", "(move r1 b a) [10]", "(tock r3)"}) {
            plan += std::to_string(start) + ": " + step + '\n';
            start += 11;
        }
    }
    return plan;
}

CapturedLog::CapturedLog() : restore_([previous = spdlog::default_logger()] { spdlog::set_default_logger(previous); }) {
    auto logger = std::make_shared<spdlog::logger>("test", std::make_shared<spdlog::sinks::ostream_sink_mt>(stream_));
    logger->set_pattern("%l: %v");
    spdlog::set_default_logger(std::move(logger));
}

CapturedLog::~CapturedLog() {
    restore_();
}

}  // namespace leeway::dispatcher
