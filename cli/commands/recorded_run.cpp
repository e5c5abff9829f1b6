#include "leeway/cli/commands/recorded_run.h"

#include <fmt/core.h>

#include "leeway/cli/output/run_report.h"
#include "leeway/cli/settings/settings_writer.h"
#include "leeway/dispatcher/server/web/layout_drawing.h"
#include "leeway/dispatcher/trace/exports.h"
#include "leeway/dispatcher/trace/reader.h"
#include "leeway/layout/lif_reader.h"

namespace leeway::cli {

trace::Header make_header(const LoadedPlan& loaded, const Settings& settings, bool is_live) {
    trace::Header header = dispatcher::header_for(loaded, write_run_settings(settings, is_live), is_live);
    if (const LayoutSettings& plant = settings.layout; !plant.file.empty()) {
        header.layout = web::write_layout_drawing(layout::read_lif(SourceText::read(plant.file)), plant.vehicles);
    }
    return header;
}

RecordedRun load_recorded_run(std::unique_ptr<trace::Storage> storage) {
    RecordedRun recorded = read_recorded_run(*storage);
    recorded.storage = std::move(storage);
    return recorded;
}

RecordedRun load_closed_run(std::unique_ptr<trace::Storage> storage, std::string_view purpose) {
    RecordedRun recorded = load_recorded_run(std::move(storage));
    if (recorded.plan.policy.takes_jobs) {
        throw InputError(
            fmt::format("{}: {} is for a run of one plan, not an open one", recorded.storage->name(), purpose));
    }
    return recorded;
}

RecordedRun read_recorded_run(trace::Storage& storage, Notices notices) {
    const trace::Header header = trace::Reader(storage).header();
    const std::string name = storage.name();
    Settings settings = read_configuration(dispatcher::settings_in(header, name));
    LoadedPlan loaded = load_plan(dispatcher::sources_in(header, name), settings, notices);
    auto compiled = compile_task(loaded, settings, nullptr, notices);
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
