#pragma once

#include <string>
#include <vector>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/dispatcher/json/message_writer.h"

// What stays the same for as long as a plan and its order do. page/wire.js has the shapes.
namespace leeway::web {

inline constexpr std::size_t max_levels = 5000;

// The fluents that the plan changes, in an order that a new plan only adds to.
std::vector<pddl::Variable> find_levels(const pddl::Task& task, std::vector<pddl::Variable> known);

// Writes the steps from `first` on, with their lanes and planned times, and all levels and the map.
void write_cast(const dispatcher::Executive& executive, std::optional<pddl::TypeId> lane_type, std::size_t first,
                const IdVector<stn::Timepoint, stn::Time>& planned, std::span<const pddl::Variable> levels,
                dispatcher::MessageWriter& entry);

// The orderings and the deadlines.
std::string write_order(const dispatcher::Executive& executive);

}  // namespace leeway::web
