#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "leeway/dispatcher/executive/messages.h"
#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/wire/health.h"
#include "leeway/dispatcher/wire/link.h"
#include "leeway/dispatcher/wire/position.h"
#include "leeway/dispatcher/wire/protocol_constants.h"
#include "leeway/support/errors.h"

// The messages that a peer can send to a dispatcher.
namespace leeway::dispatcher {

// A peer's first message. All names are in lower case.
struct Hello {
    std::string name;
    std::optional<std::vector<std::string>> agents;
    std::optional<std::vector<std::string>> actions;
    std::optional<std::vector<WireId>> running;  // Unset if the controller has lost its memory.
    std::optional<std::string> run;
    bool subscribes = false;
    bool follows_pauses = false;
    std::vector<WireId> ended;   // The ids in `running` whose actions have ended.
    std::string token;           // Not put in lower case.
    std::size_t max_queued = 0;  // How many steps it takes early, behind each running action.
};

struct Report {
    enum class Kind : std::uint8_t { started, progress, finished, failed, cancelled, not_begun };

    Kind kind = Kind::started;
    WireId id = 0;
    stn::Time remaining;  // For `progress` only.
    std::string reason;   // For `failed` only.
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
    WallTime age{};  // The time since the value was measured.
};

// A reference to a step: the id of one of its attempts, or else its text in the plan.
struct StepName {
    std::optional<WireId> id;
    std::string text;
    bool is_unreleased = false;  // The request applies only if the step has still not been released.
};

struct StepCommandRequest {
    StepCommand::Kind kind = StepCommand::Kind::cancel;
    StepName step;
};

struct StatusRequest {
    std::optional<StepName> step;          // A step to explain in full.
    std::vector<ControllerHealth> health;  // Filled in by AdmissionControl, for the answer.
    bool lists_windows = false;
    std::vector<AgentPosition> positions;  // Filled in by AdmissionControl, for the answer.
};

// A request for the PDDL problem that remains from the current state, for a planner.
struct ProblemRequest {
    std::optional<std::string> goal;
};

// A request for the run's files and its state, from which a client can make forecasts.
struct SnapshotRequest {};

// A new plan or, with no text, a request to call the run's planner.
struct PlanRequest {
    std::optional<std::string> text;
    bool has_more = false;  // The text continues in the next message. Only the last message's other fields count.
    std::optional<std::string> goal;
    std::optional<stn::Time> since;
    std::vector<WireId> to_stop;
    bool appends = false;  // The text has steps to add to the plan, and does not replace it.
};

// A request to advance an external clock.
struct TimeRequest {
    stn::Time now;
};

// A plan submitted to a service. If `has_more` is set, the texts continue in the next message.
struct Submission {
    std::string name;
    std::string domain;
    std::string problem;
    std::string plan;
    std::string settings;
    bool has_more = false;
};

struct RunsRequest {
    std::vector<ControllerHealth> health;  // Filled in by AdmissionControl, for the answer.
};

// A request for an open run's jobs, or for the one of this name.
struct JobsRequest {
    std::optional<std::string> name;
};

struct Pong {};

struct Request {
    std::variant<Hello, Report, Unknown, Alert, Bye, Observation, RunCommand, StepCommandRequest, StatusRequest,
                 ProblemRequest, PlanRequest, TimeRequest, Submission, RunsRequest, Pong, HealthReport, AddJob,
                 JobCommand, JobsRequest, PositionReport, SnapshotRequest>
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

// Parses a line. Throws BadLine.
Request read_request(std::string_view line);
// Returns a `line` event's request, and parses its text if that has not been done. Throws BadLine.
std::shared_ptr<const Request> request_in(const LinkEvent& event);

// Returns whether the request reports that an action has finished, failed or stopped.
bool is_end_report(const Request& request);

// Returns the result of `find`, which looks up a name from a peer's request. Turns its InputError into BadLine.
template <class Find>
auto look_up(const Find& find) {
    try {
        return find();
    } catch (const InputError& error) {
        throw BadLine(excerpt(error.what(), 300));
    }
}

}  // namespace leeway::dispatcher
