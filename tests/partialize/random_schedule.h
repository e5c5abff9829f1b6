#pragma once

#include <algorithm>

#include "kit/random_plans.h"
#include "leeway/model/schedule.h"
#include "leeway/partialize/ordered_plan.h"
#include "leeway/stn/consistency.h"

namespace leeway::test {

// Fixes the steps one by one, in a random order, anywhere in their windows and often at an edge.
inline model::Schedule random_schedule(const model::Task& task, const partialize::OrderedPlan& plan,
                                       RandomPlans& random) {
    using stn::Time;
    stn::Network network = partialize::to_network(task, plan);
    model::Schedule schedule(task.step_count());
    for (std::vector<model::StepId> open = task.steps().to_vector(); !open.empty(); open.pop_back()) {
        std::swap(open.back(), open[static_cast<std::size_t>(random.below(static_cast<int>(open.size())))]);
        const stn::Timepoint start = model::start_of(open.back());
        const auto windows = std::get<stn::Windows>(stn::find_windows(network, plan.origin));
        const Time earliest = windows.earliest[start];
        const auto width =
            static_cast<int>((std::min(windows.latest[start], earliest + Time::whole(20)) - earliest).ticks());
        const int offset = random.below(3) == 0 ? width * random.below(2) : random.below(width + 1);
        schedule[open.back()] = {earliest + Time::from_ticks(offset), plan.durations[open.back()]};
        network.add_exact(plan.origin, start, schedule[open.back()].start);
    }
    return schedule;
}

}  // namespace leeway::test
