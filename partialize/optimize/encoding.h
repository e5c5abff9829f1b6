#pragma once

#include <cstdint>

#include "leeway/partialize/optimize/circuit.h"
#include "leeway/partialize/optimize/solution_decomposition.h"

namespace leeway::optimize {

// The part of a solution that may change. Two events may swap if neither is `still` and at least one is `free`.
struct Scope {
    enum class Freedom : std::uint8_t { still, loose, free };

    IdVector<EventId, Freedom> freedom;
    // Whether to drop, and not keep, the orderings of what cannot be encoded exactly. The optimum is then a lower
    // bound, but may be an invalid plan.
    bool is_relaxed = false;
    std::size_t max_gates = 0;  // A variable that does not fit counts as one that cannot be encoded.

    static Scope whole(const model::Task& task, bool is_relaxed, std::size_t max_gates) {
        return {IdVector<EventId, Freedom>(task.event_count(), Freedom::free), is_relaxed, max_gates};
    }
};

struct Model {
    OrderedPlan fixed;  // The orderings that all solutions share, without the request's demands.
    Circuit choices;
    bool is_complete = true;    // Its solutions are the valid plans in the scope, no more and no fewer.
    bool is_cut_short = false;  // Some variable did not fit, and might in a smaller scope.
    bool omits_level = false;   // Some level would not fit in any scope.
};

// Builds the encoding of Do and Kambhampati, sections 3 and 6, on events: supporter, interference and resource
// variables. Constraints 1, 2 and 6 and the worst-case level are in the circuit; the solver adds 3, 4 and 5.
Model encode(const SolutionDecomposition& decomposition, const Scope& scope);

}  // namespace leeway::optimize
