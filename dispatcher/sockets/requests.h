#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "leeway/stn/time.h"

// What a controller can say.
namespace leeway::dispatcher {

inline constexpr std::int64_t protocol_version = 1;

// The `id` of a dispatch on the wire. See `Attempts` for how it differs from the core's.
using WireId = std::int64_t;

// All names are in lower case.
struct Hello {
    std::string name;
    std::optional<std::vector<std::string>> agents;
    std::optional<std::vector<std::string>> actions;
    std::optional<std::vector<WireId>> running;  // Nothing if it has lost its memory.
    std::optional<std::string> run;
    bool subscribes = false;
};

struct Report {
    enum class Kind : std::uint8_t { started, progress, finished, failed };

    Kind kind = Kind::started;
    WireId id = 0;
    stn::Time remaining;  // Of `progress`.
    std::string reason;   // Of `failed`.
};

struct StatusRequest {};
struct Pong {};

using Request = std::variant<Hello, Report, StatusRequest, Pong>;

// Throws BadLine, also for a message of the protocol that this version does not support.
Request read_request(std::string_view line);

}  // namespace leeway::dispatcher
