#pragma once

#include <cstdint>
#include <map>

#include "leeway/dispatcher/executive/jobs/bookings.h"

namespace leeway::dispatcher {

// What a new job may do with a variable without having to wait for a failed step. Each allows less than the one before.
enum class Allowance : std::uint8_t { anything, borrowing, reading, nothing };

// Finds the steps that have failed or wait for one that has, and returns the variables that those restrict. It takes a
// few passes over the work in hand if a job has failed.
std::map<Variable, Allowance> find_restrictions(const model::Task& task, const JobRegistry& jobs,
                                                const RunRecord& record, const Bookings& bookings);

}  // namespace leeway::dispatcher
