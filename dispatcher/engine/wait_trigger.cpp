#include "leeway/dispatcher/engine/wait_trigger.h"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <utility>

#include "leeway/support/errors.h"

namespace leeway::dispatcher {
namespace {

constexpr std::size_t never = std::numeric_limits<std::size_t>::max();

RepairResult find_waits(const WaitProblem& problem) {
    try {
        WaitChoice choice = choose_waits(problem);
        return {.revision = std::move(choice.waits), .news_until_next = choice.ends_until_next};
    } catch (const InputError& error) {  // A duration may be too long for a Time.
        return {.revision = ChosenWaits(),
                .complaint = fmt::format("no waits can be chosen: {}", error.what()),
                .news_until_next = never};
    }
}

}  // namespace

Repair with_chosen_waits(Repair repair, DurationPrior prior) {
    repair.duration_prior = std::move(prior);
    repair.find_revision = [other = std::move(repair.find_revision)](const RepairJob& job,
                                                                     const std::stop_token& stop) {
        return job.waits ? find_waits(*job.waits) : other(job, stop);
    };
    return repair;
}

void WaitTrigger::observe(const Executive& executive, const Input& input, std::span<const Output> outputs) {
    const auto has = [&]<class Kind>(const Kind& /*kind*/) {
        return std::ranges::any_of(outputs, [](const Output& each) { return std::holds_alternative<Kind>(each); });
    };
    const bool is_revised = has(Revised());
    const bool is_stuck = executive.obstacle().has_value();
    is_outdated_ = is_outdated_ || is_revised;
    if ((!std::exchange(had_obstacle_, is_stuck) && is_stuck) || is_revised) {
        news_until_next_ = 0;
        news_since_taken_ = never;
    } else if (has(Ack()) || executive.has_had_change() || std::holds_alternative<Progress>(input)) {
        news_until_next_ -= news_until_next_ > 0 ? 1 : 0;
        news_since_taken_ += news_since_taken_ < never ? 1 : 0;
    }
}

std::shared_ptr<const WaitProblem> WaitTrigger::take(const Executive& executive, Time now) {
    if (!is_due() || is_running_) {
        return nullptr;
    }
    news_until_next_ = never;
    news_since_taken_ = 0;
    if (executive.record().done || executive.is_halting() || !may_gain_by_waiting(executive.plan())) {
        return nullptr;
    }
    is_running_ = true;
    is_outdated_ = false;
    return std::make_shared<const WaitProblem>(make_wait_problem(executive, prior_, now));
}

bool WaitTrigger::finish(const Executive& executive, const RepairResult& result) {
    is_running_ = false;
    news_until_next_ = result.news_until_next - std::min(result.news_until_next, news_since_taken_);
    const bool changes_nothing =
        std::get<ChosenWaits>(result.revision.value()).waits.empty() && executive.network().edges().chosen().empty();
    return !is_outdated_ && (!changes_nothing || !result.complaint.empty());
}

}  // namespace leeway::dispatcher
