#pragma once

#include <string>
#include <vector>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/dispatcher/json/message_writer.h"

// The JSON that changes only with a revision of the plan. page/wire.js describes the format.
namespace leeway::web {

inline constexpr std::size_t max_levels = 5000;

// Returns `known`, then the other fluents that the plan changes (the levels), so that indices survive a new plan.
std::vector<model::Variable> find_levels(const model::Task& task, std::vector<model::Variable> known);

// Writes the steps from `first` on, with their lanes and planned times, and all levels and the map.
void write_steps(const dispatcher::Executive& executive, std::optional<model::TypeId> lane_type, std::size_t first,
                 const IdVector<stn::Timepoint, stn::Time>& planned, std::span<const model::Variable> levels,
                 dispatcher::MessageWriter& entry);

// Writes the orderings and the deadlines.
std::string write_order(const dispatcher::Executive& executive);

}  // namespace leeway::web
