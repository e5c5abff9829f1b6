#pragma once

#include "leeway/cli/output/report.h"
#include "leeway/cli/settings/settings.h"

namespace leeway::cli {

// Carries out `simulate NETWORK`.
Report simulate_network(const SourceText& file, const Arguments& arguments, const Settings& settings);

}  // namespace leeway::cli
