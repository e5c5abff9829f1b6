#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/executive/messages.h"

namespace leeway::dispatcher {

struct StatusScope {
    std::size_t max_listed = 20;  // Of waiting steps, and of deadlines.
    std::size_t max_chains = 5;   // Of the deadlines, so many get their chain.
    std::size_t max_links = 40;   // Of a chain. A longer one loses its middle.
    std::vector<StepId> steps;    // To be explained in full.
};

// Events, each of which holds back the next.
struct ChainLink {
    Time time;
    std::string event;
    std::string reason;  // What makes it no earlier than that.
};
using Chain = std::vector<ChainLink>;

struct Status {
    // By how much a step could be later than projected.
    struct Slack {
        std::optional<Time> to_deadline;  // Before one is missed; negative if one is. Nothing if none follows it.
        Time to_end;                      // Before the whole plan ends later.
    };

    struct Running {
        AttemptId id = 0;
        StepId step;
        Time since;
        Time expected_end;
        Slack slack;
    };

    struct Waiting {
        StepId step;
        Time earliest;
        std::optional<Time> latest;
        std::string reason;  // "waits for ...", "is held: ..."
        Slack slack;
    };

    struct Deadline {
        std::string description;
        Time due;
        Time projected;
        bool is_impossible = false;
        Chain chain;  // If it is impossible.
    };

    struct Explanation {
        StepId step;
        std::string state;  // "has finished", "waits for ..."
        Time start;         // Actual or projected, like the end.
        Time end;
        std::optional<Slack> slack;  // Nothing once it has finished.
        Chain chain;                 // To its start, if that is still to come.
    };

    Time time;
    bool is_paused = false;
    std::size_t finished = 0;
    std::size_t pending = 0;
    std::vector<StepId> failed;
    std::vector<Running> running;
    std::vector<Waiting> waiting;       // The pending steps that are due first.
    std::vector<Deadline> deadlines;    // Those with least slack, of the ones that are not yet met.
    std::vector<Warning> warnings;      // Those that stand.
    Chain critical_path;                // What sets the projected end.
    std::optional<Time> projected_end;  // Nothing while a failure stands.
    std::string failure;
    std::vector<Explanation> explanations;
};

}  // namespace leeway::dispatcher
