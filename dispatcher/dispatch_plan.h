#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "leeway/partialize/ordered_plan.h"
#include "leeway/pddl/schedule.h"
#include "leeway/stn/consistency.h"

namespace leeway::dispatcher {

using partialize::OrderedPlan;
using partialize::Ordering;
using pddl::EventId;
using pddl::StepId;
using stn::Time;
using stn::Timepoint;

enum class Caution : std::uint8_t {
    delay_proof,      // "X before the end of B" becomes "X before the start of B" wherever the plan allows.
    trust_durations,  // The paper's own orderings.
};

// The constraints that a run keeps.
struct DispatchPlan {
    OrderedPlan ordered;
    stn::Windows windows;  // While every action takes its planned time.
    Time makespan;         // Likewise.
    // Orderings into an end or an inner point, and upper bounds. No dispatcher can enforce them; if one breaks, the run
    // fails only if a condition does.
    std::vector<Ordering> watched;
    std::size_t deadline_count = 0;  // Orderings into a timed literal.
    // Keeping conflicting events apart costs a few gaps that no window foresees. Where that could break a watched
    // ordering or a deadline, this is a schedule that has room for them, to follow for as long as the run is on time.
    std::optional<pddl::Schedule> on_time;
};

// `ordered` must be consistent, as `partialize` makes it.
DispatchPlan compile(const pddl::Task& task, OrderedPlan ordered, Caution caution);

// The same constraints in minimal dispatchable form.
stn::Network minimal_network(const pddl::Task& task, const DispatchPlan& plan);

}  // namespace leeway::dispatcher
