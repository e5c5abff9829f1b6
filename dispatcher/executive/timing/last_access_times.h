#pragma once

#include <array>

#include "leeway/pddl/task.h"

namespace leeway::dispatcher {

// When each fact and fluent was last used in each way, so that a new event can be stamped after those that it
// conflicts with. The order of the stamps is then the order in which the events were applied.
class LastAccessTimes {
public:
    explicit LastAccessTimes(const pddl::Task& task);

    void record(pddl::EventId event, stn::Time time);
    // Records that the event is known to have happened, and not just to have been released.
    void confirm(pddl::EventId event, stn::Time time);
    // Returns the timestamp for news that is measured now: not before any confirmed event that has used the variable,
    // even one stamped ahead of the clock. From then on, no event that uses the variable is stamped earlier.
    stn::Time record_news(pddl::Variable variable, stn::Time now);
    // Returns the event's earliest timestamp: `gap` after each event that it conflicts with, and not before an event
    // that it interacts with through an invariant.
    stn::Time earliest(pddl::EventId event, stn::Time gap) const;

private:
    const pddl::Task* task_;
    IdVector<pddl::Variable, std::array<stn::Time, pddl::all_uses.size()>> last_;
    IdVector<pddl::Variable, stn::Time> last_confirmed_;
    IdVector<pddl::Variable, stn::Time> last_news_;  // Empty until there is news.
};

}  // namespace leeway::dispatcher
