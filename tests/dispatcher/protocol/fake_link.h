#pragma once

#include <map>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "fixtures.h"
#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/server/protocol/protocol_server.h"
#include "schema.h"

namespace leeway::dispatcher {

inline constexpr const char* one_trip = "0: (move r1 a b) [10]\n11: (move r1 b c) [10]\n";
inline constexpr const char* two_movers = "0: (move r1 a b) [10]\n11: (move r2 a c) [10]\n";
inline constexpr const char* two_trips = "0: (move r1 a b) [10]\n11: (move r2 a b) [10]\n22: (move r1 b c) [10]\n";
inline constexpr const char* to_the_gate = "0: (move r1 a b) [10]\n11: (enter r1 b) [10]\n";

inline std::size_t count_of(const std::string& part, const std::string& text) {
    std::size_t count = 0;
    for (std::size_t at = text.find(part); at != std::string::npos; at = text.find(part, at + 1)) {
        ++count;
    }
    return count;
}

// Returns a message in short, such as "dispatch 1 (move r1 a b)".
inline std::string summarize(const MessageReader& message) {
    std::string summary = message.text("type");
    if (message.has("id")) {
        summary += ' ' + std::to_string(message.integer("id"));
    }
    if (message.has("action")) {
        summary += " (" + message.text("action");
        for (const std::string& argument : message.texts("args")) {
            summary += ' ' + argument;
        }
        summary += ')';
    }
    for (const char* key : {"kind", "outcome"}) {
        summary += message.has(key) ? ' ' + message.text(key) : "";
    }
    for (const char* key : {"message", "reason"}) {
        summary += message.has(key) ? ": " + message.text(key) : "";
    }
    return summary;
}

// A protocol server with a fake clock and fake connections, which the test drives. The run is called "today".
class FakeLink {
public:
    explicit FakeLink(const std::string& plan, double speed = 1, double patience_seconds = 60)
        : yard(plan), server(yard.task, yard.plan, {"today", speed, patience_seconds}) {
        wait(0);
    }

    ConnectionId open() {
        deliver({LinkEvent::Kind::opened, ++last_connection_, "a peer"});
        return last_connection_;
    }

    // Connects and sends a hello. `fields` are further JSON members of the hello.
    ConnectionId join(const std::string& name, const std::string& fields = "") {
        const ConnectionId connection = open();
        say(connection,
            R"({"type":"hello","protocol":1,"name":")" + name + (fields.empty() ? "\"" : "\",") + fields + '}');
        return connection;
    }

    // Joins as the controller of the named agent.
    ConnectionId drive(const std::string& agent, const std::string& fields = "") {
        return join(agent, R"("agents":[")" + agent + (fields.empty() ? "\"]" : "\"],") + fields);
    }

    // Joins as a subscriber that takes no actions and gets the warnings.
    ConnectionId watch() { return join("watcher", R"("agents":[],"subscribe":true)"); }

    void say(ConnectionId from, const std::string& line) { deliver({LinkEvent::Kind::line, from, line}); }
    void report(ConnectionId from, const std::string& type, WireId id) {
        say(from, R"({"type":")" + type + R"(","id":)" + std::to_string(id) + '}');
    }
    void close(ConnectionId connection) { deliver({LinkEvent::Kind::closed, connection, "cut"}); }

    void deliver(const LinkEvent& event) {
        server.handle(now, std::span(&event, 1));
        collect();
    }

    // Advances the clock. Wakes the server only when it asks to be woken, as a real driver does.
    void wait(double seconds) {
        const WallTime until = now + wall_span(seconds);
        for (auto wake = server.next_wake(); wake && *wake <= until; wake = server.next_wake()) {
            now = std::max(now, *wake);
            server.advance(now);
            collect();
        }
        now = until;
    }

    // Returns the lines sent to a connection since they were last taken.
    std::vector<std::string> lines(ConnectionId to) { return std::exchange(inboxes_[to], {}); }

    // Takes the same lines as `lines`, and returns a summary such as "welcome | dispatch 1 (move r1 a b) | ack 1".
    std::string heard(ConnectionId to) {
        std::string summary;
        for (const std::string& line : lines(to)) {
            summary.append(summary.empty() ? "" : " | ").append(summarize(MessageReader(line)));
        }
        return summary;
    }

    std::string status(ConnectionId asker) {
        say(asker, R"({"type":"status"})");
        return lines(asker).back();
    }

    bool is_closed(ConnectionId connection) const { return closed_.contains(connection); }
    const RunRecord& record() const { return server.record(); }

    CapturedLog log;
    Yard yard;
    ProtocolServer server;
    WallTime now = std::chrono::hours(1);

private:
    void collect() {
        for (Outgoing& outgoing : server.take_outgoing()) {
            require_valid_from_dispatcher(outgoing.line);
            inboxes_[outgoing.connection].push_back(std::move(outgoing.line));
            if (outgoing.is_last) {
                closed_.insert(outgoing.connection);
            }
        }
    }

    ConnectionId last_connection_ = 0;
    std::map<ConnectionId, std::vector<std::string>> inboxes_;
    std::set<ConnectionId> closed_;
};

}  // namespace leeway::dispatcher
