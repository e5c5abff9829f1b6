#pragma once

#include "leeway/partialize/protection.h"

// The orderings that a plan needs for its facts, its fluents, its constraints and its inner points.
namespace leeway::partialize {

// Orders the events on facts, by the greedy strategy of Do and Kambhampati, section 4.1. A condition's supporter is the
// earliest event that provides it with no undoing in between, and events that interfere keep their order.
// The paper orders every interfering pair. Here the events on a fact are split into runs, in which it is alternately
// true and false. Ordering adjacent runs implies the rest, in linear time.
void order_facts(const model::Task& task, const model::Timeline& timeline, const Protection& protection,
                 OrderingBuilder& builder);

// Orders the events on numeric fluents. Increases and decreases commute. Assignments, and reads that need an exact
// value, keep their place. Linear conditions get the orderings that their worst-case level needs.
// Call it after `order_facts`, so that it can skip what those orderings imply.
void order_fluents(const model::Task& task, const model::Timeline& timeline, const Protection& protection,
                   OrderingBuilder& builder);

// Keeps the events on each trajectory constraint's facts in the input's order, and turns its times into bounds.
void order_for_constraints(const model::Task& task, const model::Timeline& timeline, const WriteLog& log,
                           OrderingBuilder& builder);

// Fixes each point inside an action at its offset from that action's start.
void tie_inner_spans(const model::Task& task, OrderingBuilder& builder);

// Fixes the distances between all events that access a fluent, or change its rate, while it changes continuously.
// The fluent's level then depends on the times of those events, not only on their order.
void keep_offsets_in_flows(const model::Task& task, const model::Timeline& timeline, OrderingBuilder& builder);

}  // namespace leeway::partialize
