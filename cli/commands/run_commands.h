#pragma once

#include <functional>

#include "leeway/cli/commands/loading.h"
#include "leeway/sim/monte_carlo.h"

// `simulate` and `run`, for a plan that is loaded already.
namespace leeway::cli {

Report simulate_loaded(const Arguments& arguments, const Settings& settings, const LoadedPlan& loaded,
                       const sim::Study& study);

// `on_listening` is called once controllers can connect.
Report run_loaded(const Arguments& arguments, const Settings& settings, const LoadedPlan& loaded,
                  const std::function<void(const dispatcher::Address&)>& on_listening = {});

}  // namespace leeway::cli
