// Prints as JSON what an open run's inputs cost the executive, in microseconds, with 20 robots and 200 jobs in hand and
// with ten times both. Each job rides two of the lifts, of which there is one for ten robots, and every action takes
// from 0.8 to 1.5 of its time. A robot gets a new job whenever it has done one.

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <limits>
#include <numeric>
#include <random>
#include <stdexcept>

#include "leeway/dispatcher/engine/engine.h"
#include "leeway/partialize/partialize.h"
#include "leeway/pddl/grounding.h"
#include "leeway/pddl/plan_reader.h"
#include "leeway/support/min_heap.h"

namespace {

using namespace leeway;
using namespace leeway::dispatcher;
using Clock = std::chrono::steady_clock;

constexpr int jobs_per_robot = 10;
constexpr const char* domain = R"((define (domain site) (:types robot lift box)
  (:predicates (idle ?r - robot) (free ?l - lift) (due ?b - box) (held ?r - robot ?b - box) (placed ?b - box))
  (:durative-action drive :parameters (?r - robot) :duration (= ?duration 12)
    :condition (at start (idle ?r)) :effect (and (at start (not (idle ?r))) (at end (idle ?r))))
  (:durative-action ride :parameters (?r - robot ?l - lift) :duration (= ?duration 2)
    :condition (and (over all (idle ?r)) (at start (free ?l)))
    :effect (and (at start (not (free ?l))) (at end (free ?l))))
  (:durative-action pick :parameters (?r - robot ?b - box) :duration (= ?duration 3)
    :condition (and (at start (idle ?r)) (at start (due ?b)))
    :effect (and (at start (not (idle ?r))) (at start (not (due ?b))) (at end (idle ?r)) (at end (held ?r ?b))))
  (:durative-action drop :parameters (?r - robot ?b - box) :duration (= ?duration 3)
    :condition (and (at start (idle ?r)) (at start (held ?r ?b)))
    :effect (and (at start (not (idle ?r))) (at start (not (held ?r ?b))) (at end (idle ?r)) (at end (placed ?b))))))";

double median(std::vector<double> samples) {
    std::ranges::sort(samples);
    return samples.at(samples.size() / 2);
}

double mean(const std::vector<double>& samples) {
    return std::accumulate(samples.begin(), samples.end(), 0.0) / static_cast<double>(samples.size());
}

struct Site {
    Site(int robot_count, int boxes, const std::string& steps, const Policy& policy) : robots(robot_count) {
        std::string objects;
        std::string init;
        const auto declare = [&](int count, char prefix, const char* type, const char* predicate) {
            for (int at = 0; at < count; ++at) {
                objects += fmt::format(" {}{} - {}", prefix, at, type);
                init += fmt::format(" ({} {}{})", predicate, prefix, at);
            }
        };
        declare(robots, 'r', "robot", "idle");
        declare(robots / 10, 'l', "lift", "free");
        declare(boxes, 'b', "box", "due");
        const std::string problem =
            fmt::format("(define (problem p) (:objects{}) (:init{}) (:goal (and)))", objects, init);
        task = pddl::read_task({"domain", domain}, {"problem", problem}, [&](const auto& signature, const auto& names) {
            return steps.empty() ? model::PrintedPlan() : pddl::read_plan({"plan", steps}, signature, names);
        });
        std::vector<std::string> notices;
        auto valid = std::get<partialize::Partialization>(partialize::validate_and_partialize(task, {}, notices));
        plan = std::get<DispatchPlan>(compile(task, std::move(valid.plan), OrderingMode::delay_proof, policy));
    }

    int robots;
    model::Task task;
    DispatchPlan plan;
};

// Drives one run, and times its inputs.
class Driver {
public:
    Driver(const Site& site, bool is_on_time)
        : site_(site), engine_(site.task, site.plan, Pacing::logical, {}), is_on_time_(is_on_time) {
        feed(Tick{});
        for (int job = 0; site.plan.policy.takes_jobs && job < jobs_per_robot * site.robots; ++job) {
            add_job(job % site.robots);
        }
        adds.clear();
    }

    // Goes on until that many more actions have ended, or all.
    void run(std::size_t count, bool adds_jobs) {
        while (ends.size() < count && !reports_.empty()) {
            const Time next = std::min(reports_.top().first, engine_.next_wake().value_or(Time::max()));
            now_ = std::max(now_, next);
            if (next < reports_.top().first) {
                feed(Tick{});
                continue;
            }
            const AttemptId id = reports_.top().second;
            reports_.pop();
            ends.push_back(feed(Finished{id}));
            for (const int robot : std::exchange(relieved_, {})) {
                if (adds_jobs) {
                    add_job(robot);
                }
            }
        }
    }

