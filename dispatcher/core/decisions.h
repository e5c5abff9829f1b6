#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

// Public. The plain values that a dispatcher gives out. Their texts are for people, and their wording may change.
namespace leeway::dispatcher {

// The id of one attempt at one step. Ids count from 1, in the order of release.
using AttemptId = std::int64_t;

// A request to stop an attempt.
struct Cancel {
    AttemptId id = 0;
    std::string reason;
};

struct Warning {
    // Only a live run that was asked for forecasts gives the kind `forecast`.
    enum class Kind : std::uint8_t { deadline, resource, condition, overrun, controller, forecast };

    Kind kind = Kind::condition;
    std::string message;
    std::vector<AttemptId> ids;  // The attempts concerned. Actions that are not released have none.
    std::int64_t number = 0;     // The warning's number in its run, from 1.
};

enum class Outcome : std::uint8_t { success, failed, cancelled };

// The end of a run.
struct Done {
    Outcome outcome = Outcome::success;
    std::string reason;  // Empty on success.
};

// Both overloads return the spelling that the protocol uses.
std::string_view name_of(Warning::Kind kind);
std::string_view name_of(Outcome outcome);

}  // namespace leeway::dispatcher
