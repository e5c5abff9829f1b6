#include "leeway/dispatcher/executive/recorded_decisions.h"

#include <algorithm>
#include <ranges>

#include "leeway/support/assertion.h"
#include "leeway/support/errors.h"

namespace leeway::dispatcher {

void RecordedDecisions::begin(std::span<const Output> decisions) {
    decisions_ = decisions;
    for (const Output& decision : decisions) {
        if (const auto* order = std::get_if<Dispatch>(&decision)) {
            releases_.push_back(*order);
        }
    }
}

void RecordedDecisions::finish() {
    decisions_.reset();
    if (!releases_.empty()) {
        throw InputError("the trace releases an action after the end of its run");
    }
}

bool RecordedDecisions::allows_release(std::span<const StepId> steps, std::span<Time> durations, Time& stamp) const {
    if (!is_following()) {
        return true;
    }
    const auto next = std::views::take(releases_, std::ssize(steps));
    if (!std::ranges::equal(next, steps, {}, &Dispatch::step)) {
        return false;
    }
    stamp = releases_.front().time;
    std::ranges::transform(next, durations.begin(), &Dispatch::duration);
    return true;
}

void RecordedDecisions::note_release(StepId step) {
    if (is_following()) {
        assert_that(!releases_.empty() && releases_.front().step == step, "releases keep the order of the trace");
        releases_.pop_front();
    }
}

}  // namespace leeway::dispatcher
