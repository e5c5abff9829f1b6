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

// How long one question may take.
struct SolverLimit {
    std::optional<double> seconds;
    std::optional<unsigned> steps;  // Z3's own count, which is the same on every run.
};

// Asks Z3 for solutions of one model that are at least so good.
class Solver {
public:
    enum class Verdict : std::uint8_t { found, impossible, unknown };

    struct Answer {
        Verdict verdict = Verdict::unknown;
        OrderedPlan proposal;
        std::int64_t value = 0;  // Of the objective, or above that.
    };

    Solver() = default;
    Solver(const Solver&) = delete;
    Solver& operator=(const Solver&) = delete;
    virtual ~Solver() = default;

    // The fixed orderings alone cost this much.
    virtual std::int64_t floor() const = 0;
    // What it learns carries over to the next question.
    virtual Answer solve(std::optional<std::int64_t> at_most, const SolverLimit& solver_limit) = 0;
};

// Its solutions meet these deadlines. Null if the model is too large for the budget, or a stop is requested.
// The anatomy and the budget, which it charges for its work, must outlive it.
std::unique_ptr<Solver> make_solver(const SolutionDecomposition& decomposition, Model model,
                                    std::span<const Deadline> deadlines, Budget& budget);

}  // namespace leeway::optimize
