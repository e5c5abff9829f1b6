#pragma once

#include <optional>
#include <string>

#include "leeway/dispatcher/executive/timing/deadline_watch.h"
#include "leeway/dispatcher/executive/warning_registry.h"
#include "leeway/dispatcher/monitor/run_record.h"
#include "leeway/model/growth.h"

namespace leeway::dispatcher {

// Warns of deadlines that cannot be met or are within the margin, and withdraws the warnings when they recover.
class Deadlines {
public:
    // A warning that was active when the plan was changed. An invalid timepoint stands for a helper.
    struct CarriedWarning {
        WarningRegistry::Topic topic = WarningRegistry::Topic::deadline;
        Timepoint before;
        Timepoint after;
        Warning warning;
    };

    Deadlines(const model::Task& task, RunNetwork& network, Time margin, const RunRecord& record,
              WarningRegistry& warning_registry);

    // Takes in a part that the network has just gained.
    void grow(const PlanPart& part);
    // Handles the network's changes. Returns the message of a new warning that a deadline cannot be met, unless that
    // deadline is only the expected end of a running action that should outlast another.
    std::optional<std::string> review(Time now);
    std::optional<Time> next_wake() const;

    // `export_warnings` and `import_warnings` carry warnings from the old plan to the new one, so that none is repeated
    // or wrongly withdrawn. `import_warnings` also calls `review`, and returns its result.
    std::vector<CarriedWarning> export_warnings(const model::Renumbering& renumbering);
    std::optional<std::string> import_warnings(std::span<const CarriedWarning> warnings, Time now);

    // Returns the deadlines that the last review has found missed, or no longer so.
    std::span<const DeadlineWatch::Change> last_changes() const { return changes_; }
    // Ends the warnings about a deadline that is past, without a withdrawal.
    void forget(const Ordering& deadline);
    const DeadlineWatch& watch() const { return watch_; }
    // Returns all active warnings, by number. Deadline warnings get their current cause, in a pass over the plan.
    std::vector<Warning> current_warnings(Time now) const;
    // Returns whether there is an active warning that the step must come before this timed literal.
    bool has_warned_of(StepId step, EventId literal) const;

    void transfer(Archive& archive);

private:
    WarningRegistry::Key key_of(WarningRegistry::Topic topic, const Ordering& deadline) const;
    Warning warning_of(const Ordering& deadline, const DeadlineWatch::Miss& miss, Time now, bool is_certain) const;
    bool is_dropped(Timepoint timepoint) const;
    void recover(const Ordering& deadline);

    const model::Task* task_;
    RunNetwork* network_;
    const RunRecord* record_;
    WarningRegistry* warning_registry_;
    Time margin_;
    DeadlineWatch watch_;
    std::optional<DeadlineWatch> margin_watch_;
    std::vector<DeadlineWatch::Change> changes_;
};

// Returns a text such as "end of (pass) is due by 50.000, before (at 50 (not (open)))". `event` replaces a helper.
std::string describe_deadline(const model::Task& task, const RunNetwork& network, const Ordering& deadline,
                              Timepoint event);
// Explains a timepoint's own lower bound, which no arc sets: "end of (approach) is expected at 60.000".
std::string describe_floor(const model::Task& task, const RunNetwork& network, Timepoint timepoint, Time now);

}  // namespace leeway::dispatcher
