#pragma once

#include <algorithm>
#include <chrono>
#include <compare>
#include <cstddef>
#include <deque>
#include <optional>
#include <string>
#include <string_view>

namespace leeway::web {

// A place in a run's trace. Every process that reads the trace finds the same, so it outlasts a restart or a takeover.
struct EventPosition {
    std::size_t part = 0;
    std::size_t records = 0;  // The part's whole records before it.
    std::size_t events = 0;   // The events of the next record that are before it.

    auto operator<=>(const EventPosition&) const = default;
};

// The last changes to a run's jobs, each as a `job` message of the protocol.
class JobEventLog {
public:
    static constexpr std::size_t max_events = 10'000;

    struct Event {
        EventPosition end;
        std::string message;
    };

    // Notes that a part is read from its start. If records before it were skipped, all earlier events are forgotten.
    void begin_part(std::size_t part, bool has_skipped);
    // Notes how far the trace has been read.
    void reach(EventPosition position) { end_ = std::max(end_, position); }
    // Passes over an event that the log has had before.
    void add(Event event);

    // Returns whether the log has every event after this position.
    bool covers(EventPosition position) const { return begin_ <= position && position <= end_; }
    EventPosition end() const { return end_; }
    const std::deque<Event>& events() const { return events_; }

private:
    EventPosition begin_;
    EventPosition end_;
    std::deque<Event> events_;
};

// One client's stream of server-sent events. docs/jobs-api.md describes them.
class JobEventStream {
public:
    // With no id, the stream begins at the present. Throws BadLine for a text that is no event's id.
    explicit JobEventStream(std::string_view last_event_id);

    // Returns what is to be sent next, which is mostly nothing. With `outcome`, the run is over.
    std::string write_next(const std::string& run, const JobEventLog& log, std::optional<std::string_view> outcome);

    const std::string& name() const { return name_; }
    bool is_up_to_date() const { return is_up_to_date_; }
    bool has_ended() const { return has_ended_; }
    void end() { has_ended_ = true; }

private:
    std::string write_event(std::string_view type, const std::string& message) const;

    std::string name_;  // Tells this client from others.
    std::string run_;
    std::optional<EventPosition> position_;
    bool is_up_to_date_ = false;
    bool has_said_ready_ = false;
    bool has_ended_ = false;
    std::chrono::steady_clock::time_point last_sent_;
};

}  // namespace leeway::web
