#include "leeway/cli/commands/recorded_run.h"

#include <fmt/core.h>

#include <filesystem>

#include "leeway/cli/output/run_report.h"
#include "leeway/cli/settings/settings_writer.h"
#include "leeway/dispatcher/server/sockets/live_run.h"
#include "leeway/dispatcher/trace/exports.h"
#include "leeway/dispatcher/trace/reader.h"
#include "leeway/partialize/given_plan.h"
#include "leeway/pddl/plan_reader.h"
#include "leeway/support/random_name.h"

namespace leeway::cli {
namespace {

// Returns the file name without its folders, as UTF-8 whatever the file system's encoding is.
std::string short_name(const SourceText& source) {
    return SourceText("", std::filesystem::path(source.name()).filename().string()).text();
}

}  // namespace

trace::Header make_header(const LoadedPlan& loaded, const Settings& settings, bool is_live) {
    const auto& [domain, problem, plan] = loaded.sources;
    return {.is_live = is_live,
            .run = is_live ? random_name() : "simulation",
            .domain = {short_name(domain), domain.text()},
            .problem = {short_name(problem), problem.text()},
            .plan = {short_name(plan),
                     partialize::is_ordered_plan(plan) ? plan.text() : pddl::lines_with_steps(plan, loaded.task.plan)},
            .settings = write_run_settings(settings, is_live)};
}

RecordedRun load_recorded_run(std::unique_ptr<trace::Storage> storage) {
    RecordedRun recorded = read_recorded_run(*storage);
    recorded.storage = std::move(storage);
    return recorded;
}

RecordedRun read_recorded_run(trace::Storage& storage, Notices notices) {
    trace::Header header = trace::Reader(storage).header();
    const std::string name = storage.name();
    const auto source_of = [&](trace::Source& source) {
        return SourceText(fmt::format("{} in {}", source.name, name), std::move(source.text));
    };
    Settings settings = read_configuration(SourceText("the settings in " + name, header.settings));
    LoadedPlan loaded =
        load_plan({source_of(header.domain), source_of(header.problem), source_of(header.plan)}, settings, notices);
    auto compiled = compile_task(loaded, settings);
    if (const auto* refusal = std::get_if<Report>(&compiled)) {
        throw InputError(fmt::format("{}: its plan cannot be run. {}", name, refusal->render(false)));
    }
    return {nullptr,           header.run,
            header.is_live,    std::move(settings),
            std::move(loaded), std::get<dispatcher::DispatchPlan>(std::move(compiled))};
}

void write_exports(const Arguments& arguments, const model::Task& task, const dispatcher::RunRecord& record,
                   const trace::History& history, Report& report) {
    write_output(arguments.csv_out, [&] { return trace::write_csv(task, record, history); }, report);
    write_output(arguments.chrome_out, [&] { return trace::write_chrome_trace(task, record, history); }, report);
}

}  // namespace leeway::cli
