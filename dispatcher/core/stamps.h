#pragma once

#include <array>

#include "leeway/pddl/task.h"

namespace leeway::dispatcher {

// When each fact and fluent was last used in each way, so that a new event can be stamped after those that it
// conflicts with. The order of the stamps is then the order in which the events were applied.
class Stamps {
public:
    explicit Stamps(const pddl::Task& task);

    void record(pddl::EventId event, stn::Time time);
    // `gap` after each event that it may not coincide with, and not before one that it meets in an invariant.
    stn::Time earliest(pddl::EventId event, stn::Time gap) const;

private:
    const pddl::Task* task_;
    IdVector<pddl::Variable, std::array<stn::Time, pddl::all_uses.size()>> last_;
};

}  // namespace leeway::dispatcher
