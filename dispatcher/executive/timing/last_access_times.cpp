#include "leeway/dispatcher/executive/timing/last_access_times.h"

#include <algorithm>

namespace leeway::dispatcher {

using model::Use;
using stn::Time;

LastAccessTimes::LastAccessTimes(const model::Task& task)
    : task_(&task), last_(task.variables.size()), last_confirmed_(task.variables.size()) {
    for (auto& times : last_) {
        times.fill(Time::min());
    }
}

void LastAccessTimes::record(model::EventId event, Time time) {
    for (const model::Access& access : task_->accesses[event]) {
        for (const Use use : model::all_uses) {
            Time& last = last_[access.variable][static_cast<std::size_t>(use)];
            last = access.uses.has(use) ? std::max(last, time) : last;
        }
    }
}

void LastAccessTimes::confirm(model::EventId event, Time time) {
    for (const model::Access& access : task_->accesses[event]) {
        last_confirmed_[access.variable] = std::max(last_confirmed_[access.variable], time);
    }
}

Time LastAccessTimes::record_news(model::Variable variable, Time now) {
    last_news_.resize(last_.size());
    return last_news_[variable] = std::max(now, last_confirmed_[variable]);
}

Time LastAccessTimes::earliest(model::EventId event, Time gap) const {
    Time earliest;
    for (const model::Access& access : task_->accesses[event]) {
        earliest = last_news_.empty() ? earliest : std::max(earliest, last_news_[access.variable]);
        const model::Uses conflicting = access.uses.conflicting();
        for (const Use use : model::all_uses) {
            const Time last = last_[access.variable][static_cast<std::size_t>(use)];
            if (conflicting.has(use)) {
                earliest = std::max(earliest, last + gap);
            } else if (use == Use::bracket ? access.uses.writes() : access.uses.has(Use::bracket) && use != Use::read) {
                earliest = std::max(earliest, last);
            }
        }
    }
    return earliest;
}

}  // namespace leeway::dispatcher
