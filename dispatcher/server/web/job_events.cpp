#include "leeway/dispatcher/server/web/job_events.h"

#include <fmt/core.h>

#include <utility>

#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/support/random_name.h"
#include "leeway/support/text.h"

namespace leeway::web {
namespace {

// The size at which a piece of a stream ends, so that a client that does not read holds little memory.
constexpr std::size_t max_piece_bytes = std::size_t{256} << 10U;
// Proxies close a connection that is silent for long.
constexpr std::chrono::seconds keep_alive_interval(15);

// Takes a hyphen and a number off the text's end.
std::size_t take_last_number(std::string_view& id) {
    const std::size_t hyphen = id.rfind('-');
    const std::optional<std::size_t> number =
        hyphen == std::string_view::npos ? std::nullopt : parse_as<std::size_t>(id.substr(hyphen + 1));
    if (!number) {
        throw dispatcher::BadLine("that is not the id of an event");
    }
    id = id.substr(0, hyphen);
    return *number;
}

}  // namespace

void JobEventLog::begin_part(std::size_t part, bool has_skipped) {
    if (has_skipped && part > end_.part) {
        events_.clear();
        begin_ = {part};
    }
    reach({part});
}

void JobEventLog::add(Event event) {
    if (event.end <= end_) {
        return;
    }
    end_ = event.end;
    events_.push_back(std::move(event));
    if (events_.size() > max_events) {
        begin_ = events_.front().end;
        events_.pop_front();
    }
}

JobEventStream::JobEventStream(std::string_view last_event_id) : name_(random_name()) {
    if (!last_event_id.empty()) {
        const std::size_t events = take_last_number(last_event_id);
        const std::size_t records = take_last_number(last_event_id);
        position_ = {take_last_number(last_event_id), records, events};
        run_ = last_event_id;
    }
}

std::string JobEventStream::write_next(const std::string& run, const JobEventLog& log,
                                       std::optional<std::string_view> outcome) {
    using dispatcher::MessageWriter;
    std::string text;
    const bool is_same_run = std::exchange(run_, printable(run)) == printable(run);
    if (!position_ || !is_same_run || !log.covers(*position_)) {
        const bool has_gap = std::exchange(position_, log.end()).has_value();
        text += has_gap ? write_event("gap", MessageWriter("gap").line()) : "";
    }
    auto next = std::ranges::upper_bound(log.events(), position_.value(), {}, &JobEventLog::Event::end);
    for (; next != log.events().end() && text.size() < max_piece_bytes; ++next) {
        position_ = next->end;
        text += write_event("job", next->message);
    }
    is_up_to_date_ = next == log.events().end();
    if (is_up_to_date_) {
        position_ = log.end();
        if (!std::exchange(has_said_ready_, true)) {
            text += write_event("ready", MessageWriter("ready").text("run", run).line());
        }
        if (outcome) {
            text += write_event("done", MessageWriter("done").text("run", run).text("outcome", *outcome).line());
            has_ended_ = true;
        }
    }
    const auto now = std::chrono::steady_clock::now();
    if (!text.empty() || now >= last_sent_ + keep_alive_interval) {
        last_sent_ = now;
        return text.empty() ? ":\n\n" : text;
    }
    return text;
}

std::string JobEventStream::write_event(std::string_view type, const std::string& message) const {
    const EventPosition position = position_.value_or(EventPosition());
    return fmt::format("id: {}-{}-{}-{}\nevent: {}\ndata: {}\n\n", run_, position.part, position.records,
                       position.events, type, message);
}

}  // namespace leeway::web
