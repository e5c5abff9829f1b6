#pragma once

#include <cstdint>

#include "leeway/partialize/protection.h"

namespace leeway::partialize {

// An event's part in the story of one fact.
struct FactTouch {
    // In the order in which they count within a happening. An invariant opens and closes.
    enum class Role : std::uint8_t { closes, needs, removes, adds, opens };

    EventId event;
    Role role = Role::needs;
    bool value = false;  // The one that it needs or gives.

    bool is_write() const { return role == Role::removes || role == Role::adds; }
    EventRole event_role() const { return {event, role == Role::closes || role == Role::opens}; }
};

// In the timeline's order. Facts that nothing changes have none.
using FactHistory = Rows<pddl::Variable, FactTouch>;

FactHistory record_facts(const pddl::Task& task, const pddl::Timeline& timeline, const Protection& protection,
                         const OrderingBuilder& builder);

}  // namespace leeway::partialize
