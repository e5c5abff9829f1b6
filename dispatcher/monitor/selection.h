#pragma once

#include <cstddef>
#include <limits>
#include <vector>

#include "leeway/dispatcher/core/decisions.h"
#include "leeway/dispatcher/monitor/model_names.h"
#include "leeway/model/task.h"
#include "leeway/partialize/ordered_plan.h"

namespace leeway::dispatcher {

// The part of an open run that outlasts a retirement, and the numbers that it has afterwards. What stays keeps its
// order.
struct Selection {
    static constexpr std::size_t none = std::numeric_limits<std::size_t>::max();

    IdVector<StepId, StepId> steps;   // Invalid for a step that is left out.
    std::vector<AttemptId> attempts;  // In the order of the old ids; 0 for one that is left out.
    std::vector<std::size_t> helpers;
    std::vector<std::size_t> orderings;
    IdVector<model::ObjectId, bool> objects;
    IdVector<Variable, bool> variables;

    AttemptId attempt(AttemptId id) const { return id == 0 ? 0 : attempts.at(static_cast<std::size_t>(id - 1)); }
    bool has(const model::Task& task, const partialize::OrderedPlan& plan, stn::Timepoint point) const {
        if (plan.is_helper(point)) {
            return helpers[point.index() - plan.origin.index() - 1] != none;
        }
        return !task.is_of_step(point) || steps[task.owner(point)].valid();
    }
};

}  // namespace leeway::dispatcher
