#include "leeway/dispatcher/server/protocol/requests.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "leeway/dispatcher/engine/job_lines.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

constexpr std::size_t max_name_bytes = 200;
constexpr std::size_t max_reason_bytes = 1000;

using Message = decltype(Request::message);

std::optional<std::vector<std::string>> read_names(const MessageReader& message, std::string_view key) {
    if (!message.has(key)) {
        return std::nullopt;
    }
    std::vector<std::string> names = message.texts(key);
    std::ranges::transform(names, names.begin(), lower_case);
    return names;
}

std::string read_reason(const MessageReader& message) {
    return excerpt(message.text_or_empty("reason"), max_reason_bytes);
}

WallTime read_age(const MessageReader& message) {
    const double seconds = message.has("age") ? message.number("age") : 0;
    if (seconds < 0 || std::chrono::duration<double>(seconds) > max_news_age) {
        throw BadLine(fmt::format("'age' must be the seconds since the value was measured, from 0 to {}, not {}",
                                  max_news_age.count(), seconds));
    }
    return wall_span(seconds);
}

Message read_hello(const MessageReader& message) {
    if (const std::int64_t version = message.integer("protocol"); version != protocol_version) {
        throw BadLine(fmt::format("this dispatcher speaks protocol {}, not {}", protocol_version, version));
    }
    Hello hello{.name = lower_case(message.text("name")),
                .agents = read_names(message, "agents"),
                .actions = read_names(message, "actions"),
                .subscribes = message.is_set("subscribe"),
                .follows_pauses = message.is_set("pauses"),
                .ended = message.if_present("ended", &MessageReader::integers).value_or(std::vector<WireId>()),
                .token = message.text_or_empty("token")};
    if (hello.name.empty() || hello.name.size() > max_name_bytes || printable(hello.name) != hello.name) {
        throw BadLine(fmt::format("'name' must have 1 to {} bytes, and no control characters", max_name_bytes));
    }
    if (const std::int64_t count = message.has("queue") ? message.integer("queue") : 0;
        count >= 0 && count <= max_queued_steps) {
        hello.max_queued = static_cast<std::size_t>(count);
    } else {
        throw BadLine(fmt::format("'queue' must be from 0 to {}", max_queued_steps));
    }
    hello.running = message.if_present("running", &MessageReader::integers);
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
                             : StepName{.text = message.text("step"), .is_unreleased = message.is_set("unreleased")};
}

Message read_settlement(const MessageReader& message) {
    const std::string outcome = lower_case(message.text("outcome"));
    if (outcome != "done" && outcome != "failed") {
        throw BadLine("'outcome' must be done or failed");
    }
    return StepCommandRequest{outcome == "done" ? StepCommand::Kind::done : StepCommand::Kind::failed,
                              read_step_name(message)};
}

Message read_plan_request(const MessageReader& message) {
    return PlanRequest{
        .text = message.if_present("text", &MessageReader::text),
        .has_more = message.is_set("more"),
        .goal = message.if_present("goal", &MessageReader::text),
        .since = message.if_present("since", &MessageReader::time),
        .to_stop = message.if_present("cancel", &MessageReader::integers).value_or(std::vector<WireId>()),
        .appends = message.is_set("append")};
}

Message read_submission(const MessageReader& message) {
    const auto text = [&](std::string_view key) { return message.text_or_empty(key); };
    const std::string name = excerpt(text("name"), max_name_bytes);
    return Submission{name, text("domain"), text("problem"), text("plan"), text("settings"), message.is_set("more")};
}

Message read_status_request(const MessageReader& message) {
    const bool names_step = message.has("id") || message.has("step");
    return StatusRequest{.step = names_step ? std::optional(read_step_name(message)) : std::nullopt,
                         .lists_windows = message.is_set("windows")};
}

template <Report::Kind kind>
Message read_report(const MessageReader& message) {
    return Report{kind, message.integer("id"), kind == Report::Kind::progress ? message.time("remaining") : Time(),
                  kind == Report::Kind::failed ? read_reason(message) : ""};
}

