#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "leeway/dispatcher/compile/dispatch_plan.h"

namespace leeway::dispatcher {

// Why a pending step has not been released.
struct WaitReason {
    enum class Kind : std::uint8_t {
        guard,           // The event `guard.before` has not been observed.
        failed_guard,    // A guard whose step has failed.
        retried_guard,   // A guard whose step has failed, and is pending again.
        window,          // The step's window opens at `due`.
        blocked_window,  // The step's window cannot open before the event `awaited`.
        backoff,         // The step is retried at `due`.
        controller,
        not_begun,
        pause,
        halt,
        condition,   // A check at the step's release has failed.
        prediction,  // The lookahead predicts that a condition will fail.
        withdrawn,   // The step's job has not begun, and one of its agents is withdrawn.
    };

    Kind kind = Kind::guard;
    Ordering guard;
    EventId awaited;
    Time due;
    std::optional<model::Condition> condition;
    std::string finding;     // The monitor's account of the condition, with the values that it saw at the time.
    bool is_chosen = false;  // The step has a wait of probabilistic dispatch.
};

// Returns whether the reason is a problem, and not one of the waits of a healthy run.
constexpr bool is_held(WaitReason::Kind kind) {
    return kind == WaitReason::Kind::halt || kind == WaitReason::Kind::condition ||
           kind == WaitReason::Kind::prediction;
}

// Returns a text such as "waits for ..." or "is held: ...".
std::string describe(const model::Task& task, const WaitReason& reason);

}  // namespace leeway::dispatcher
