#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <span>
#include <vector>

#include "leeway/dispatcher/executive/lookahead/predicted_violation.h"
#include "leeway/dispatcher/executive/warning_registry.h"

namespace leeway::dispatcher {

// Raises and withdraws the warnings for one variable group's predicted violations, with hysteresis: a level that hovers
// at a limit must not flood an operator. The first withdrawal comes at once. After that, a warning stays until its
// condition holds by a margin.
class PredictionWarnings {
public:
    // A function that returns the violations if the last reading were wrong by the given amount, either way.
    using Probe = std::function<std::vector<PredictedViolation>(double)>;

    PredictionWarnings(const model::Task& task, VariableGroup variable_group, const Monitor& monitor,
                       const RunRecord& record, WarningRegistry& warning_registry)
        : task_(&task),
          variable_group_(variable_group),
          monitor_(&monitor),
          record_(&record),
          warning_registry_(&warning_registry) {}

    // Warns of the violations that are certain, and withdraws the warnings of violations that have gone.
    void update(std::span<const PredictedViolation> violations, const Probe& probe);
    // Warns of a violation. `update` skips a violation that is only possible, so call this when one holds a step.
    void raise(const PredictedViolation& predicted);
    bool has_standing() const { return !standing_.empty(); }

private:
    WarningRegistry::Key key_of(std::size_t key) const {
        return {WarningRegistry::Topic::predicted, variable_group_.index(), key};
    }
    bool stays(const PredictedViolation& gone, const Probe& probe);

    const model::Task* task_;
    VariableGroup variable_group_;
    const Monitor* monitor_;
    const RunRecord* record_;
    WarningRegistry* warning_registry_;
    std::map<std::size_t, PredictedViolation> standing_;
    std::map<std::size_t, double> margins_;  // The hysteresis margin of each warning that was withdrawn before.
};

}  // namespace leeway::dispatcher
