#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "leeway/dispatcher/compile/policy.h"
#include "leeway/model/schedule.h"
#include "leeway/partialize/ordered_plan.h"
#include "leeway/stn/consistency.h"

namespace leeway::dispatcher {

using partialize::OrderedPlan;
using partialize::Ordering;
using stn::Timepoint;

enum class OrderingMode : std::uint8_t {
    delay_proof,      // "X before the end of B" becomes "X before the start of B" wherever the plan allows.
    trust_durations,  // The partializer's orderings, as in Do and Kambhampati.
};

// Constraints that cannot all be kept, described in terms of the plan.
struct Conflict {
    std::vector<std::string> lines;
    Time excess;
};

// A lower bound on a start: at least `delay` after `event`. If `event` is a start and `until_end` is set, the wait also
// ends when that step ends.
struct Wait {
    Timepoint event;
    Time delay;
    bool until_end = false;
};

// The result of the controllability check on the declared duration bounds.
struct ControllabilityResult {
    std::optional<Conflict> conflict;  // Nothing if all constraints hold for any durations within the bounds.
    Rows<StepId, Wait> waits;          // The waits that each start needs. No rows if none is needed.
};

struct PlanSize {
    std::size_t steps = 0;
    std::size_t helpers = 0;
    std::size_t orderings = 0;
};

// The constraints that a run keeps.
struct DispatchPlan {
    // The plan with the policy's release times, gaps and deadlines, and with durations within the policy's bounds. A
    // deadline is an upper bound from the origin.
    OrderedPlan ordered;
    Policy policy;
    OrderingMode ordering_mode = OrderingMode::delay_proof;
    std::vector<Ordering> given;     // The user's orderings beyond what validity needs. A new order must keep them.
    IdVector<StepId, Time> planned;  // The plan's own durations.
    // The windows if every action takes its planned time. Configured deadlines that are missed then are left out.
    stn::Windows windows;
    Time makespan;  // The makespan if every action takes its planned time.
    // Orderings into an end or an inner point, and upper bounds. No dispatcher can enforce them; if one breaks, the run
    // fails only if a condition does, or if the configuration asked for it.
    std::vector<Ordering> watched;
    std::size_t deadline_count = 0;  // Orderings into a timed literal, and configured deadlines.
    // A schedule with room for the gaps that keep conflicting events apart, which the windows do not include. It is set
    // if those gaps could break a watched ordering or a deadline, and is followed while the run is on time.
    std::optional<model::Schedule> on_time;
    std::optional<ControllabilityResult> controllability;  // Set if any duration bounds are declared.
    std::vector<PlanSize> sizes_before_extensions;  // One for each time that a run has appended steps. See `PlanPart`.
    std::map<std::size_t, std::string> job_ends;    // The helpers that stand for a job's end, by number, with its name.
};

inline PlanSize size_of(const model::Task& task, const DispatchPlan& plan) {
    return {task.step_count(), plan.ordered.timepoint_count - plan.ordered.origin.index() - 1,
            plan.ordered.orderings.size()};
}

// Compiles with the default policy. `ordered` must be consistent, as `partialize` makes it.
DispatchPlan compile(const model::Task& task, OrderedPlan ordered, OrderingMode ordering_mode);
// Compiles with a policy. Returns a conflict if its release times, gaps or bounds leave the plan no schedule.
std::variant<DispatchPlan, Conflict> compile(const model::Task& task, OrderedPlan ordered, OrderingMode ordering_mode,
                                             const Policy& policy);

// How far a step of a run has got.
struct StepProgress {
    enum class Kind : std::uint8_t { ahead, begun, over };

    Kind kind = Kind::ahead;
    Time time;  // The earliest start of a step that is ahead; otherwise the step's end.
};
using RunProgress = IdVector<StepId, StepProgress>;

// Compiles the rest of a run. No ordering is lifted to a start that has happened, deadlines need not be feasible, and
// controllability is not checked.
std::variant<DispatchPlan, Conflict> compile_rest(const model::Task& task, OrderedPlan ordered,
                                                  OrderingMode ordering_mode, const Policy& policy,
                                                  const RunProgress& progress);

// Returns the plan's minimal dispatchable network, or why a configured deadline cannot be met even on time.
std::variant<stn::Network, Conflict> minimal_network(const model::Task& task, const DispatchPlan& plan);

// Returns the greatest factor on all planned durations, to a thousandth, that could be declared as their maximum with
// the plan still controllable and no overrun limit passed. Returns infinity if any could, and nothing if not even 1.
std::optional<double> survivable_factor(const model::Task& task, const OrderedPlan& ordered, const Policy& policy);

}  // namespace leeway::dispatcher
