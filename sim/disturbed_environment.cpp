#include "leeway/sim/disturbed_environment.h"

#include <algorithm>

namespace leeway::sim {

using dispatcher::Input;

DisturbedEnvironment::DisturbedEnvironment(const model::Task& task, const Disturbance& disturbance, std::uint64_t seed)
    : disturbance_(&disturbance),
      random_(seed),
      first_step_count_(task.step_count()),
      next_news_(disturbance.news.begin()) {}

// The key depends only on the step and the attempt, so that neither reordering nor retiring steps changes a draw.
std::uint64_t DisturbedEnvironment::key_of(const model::Task& task, const Order& order) {
    if (first_step_count_ > 0) {
        return order.step.index() + ((order.attempt - 1) * first_step_count_);
    }
    number_steps(task.step_count());
    return combine_keys(step_numbers_[order.step], order.attempt);
}

void DisturbedEnvironment::number_steps(std::size_t count) {
    while (step_numbers_.size() < count) {
        step_numbers_.add(step_total_++);
    }
}

void DisturbedEnvironment::follow_retirement(const dispatcher::Selection& kept) {
    number_steps(kept.steps.size());
    const IdVector<StepId, std::uint64_t> numbers = std::exchange(step_numbers_, {});
    for (const StepId step : numbers.ids()) {
        if (kept.steps[step].valid()) {
            step_numbers_.add(numbers[step]);
        }
    }
    for (MinHeap<Report> old = std::exchange(reports_, {}); !old.empty(); old.pop()) {
        if (Report report = old.top(); !is_cancelled_[static_cast<std::size_t>(report.id)]) {
            report.id = kept.attempt(report.id);
            reports_.push(report);
        }
    }
    is_cancelled_.assign(is_cancelled_.size(), false);
}

Time DisturbedEnvironment::planned_for(const model::Task& task, const Order& order) const {
    return task.is_durative(order.step) ? order.duration : std::max(order.duration, disturbance_->instant_duration);
}

SampledOutcome DisturbedEnvironment::sample(const model::Task& task, const Order& order) {
    return sample_outcome(
        *disturbance_, random_,
        {task.action(order.step).name, order.step, order.attempt, key_of(task, order), planned_for(task, order)});
}

std::optional<Input> DisturbedEnvironment::take_order(const model::Task& task, const Order& order) {
    const SampledOutcome sampled = sample(task, order);
    Time end = order.time + sampled.duration;
    if (sampled.stall_after) {
        const Time stall = order.time + *sampled.stall_after;
        end += disturbance_->breakdown_length;
        reports_.push({stall, order.id, Report::Kind::broken_down, end - stall});
    }
    reports_.push({end, order.id, sampled.fails ? Report::Kind::failed : Report::Kind::finished});
    is_cancelled_.resize(std::max(is_cancelled_.size(), static_cast<std::size_t>(order.id) + 1));
    return dispatcher::Started{order.id};
}

std::optional<Input> DisturbedEnvironment::take_cancel(Time /*now*/, AttemptId id) {
    is_cancelled_.at(static_cast<std::size_t>(id)) = true;
    return dispatcher::Cancelled{id};
}

Time DisturbedEnvironment::next_time() const {
    return std::min(reports_.empty() ? Time::max() : reports_.top().time,
                    has_news_ahead() ? next_news_->first : Time::max());
}

std::optional<Input> DisturbedEnvironment::advance() {
    if (reports_.empty() || reports_.top().time > next_time()) {
        return (next_news_++)->second;
    }
    const Report report = reports_.top();
    reports_.pop();
    if (is_cancelled_[static_cast<std::size_t>(report.id)]) {
        return std::nullopt;
    }
    if (report.kind == Report::Kind::broken_down) {
        return dispatcher::Progress{report.id, report.remaining};
    }
    return report.kind == Report::Kind::failed ? Input(dispatcher::Failed{report.id}) : dispatcher::Finished{report.id};
}

}  // namespace leeway::sim
