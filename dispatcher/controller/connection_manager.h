#pragma once

#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/controller/client.h"
#include "leeway/dispatcher/controller/summary.h"
#include "leeway/dispatcher/wire/transport.h"

namespace leeway::controller {

// Keeps clients connected to a dispatcher, or to the leader among several. Each client has its own connection. All work
// is done on the caller's thread.
class ConnectionManager {
public:
    // `patience_seconds` is how long to keep trying while no dispatcher is reachable. Throws InputError.
    ConnectionManager(dispatcher::ConnectionOptions connection_options, double patience_seconds);

    // Adds a client, which must outlive this object.
    void add(Client& client) { slots_.push_back({&client}); }
    // Makes SIGINT and SIGTERM end the work (see `is_over`) instead of the process.
    void catch_interrupts() { transport_.catch_interrupts(); }

    // Sends the clients' messages, and returns once something has happened, or at `until`.
    // Throws EnvironmentError if the dispatcher stays unreachable or rejects a client.
    void wait(std::optional<WallTime> until);
    // Makes `wait` return. This is the only method that another thread may call.
    void wake() { transport_.wake(); }
    static WallTime now() { return dispatcher::Transport::now(); }

    // Returns whether a single run is done, or a signal has arrived.
    bool is_over() const;
    // Closes all connections. Sends a bye first, unless the run is done.
    Summary close();

private:
    struct Slot {
        Client* client = nullptr;
        std::optional<dispatcher::ConnectionId> attempt;  // The connection that waits for a welcome.
        WallTime due_at{};                                // When to connect, or when the attempt times out.
        std::optional<WallTime> lost_at;
        std::size_t tries = 0;  // Failed attempts since the last welcome.
        std::size_t address = 0;
        bool was_welcome = false;
        bool has_logged_failure = false;
    };

    std::optional<WallTime> advance_slot(Slot& slot);
    double timeout_seconds(const Slot& slot) const;
    void take(const LinkEvent& event);
    void note_failure(Slot& slot, const std::string& cause, dispatcher::TlsFault tls_fault = {}) const;

    dispatcher::ConnectionOptions connection_options_;
    std::vector<dispatcher::Address> addresses_;
    double patience_seconds_;
    dispatcher::Transport transport_;
    std::vector<Slot> slots_;
    std::map<dispatcher::ConnectionId, std::size_t> slot_of_;
    std::optional<std::string> interruption_;
};

}  // namespace leeway::controller
