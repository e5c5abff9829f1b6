#pragma once

#include "leeway/partialize/ordering_builder.h"

namespace leeway::partialize {

// Ties the points inside each action to it.
void tie_inner_spans(const pddl::Task& task, OrderingBuilder& builder);

// While a fluent changes continuously, its level depends on when things happen, not only on their order. So all events
// that touch it meanwhile, or change its rate, keep their distances from each other.
void keep_offsets_in_flows(const pddl::Task& task, const pddl::Timeline& timeline, OrderingBuilder& builder);

}  // namespace leeway::partialize
