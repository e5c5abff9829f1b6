#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "leeway/partialize/protection.h"
#include "leeway/support/rows.h"

namespace leeway::partialize {

// A place in the input plan, finer than a happening.
struct PlanPosition {
    enum class Phase : std::uint8_t { closing, reading, writing, opening };

    std::uint32_t happening = 0;
    Phase phase = Phase::reading;

    auto operator<=>(const PlanPosition&) const = default;
};

// All that one event does to one fluent.
struct Write {
    PlanPosition moment;
    EventId event;
    bool assigns = false;
    double amount = 0;        // Of a shift; negative for a decrease.
    bool is_bracket = false;  // On a fluent that flows, whose events may touch. A flow's start and end assign.
};

// How much a condition's margin grows when the fluent does by one.
struct Weight {
    pddl::Variable fluent;
    double factor = 0;
};

using NeedId = Id<struct NeedTag>;

// Fluents that are read at one event, or from a start to its end.
struct Need {
    EventRole first;
    EventRole last;
    PlanPosition from;
    PlanPosition to;
    // A linear inequality tolerates the loss of its margin. All else needs the very values that the input gave it.
    bool is_exact = true;
    double margin = 0;
    double shortfall = 0;  // By how much it fails, if the timeline is not valid.
};

// What happens to the fluents when the input plan runs. Fluents that nothing changes are left out.
struct FluentHistory {
    Rows<pddl::Variable, Write> writes;  // By moment, then by event.
    IdVector<NeedId, Need> needs;
    Rows<NeedId, Weight> weights;
};

FluentHistory record_fluents(const pddl::Task& task, const pddl::Timeline& timeline, const Protection& protection,
                             const OrderingBuilder& builder);

}  // namespace leeway::partialize
