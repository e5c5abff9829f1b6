#pragma once

#include "leeway/partialize/protection.h"

namespace leeway::partialize {

// Orders the events on facts, by the greedy strategy of Do and Kambhampati, section 4.1. A condition's supporter is the
// earliest event that provides it with no undoing in between, and events that interfere keep their order.
// The paper orders every interfering pair. Here the events on a fact are split into runs, in which it is alternately
// true and false. Ordering adjacent runs implies the rest, in linear time.
void order_facts(const model::Task& task, const model::Timeline& timeline, const Protection& protection,
                 OrderingBuilder& builder);

}  // namespace leeway::partialize
