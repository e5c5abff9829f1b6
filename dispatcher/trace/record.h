#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "leeway/dispatcher/executive/messages.h"
#include "leeway/dispatcher/trace/clocks.h"

// What a trace holds. docs/traces.md has the format.
namespace leeway::trace {

using dispatcher::AttemptId;
using dispatcher::WireId;
using model::StepId;
using stn::Time;

// The trace format's version. It rises only when an older reader would misread a trace. Earlier formats stay readable.
inline constexpr std::int64_t format_version = 1;

// The version of Leeway that wrote some records.
struct Author {
    std::string version;
    std::int64_t rules = 0;  // See `dispatcher::rules_revision`.

    static Author current();
    bool operator==(const Author&) const = default;
};

struct Source {
    std::string name;
    std::string text;
};

struct Header {
    Author author = Author::current();
    bool is_live = true;  // False for a simulation.
    std::string run;
    Source domain;
    Source problem;
    Source plan;
    std::string settings = "{}";  // One line of JSON, in the format of a configuration file.
    // An open run's trace is in parts, from 1. Each but the first begins in `state`, a snapshot of the work in hand.
    std::size_t part = 1;
    std::string state;
    std::string layout;  // What the page draws of a plant, as one line of JSON. Empty if the run has no layout.
};

struct Delivery {
    WireId id = 0;
    std::string controller;  // Empty in a simulation.
};

// One input to the executive, and the decisions that followed. They share a line, so a crash keeps both or neither.
struct Turn {
    dispatcher::Input input;
    std::string from;  // The sender's name; empty if no peer sent the input.
    std::vector<dispatcher::Output> decisions;
    std::vector<Delivery> deliveries;  // One for each dispatch.
    bool is_automatic = false;         // A pause or resume that the dispatcher put around lines that arrived together.

    bool is_from_operator() const {
        return std::holds_alternative<dispatcher::StepCommand>(input) ||
               std::holds_alternative<dispatcher::JobCommand>(input) ||
               (std::holds_alternative<dispatcher::RunCommand>(input) && !is_automatic);
    }
};

// Builds a turn as a simulation does, where the wire ids are the executive's own ids.
Turn turn_without_controllers(const dispatcher::Input& input, std::span<const dispatcher::Output> decisions);

// A process has started or resumed the run.
struct Opened {
    Author author = Author::current();
    std::string listen;
};

// A process has shut down cleanly.
struct Closed {
    std::string cause;
};

// The machine's clocks at this plan time. The first mark starts the plan's clock.
struct ClockMark {
    ClockReading reading;
};

struct Joined {
    std::string name;
    std::string address;
    std::optional<std::vector<std::string>> agents;
    std::optional<std::vector<std::string>> actions;
    std::optional<std::vector<WireId>> running;
    std::vector<WireId> foreign;  // The ids in `running` that are not from this run.
};

struct Left {
    std::string name;
    std::string cause;
    bool is_forgotten = false;  // The run keeps no steps for this controller's name.
};

// The outcome of this attempt has become unknown.
struct Unknown {
    AttemptId id = 0;
};

// A warning that does not come from the executive, such as one about missing controllers.
struct Notice {
    dispatcher::Warning warning;
    bool is_withdrawal = false;  // The earlier notice with this text no longer applies.
};

struct Record {
    Time time;
    std::variant<Turn, Opened, Closed, ClockMark, Joined, Left, Unknown, Notice> body;
};

}  // namespace leeway::trace
