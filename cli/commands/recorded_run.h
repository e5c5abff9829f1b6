#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "leeway/cli/commands/loading.h"
#include "leeway/dispatcher/monitor/run_record.h"
#include "leeway/dispatcher/trace/history.h"
#include "leeway/dispatcher/trace/record.h"
#include "leeway/dispatcher/trace/storage.h"

// Converts a command's files and settings to a trace's header, and back.
namespace leeway::cli {

// Reads the layout's file, if the settings name one. Throws InputError.
trace::Header make_header(const LoadedPlan& loaded, const Settings& settings, bool is_live);

// The settings and the compiled plan, rebuilt from a trace's header.
struct RecordedRun {
    std::unique_ptr<trace::Storage> storage;
    std::string run;
    bool is_live = false;
    Settings settings;
    LoadedPlan loaded;
    dispatcher::DispatchPlan plan;
};

// Rebuilds the run from the trace's header, and takes ownership of the storage. Throws InputError.
RecordedRun load_recorded_run(std::unique_ptr<trace::Storage> storage);
// Works like `load_recorded_run`, but refuses an open run, whose steps no one plan holds. `purpose` is for the message.
RecordedRun load_closed_run(std::unique_ptr<trace::Storage> storage, std::string_view purpose);
// Works like `load_recorded_run`, but the caller keeps the storage, and the result's `storage` is null.
RecordedRun read_recorded_run(trace::Storage& storage, Notices notices = Notices::logged);

// Writes --csv-out and --chrome-out.
void write_exports(const Arguments& arguments, const model::Task& task, const dispatcher::RunRecord& record,
                   const trace::History& history, Report& report);

}  // namespace leeway::cli
