#include "leeway/cli/commands/stores.h"

#include <fmt/core.h>

#include <thread>

#include "leeway/cli/output/destination.h"
#include "leeway/cli/output/log.h"
#include "leeway/dispatcher/server/etcd/etcd_trace_storage.h"
#include "leeway/dispatcher/server/etcd/replicas.h"
#include "leeway/dispatcher/server/service/run_store.h"
#include "leeway/support/files.h"

namespace leeway::cli {
namespace {

class PrintedTrace final : public trace::MemoryStorage {
public:
    explicit PrintedTrace(bool keeps_copy) : MemoryStorage("the trace on standard output"), keeps_copy_(keeps_copy) {}

    void append(std::string_view more) override {
        write_to(std::string(standard_stream), more);
        bytes += keeps_copy_ ? more : "";
    }

private:
    bool keeps_copy_;
};

// Rejects a run that belongs to a service. Only the service knows when that run may start.
[[noreturn]] void refuse_run_of_service(const std::string& name, const std::string& flag) {
    throw InputError(fmt::format("{}: names a run of a service, which only 'leeway serve {}' may run", name, flag));
}

etcd::Location locate_to_lead(const std::string& url, const Settings& settings) {
    etcd::Location location = locate(url, settings);
    if (location.is_of_service()) {
        refuse_run_of_service(url, "--trace " + location.top().url());
    }
    return location;
}

}  // namespace

etcd::Location locate(const std::string& url, const Settings& settings) {
    const EtcdSettings& own = settings.etcd;
    if (own.user.empty() != own.password_file.empty()) {
        throw InputError("to log in to etcd takes both --etcd-user and --etcd-password-file");
    }
    if (own.certificate.empty() != own.key.empty()) {
        throw InputError("a client's certificate for etcd takes both --etcd-cert and --etcd-key");
    }
    etcd::Location location = etcd::parse_url(url);
    location.credentials = {.user = own.user, .password = own.user.empty() ? "" : secret_in(own.password_file)};
    if (own.uses_tls || !own.authority.empty() || !own.certificate.empty()) {
        location.credentials.tls = {own.authority, own.certificate, own.key};
    }
    return location;
}

void copy_trace(trace::Storage& from, trace::Storage& to) {
    std::string block(std::size_t{1} << 20U, '\0');
    std::uint64_t offset = 0;
    for (std::size_t size = from.read(offset, block); size > 0; size = from.read(offset, block)) {
        to.append(std::string_view(block).substr(0, size));
        offset += size;
    }
    to.sync();
}

std::unique_ptr<trace::Storage> trace_on_standard_output(bool keeps_copy) {
    return std::make_unique<PrintedTrace>(keeps_copy);
}

std::unique_ptr<trace::Storage> open_trace(const std::string& name, const Settings& settings) {
    if (name == standard_stream) {
        const SourceText source(standard_input_name, read_standard_input());
        return std::make_unique<trace::MemoryStorage>(source.name(), source.text());
    }
    return etcd::is_url(name) ? etcd::open_to_read(locate(name, settings)) : trace::open_to_read(name);
}

std::unique_ptr<trace::Storage> open_file_to_lead(const std::string& path) {
    if (path == standard_stream) {
        throw InputError("a run goes on writing its trace, so that cannot come from standard input; name a file");
    }
    if (const std::optional<std::string> folder = dispatcher::folder_that_keeps(path)) {
        refuse_run_of_service(path, "--dir " + *folder);
    }
    return trace::open_to_resume(path);
}

std::unique_ptr<trace::Storage> await_trace(const std::string& url, const Settings& settings) {
    etcd::Client client(locate_to_lead(url, settings));
    etcd::EtcdTraceStorage trace(client, client.location());
    using Outage = std::optional<etcd::Unavailable::Cause>;  // Unset while etcd answers.
    for (std::optional<Outage> last_logged;; std::this_thread::sleep_for(std::chrono::milliseconds(200))) {
        Outage outage;
        std::string cause = "the run has not begun";
        try {
            trace.fetch();
            if (!trace.is_empty()) {
                auto whole = std::make_unique<trace::MemoryStorage>(trace.name());
                copy_trace(trace, *whole);
                return whole;
            }
            if (etcd::is_service(client)) {
                throw InputError(url + ": is a service; its standby is another 'leeway serve --trace URL'");
            }
        } catch (const etcd::Unavailable& fault) {
            outage = fault.cause;
            cause = fault.what();
        }
        if (!last_logged || *last_logged != outage) {
            last_logged.emplace(outage);
            log_info(fmt::format("waiting for {}: {}", url, cause));
        }
    }
}

etcd::NodeOptions node_options(const std::string& url, const Settings& settings, bool is_standby) {
    return {locate_to_lead(url, settings), settings.etcd.lease, is_standby};
}

Settings with_heartbeat_for(const std::string& name, Settings settings) {
    constexpr double pings_per_lease = 6;  // A client gives up after four ping intervals plus one second.
    if (etcd::is_url(name) && !settings.link.heartbeat_seconds) {
        settings.link.heartbeat_seconds = std::min(dispatcher::AdmissionOptions().heartbeat_seconds,
                                                   static_cast<double>(settings.etcd.lease.count()) / pings_per_lease);
    }
    return settings;
}

}  // namespace leeway::cli
