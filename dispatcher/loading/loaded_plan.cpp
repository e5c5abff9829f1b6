#include "leeway/dispatcher/loading/loaded_plan.h"

#include <filesystem>
#include <functional>
#include <utility>

#include "leeway/formats/formats.h"
#include "leeway/partialize/given_plan.h"
#include "leeway/pddl/grounding.h"
#include "leeway/pddl/plan_reader.h"
#include "leeway/support/errors.h"
#include "leeway/support/random_name.h"

namespace leeway::dispatcher {
namespace {

// Returns the file name without its folders, as UTF-8 whatever the file system's encoding is.
std::string short_name(const SourceText& source) {
    return SourceText("", std::filesystem::path(source.name()).filename().string()).text();
}

}  // namespace

model::Task read_task(const Sources& sources, const model::PlanSource& steps, const std::vector<std::string>& sensed) {
    return sources.is_one_file() ? formats::read_task(sources.problem, steps)
                                 : pddl::read_task(sources.domain, sources.problem, steps, sensed);
}

LoadedPlan read_sources(Sources sources, const PlanSettings& settings) {
    if (settings.policy.is_open) {
        if (!sources.plan.text().empty()) {
            throw InputError(
                "an open run has no plan: it takes its work as jobs, under 'run --open' or 'simulate --jobs'");
        }
        model::Task task = read_task(sources, no_steps, settings.partialization.sensed);
        return {std::move(sources), std::move(task)};
    }
    if (partialize::is_ordered_plan(sources.plan)) {
        return verify_ordered_plan(std::move(sources), settings.partialization);
    }
    const model::PlanSource steps = std::bind_front(pddl::read_plan, std::cref(sources.plan));
    model::Task task = sources.is_one_file() && sources.plan.text().empty()
                           ? formats::read_task(sources.problem)
                           : read_task(sources, steps, settings.partialization.sensed);
    return {std::move(sources), std::move(task)};
}

PlanVerdict partialize_plan(const LoadedPlan& loaded, const PlanSettings& settings, std::vector<std::string>& notices) {
    return loaded.verdict ? *loaded.verdict
                          : partialize::validate_and_partialize(loaded.task, settings.partialization, notices);
}

trace::Header header_for(const LoadedPlan& loaded, std::string settings, bool is_live) {
    const auto& [domain, problem, plan] = loaded.sources;
    return {.is_live = is_live,
            .run = is_live ? random_name() : "simulation",
            .domain = {short_name(domain), domain.text()},
            .problem = {short_name(problem), problem.text()},
            .plan = {short_name(plan), plan.text().empty() || partialize::is_ordered_plan(plan)
                                           ? plan.text()
                                           : pddl::lines_with_steps(plan, loaded.task.plan)},
            .settings = std::move(settings)};
}

Sources sources_in(const trace::Header& header, const std::string& trace_name) {
    const auto text_of_source = [&](const trace::Source& source) {
        return SourceText(source.name.empty() && source.text.empty() ? "" : source.name + " in " + trace_name,
                          source.text);
    };
    return {text_of_source(header.domain), text_of_source(header.problem), text_of_source(header.plan)};
}

SourceText settings_in(const trace::Header& header, const std::string& trace_name) {
    return {"the settings in " + trace_name, header.settings};
}

}  // namespace leeway::dispatcher
