#pragma once

#include <functional>

#include "leeway/cli/commands/loading.h"
#include "leeway/dispatcher/loading/loaded_plan.h"

namespace leeway::cli {

// Reads the settings, checks the output paths, and calls the command's function.
Report execute_command(const Arguments& arguments);

Report show_demo(const Arguments& arguments, const Settings& settings);
Report write_example(const Arguments& arguments, const Settings& settings);

Report make_plan(const Arguments& arguments, const Settings& settings);
Report check_plan(const Arguments& arguments, const Settings& settings);
Report check_loaded(const dispatcher::LoadedPlan& loaded, bool is_strict, const Settings& settings);
Report partialize_plan(const Arguments& arguments, const Settings& settings);
Report compile_plan(const Arguments& arguments, const Settings& settings);

Report check_network(const Arguments& arguments, const Settings& settings);
Report minimize_network(const Arguments& arguments, const Settings& settings);

Report simulate_plan(const Arguments& arguments, const Settings& settings);
Report run_fleet(const Arguments& arguments, const Settings& settings);
Report run_plan(const Arguments& arguments, const Settings& settings);
// Executes `leeway run` on a loaded plan. `on_listening` is called once controllers can connect.
Report run_loaded(const Arguments& arguments, const Settings& settings, const LoadedPlan& loaded,
                  const std::function<void(const dispatcher::Address&)>& on_listening = {});
Report serve_plans(const Arguments& arguments, const Settings& settings);

Report act_as_robot(const Arguments& arguments, const Settings& settings);
Report act_as_bridge(const Arguments& arguments, const Settings& settings);

Report resume_run(const Arguments& arguments, const Settings& settings);
Report replay_run(const Arguments& arguments, const Settings& settings);
Report forecast_run(const Arguments& arguments, const Settings& settings);
// Works like `forecast_run`, from a text of `Engine::write_snapshot`.
Report forecast_snapshot(const std::string& text, stn::Time time, const Arguments& arguments, const Settings& settings);
Report write_report_page(const Arguments& arguments, const Settings& settings);
Report archive_trace(const Arguments& arguments, const Settings& settings);
Report audit_logs(const Arguments& arguments, const Settings& settings);

Report explain_plan(const Arguments& arguments, const Settings& settings);
Report control_run(const Arguments& arguments, const Settings& settings);

}  // namespace leeway::cli
