#pragma once

#include "leeway/partialize/protection.h"

namespace leeway::partialize {

// Orders the events on numeric fluents. Increases and decreases commute. Assignments, and reads that need an exact
// value, keep their place. Linear conditions get the orderings that their worst-case level needs.
// Call it after `order_facts`, so that it can skip what those orderings imply.
void order_fluents(const model::Task& task, const model::Timeline& timeline, const Protection& protection,
                   OrderingBuilder& builder);

}  // namespace leeway::partialize
