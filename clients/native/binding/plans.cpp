#include "binding.h"
#include "leeway/cli/commands/commands.h"
#include "leeway/cli/commands/optimizing.h"
#include "leeway/cli/commands/planning.h"
#include "leeway/cli/programs/planner.h"
#include "leeway/dispatcher/extended_dispatcher.h"
#include "leeway/formats/formats.h"

namespace leeway::python {
namespace {

using dispatcher::ExtendedPlan;
using MaybeText = std::optional<SourceText>;

// Takes the texts as a command takes its files.
cli::LoadedPlan load_texts(const SourceText& first, const MaybeText& second, const MaybeText& plan,
                           const cli::Settings& settings) {
    if (!plan && formats::kind_of(first)) {
        cli::refuse_if(settings.policy.is_open || settings.policy.replans, "an open run and replan need a PDDL domain");
        return cli::load_plan(second ? cli::one_file(first, *second) : cli::one_file(first), settings);
    }
    if (!second) {
        throw InputError(first.name() + ": a problem is required, since " + formats::of_no_kind);
    }
    if (settings.policy.is_open) {
        cli::refuse_if(plan.has_value(), "an open run has no plan: it takes its work as jobs");
        cli::check_usage_of_open_run({}, settings);
        return cli::load_without_plan(first, *second, settings);
    }
    if (plan) {
        return cli::load_plan({first, *second, *plan}, settings);
    }
    SourceText found = settings.planner
                           ? SourceText("<planner>", cli::run_planner_on_texts(first, *second, settings, settings.stop))
                           : cli::plan_to_dispatch(first, *second, settings, true);
    return cli::load_plan({first, *second, std::move(found)}, settings);
}

ExtendedPlan load(const SourceText& first, const MaybeText& second, const MaybeText& plan,
                  const cli::Settings& settings) {
    return unlocked([&] {
        return ExtendedPlan(cli::optimize_to_dispatch(load_texts(first, second, plan, settings), settings), settings);
    });
}

py::tuple check(const SourceText& first, const MaybeText& second, const MaybeText& plan, bool is_strict,
                const cli::Settings& settings) {
    return to_python(unlocked([&] {
        cli::refuse_if(!plan && !formats::kind_of(first), "there is no plan to check");
        return cli::check_loaded(load_texts(first, second, plan, settings), is_strict, settings);
    }));
}

std::vector<std::pair<double, double>> intervals_of(const ExtendedPlan& plan) {
    std::vector<std::pair<double, double>> intervals;
    std::ranges::transform(plan.earliest_schedule(), std::back_inserter(intervals), [](const model::Interval& each) {
        return std::pair(each.start.units(), each.duration.units());
    });
    return intervals;
}

// Returns the texts as `load` takes them.
std::vector<SourceText> sources_of(const ExtendedPlan& plan) {
    const dispatcher::Sources& sources = plan.loaded().sources;
    std::vector texts{sources.domain, sources.problem, sources.plan};
    if (sources.plan.text().empty() && (sources.is_one_file() || sources.plan.name() == "no plan")) {
        texts.pop_back();
    }
    if (sources.is_one_file()) {
        texts.erase(texts.begin());
    }
    return texts;
}

}  // namespace

void bind_plans(py::module_& module) {
    module.def("check_plan", check);
    py::class_<ExtendedPlan>(module, "Plan")
        .def(py::init(&load))
        .def("sources", sources_of)
        .def("action_count", [](const ExtendedPlan& plan) { return plan.action_count(); })
        .def("makespan", [](const ExtendedPlan& plan) { return plan.makespan().units(); })
        .def("input_makespan", [](const ExtendedPlan& plan) { return plan.input_makespan().units(); })
        .def("notices", [](const ExtendedPlan& plan) { return plan.notices(); })
        .def("orderings", [](const ExtendedPlan& plan) { return unlocked([&] { return plan.orderings(); }); })
        .def("schedule",
             [](const ExtendedPlan& plan) {
                 return unlocked([&] { return model::write_plan(plan.loaded().task, plan.earliest_schedule()); });
             })
        .def("intervals", intervals_of)
        .def("network",
             [](const ExtendedPlan& plan) { return unlocked([&] { return stn::write_network(plan.network()); }); });
}

}  // namespace leeway::python
