#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "leeway/dispatcher/executive/messages.h"
#include "leeway/dispatcher/server/protocol/health_list.h"
#include "leeway/dispatcher/wire/link.h"
#include "leeway/dispatcher/wire/protocol_constants.h"

// What a controller can say.
namespace leeway::dispatcher {

// All names are in lower case.
struct Hello {
    std::string name;
    std::optional<std::vector<std::string>> agents;
    std::optional<std::vector<std::string>> actions;
    std::optional<std::vector<WireId>> running;  // Nothing if it has lost its memory.
    std::optional<std::string> run;
    bool subscribes = false;
    bool follows_pauses = false;
    std::vector<WireId> ended;  // Those of `running` that keep it busy no longer.
    std::string token;          // As it was sent.
};

struct Report {
    enum class Kind : std::uint8_t { started, progress, finished, failed, cancelled };

    Kind kind = Kind::started;
    WireId id = 0;
    stn::Time remaining;  // Of `progress`.
    std::string reason;   // Of `failed`.
};

// The controller itself has lost track of an action.
struct Unknown {
    WireId id = 0;
    std::string reason;
};

// Trouble that an operator should hear of.
struct Alert {
    std::string message;
};

struct Bye {
    std::string reason;
};

// A `reading`, or a `fact` with the value 1 or 0.
struct Observation {
    bool is_fact = false;
    std::string variable;
    double value = 0;
    WallTime age{};  // Since it was measured.
};

// A step by the id of an attempt at it, or else as the plan writes it.
struct StepName {
    std::optional<WireId> id;
    std::string text;
    bool is_unreleased = false;  // Its sender saw it before any release, and means it only so.
};

struct StepCommandRequest {
    StepCommand::Kind kind = StepCommand::Kind::cancel;
    StepName step;
};

struct StatusRequest {
    std::optional<StepName> step;          // To be explained in full.
    std::vector<ControllerHealth> health;  // The gate adds it, for the answer.
};

// For a planner: what is left to do, from now.
struct ProblemRequest {
    std::optional<std::string> goal;
};

// A new plan or, with no text, the wish that the run's planner make one.
struct PlanRequest {
    std::optional<std::string> text;
    bool has_more = false;  // The text goes on in the next message, and only that one's other fields count.
    std::optional<std::string> goal;
    std::optional<stn::Time> since;
    std::vector<StepName> to_stop;
};

// From whoever steps an external clock.
struct TimeRequest {
    stn::Time now;
};

// For a service. The texts go on in the next message while `has_more`.
struct Submission {
    std::string name;
    std::string domain;
    std::string problem;
    std::string plan;
    std::string settings;
    bool has_more = false;
};

struct RunsRequest {
    std::vector<ControllerHealth> health;  // The gate adds it, for the answer.
};

struct Pong {};

struct Request {
    std::variant<Hello, Report, Unknown, Alert, Bye, Observation, RunCommand, StepCommandRequest, StatusRequest,
                 ProblemRequest, PlanRequest, TimeRequest, Submission, RunsRequest, Pong, HealthReport>
        message;
    bool wants_confirmation = false;
    std::optional<std::string> run;  // Which of a service's runs is meant: its name or its number.

    template <class... Kinds>
    bool is_one_of() const {
        return (std::holds_alternative<Kinds>(message) || ...);
    }
};

inline constexpr const char* hello_first =
    R"(say hello first: {"type": "hello", "protocol": 1, "name": "x", "agents": []})";
inline constexpr const char* hello_once =
    "this connection has said hello already; to change what it takes, connect anew";

// Throws BadLine.
Request read_request(std::string_view line);
// Likewise, of a `line` event.
Request read_request(const LinkEvent& event);

// Whether the request reports that an action has finished, failed or stopped.
bool is_end_report(const Request& request);

}  // namespace leeway::dispatcher
