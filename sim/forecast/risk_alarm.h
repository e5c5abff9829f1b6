#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <vector>

#include "leeway/sim/forecast/forecast.h"

namespace leeway::sim {

// Warns when a chance falls below a level. A warning ends only when the chance has stayed well above the level for some
// forecasts, and each time that it comes back, "well above" is nearer to certainty. So it does not flap.
// Once a deadline or job is over, its warning is withdrawn only if its last chance was good: it may have been missed.
class RiskAlarm {
public:
    static constexpr std::size_t forecasts_to_recover = 3;
    static constexpr std::size_t max_new_warnings = 10;  // In one forecast. Others follow with the next.

    struct Changes {
        std::vector<std::string> raised;
        std::vector<std::string> withdrawn;  // Each has the text with which it was raised.
    };

    explicit RiskAlarm(double level) : level_(level) {}

    Changes take(const Forecast& forecast);
    bool stands(const Target& target) const;
    std::size_t standing_count() const;

private:
    struct Alarm {
        std::string message;  // Empty unless it stands.
        double recovery_level = 0;
        double last_chance = 0;
        std::size_t good_forecasts = 0;
    };

    void raise(const Target& target, Changes& changes);

    double level_;
    std::map<std::string, Alarm> alarms_;  // By what they are about.
};

// Returns a text such as "the job 'order7' is on time (due by 50)".
std::string describe_goal(const Target& target);

}  // namespace leeway::sim
