#pragma once

#include <functional>

#include "leeway/cli/commands/loading.h"

namespace leeway::cli {

// Executes `leeway run` on a loaded plan. `on_listening` is called once controllers can connect.
Report run_loaded(const Arguments& arguments, const Settings& settings, const LoadedPlan& loaded,
                  const std::function<void(const dispatcher::Address&)>& on_listening = {});

}  // namespace leeway::cli
