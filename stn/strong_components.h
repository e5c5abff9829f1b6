#pragma once

#include "leeway/stn/network.h"
#include "leeway/support/rows.h"

namespace leeway::stn {

using Component = Id<struct ComponentTag>;

// Strongly connected components, numbered so that every arc between two components leads to the higher number.
struct StrongComponents {
    IdVector<Timepoint, Component> component_of;
    Rows<Component, Timepoint> members;  // Each component's members, in ascending order.
};

// Runs Tarjan's algorithm, without recursion, in linear time.
StrongComponents find_strong_components(const Rows<Timepoint, Timepoint>& successors);

}  // namespace leeway::stn
