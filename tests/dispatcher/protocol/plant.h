#pragma once

#include "fake_link.h"
#include "leeway/dispatcher/server/protocol/session.h"
#include "leeway/support/errors.h"

namespace leeway::dispatcher {

class CountingDisk : public trace::MemoryStorage {
public:
    CountingDisk() : MemoryStorage("run.trace") {}

    void sync() override {
        ++syncs;
        if (is_full) {
            throw EnvironmentError("full");
        }
    }

    int syncs = 0;
    bool is_full = false;
};

// A dispatcher that can crash and restart on one trace. Controllers are known by name; each hello opens a connection.
class Plant {
public:
    // `work` is what a Yard is made from.
    explicit Plant(const auto& work, double speed = 1, double patience = 60, Repair repair = {},
                   bool has_external_clock = false)
        : yard(work), settings_{"today", speed, patience, true, std::move(repair), has_external_clock} {
        session.emplace(yard.task, yard.plan, settings_);
        session->begin_trace(disk, {.run = "today"});
        session->open(now, "here");
    }

    // Simulates a crash, and a restart after the time `later`.
    void restart(std::chrono::microseconds later, std::optional<WallTime> downtime = std::nullopt) {
        pass(later);
        session.emplace(yard.task, yard.plan, settings_);
        session->restore(disk, downtime);
        session->open(now, "here");
    }

    void reboot() { now = {boot_time, {now.clocks.utc, now.clocks.boot + "+", boot_time}}; }

    // This method and those below return a summary of the messages that the dispatcher sends in answer.
    std::string join(const std::string& name, const std::string& fields = "",
                     const std::vector<std::string>& with_hello = {}) {
        return join_with(name, R"("agents":[")" + name + (fields.empty() ? "\"]" : "\"],") + fields, with_hello);
    }
    // Works like `join`, but names no agent of its own accord.
    std::string join_with(const std::string& name, const std::string& fields,
                          const std::vector<std::string>& with_hello = {}) {
        connections_[name] = ++last_connection_;
        std::vector<LinkEvent> events{
            {LinkEvent::Kind::opened, last_connection_, "a peer"},
            line(name, R"({"type":"hello","protocol":1,"name":")" + name + "\"," + fields + '}')};
        std::ranges::for_each(with_hello, [&](const std::string& text) { events.push_back(line(name, text)); });
        return turn(events);
    }
    std::string say_together(const std::string& name, const std::vector<std::string>& texts) {
        std::vector<LinkEvent> events;
        std::ranges::for_each(texts, [&](const std::string& text) { events.push_back(line(name, text)); });
        return turn(events);
    }
    std::string say(const std::string& name, const std::string& text) { return turn({line(name, text)}); }
    std::string report(const std::string& name, const std::string& type, WireId id) {
        return say(name, MessageWriter(type).integer("id", id).line());
    }

    std::string wait(std::chrono::microseconds span) {
        std::string heard;
        const WallTime until = now.steady + span;
        for (auto wake = server().next_wake(); wake && *wake <= until; wake = server().next_wake()) {
            pass(std::chrono::ceil<std::chrono::microseconds>(std::max(*wake - now.steady, WallTime())));
            heard += turn({});
        }
        pass(std::chrono::ceil<std::chrono::microseconds>(until - now.steady));
        return heard;
    }

    LinkEvent line(const std::string& name, const std::string& text) const {
        return {LinkEvent::Kind::line, connections_.at(name), text};
    }

    std::string turn(const std::vector<LinkEvent>& events, const std::optional<RepairResult>& repair = std::nullopt) {
        std::string heard;
        for (const Outgoing& outgoing : session->take_turn(now, events, repair)) {
            require_valid_from_dispatcher(outgoing.line);
            heard.append(heard.empty() ? "" : " | ").append(summarize(MessageReader(outgoing.line)));
        }
        return heard;
    }

    const ProtocolServer& server() const { return session->server(); }
    double time() const { return server().clock().plan_time(now.steady).units(); }

    CapturedLog log;
    Yard yard;
    CountingDisk disk;
    std::optional<Session> session;
    CurrentTime now{std::chrono::hours(1), {std::chrono::hours(500'000), "boot", std::chrono::hours(1)}};

private:
    static constexpr std::chrono::seconds boot_time{5};

    void pass(std::chrono::microseconds span) {
        now.steady += span;
        now.clocks.utc += span;
        now.clocks.uptime += span;
    }

    RunSettings settings_;
    std::map<std::string, ConnectionId> connections_;
    ConnectionId last_connection_ = 0;
};

}  // namespace leeway::dispatcher
