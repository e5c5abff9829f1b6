#include "leeway/partialize/measures.h"

#include <algorithm>
#include <bitset>
#include <cmath>

#include "leeway/partialize/ordering_index.h"

namespace leeway::partialize {
namespace {

constexpr std::size_t batch_size = 256;
constexpr std::size_t sample_size = 2 * batch_size;

using Batch = std::bitset<batch_size>;
using stn::Component;

class PairCounter {
public:
    PairCounter(const model::Task& task, const OrderedPlan& plan)
        : task_(task), components_(precedence_components(task, plan, Durations::ignored)) {
        const OrderingIndex index(plan);
        for (const Component component : components_.members.ids()) {
            for (const Timepoint member : components_.members[component]) {
                index.for_each_successor(task, member,
                                         [&](Timepoint next) { successors_.push(components_.component_of[next]); });
            }
            successors_.close_row();
        }
    }

    // Returns the sum, over the batch's steps, of the number of other steps that each is ordered with.
    std::size_t count_ordered(std::span<const StepId> batch) const {
        IdVector<Component, Batch> follows(successors_.size());
        IdVector<Component, Batch> precedes(successors_.size());
        for (std::size_t bit = 0; bit < batch.size(); ++bit) {
            follows[start(batch[bit])].set(bit);
            precedes[end(batch[bit])].set(bit);
        }
        for (const Component component : successors_.ids()) {
            const Component mirrored(successors_.size() - 1 - component.index());
            for (const Component next : successors_[component]) {
                follows[next] |= follows[component];
            }
            for (const Component next : successors_[mirrored]) {
                precedes[mirrored] |= precedes[next];
            }
        }
        std::size_t count = 0;
        for (const StepId step : task_.steps()) {
            count += (follows[end(step)] | precedes[start(step)]).count();
        }
        return count - batch.size();
    }

private:
    Component start(StepId step) const { return components_.component_of[model::start_of(step)]; }
    Component end(StepId step) const { return components_.component_of[model::end_of(step)]; }

    const model::Task& task_;
    stn::StrongComponents components_;
    Rows<Component, Component> successors_;
};

// Samples steps with a golden-ratio stride, which does not align with any pattern that a plan may repeat.
std::vector<StepId> spread_sample(std::size_t step_count) {
    constexpr double stride = 0.6180339887498949;
    std::vector<StepId> sample;
    for (std::size_t draw = 0; draw < sample_size; ++draw) {
        const double place = std::fmod(static_cast<double>(draw) * stride, 1.0);
        sample.emplace_back(static_cast<std::size_t>(place * static_cast<double>(step_count)));
    }
    return sample;
}

}  // namespace

Time serial_makespan(const model::Task& task, const OrderedPlan& plan) {
    Time total = plan.durations.empty() ? Time() : -plan.separation;
    for (const StepId step : task.steps()) {
        total += plan.durations[step] + plan.separation;
    }
    return total;
}

Time makespan_lower_bound(const OrderedPlan& plan) {
    return plan.durations.empty() ? Time() : *std::ranges::max_element(plan.durations);
}

Flexibility measure_flexibility(const model::Task& task, const OrderedPlan& plan, std::size_t max_exact_steps) {
    if (task.step_count() < 2) {
        return {};
    }
    const bool is_estimate = task.step_count() > max_exact_steps;
    const std::vector<StepId> chosen = is_estimate ? spread_sample(task.step_count()) : task.steps().to_vector();
    const PairCounter counter(task, plan);
    std::size_t ordered = 0;
    for (std::size_t first = 0; first < chosen.size(); first += batch_size) {
        ordered += counter.count_ordered(std::span(chosen).subspan(first, std::min(batch_size, chosen.size() - first)));
    }
    const std::size_t pairs = chosen.size() * (task.step_count() - 1);
    return {static_cast<double>(pairs - ordered) / static_cast<double>(pairs), is_estimate,
            ordered * task.step_count() / (2 * chosen.size())};
}

}  // namespace leeway::partialize
