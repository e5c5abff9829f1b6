#pragma once

#include <cstdint>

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

// The combined effect of one event on one fluent.
struct Write {
    PlanPosition position;
    EventId event;
    bool assigns = false;
    double amount = 0;        // Negative for a decrease.
    bool is_bracket = false;  // The fluent has flows, so its events may coincide. A flow's two ends assign.
};

// A fluent's coefficient in a condition: how much the margin grows when the fluent grows by one.
struct Weight {
    model::Variable fluent;
    double factor = 0;
};

using NeedId = Id<struct NeedTag>;

// A read of fluents, at one event or from a start to its end.
struct Need {
    EventRole first;
    EventRole last;
    PlanPosition from;
    PlanPosition to;
    // False for a linear inequality, which may lose up to `margin`. Any other read needs the input's exact values.
    bool is_exact = true;
    double margin = 0;
    double shortfall = 0;  // The amount by which the condition fails, in an invalid timeline.
};

// The reads and writes of fluents in the input plan. Fluents that nothing changes are left out.
struct FluentHistory {
    Rows<model::Variable, Write> writes;  // Sorted by position, then by event.
    IdVector<NeedId, Need> needs;
    Rows<NeedId, Weight> weights;
};

FluentHistory record_fluents(const model::Task& task, const model::Timeline& timeline, const Protection& protection,
                             const OrderingBuilder& builder);

}  // namespace leeway::partialize
