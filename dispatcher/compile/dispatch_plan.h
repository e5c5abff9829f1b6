#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "leeway/dispatcher/compile/policy.h"
#include "leeway/partialize/ordered_plan.h"
#include "leeway/pddl/schedule.h"
#include "leeway/stn/consistency.h"

namespace leeway::dispatcher {

using partialize::OrderedPlan;
using partialize::Ordering;
using stn::Timepoint;

enum class OrderingMode : std::uint8_t {
    delay_proof,      // "X before the end of B" becomes "X before the start of B" wherever the plan allows.
    trust_durations,  // The paper's own orderings.
};

// Constraints that cannot all be kept, in the plan's words.
struct Conflict {
    std::vector<std::string> lines;
    Time excess;
};

// A start comes at least `delay` after `event`. If that is a start and `until_end` is set, the wait is over sooner
// should its step end.
struct Wait {
    Timepoint event;
    Time delay;
    bool until_end = false;
};

// What declared duration bounds let one know before the run.
struct ControllabilityResult {
    std::optional<Conflict> conflict;  // Nothing if all constraints hold for any durations within the bounds.
    Rows<StepId, Wait> waits;          // What that takes of each start. No rows if it takes nothing.
};

// The constraints that a run keeps.
struct DispatchPlan {
    // With the policy's release times, gaps and deadlines, and with durations that lie within its bounds. A deadline
    // is an upper bound from the origin.
    OrderedPlan ordered;
    Policy policy;
    OrderingMode ordering_mode = OrderingMode::delay_proof;
    std::vector<Ordering> given;  // What the user's ordered plan asks for beyond validity, and a new order has to keep.
    IdVector<StepId, Time> planned;  // The plan's own durations.
    // While every action takes its planned time. Configured deadlines that cannot be met then are left out.
    stn::Windows windows;
    Time makespan;  // Likewise.
    // Orderings into an end or an inner point, and upper bounds. No dispatcher can enforce them; if one breaks, the run
    // fails only if a condition does, or if the configuration asked for it.
    std::vector<Ordering> watched;
    std::size_t deadline_count = 0;  // Orderings into a timed literal, and configured deadlines.
    // Keeping conflicting events apart costs a few gaps that no window foresees. Where that could break a watched
    // ordering or a deadline, this is a schedule that has room for them, to follow for as long as the run is on time.
    std::optional<pddl::Schedule> on_time;
    std::optional<ControllabilityResult> controllability;  // If any bounds are declared.
};

// `ordered` must be consistent, as `partialize` makes it.
DispatchPlan compile(const pddl::Task& task, OrderedPlan ordered, OrderingMode ordering_mode);
// A conflict if the policy's release times, gaps or bounds leave the plan no schedule at all.
std::variant<DispatchPlan, Conflict> compile(const pddl::Task& task, OrderedPlan ordered, OrderingMode ordering_mode,
                                             const Policy& policy);

// Where a step of a run stands.
struct StepStanding {
    enum class Kind : std::uint8_t { ahead, begun, over };

    Kind kind = Kind::ahead;
    Time time;  // It starts no earlier; or else it ends then.
};
using Headway = IdVector<StepId, StepStanding>;

// For the rest of a run. Nothing is lifted before a start that has happened, deadlines need not be feasible, and
// declared bounds promise nothing.
std::variant<DispatchPlan, Conflict> compile_rest(const pddl::Task& task, OrderedPlan ordered,
                                                  OrderingMode ordering_mode, const Policy& policy,
                                                  const Headway& headway);

// The same constraints in minimal dispatchable form, or why a configured deadline cannot be met even on time.
std::variant<stn::Network, Conflict> minimal_network(const pddl::Task& task, const DispatchPlan& plan);

// The greatest factor on all planned durations, to a thousandth, that could be declared as their maximum with the
// plan still controllable and no overrun limit passed; infinite if any could. Nothing if not even 1 could.
std::optional<double> survivable_factor(const pddl::Task& task, const OrderedPlan& ordered, const Policy& policy);

}  // namespace leeway::dispatcher
