#pragma once

#include <memory>
#include <string>

#include "leeway/cli/commands/loading.h"
#include "leeway/dispatcher/monitor/run_record.h"
#include "leeway/dispatcher/trace/history.h"
#include "leeway/dispatcher/trace/record.h"
#include "leeway/dispatcher/trace/storage.h"

// From a command's files and settings to a trace's header, and back.
namespace leeway::cli {

trace::Header make_header(const LoadedPlan& loaded, const Settings& settings, bool is_live);

// All that a trace's header gives.
struct RecordedRun {
    std::unique_ptr<trace::Storage> storage;
    std::string run;
    bool is_live = false;
    Settings settings;
    LoadedPlan loaded;
    dispatcher::DispatchPlan plan;
};

// Throws InputError.
RecordedRun load_recorded_run(std::unique_ptr<trace::Storage> storage);
// Likewise, but the storage stays the caller's.
RecordedRun read_recorded_run(trace::Storage& storage, Notices notices = Notices::logged);

// Writes --csv-out and --chrome-out.
void write_exports(const Arguments& arguments, const pddl::Task& task, const dispatcher::RunRecord& record,
                   const trace::History& history, Report& report);

}  // namespace leeway::cli
