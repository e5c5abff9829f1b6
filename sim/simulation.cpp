#include "leeway/sim/simulation.h"

#include <algorithm>
#include <stdexcept>

#include "leeway/dispatcher/core.h"
#include "leeway/support/min_heap.h"

namespace leeway::sim {
namespace {

using dispatcher::AttemptId;

// The output function of SplitMix64 (Steele, Lea and Flood 2014). The standard's distributions differ by library.
std::uint64_t mix(std::uint64_t bits) {
    bits = (bits ^ (bits >> 30U)) * 0xBF58476D1CE4E5B9;
    bits = (bits ^ (bits >> 27U)) * 0x94D049BB133111EB;
    return bits ^ (bits >> 31U);
}

Time real_duration(const pddl::Task& task, const Disturbance& disturbance, const dispatcher::Dispatch& order) {
    Time duration = task.is_durative(order.step) ? order.duration : disturbance.instant_duration;
    if (const double factor = draw_factor(disturbance, order.step.index()); factor != 1) {
        const std::optional<Time> scaled = Time::from_units(duration.units() * factor);
        if (!scaled) {
            stn::throw_time_overflow();
        }
        duration = *scaled;
    }
    const auto extra = disturbance.extra.find(order.step);
    return extra == disturbance.extra.end() ? duration : std::max(duration + extra->second, Time());
}

}  // namespace

double draw_factor(const Disturbance& disturbance, std::uint64_t draw) {
    const std::uint64_t bits = mix(mix(disturbance.seed) + ((draw + 1) * 0x9E3779B97F4A7C15));
    const double uniform = static_cast<double>(bits >> 11U) * 0x1p-53;
    return disturbance.min_factor + (uniform * (disturbance.max_factor - disturbance.min_factor));
}

Simulation simulate(const pddl::Task& task, const dispatcher::DispatchPlan& plan, const Disturbance& disturbance) {
    dispatcher::Core core(task, plan, dispatcher::Pacing::exact);
    Simulation simulation;
    MinHeap<std::pair<Time, AttemptId>> ends;
    std::vector<dispatcher::Output> outputs;

    const auto feed = [&](Time now, const dispatcher::Input& input) {
        outputs.clear();
        core.step(now, input, outputs);
        for (std::size_t at = 0; at < outputs.size(); ++at) {  // NOLINT(modernize-loop-convert): it grows.
            if (const auto* order = std::get_if<dispatcher::Dispatch>(&outputs[at])) {
                ends.emplace(order->time + real_duration(task, disturbance, *order), order->id);
                core.step(now, dispatcher::Started{order->id}, outputs);
            } else if (auto* warning = std::get_if<dispatcher::Warning>(&outputs[at])) {
                simulation.warnings.push_back({now, std::move(*warning)});
            }
        }
    };

    feed(Time(), dispatcher::Tick{});
    while (!core.record().done) {
        const std::optional<Time> wake = core.next_wake();
        if (!ends.empty() && ends.top().first <= wake.value_or(Time::max())) {
            const auto [time, id] = ends.top();
            ends.pop();
            feed(time, dispatcher::Finished{id});
        } else if (wake) {
            feed(*wake, dispatcher::Tick{});
        } else {
            throw std::logic_error("the dispatcher waits for nothing, and is not done");
        }
    }
    simulation.record = core.record();
    return simulation;
}

}  // namespace leeway::sim
