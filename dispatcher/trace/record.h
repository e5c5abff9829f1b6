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
using pddl::StepId;
using stn::Time;

// Rises only when an older reader would misread a trace. Every earlier one stays readable.
inline constexpr std::int64_t format_version = 1;

// The Leeway that wrote some records.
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
    bool is_live = true;  // Or else of a simulation.
    std::string run;
    Source domain;
    Source problem;
    Source plan;
    std::string settings = "{}";  // One line of JSON, in the format of a configuration file.
};

struct Delivery {
    WireId id = 0;
    std::string controller;  // Empty in a simulation.
};

// One input to the executive, and all that it decided. They share a line, so that a crash keeps both or neither.
struct Turn {
    dispatcher::Input input;
    std::string from;  // Who sent it, if anyone.
    std::vector<dispatcher::Output> decisions;
    std::vector<Delivery> deliveries;  // One for each dispatch.
    bool is_automatic = false;         // A pause or resume that the dispatcher put around lines that arrived together.

    bool is_from_operator() const {
        return std::holds_alternative<dispatcher::StepCommand>(input) ||
               (std::holds_alternative<dispatcher::RunCommand>(input) && !is_automatic);
    }
};

// As in a simulation, where the ids are the executive's own.
Turn turn_without_controllers(const dispatcher::Input& input, std::span<const dispatcher::Output> decisions);

// A process has taken up the run.
struct Opened {
    Author author = Author::current();
    std::string listen;
};

// It has left in good order.
struct Closed {
    std::string cause;
};

// What the machine's clocks showed at this plan time. The first one starts the plan's clock.
struct ClockMark {
    ClockReading reading;
};

struct Joined {
    std::string name;
    std::string address;
    std::optional<std::vector<std::string>> agents;
    std::optional<std::vector<std::string>> actions;
    std::optional<std::vector<WireId>> running;
    std::vector<WireId> foreign;  // Those of `running` that are not this run's.
};

struct Left {
    std::string name;
    std::string cause;
    bool is_forgotten = false;  // Nothing is held for its name.
};

// Nobody knows any longer whether this attempt was performed.
struct Unknown {
    AttemptId id = 0;
};

// A warning that is not the executive's: of controllers that are missing, and the like.
struct Notice {
    dispatcher::Warning warning;
};

struct Record {
    Time time;
    std::variant<Turn, Opened, Closed, ClockMark, Joined, Left, Unknown, Notice> body;
};

}  // namespace leeway::trace
