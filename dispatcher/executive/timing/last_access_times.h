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
    // The event is known to have happened, and not just to have been released.
    void confirm(pddl::EventId event, stn::Time time);
    // Returns the time at which news of this moment counts: after each confirmed event that has used the variable,
    // though a stamp may be ahead of the clock. No event that uses it is stamped earlier from then on.
    stn::Time record_news(pddl::Variable variable, stn::Time now);
    // `gap` after each event that it may not coincide with, and not before one that it meets in an invariant.
    stn::Time earliest(pddl::EventId event, stn::Time gap) const;

private:
    const pddl::Task* task_;
    IdVector<pddl::Variable, std::array<stn::Time, pddl::all_uses.size()>> last_;
    IdVector<pddl::Variable, stn::Time> last_confirmed_;
    IdVector<pddl::Variable, stn::Time> last_news_;  // Empty until there is news.
};

}  // namespace leeway::dispatcher
