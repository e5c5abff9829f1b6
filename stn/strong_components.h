#pragma once

#include "leeway/stn/network.h"
#include "leeway/support/rows.h"

namespace leeway::stn {

using Component = Id<struct ComponentTag>;

// Numbered so that every arc between two components leads to the higher number.
struct StrongComponents {
    IdVector<Timepoint, Component> component_of;
    Rows<Component, Timepoint> members;  // In ascending order.
};

// Tarjan's algorithm, without recursion: linear time.
StrongComponents find_strong_components(const Rows<Timepoint, Timepoint>& successors);

}  // namespace leeway::stn
