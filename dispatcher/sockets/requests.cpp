#include "leeway/dispatcher/sockets/requests.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "leeway/dispatcher/sockets/message_reader.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

constexpr std::size_t max_name_bytes = 200;
constexpr std::size_t max_reason_bytes = 1000;

constexpr auto supported_types =
    std::to_array<std::string_view>({"hello", "started", "progress", "finished", "failed", "status", "pong"});
constexpr auto unsupported_types =
    std::to_array<std::string_view>({"reading", "fact", "pause", "resume", "abort", "cancelled"});

std::optional<std::vector<std::string>> read_names(const MessageReader& message, std::string_view key) {
    if (!message.has(key)) {
        return std::nullopt;
    }
    std::vector<std::string> names = message.texts(key);
    std::ranges::transform(names, names.begin(), lower_case);
    return names;
}

Hello read_hello(const MessageReader& message) {
    if (const std::int64_t version = message.integer("protocol"); version != protocol_version) {
        throw BadLine(fmt::format("this dispatcher speaks protocol {}, not {}", protocol_version, version));
    }
    Hello hello{.name = lower_case(message.text("name")),
                .agents = read_names(message, "agents"),
                .actions = read_names(message, "actions"),
                .subscribes = message.has("subscribe") && message.flag("subscribe")};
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

}  // namespace

Request read_request(std::string_view line) {
    const MessageReader message(line);
    const std::string type = lower_case(message.text("type"));
    if (type == "hello") {
        return read_hello(message);
    }
    if (type == "started" || type == "finished") {
        return Report{type == "started" ? Report::Kind::started : Report::Kind::finished, message.integer("id")};
    }
    if (type == "progress") {
        return Report{Report::Kind::progress, message.integer("id"), message.time("remaining")};
    }
    if (type == "failed") {
        return Report{.kind = Report::Kind::failed,
                      .id = message.integer("id"),
                      .reason = message.has("reason") ? excerpt(message.text("reason"), max_reason_bytes) : ""};
    }
    if (type == "status") {
        return StatusRequest{};
    }
    if (type == "pong") {
        return Pong{};
    }
    if (std::ranges::find(unsupported_types, type) != unsupported_types.end()) {
        throw BadLine(fmt::format("this version of Leeway does not support '{}'; nothing has changed", type));
    }
    throw BadLine(fmt::format("unknown message type '{}'{}", excerpt(type, 60), suggestion(type, supported_types)));
}

}  // namespace leeway::dispatcher
