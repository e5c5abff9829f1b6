#pragma once

#include <stop_token>
#include <string>

#include "leeway/dispatcher/server/web/trace_view_builder.h"

namespace leeway::web {

// A whole trace as the page takes it: the journal, and outlooks at as many moments as the limits allow.
struct RecordedRunView {
    std::string json;
    std::string metrics;  // Of its end.
    std::size_t actions = 0;
    std::size_t outlooks = 0;
    std::string notice;  // For the user, if the trace's last record was torn.
};

// Throws InputError and EnvironmentError. Once it is asked to stop, what it gives is incomplete.
RecordedRunView make_recorded_view(const TracedPlan& traced, trace::Storage& storage, const std::stop_token& stop = {});

}  // namespace leeway::web
