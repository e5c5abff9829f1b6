#pragma once

#include "leeway/partialize/protection.h"

namespace leeway::partialize {

// The greedy strategy of Do and Kambhampati, section 4.1, on events: a condition is supported by the earliest event
// that provides it with no undoing in between, and events that interfere keep their order.
// The paper orders every interfering pair. Here the events on a fact fall into runs, in which it is true and false by
// turns; ordering neighbouring runs implies the rest, in linear time.
void order_facts(const pddl::Task& task, const pddl::Timeline& timeline, const Protection& protection,
                 OrderingBuilder& builder);

}  // namespace leeway::partialize
