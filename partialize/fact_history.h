#pragma once

#include <cstdint>

#include "leeway/partialize/protection.h"

namespace leeway::partialize {

// One event's read or write of one fact.
struct FactAccess {
    // The roles, in the order in which they apply within a happening. `opens` and `closes` delimit an invariant.
    enum class Role : std::uint8_t { closes, needs, removes, adds, opens };

    EventId event;
    Role role = Role::needs;
    bool value = false;  // The value that the event needs or writes.

    bool is_write() const { return role == Role::removes || role == Role::adds; }
    EventRole event_role() const { return {event, role == Role::closes || role == Role::opens}; }
};

// The accesses to each fact, in the timeline's order. A fact that nothing changes has none.
using FactHistory = Rows<model::Variable, FactAccess>;

FactHistory record_facts(const model::Task& task, const model::Timeline& timeline, const Protection& protection,
                         const OrderingBuilder& builder);

}  // namespace leeway::partialize
