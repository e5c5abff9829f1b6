#include "fixtures.h"

#include <spdlog/sinks/ostream_sink.h>
#include <spdlog/spdlog.h>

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

DispatchPlan compile_plan(const model::Task& task) {
    std::vector<std::string> notices;
    auto result = partialize::validate_and_partialize(task, {}, notices);
    if (const auto* violation = std::get_if<model::Violation>(&result)) {
        throw std::logic_error("the test's plan is invalid: " + violation->message);
    }
    return compile(task, std::get<partialize::Partialization>(std::move(result)).plan, OrderingMode::delay_proof);
}

}  // namespace

Yard::Yard(const std::string& plan_text)
    : task(pddl::read_task({"domain", domain}, {"problem", problem}, {"plan", plan_text})), plan(compile_plan(task)) {}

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
