// Prints as JSON what one input costs the executive, in median microseconds, on plans of 1,000 and of 100,000 actions.
// Each input affects one truck, which has 100 legs in both. For appending there are ten trucks in both.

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

constexpr std::array names{"finished",
                           "progress",
                           "progress, with a warning",
                           "reading",
                           "reading, with a warning",
                           "fact, with a warning",
                           "ten more steps",
                           "the first ten more steps"};
using Costs = std::array<double, names.size()>;  // In microseconds.

// A plan in which each truck drives `legs` times, with a deadline on every tenth leg and on the whole plan.
class Fleet {
public:
    Fleet(int actions, int legs) : trucks_(actions / legs), legs_(legs), task_(bench::read_rounds(trucks_, legs)) {
        std::vector<std::string> notices;
        auto valid = std::get<partialize::Partialization>(partialize::validate_and_partialize(task_, {}, notices));
        Policy policy{.deadline = Time::whole((12 * legs) + 100)};
        for (const StepId step : task_.steps()) {
            const Time start = task_.plan.steps[step].start;
            const bool is_tenth = (start.ticks() / Time::whole(11).ticks()) % 10 == 9;
            policy.rule_of.add(is_tenth ? policy.rules.add({.deadline = start + Time::whole(20)}) : Policy::Rule(0));
        }
        plan_ = std::get<DispatchPlan>(compile(task_, std::move(valid.plan), OrderingMode::delay_proof, policy));
    }

    // Measures each kind of input. Inputs "with a warning" alternately endanger and save all of one truck's legs.
    Costs measure() {
        Executive executive(task_, plan_, Pacing::logical);
        executive.prepare_for_news();
        executive.step(Time(), Tick{}, outputs_);
        const model::Variable fuel = model::find_fluent(task_, "(fuel t0)");
        const model::Variable ample = model::find_fluent(task_, fmt::format("(fuel t{})", trucks_ - 1));
        const auto every_other = [](int round, double even, double odd) { return round % 2 == 0 ? even : odd; };
        Costs costs{};
        costs[1] = median_cost(executive, false, [&](int round) { return Progress{1, Time::whole(9 + (round % 2))}; });
        costs[2] =
            median_cost(executive, true, [&](int round) { return Progress{1, Time::whole(round % 2 == 0 ? 99 : 9)}; });
        costs[3] =
            median_cost(executive, false, [&](int round) { return StateUpdate{ample, every_other(round, 1e5, 2e5)}; });
        costs[4] = median_cost(executive, true,
                               [&](int round) { return StateUpdate{fuel, every_other(round, legs_ - 2, 1e5)}; });
        costs[0] = cost_of_ends(executive);
        // The first truck has no leg under way now, so the change of this fact cancels nothing.
        const model::Variable licence = model::find_fact(task_, "(licensed t0)", false);
        costs[5] =
            median_cost(executive, true, [&](int round) { return StateUpdate{licence, every_other(round, 0, 1)}; });
        measure_extensions(costs[6], costs[7]);
        return costs;
    }

private:
    double cost_of(Executive& executive, Time now, const Input& input) {
        outputs_.clear();
        const auto start = std::chrono::steady_clock::now();
        executive.step(now, input, outputs_);
        return std::chrono::duration<double, std::micro>(std::chrono::steady_clock::now() - start).count();
    }

    static double median(std::vector<double> samples) {
        std::ranges::sort(samples);
        return samples[samples.size() / 2];
    }

    template <class Make>
    double median_cost(Executive& executive, bool expects_output, const Make& make) {
        std::vector<double> samples;
        for (int round = 0; round < 400; round += 2) {
            samples.push_back((cost_of(executive, Time(), make(round)) + cost_of(executive, Time(), make(round + 1))) /
                              2);
            if (outputs_.empty() == expects_output) {
                throw std::logic_error("an input did not have the effect that is being measured");
            }
        }
        return median(std::move(samples));
    }

    // Each extension gives every truck one more leg. The first also makes room for them, in a pass over the plan.
    void measure_extensions(double& usual, double& first) {
        constexpr int rounds = 45;
        const model::Task task = bench::read_rounds(10, trucks_ * legs_ / 10, rounds);
        std::vector<std::string> notices;
        auto valid = std::get<partialize::Partialization>(partialize::validate_and_partialize(task, {}, notices));
        const DispatchPlan plan = compile(task, std::move(valid.plan), OrderingMode::delay_proof);
        Executive executive(task, plan, Pacing::logical);
        executive.prepare_for_news();
        executive.step(Time(), Tick{}, outputs_);
        Extension extension;
        for (int truck = 0; truck < 10; ++truck) {
            extension.plan += fmt::format("0: (drive t{}) [10]\n", truck);
        }
        std::vector<double> samples;
        for (int round = 0; round < rounds; ++round) {
            samples.push_back(cost_of(executive, Time(), extension));
            if (!std::holds_alternative<Revised>(outputs_.at(0))) {
                throw std::logic_error("the steps were not appended");
            }
            samples.back() += cost_of(executive, Time(), Tick{});  // Releases go on with the next input.
        }
        first = samples.front();
        usual = median(std::move(samples));
    }

    // Returns the median cost of finishing a leg and releasing the next. Leaves the first truck waiting.
    double cost_of_ends(Executive& executive) {
        std::vector<double> samples;
        for (AttemptId id = 1; id <= AttemptId{5} * trucks_; ++id) {
            samples.push_back(
                cost_of(executive, Time::whole(10 * static_cast<int>(1 + ((id - 1) / trucks_))), Finished{id}));
        }
        executive.step(Time(), RunCommand{RunCommand::Kind::pause}, outputs_);
        executive.step(Time(), Finished{(AttemptId{5} * trucks_) + 1}, outputs_);
        return median(std::move(samples));
    }

    int trucks_;
    int legs_;
    model::Task task_;
    DispatchPlan plan_;
    std::vector<Output> outputs_;
};

void run() {
    // Measure the two sizes alternately and keep the minimum, since other load on the machine only adds time.
    std::array fleets{Fleet(1000, 100), Fleet(100'000, 100)};
    std::array least{fleets[0].measure(), fleets[1].measure()};
    for (std::size_t round = 0; round < 8; ++round) {
        Costs& costs = least.at(round % 2);
        std::ranges::transform(costs, fleets.at(round % 2).measure(), costs.begin(), std::ranges::min);
    }
    for (std::size_t at = 0; at < names.size(); ++at) {
        fmt::print(R"({}"{}": [{}, {}])", at == 0 ? "{" : ", ", names.at(at), least[0].at(at), least[1].at(at));
    }
    fmt::print("}}\n");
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