    double time_retirement() {
        const Clock::time_point start = Clock::now();
        feed(Retirement{});
        if (!engine_.retire(0)) {
            throw std::logic_error(engine_.take_notices().at(0));
        }
        return std::chrono::duration<double, std::micro>(Clock::now() - start).count();
    }

    std::string executed_plan() const {
        return write_executed_plan(engine_.executive().task(), engine_.executive().record());
    }

    std::vector<double> adds;
    std::vector<double> ends;

private:
    void add_job(int robot) {
        const auto lift = [&] { return random_() % static_cast<unsigned>(site_.robots / 10); };
        const int box = next_box_++;
        const std::size_t before = engine_.executive().record().jobs.added;
        const AddJob job{
            .name = fmt::format("b{}", box),
            .objects = fmt::format("b{} - box", box),
            .init = fmt::format("(due b{})", box),
            .goal = fmt::format("(placed b{})", box),
            .plan = fmt::format("0: (drive r{0}) [12]\n13: (ride r{0} l{2}) [2]\n16: (pick r{0} b{1}) [3]\n"
                                "20: (drive r{0}) [12]\n33: (ride r{0} l{3}) [2]\n36: (drop r{0} b{1}) [3]\n",
                                robot, box, lift(), lift())};
        const double taking = feed(job);
        adds.push_back(taking + feed(Tick{}));  // Releases go on with the next input.
        if (engine_.executive().record().jobs.added == before) {
            throw std::logic_error("a job was refused");
        }
    }

    double feed(const Input& input) {
        outputs_.clear();
        const Clock::time_point start = Clock::now();
        engine_.step(now_, input, outputs_);
        const double cost = std::chrono::duration<double, std::micro>(Clock::now() - start).count();
        for (const Output& output : outputs_) {
            if (const auto* order = std::get_if<Dispatch>(&output)) {
                const double factor = is_on_time_ ? 1 : 0.8 + (0.7 * static_cast<double>(random_() % 1000) / 1000);
                reports_.emplace(order->time + Time::from_units(order->duration.units() * factor).value(), order->id);
            } else if (const auto* job = std::get_if<JobStatus>(&output); job != nullptr && job->is_over) {
                relieved_.push_back(std::stoi(job->agent.substr(1)));
            }
        }
        return cost;
    }

    const Site& site_;
    Engine engine_;
    bool is_on_time_;
    std::mt19937 random_{1};  // NOLINT(cert-msc51-cpp, bugprone-random-generator-seed): every run meets the same.
    Time now_;
    int next_box_ = 0;
    MinHeap<std::pair<Time, AttemptId>> reports_;
    std::vector<int> relieved_;
    std::vector<Output> outputs_;
};

struct Costs {
    double add_median = 0;
    double add_mean = 0;
    double end = 0;
    double end_in_closed_run = 0;
    double retirement = 0;
};

Costs measure(int robots) {
    constexpr std::size_t measured_ends = 9000;
    const Site site(robots, 0, "", {.takes_jobs = true, .retire_after = 16'000});
    Driver open(site, false);
    open.run(measured_ends, true);

    // The closed run has the same jobs, in the order that they get if all is on time.
    Driver planner(site, true);
    planner.run(std::numeric_limits<std::size_t>::max(), false);
    const Site whole(robots, jobs_per_robot * robots, planner.executed_plan(), {});
    Driver closed(whole, false);
    closed.run(measured_ends, false);
    return {median(open.adds), mean(open.adds), median(open.ends), median(closed.ends), open.time_retirement()};
}

void run() {
    // Measure the two sizes alternately and keep the minimum, since other load on the machine only adds time.
    std::array least{measure(20), measure(200)};
    for (std::size_t round = 0; round < 4; ++round) {
        const Costs costs = measure(round % 2 == 0 ? 20 : 200);
        for (double Costs::* const field :
             {&Costs::add_median, &Costs::add_mean, &Costs::end, &Costs::end_in_closed_run, &Costs::retirement}) {
            least.at(round % 2).*field = std::min(least.at(round % 2).*field, costs.*field);
        }
    }
    const auto& [small, large] = least;
    fmt::print(R"({{"add_median": [{}, {}], "add_mean": [{}, {}], "end": [{}, {}], "retirement": [{}, {}]}})"
               "\n",
               small.add_median, large.add_median, small.add_mean, large.add_mean, large.end_in_closed_run, large.end,
               small.retirement, large.retirement);
}

}  // namespace

int main() {
    try {
        run();
        return 0;
    } catch (const std::exception& error) {
        std::fputs(error.what(), stderr);
        return 2;
    }
}
