#include "leeway/dispatcher/server/web/enabled_steps.h"

#include <algorithm>
#include <utility>

namespace leeway::web {

using dispatcher::Ordering;
using model::StepId;
using stn::Timepoint;
using Phase = dispatcher::StepRecord::Phase;

EnabledSteps::EnabledSteps(const dispatcher::Executive& executive)
    : executive_(&executive), origin_(executive.network().plan().origin) {
    grow();
}

void EnabledSteps::grow() {
    const dispatcher::OrderedPlan& plan = executive_->network().plan();
    if (std::exchange(origin_, plan.origin) != plan.origin) {
        ordering_count_ = step_count_ = 0;
        unmet_ = {};
        is_passed_ = {};
    }
    const std::size_t first_helper = std::max(unmet_.size(), origin_.index() + 1);
    unmet_.resize(plan.timepoint_count);
    is_passed_.resize(plan.timepoint_count);
    for (; ordering_count_ < plan.orderings.size(); ++ordering_count_) {
        const Ordering& ordering = plan.orderings[ordering_count_];
        unmet_[ordering.after] += counts(ordering) && !is_passed_[ordering.before] ? 1U : 0U;
    }
    for (std::size_t helper = first_helper; helper < plan.timepoint_count; ++helper) {
        if (unmet_[Timepoint(helper)] == 0) {
            pass(Timepoint(helper));
        }
    }
    for (; step_count_ < executive_->task().step_count(); ++step_count_) {
        note(StepId(step_count_));
    }
}

bool EnabledSteps::counts(const Ordering& ordering) const {
    return ordering.is_precedence() &&
           (executive_->task().is_of_step(ordering.before) || executive_->network().plan().is_helper(ordering.before));
}

void EnabledSteps::note(StepId step) {
    const dispatcher::StepRecord& entry = executive_->record().steps[step];
    const bool is_over = entry.phase == Phase::finished || entry.phase == Phase::dropped;
    if (entry.phase == Phase::pending) {
        add_if_enabled(step);
        return;
    }
    steps_.erase(step);
    if (entry.attempts > 0 || is_over) {
        pass(model::start_of(step));
        executive_->task().for_each_event_after_start(step, [&](model::EventId event) {
            if (is_over || event != model::end_of(step)) {
                pass(event);
            }
        });
    }
}

void EnabledSteps::pass(Timepoint timepoint) {
    for (std::vector<Timepoint> passed{timepoint}; !passed.empty();) {
        const Timepoint from = passed.back();
        passed.pop_back();
        if (is_passed_[from]) {
            continue;
        }
        is_passed_[from] = true;
        for (const Ordering& ordering : executive_->network().edges().leaving(from)) {
            if (!counts(ordering) || --unmet_[ordering.after] > 0) {
                continue;
            }
            if (executive_->network().plan().is_helper(ordering.after)) {
                passed.push_back(ordering.after);
            } else if (executive_->task().is_release(ordering.after)) {
                add_if_enabled(model::step_of(ordering.after));
            }
        }
    }
}

void EnabledSteps::add_if_enabled(StepId step) {
    if (unmet_[model::start_of(step)] == 0 && executive_->record().steps[step].phase == Phase::pending &&
        steps_.insert(step).second) {
        newly_enabled_.push_back(step);
    }
}

std::vector<StepId> EnabledSteps::take_batch(std::size_t count) {
    std::vector<StepId> taken = std::exchange(newly_enabled_, {});
    std::erase_if(taken, [&](StepId step) { return !steps_.contains(step); });
    auto next = steps_.upper_bound(last_taken_);
    for (std::size_t left = std::min(count, steps_.size()); left > 0; --left) {
        next = next == steps_.end() ? steps_.begin() : next;
        last_taken_ = taken.emplace_back(*next++);
    }
    return taken;
}

}  // namespace leeway::web
