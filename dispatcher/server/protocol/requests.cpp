#include "leeway/dispatcher/server/protocol/requests.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

constexpr std::size_t max_name_bytes = 200;
constexpr std::size_t max_reason_bytes = 1000;

using Message = decltype(Request::message);

constexpr auto known_types = std::to_array<std::string_view>(
    {"hello",   "started", "progress", "finished", "failed", "cancelled", "reading", "fact", "pause",
     "resume",  "abort",   "cancel",   "retry",    "settle", "status",    "problem", "plan", "pong",
     "unknown", "alert",   "bye",      "time",     "submit", "runs",      "health"});

std::optional<std::vector<std::string>> read_names(const MessageReader& message, std::string_view key) {
    if (!message.has(key)) {
        return std::nullopt;
    }
    std::vector<std::string> names = message.texts(key);
    std::ranges::transform(names, names.begin(), lower_case);
    return names;
}

bool is_set(const MessageReader& message, std::string_view key) {
    return message.has(key) && message.flag(key);
}

std::string text_or_none(const MessageReader& message, std::string_view key) {
    return message.has(key) ? message.text(key) : "";
}

std::string read_reason(const MessageReader& message) {
    return excerpt(text_or_none(message, "reason"), max_reason_bytes);
}

WallTime read_age(const MessageReader& message) {
    const double seconds = message.has("age") ? message.number("age") : 0;
    if (seconds < 0 || std::chrono::duration<double>(seconds) > max_news_age) {
        throw BadLine(fmt::format("'age' must be the seconds since the value was measured, from 0 to {}, not {}",
                                  max_news_age.count(), seconds));
    }
    return wall_span(seconds);
}

Hello read_hello(const MessageReader& message) {
    if (const std::int64_t version = message.integer("protocol"); version != protocol_version) {
        throw BadLine(fmt::format("this dispatcher speaks protocol {}, not {}", protocol_version, version));
    }
    Hello hello{.name = lower_case(message.text("name")),
                .agents = read_names(message, "agents"),
                .actions = read_names(message, "actions"),
                .subscribes = is_set(message, "subscribe"),
                .follows_pauses = is_set(message, "pauses"),
                .ended = message.has("ended") ? message.integers("ended") : std::vector<WireId>(),
                .token = text_or_none(message, "token")};
    if (hello.name.empty() || hello.name.size() > max_name_bytes || printable(hello.name) != hello.name) {
        throw BadLine(fmt::format("'name' must have 1 to {} bytes, and no control characters", max_name_bytes));
    }
    if (message.has("running")) {
        hello.running = message.integers("running");
    }
    if (message.has("run")) {
        hello.run = lower_case(message.text("run"));
    }
    return hello;
}

StepName read_step_name(const MessageReader& message) {
    if (message.has("id") == message.has("step")) {
        throw BadLine("name the action by one of 'id' and 'step'");
    }
    return message.has("id") ? StepName{message.integer("id")}
                             : StepName{.text = message.text("step"), .is_unreleased = is_set(message, "unreleased")};
}

StepCommandRequest read_settlement(const MessageReader& message) {
    const std::string outcome = lower_case(message.text("outcome"));
    if (outcome != "done" && outcome != "failed") {
        throw BadLine("'outcome' must be done or failed");
    }
    return {outcome == "done" ? StepCommand::Kind::done : StepCommand::Kind::failed, read_step_name(message)};
}

std::optional<std::string> optional_text(const MessageReader& message, std::string_view key) {
    return message.has(key) ? std::optional(message.text(key)) : std::nullopt;
}

PlanRequest read_plan_request(const MessageReader& message) {
    PlanRequest request{.has_more = is_set(message, "more")};
    request.text = optional_text(message, "text");
    request.goal = optional_text(message, "goal");
    request.since = message.has("since") ? std::optional(message.time("since")) : std::nullopt;
    for (const WireId id : message.has("cancel") ? message.integers("cancel") : std::vector<WireId>()) {
        request.to_stop.push_back({id});
    }
    return request;
}

std::optional<Message> read_from_controller(const std::string& type, const MessageReader& message) {
    if (type == "started" || type == "finished") {
        return Report{type == "started" ? Report::Kind::started : Report::Kind::finished, message.integer("id")};
    }
    if (type == "progress") {
        return Report{Report::Kind::progress, message.integer("id"), message.time("remaining")};
    }
    if (type == "failed") {
        return Report{.kind = Report::Kind::failed, .id = message.integer("id"), .reason = read_reason(message)};
    }
    if (type == "cancelled") {
        return Report{Report::Kind::cancelled, message.integer("id")};
    }
    if (type == "reading") {
        return Observation{false, message.text("fluent"), message.number("value"), read_age(message)};
    }
    if (type == "fact") {
        return Observation{true, message.text("fact"), message.flag("value") ? 1.0 : 0.0, read_age(message)};
    }
    if (type == "unknown") {
        return Unknown{message.integer("id"), read_reason(message)};
    }
    if (type == "alert" || type == "bye") {
        return type == "bye" ? Message(Bye{read_reason(message)})
                             : Alert{excerpt(message.text("message"), max_reason_bytes)};
    }
    if (type == "hello" || type == "health") {
        return type == "hello" ? Message(read_hello(message)) : read_health(message);
    }
    return type == "pong" ? std::optional<Message>(Pong{}) : std::nullopt;
}

Message read_from_operator(const std::string& type, const MessageReader& message) {
    if (type == "pause" || type == "resume") {
        return RunCommand{type == "pause" ? RunCommand::Kind::pause : RunCommand::Kind::resume};
    }
    if (type == "abort") {
        return RunCommand{RunCommand::Kind::abort};
    }
    if (type == "cancel" || type == "retry") {
        return StepCommandRequest{type == "cancel" ? StepCommand::Kind::cancel : StepCommand::Kind::retry,
                                  read_step_name(message)};
    }
    if (type == "settle") {
        return read_settlement(message);
    }
    if (type == "plan" || type == "problem") {
        return type == "plan" ? Message(read_plan_request(message)) : ProblemRequest{optional_text(message, "goal")};
    }
    if (type == "status") {
        return message.has("id") || message.has("step") ? StatusRequest{read_step_name(message)} : StatusRequest{};
    }
    if (type == "time" || type == "runs") {
        return type == "runs" ? Message(RunsRequest{}) : TimeRequest{message.time("now")};
    }
    if (type == "submit") {
        return Submission{excerpt(text_or_none(message, "name"), max_name_bytes),
                          text_or_none(message, "domain"),
                          text_or_none(message, "problem"),
                          text_or_none(message, "plan"),
                          text_or_none(message, "settings"),
                          is_set(message, "more")};
    }
    throw BadLine(fmt::format("unknown message type '{}'{}", excerpt(type, 60), suggestion(type, known_types)));
}

}  // namespace

Request read_request(std::string_view line) {
    const MessageReader message(line);
    const std::string type = lower_case(message.text("type"));
    std::optional<Message> known = read_from_controller(type, message);
    return {known ? std::move(*known) : read_from_operator(type, message), is_set(message, "confirm"),
            message.word("run")};
}

Request read_request(const LinkEvent& event) {
    return event.request ? *event.request : read_request(event.text);
}

bool is_end_report(const Request& request) {
    const auto* report = std::get_if<Report>(&request.message);
    return report != nullptr && report->kind != Report::Kind::started && report->kind != Report::Kind::progress;
}

}  // namespace leeway::dispatcher
