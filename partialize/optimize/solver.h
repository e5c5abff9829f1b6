#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>

#include "leeway/partialize/optimize/budget.h"
#include "leeway/partialize/optimize/encoding.h"

namespace leeway::optimize {

// Throws EnvironmentError, with what is missing, if Leeway was built without Z3.
void require_solver();

// The limit on one solver call.
struct SolverLimit {
    std::optional<double> seconds;
    std::optional<unsigned> steps;  // Z3's own count, which is the same on every run.
};

// An interface to Z3, which finds solutions of one model within a bound on the objective.
class Solver {
public:
    enum class Verdict : std::uint8_t { found, impossible, unknown };

    struct Answer {
        Verdict verdict = Verdict::unknown;
        OrderedPlan proposal;
        std::int64_t value = 0;  // The proposal's objective value, or an upper bound on it.
    };

    virtual ~Solver() = default;

    // Returns the cost of the fixed orderings alone, which is a lower bound.
    virtual std::int64_t floor() const = 0;
    // Seeks a solution that costs no more than `at_most`. What Z3 learns carries over to the next call.
    virtual Answer solve(std::optional<std::int64_t> at_most, const SolverLimit& solver_limit) = 0;
};

// Returns a solver whose solutions meet the deadlines; null if the model is too large for the budget, or on a stop.
// The solver charges its work to the budget. The decomposition and the budget must outlive it.
std::unique_ptr<Solver> make_solver(const SolutionDecomposition& decomposition, Model model,
                                    std::span<const Deadline> deadlines, Budget& budget);

}  // namespace leeway::optimize
