#pragma once

#include <functional>

#include "leeway/cli/output/report.h"
#include "leeway/stn/network_file.h"

// The `network` commands, for a network that has been read.
namespace leeway::cli {

Report check_named(const stn::NamedNetwork& named);
// Passes the minimal network to `take`, unless the answer is negative.
Report minimize_named(const stn::NamedNetwork& named, const std::function<void(const stn::NamedNetwork&)>& take);

}  // namespace leeway::cli
