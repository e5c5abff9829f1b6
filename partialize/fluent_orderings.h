#pragma once

#include "leeway/partialize/protection.h"

namespace leeway::partialize {

// Orders the events on numeric fluents. Increases and decreases commute. Assignments, and reads that need an exact
// value, keep their place. Linear conditions get what their worst-case level demands.
// Call it after `order_facts`: what those orderings imply is not asked for again.
void order_fluents(const pddl::Task& task, const pddl::Timeline& timeline, const Protection& protection,
                   OrderingBuilder& builder);

}  // namespace leeway::partialize
