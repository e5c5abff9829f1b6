#pragma once

#include <memory>
#include <string>

#include "leeway/cli/settings/settings.h"
#include "leeway/dispatcher/server/etcd/node.h"
#include "leeway/dispatcher/trace/storage.h"

// Opens traces, which are named by a path or an etcd:// URL. These functions throw InputError and EnvironmentError.
namespace leeway::cli {

// Parses an etcd URL, and adds the credentials from the settings.
etcd::Location locate(const std::string& url, const Settings& settings);
// Appends the whole of `from` to `to`, and syncs.
void copy_trace(trace::Storage& from, trace::Storage& to);
// Returns a storage that prints whatever is appended. It can be read only if `keeps_copy` is set.
std::unique_ptr<trace::Storage> trace_on_standard_output(bool keeps_copy);

std::unique_ptr<trace::Storage> open_trace(const std::string& name, const Settings& settings);
// Returns a copy of a trace in etcd. Waits until etcd is available and the run has begun.
std::unique_ptr<trace::Storage> await_trace(const std::string& url, const Settings& settings);
// Opens a trace file to resume its run. Rejects a trace that belongs to a service.
std::unique_ptr<trace::Storage> open_file_to_lead(const std::string& path);

etcd::NodeOptions node_options(const std::string& url, const Settings& settings, bool is_standby);
// Shortens the default heartbeat to fit the lease, if the trace is in etcd. Controllers detect that a leader's machine
// has died by the missing pings.
Settings with_heartbeat_for(const std::string& name, Settings settings);

}  // namespace leeway::cli
