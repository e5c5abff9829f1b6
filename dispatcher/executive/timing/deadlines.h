#pragma once

#include <optional>
#include <string>

#include "leeway/dispatcher/executive/timing/deadline_watch.h"
#include "leeway/dispatcher/executive/warning_registry.h"
#include "leeway/dispatcher/monitor/run_record.h"
#include "leeway/pddl/remainder.h"

namespace leeway::dispatcher {

// Warns of the deadlines that cannot be met or are within the margin, and withdraws that when they recover.
class Deadlines {
public:
    // A warning that stood when the plan was changed. An invalid timepoint is a helper.
    struct CarriedWarning {
        WarningRegistry::Topic topic = WarningRegistry::Topic::deadline;
        Timepoint before;
        Timepoint after;
        Warning warning;
    };

    Deadlines(const pddl::Task& task, RunNetwork& network, Time margin, const RunRecord& record,
              WarningRegistry& warning_registry);

    // Takes in the network's changes. Returns the words of a new warning that some deadline cannot be met, unless that
    // rests on the estimate for a running action that should outlast another.
    std::optional<std::string> review(Time now);
    std::optional<Time> next_wake() const;

    // From the old plan's deadlines to the new one's, so that a warning is neither repeated nor wrongly withdrawn.
    // The second is also a review.
    std::vector<CarriedWarning> hand_over(const pddl::Renumbering& renumbering);
    std::optional<std::string> take_over(std::span<const CarriedWarning> warnings, Time now);

    const DeadlineWatch& watch() const { return watch_; }
    // All standing warnings, by number, with the present cause in those of deadlines. Those take a pass over the plan.
    std::vector<Warning> current_warnings(Time now) const;
    // Whether a warning stands that the step has to come before this timed literal.
    bool has_warned_of(StepId step, EventId literal) const;

private:
    WarningRegistry::Key key_of(WarningRegistry::Topic topic, const Ordering& deadline) const;
    Warning warning_of(const Ordering& deadline, const DeadlineWatch::Miss& miss, Time now, bool is_certain) const;
    bool is_dropped(Timepoint timepoint) const;
    void recover(const Ordering& deadline);

    const pddl::Task* task_;
    RunNetwork* network_;
    const RunRecord* record_;
    WarningRegistry* warning_registry_;
    Time margin_;
    DeadlineWatch watch_;
    std::optional<DeadlineWatch> margin_watch_;
    std::vector<DeadlineWatch::Change> changes_;
};

// "end of (pass) is due by 50.000, before (at 50 (not (open)))". `event` stands in for a helper point.
std::string describe_deadline(const pddl::Task& task, const RunNetwork& network, const Ordering& deadline,
                              Timepoint event);
// Why a timepoint that no arc pushes comes no earlier: "end of (approach) is expected at 60.000".
std::string describe_floor(const pddl::Task& task, const RunNetwork& network, Timepoint timepoint, Time now);

}  // namespace leeway::dispatcher
