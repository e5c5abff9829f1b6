#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/executive/messages.h"
#include "leeway/dispatcher/executive/wait_reason.h"

namespace leeway::dispatcher {

struct StatusScope {
    std::size_t max_listed = 20;  // The most waiting steps, and the most deadlines, to list.
    std::size_t max_chains = 5;   // The most deadlines to list with their chain.
    std::size_t max_links = 40;   // The most links in a chain. A longer chain loses its middle.
    std::vector<StepId> steps;    // The steps to explain in full.
    bool lists_windows = false;   // Whether to list the window of every pending step.
};

// One event in a chain, where each event holds back the next.
struct ChainLink {
    Time time;
    std::string event;
    std::string reason;  // Why the event can be no earlier.
};
using Chain = std::vector<ChainLink>;

struct Status {
    // By how much a step could be later than projected.
    struct Slack {
        std::optional<Time> to_deadline;  // Until a deadline is missed; negative if it is. Nothing if none follows.
        Time to_end;                      // Until the whole plan ends later.
    };

    // When a pending step may start, if running steps end when expected and pending steps take their expected time.
    struct Window {
        StepId step;
        Time earliest;               // The step is not released before this.
        std::optional<Time> latest;  // A later start loses a deadline. Nothing if no deadline depends on the step.

        bool is_missed() const { return latest && *latest < earliest; }
    };

    struct Running {
        AttemptId id = 0;
        StepId step;
        Time since;
        Time expected_end;
        Slack slack;
    };

    struct Waiting : Window {
        WaitReason::Kind kind = WaitReason::Kind::guard;
        std::string reason;  // "waits for ...", "is held: ..."
        Slack slack;
    };

    struct Deadline {
        std::string description;
        Time due;
        Time projected;
        bool is_impossible = false;
        Chain chain;  // The cause, if the deadline is impossible.
    };

    struct Explanation {
        StepId step;
        std::string state;  // "has finished", "waits for ..."
        Time start;         // Actual or projected, like the end.
        Time end;
        std::optional<Slack> slack;    // Nothing once the step has finished.
        Chain chain;                   // The chain to the step's start, if that is still to come.
        std::optional<Window> window;  // Nothing unless the step is pending.
    };

    Time time;
    bool is_paused = false;
    std::size_t finished = 0;
    std::size_t pending = 0;
    std::vector<StepId> failed;
    std::vector<Running> running;
    std::vector<Waiting> waiting;       // The pending steps that are due first.
    std::vector<Deadline> deadlines;    // The deadlines not yet met that have the least slack.
    std::vector<Warning> warnings;      // The active warnings.
    Chain critical_path;                // The chain that sets the projected end.
    std::optional<Time> projected_end;  // Nothing while a failure is active.
    std::string failure;
    std::vector<Explanation> explanations;
    std::optional<std::vector<Window>> windows;  // Of all pending steps, by earliest start, if the scope asks.
};

}  // namespace leeway::dispatcher
