#pragma once

#include <optional>
#include <stop_token>
#include <string>

#include "leeway/dispatcher/server/web/trace_view_builder.h"

namespace leeway::web {

// A whole trace as data for the page: the entry log, and projections at as many times as the limits allow.
struct RecordedRunView {
    struct Part {
        std::size_t number = 1;
        Time from;
        Time to;
    };

    std::string json;
    std::string metrics;  // The metrics at the end of the trace.
    std::size_t actions = 0;
    std::size_t projections = 0;
    std::string notice;        // A message for the user, if the trace's last record was incomplete.
    std::optional<Part> part;  // Set for an open run.
};

// Replays a trace. Throws InputError and EnvironmentError. If a stop is requested, the result is incomplete.
RecordedRunView make_recorded_view(const TracedPlan& traced, trace::Storage& storage, const std::stop_token& stop = {});

}  // namespace leeway::web
