#include "binding.h"
#include "leeway/cli/commands/commands.h"
#include "leeway/cli/commands/network_simulation.h"
#include "leeway/cli/commands/output_checks.h"
#include "leeway/cli/commands/simulate_command.h"
#include "leeway/dispatcher/extended_dispatcher.h"
#include "leeway/dispatcher/server/web/recorded_pages.h"

namespace leeway::python {
namespace {

using cli::Arguments;
using cli::Settings;

// The plan is read again, since the settings may be others than its own.
py::tuple simulate_texts(const dispatcher::ExtendedPlan& plan, Arguments arguments, const Settings& settings) {
    return to_python(unlocked([&] {
        arguments.command = cli::Command::simulate;
        cli::refuse_if(settings.policy.is_open == arguments.jobs.empty(),
                       "a simulation takes --jobs if the plan is open, and only then");
        if (settings.policy.is_open) {
            cli::check_usage_of_open_run(arguments, settings);
        }
        const dispatcher::Sources& sources = plan.loaded().sources;
        Arguments with_inputs = arguments;
        with_inputs.audited = {sources.domain.name(), sources.problem.name(), sources.plan.name()};
        cli::check_outputs(with_inputs, settings);
        const cli::LoadedPlan loaded = cli::load_plan(sources, settings, cli::Notices::withheld);
        return cli::simulate_disturbed(arguments, settings, loaded, cli::make_study(arguments, settings));
    }));
}

template <cli::Report (*Command)(const Arguments&, const Settings&)>
py::tuple execute(const Arguments& arguments, const Settings& settings) {
    return to_python(unlocked([&] { return Command(arguments, settings); }));
}

}  // namespace

void bind_studies(py::module_& module) {
    py::class_<Arguments>(module, "Arguments")
        .def(py::init())
        .def_readwrite("trace", &Arguments::trace)
        .def_readwrite("config", &Arguments::config)
        .def_readwrite("jobs", &Arguments::jobs)
        .def_readwrite("out", &Arguments::out)
        .def_readwrite("plan_out", &Arguments::plan_out)
        .def_readwrite("csv_out", &Arguments::csv_out)
        .def_readwrite("runs", &Arguments::runs)
        .def_readwrite("policies", &Arguments::policies)
        .def_readwrite("keeps_samples", &Arguments::keeps_samples)
        .def_readwrite("until", &Arguments::until)
        .def_readwrite("what_if", &Arguments::what_if);
    module.def("simulate", simulate_texts);
    module.def("simulate_network", [](const SourceText& file, const Arguments& arguments, const Settings& settings) {
        return to_python(unlocked([&] { return cli::simulate_network(file, arguments, settings); }));
    });
    module.def("replay", execute<cli::replay_run>);
    module.def("report", execute<cli::write_report_page>);
    module.def("forecast", execute<cli::forecast_run>);
    module.def("forecast_snapshot",
               [](const std::string& text, std::int64_t time, const Arguments& arguments, const Settings& settings) {
                   return to_python(unlocked(
                       [&] { return cli::forecast_snapshot(text, stn::Time::from_ticks(time), arguments, settings); }));
               });
    module.def("study_page", [](const std::string& summary) { return web::write_monte_carlo_page(summary); });
}

}  // namespace leeway::python
