// Prints as JSON what one reading costs the executive, in median microseconds, when all of a plan's 1,000 or 100,000
// actions use the level that is read.

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <stdexcept>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/model/lookup.h"
#include "leeway/partialize/partialize.h"
#include "rounds.h"

namespace {

using namespace leeway;
using namespace leeway::dispatcher;

// Returns a task in which three machines fill a buffer of eight places, and three empty it.
model::Task read_buffer(int actions) {
    constexpr const char* domain = R"((define (domain line)
  (:types machine) (:predicates (free ?m - machine)) (:functions (stock))
  (:durative-action put :parameters (?m - machine) :duration (= ?duration 3)
    :condition (and (at start (free ?m)) (at end (< (stock) 8)))
    :effect (and (at start (not (free ?m))) (at end (free ?m)) (at end (increase (stock) 1))))
  (:durative-action get :parameters (?m - machine) :duration (= ?duration 3)
    :condition (and (at start (free ?m)) (at start (>= (stock) 1)))
    :effect (and (at start (not (free ?m))) (at end (free ?m)) (at start (decrease (stock) 1))))))";
    constexpr const char* problem = R"((define (problem p) (:objects m0 m1 m2 m3 m4 m5 - machine)
  (:init (free m0) (free m1) (free m2) (free m3) (free m4) (free m5) (= (stock) 4)) (:goal (and))))";
    std::string plan;
    for (int action = 0; action < actions; ++action) {
        plan += fmt::format("{}: ({} m{}) [3]\n", 4 * action, action % 2 == 0 ? "put" : "get", action % 6);
    }
    return pddl::read_task({"domain", domain}, {"problem", problem}, {"plan", plan});
}

// Returns the median cost of a reading in microseconds. Readings alternate between `values`, before any release.
double cost_of_reading(const model::Task& task, const std::string& fluent, std::array<double, 2> values,
                       bool expects_output) {
    std::vector<std::string> notices;
    auto valid = std::get<partialize::Partialization>(partialize::validate_and_partialize(task, {}, notices));
    const DispatchPlan plan = compile(task, std::move(valid.plan), OrderingMode::delay_proof);
    Executive executive(task, plan, Pacing::logical);
    executive.prepare_for_news();
    const model::Variable level = model::find_fluent(task, fluent);
    std::vector<double> samples;
    for (int round = 0; round < 200; ++round) {
        std::vector<Output> outputs;
        const auto start = std::chrono::steady_clock::now();
        for (const double value : values) {
            executive.step(Time(), StateUpdate{level, value}, outputs);
        }
        samples.push_back(std::chrono::duration<double, std::micro>(std::chrono::steady_clock::now() - start).count() /
                          2);
        if (outputs.empty() == expects_output) {
            throw std::logic_error("a reading did not have the effect that is being measured");
        }
    }
    std::ranges::sort(samples);
    return samples[samples.size() / 2];
}

std::array<double, 3> costs_at(int actions) {
    const model::Task chain = bench::read_rounds(1, actions);
    return {cost_of_reading(read_buffer(actions), "(stock)", {4.5, 5}, false),
            cost_of_reading(chain, "(fuel t0)", {2e5, 3e5}, false),
            cost_of_reading(chain, "(fuel t0)", {actions - 2.0, 2e5}, true)};
}

}  // namespace

int main() {
    try {
        constexpr std::array names{"reading, bounded buffer", "reading, one long chain",
                                   "the same, its last leg short"};
        const std::array small = costs_at(1000);
        const std::array large = costs_at(100'000);
        for (std::size_t at = 0; at < names.size(); ++at) {
            fmt::print(R"({}"{}": [{}, {}])", at == 0 ? "{" : ", ", names.at(at), small.at(at), large.at(at));
        }
        fmt::print("}}\n");
        return 0;
    } catch (const std::exception& error) {
        std::fputs(error.what(), stderr);
        return 2;
    }
}
