#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <span>
#include <vector>

#include "leeway/dispatcher/core/alarms.h"
#include "leeway/dispatcher/core/shortfalls.h"

namespace leeway::dispatcher {

// Raises and withdraws the warnings of one subject's shortfalls, with hysteresis: a level that hovers at a limit must
// not flood an operator. The first withdrawal comes at once. After that, a warning stays until its condition holds by a
// margin.
class ShortfallWarnings {
public:
    // Returns the shortfalls that there would be if the last reading were off by so much, either way.
    using Probe = std::function<std::vector<Shortfall>(double)>;

    ShortfallWarnings(const pddl::Task& task, Subject subject, const Monitor& monitor, const RunRecord& record,
                      Alarms& alarms)
        : task_(&task), subject_(subject), monitor_(&monitor), record_(&record), alarms_(&alarms) {}

    // Warns of those that are certain, and withdraws the warnings of those that have gone.
    void update(std::span<const Shortfall> shortfalls, const Probe& probe);
    // Warns of one that is only possible, now that it holds a step.
    void raise(const Shortfall& shortfall);
    bool has_standing() const { return !standing_.empty(); }

private:
    Alarms::Key key_of(std::size_t key) const { return {Alarms::Topic::shortfall, subject_.index(), key}; }
    bool stays(const Shortfall& gone, const Probe& probe);

    const pddl::Task* task_;
    Subject subject_;
    const Monitor* monitor_;
    const RunRecord* record_;
    Alarms* alarms_;
    std::map<std::size_t, Shortfall> standing_;
    std::map<std::size_t, double> margins_;  // Of each that has been withdrawn before.
};

}  // namespace leeway::dispatcher
