#pragma once

#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/controller/client.h"
#include "leeway/dispatcher/controller/summary.h"
#include "leeway/dispatcher/wire/transport.h"

namespace leeway::controller {

// Keeps clients connected to a dispatcher, or to whichever of several leads, each on a connection of its own, on the
// caller's thread.
class ConnectionManager {
public:
    // It gives up on a dispatcher that is out of reach for so long. Throws InputError.
    ConnectionManager(dispatcher::ConnectionOptions connection_options, double patience_seconds);

    // The client must outlive it.
    void add(Client& client) { lines_.push_back({&client}); }
    // SIGINT and SIGTERM then end the work, and not the process.
    void catch_interrupts() { transport_.catch_interrupts(); }

    // Sends what the clients have to say, and returns once something has happened, or at `until`.
    // Throws EnvironmentError if the dispatcher stays out of reach or turns a client away.
    void wait(std::optional<WallTime> until);
    // Makes `wait` return. Only this may be called from another thread.
    void wake() { transport_.wake(); }
    static WallTime now() { return dispatcher::Transport::now(); }

    // Whether a single run is done, or a signal has come.
    bool is_over() const;
    // Says bye, unless the run is done.
    Summary close();

private:
    struct Line {
        Client* client = nullptr;
        std::optional<dispatcher::ConnectionId> attempt;  // Until its welcome.
        WallTime next_move{};                             // To try, or to give the attempt up.
        std::optional<WallTime> lost_at;
        std::size_t tries = 0;  // That have failed since its last welcome.
        std::size_t address = 0;
        bool was_welcome = false;
        bool has_explained = false;
    };

    std::optional<WallTime> tend(Line& line);
    double answer_seconds(const Line& line) const;
    void take(const LinkEvent& event);
    void note_failure(Line& line, const std::string& cause) const;

    dispatcher::ConnectionOptions connection_options_;
    std::vector<dispatcher::Address> addresses_;
    double patience_seconds_;
    dispatcher::Transport transport_;
    std::vector<Line> lines_;
    std::map<dispatcher::ConnectionId, std::size_t> line_of_;
    std::optional<std::string> interruption_;
};

}  // namespace leeway::controller
