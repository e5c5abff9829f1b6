#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "leeway/dispatcher/trace/storage.h"
#include "leeway/support/source_text.h"

namespace leeway::dispatcher {

// They count up from 1, in the order of submission.
using RunNumber = std::int64_t;

// Where a service keeps its ledger and a trace for each run. No other service writes there while it lives.
// Faults throw InputError or EnvironmentError.
class RunStore {
public:
    RunStore() = default;
    RunStore(const RunStore&) = delete;
    RunStore& operator=(const RunStore&) = delete;
    virtual ~RunStore() = default;

    virtual std::string name() const = 0;

    // Nothing if there is none yet.
    virtual std::optional<SourceText> read_run_index() = 0;
    // Once it returns, a power cut loses nothing.
    virtual void write_run_index(const std::string& text) = 0;

    virtual std::string trace_name(RunNumber number) const = 0;
    virtual bool has_trace(RunNumber number) = 0;
    virtual std::unique_ptr<trace::Storage> create_trace(RunNumber number) = 0;
    virtual std::unique_ptr<trace::Storage> resume_trace(RunNumber number) = 0;
    // Of a run whose submission has failed.
    virtual void discard_trace(RunNumber number) = 0;
};

// Makes the folder if need be, and locks it. Throws InputError, or EnvironmentError if another service has it.
std::unique_ptr<RunStore> open_folder(const std::string& folder);

// The service's folder, if the file is the trace of one of its runs.
std::optional<std::string> folder_that_keeps(const std::string& trace);

}  // namespace leeway::dispatcher
