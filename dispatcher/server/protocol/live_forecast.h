#pragma once

#include <functional>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "leeway/stn/time.h"

namespace leeway::dispatcher {

// The latest forecast of a live run, as far as the dispatcher passes it on. Another component makes it.
struct LiveForecast {
    // The numbers for the metrics.
    struct Figures {
        stn::Time time;
        double success = 0;
        std::optional<double> least_on_time;  // Of the deadlines and due times, if there are any.
        std::size_t at_risk = 0;              // How many warnings stand.
        std::optional<double> end_p50;
        std::optional<double> end_p95;
    };

    std::optional<Figures> figures;      // Nothing if there is no work to forecast, or there was a fault.
    std::string brief = "null";          // JSON for a status.
    std::string view = "null";           // JSON for the page.
    std::vector<std::string> warnings;   // Those that this forecast raises.
    std::vector<std::string> withdrawn;  // Earlier ones that it ends.
    std::string fault;
};

// Forecasts one run from its trace, as of `now`. It is called on a thread of its own, and must not throw.
using LiveForecaster = std::function<LiveForecast(stn::Time now, const std::stop_token&)>;

}  // namespace leeway::dispatcher
