#pragma once

#include <map>
#include <string>
#include <vector>

#include "leeway/dispatcher/audit/log.h"
#include "leeway/dispatcher/compile/dispatch_plan.h"

namespace leeway::audit {

// How long each action has really taken, over any number of logs.
class DurationStatistics {
public:
    // Factors of the planned duration, or times for an action that is planned to take none.
    struct Range {
        std::vector<double> samples;  // Never empty.
        bool is_absolute = false;

        // Rounded outwards, as a configuration writes them: "0.85x", "2.5".
        std::string min_text() const;
        std::string max_text() const;
    };

    // Leaves out what failed, and what may have been seen to end late.
    void add(const pddl::Task& task, const dispatcher::DispatchPlan& plan, const Matching& matching);

    // By the action's name.
    const std::map<std::string, Range>& ranges() const { return ranges_; }
    // A configuration file with their `min` and `max`.
    std::string write_bounds() const;
    // By the action's mean; nothing if it has not been seen.
    std::optional<Time> typical_duration(const std::string& action, Time planned) const;

private:
    std::map<std::string, Range> ranges_;
};

}  // namespace leeway::audit
