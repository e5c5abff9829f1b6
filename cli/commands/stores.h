#pragma once

#include <memory>
#include <string>

#include "leeway/cli/settings/settings.h"
#include "leeway/dispatcher/server/etcd/node.h"
#include "leeway/dispatcher/trace/storage.h"

// A trace is named by a path, or by an etcd:// URL. All of these throw InputError and EnvironmentError.
namespace leeway::cli {

// With the credentials of the settings.
etcd::Location locate(const std::string& url, const Settings& settings);
// Appends all of it, and syncs.
void copy_trace(trace::Storage& from, trace::Storage& to);
// Prints all that is appended. Only one that keeps a copy can be read.
std::unique_ptr<trace::Storage> trace_on_standard_output(bool keeps_copy);

std::unique_ptr<trace::Storage> open_trace(const std::string& name, const Settings& settings);
// Likewise, but it waits for etcd, and for the run to begin.
std::unique_ptr<trace::Storage> await_trace(const std::string& url, const Settings& settings);
// To go on with its run. That of a service is refused.
std::unique_ptr<trace::Storage> open_file_to_lead(const std::string& path);

etcd::NodeOptions node_options(const std::string& url, const Settings& settings, bool is_standby);
// Controllers notice by the pings that a leader's machine has died, so with etcd those are as frequent as the lease
// needs.
Settings with_heartbeat_for(const std::string& name, Settings settings);

}  // namespace leeway::cli
