#pragma once

#include <array>

#include "leeway/model/task.h"

namespace leeway::dispatcher {

// When each fact and fluent was last used in each way, so that a new event can be stamped after those that it
// conflicts with. The order of the stamps is then the order in which the events were applied.
class LastAccessTimes {
public:
    explicit LastAccessTimes(const model::Task& task);

    void record(model::EventId event, stn::Time time);
    // Records that the event is known to have happened, and not just to have been released.
    void confirm(model::EventId event, stn::Time time);
    // Returns the timestamp for news that is measured now: not before any confirmed event that has used the variable,
    // even one stamped ahead of the clock. From then on, no event that uses the variable is stamped earlier.
    stn::Time record_news(model::Variable variable, stn::Time now);
    // Returns the event's earliest timestamp: `gap` after each event that it conflicts with, and not before an event
    // that it interacts with through an invariant.
    stn::Time earliest(model::EventId event, stn::Time gap) const;

private:
    const model::Task* task_;
    IdVector<model::Variable, std::array<stn::Time, model::all_uses.size()>> last_;
    IdVector<model::Variable, stn::Time> last_confirmed_;
    IdVector<model::Variable, stn::Time> last_news_;  // Empty until there is news.
};

}  // namespace leeway::dispatcher
