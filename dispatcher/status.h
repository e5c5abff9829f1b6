#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/messages.h"

namespace leeway::dispatcher {

struct Status {
    struct Running {
        AttemptId id = 0;
        StepId step;
        Time since;
        Time expected_end;
    };

    struct Waiting {
        StepId step;
        Time earliest;
        std::optional<Time> latest;
        std::string reason;  // "waits for ...", "is held: ..."
    };

    Time time;
    std::size_t finished = 0;
    std::size_t failed = 0;
    std::size_t pending = 0;
    std::vector<Running> running;
    std::vector<Waiting> waiting;       // The pending steps that are due first.
    std::optional<Time> projected_end;  // Nothing once the run cannot succeed.
    std::string failure;                // Why not.
};

}  // namespace leeway::dispatcher
