#include "leeway/cli/output/destination.h"

#include <cstdio>

#include "leeway/dispatcher/trace/storage.h"
#include "leeway/support/errors.h"
#include "leeway/support/files.h"

namespace leeway::cli {

void require_no_trace_at(const std::string& path) {
    if (trace::is_live_trace(path)) {
        throw InputError(path +
                         ": is the trace of a live run, and is never overwritten; 'leeway resume' goes on with it");
    }
    if (trace::is_trace(path)) {
        throw InputError(path +
                         ": is the trace of a simulation, and only another simulation's --trace replaces it; name "
                         "another file, or remove this one");
    }
}

void write_to(const std::string& path, std::string_view content) {
    if (path != standard_stream) {
        require_no_trace_at(path);  // A trace may have been created there since the command began.
        write_file(path, content);
    } else if (std::fwrite(content.data(), 1, content.size(), stdout) != content.size() || std::fflush(stdout) != 0) {
        throw EnvironmentError("cannot write to standard output");
    }
}

void write_if_asked(const std::string& path, const std::function<std::string()>& content) {
    if (!path.empty()) {
        write_to(path, content());
    }
}

std::string destination_name(const std::string& path) {
    return path == standard_stream ? "standard output" : path;
}

}  // namespace leeway::cli
