#pragma once

#include <cstddef>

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

// Returns the components of a graph whose arcs all lead to higher numbers: each timepoint is one, under its own number.
StrongComponents single_components(std::size_t timepoint_count);

}  // namespace leeway::stn
