#pragma once

#include <stop_token>
#include <string>

#include "leeway/dispatcher/web/chronicle.h"

namespace leeway::web {

// A whole trace as the page takes it: the journal, and outlooks at as many moments as the limits allow.
struct Film {
    std::string json;
    std::string metrics;  // Of its end.
    std::size_t actions = 0;
    std::size_t outlooks = 0;
    std::string notice;  // For the user, if the trace's last record was torn.
};

// Throws InputError and EnvironmentError. Once it is asked to stop, what it gives is incomplete.
Film make_film(const TracedPlan& traced, trace::Storage& storage, const std::stop_token& stop = {});

}  // namespace leeway::web
