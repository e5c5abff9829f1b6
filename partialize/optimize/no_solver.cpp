#include "leeway/partialize/optimize/solver.h"
#include "leeway/support/left_out.h"

namespace leeway::optimize {

void require_solver() {
    refuse_without("optimising or re-ordering", {"Z3", "libz3-dev", "LEEWAY_Z3"});
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): the real one keeps the model.
std::unique_ptr<Solver> make_solver(const SolutionDecomposition& /*decomposition*/, Model /*model*/,
                                    std::span<const Deadline> /*deadlines*/, Budget& /*budget*/) {
    require_solver();
    return nullptr;
}

}  // namespace leeway::optimize
