#pragma once

#include <map>
#include <string>
#include <vector>

#include "leeway/dispatcher/audit/log.h"
#include "leeway/dispatcher/compile/dispatch_plan.h"

namespace leeway::audit {

// The observed durations of each action, over any number of logs.
class DurationStatistics {
public:
    // One action's samples: factors of the planned duration, or absolute times if the planned duration is 0.
    struct Range {
        std::vector<double> samples;  // Never empty.
        bool is_absolute = false;

        // Returns the bound rounded outwards, as a configuration writes it: "0.85x", "2.5".
        std::string min_text() const;
        std::string max_text() const;
    };

    // Adds one log's durations. Skips failed attempts, and attempts whose end may have been observed late.
    void add(const model::Task& task, const dispatcher::DispatchPlan& plan, const Matching& matching);

    // Returns the samples by action name.
    const std::map<std::string, Range>& ranges() const { return ranges_; }
    // Returns a configuration file with each action's `min` and `max`.
    std::string write_bounds() const;
    // Returns the duration that the action's mean predicts for a step. Returns nothing if there is no such sample.
    std::optional<Time> typical_duration(const std::string& action, Time planned) const;

private:
    std::map<std::string, Range> ranges_;
};

}  // namespace leeway::audit