template <bool is_fact>
Message read_observation(const MessageReader& message) {
    return Observation{is_fact, message.text(is_fact ? "fact" : "fluent"),
                       is_fact ? static_cast<double>(message.flag("value")) : message.number("value"),
                       read_age(message)};
}

template <StepCommand::Kind kind>
Message read_step_command(const MessageReader& message) {
    return StepCommandRequest{kind, read_step_name(message)};
}

template <JobCommand::Kind kind>
Message read_command_on_jobs(const MessageReader& message) {
    return read_job_command(message, kind);
}

struct MessageType {
    std::string_view name;
    Message (*read)(const MessageReader& message);
};

constexpr auto message_types = std::to_array<MessageType>({
    {"hello", read_hello},
    {"started", read_report<Report::Kind::started>},
    {"progress", read_report<Report::Kind::progress>},
    {"finished", read_report<Report::Kind::finished>},
    {"failed", read_report<Report::Kind::failed>},
    {"cancelled", read_report<Report::Kind::cancelled>},
    {"not_begun", read_report<Report::Kind::not_begun>},
    {"reading", read_observation<false>},
    {"fact", read_observation<true>},
    {"pause", [](const auto&) -> Message { return RunCommand{RunCommand::Kind::pause}; }},
    {"resume", [](const auto&) -> Message { return RunCommand{RunCommand::Kind::resume}; }},
    {"abort", [](const auto&) -> Message { return RunCommand{RunCommand::Kind::abort}; }},
    {"cancel", read_step_command<StepCommand::Kind::cancel>},
    {"retry", read_step_command<StepCommand::Kind::retry>},
    {"settle", read_settlement},
    {"status", read_status_request},
    {"problem",
     [](const auto& line) -> Message { return ProblemRequest{line.if_present("goal", &MessageReader::text)}; }},
    {"plan", read_plan_request},
    {"pong", [](const auto&) -> Message { return Pong{}; }},
    {"unknown", [](const auto& line) -> Message { return Unknown{line.integer("id"), read_reason(line)}; }},
    {"alert", [](const auto& line) -> Message { return Alert{excerpt(line.text("message"), max_reason_bytes)}; }},
    {"bye", [](const auto& line) -> Message { return Bye{read_reason(line)}; }},
    {"time", [](const auto& line) -> Message { return TimeRequest{line.time("now")}; }},
    {"submit", read_submission},
    {"runs", [](const auto&) -> Message { return RunsRequest{}; }},
    {"health", [](const auto& line) -> Message { return read_health(line); }},
    {"position", [](const auto& line) -> Message { return read_position(line); }},
    {"add", [](const auto& line) -> Message { return read_job(line); }},
    {"drop", read_command_on_jobs<JobCommand::Kind::drop>},
    {"withdraw", read_command_on_jobs<JobCommand::Kind::withdraw>},
    {"restore", read_command_on_jobs<JobCommand::Kind::restore>},
    {"close", read_command_on_jobs<JobCommand::Kind::close>},
    {"prioritize", read_command_on_jobs<JobCommand::Kind::prioritize>},
    {"snapshot", [](const auto&) -> Message { return SnapshotRequest{}; }},
    {"jobs", [](const auto& line) -> Message { return JobsRequest{line.if_present("job", &MessageReader::text)}; }},
});

}  // namespace

Request read_request(std::string_view line) {
    const MessageReader message(line);
    const std::string type = lower_case(message.text("type"));
    const auto known = std::ranges::find(message_types, type, &MessageType::name);
    if (known == message_types.end()) {
        std::array<std::string_view, message_types.size()> names;
        std::ranges::transform(message_types, names.begin(), &MessageType::name);
        throw BadLine(fmt::format("unknown message type '{}'{}", excerpt(type, 60), suggestion(type, names)));
    }
    return {known->read(message), message.is_set("confirm"), message.word("run")};
}

std::shared_ptr<const Request> request_in(const LinkEvent& event) {
    return event.request ? event.request : std::make_shared<Request>(read_request(event.text));
}

bool is_end_report(const Request& request) {
    const auto* report = std::get_if<Report>(&request.message);
    return report != nullptr && report->kind >= Report::Kind::finished && report->kind <= Report::Kind::cancelled;
}

}  // namespace leeway::dispatcher
