#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

// Public. The plain values that a dispatcher gives out. Their texts are for people, and their wording may change.
namespace leeway::dispatcher {

// Names one attempt at one step. They count from 1, in the order of release.
using AttemptId = std::int64_t;

// Asks for an attempt to be stopped.
struct Cancel {
    AttemptId id = 0;
    std::string reason;
};

struct Warning {
    enum class Kind : std::uint8_t { deadline, resource, condition, overrun, controller };

    Kind kind = Kind::condition;
    std::string message;
    std::vector<AttemptId> ids;  // Of the actions concerned that have been released.
    std::int64_t number = 0;     // Within a run, they count from 1.
};

enum class Outcome : std::uint8_t { success, failed, cancelled };

// The run is over.
struct Done {
    Outcome outcome = Outcome::success;
    std::string reason;  // Empty on success.
};

// As the protocol spells them.
std::string_view name_of(Warning::Kind kind);
std::string_view name_of(Outcome outcome);

}  // namespace leeway::dispatcher
