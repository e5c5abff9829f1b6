#pragma once

#include <string>

#include "leeway/cli/settings/settings.h"

// Settings as one line of a configuration file, with the defaults spelt out, since those may change. Only what is
// named here is ever written: a planner's command, for one, may hold a secret.
namespace leeway::cli {

// All that the decisions of a run rest on.
std::string write_dispatch_settings(const Settings& settings);

// Those, and what else a trace keeps.
std::string write_run_settings(const Settings& settings, bool is_live);

}  // namespace leeway::cli
