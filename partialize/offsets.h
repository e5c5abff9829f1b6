#pragma once

#include "leeway/partialize/ordering_builder.h"

namespace leeway::partialize {

// Fixes each point inside an action at its offset from that action's start.
void tie_inner_spans(const model::Task& task, OrderingBuilder& builder);

// Fixes the distances between all events that access a fluent, or change its rate, while it changes continuously.
// The fluent's level then depends on the times of those events, not only on their order.
void keep_offsets_in_flows(const model::Task& task, const model::Timeline& timeline, OrderingBuilder& builder);

}  // namespace leeway::partialize
