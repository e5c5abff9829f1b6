#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "leeway/dispatcher/trace/storage.h"
#include "leeway/support/source_text.h"

namespace leeway::dispatcher {

// A run's number in its service. Numbers count up from 1, in the order of submission.
using RunNumber = std::int64_t;

// Storage for a service's run index and for each run's trace. No other service writes there while this object exists.
// Faults throw InputError or EnvironmentError.
class RunStore {
public:
    RunStore() = default;
    RunStore(const RunStore&) = delete;
    RunStore& operator=(const RunStore&) = delete;
    virtual ~RunStore() = default;

    virtual std::string name() const = 0;

    // Returns the index's text, or nullopt if there is no index yet.
    virtual std::optional<SourceText> read_run_index() = 0;
    // Writes the index durably: after it returns, a power cut loses nothing.
    virtual void write_run_index(const std::string& text) = 0;

    virtual std::string trace_name(RunNumber number) const = 0;
    virtual bool has_trace(RunNumber number) = 0;
    virtual std::unique_ptr<trace::Storage> create_trace(RunNumber number) = 0;
    virtual std::unique_ptr<trace::Storage> resume_trace(RunNumber number) = 0;
    // Discards the trace of a run whose submission has failed.
    virtual void discard_trace(RunNumber number) = 0;
};

// Creates the folder if needed, and locks it. Throws InputError, or EnvironmentError if another service has it.
std::unique_ptr<RunStore> open_folder(const std::string& folder);

// Returns the service's folder, if the file is the trace of a service's run.
std::optional<std::string> folder_that_keeps(const std::string& trace);

}  // namespace leeway::dispatcher
