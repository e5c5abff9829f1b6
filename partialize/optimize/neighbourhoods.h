#pragma once

#include <algorithm>

#include "leeway/partialize/optimize/method.h"
#include "leeway/partialize/optimize/solver.h"

namespace leeway::optimize {

// Large neighbourhood search: the solver reorders some steps around a critical one, and the rest keep their orderings.
// A neighbourhood grows while the solver can prove that it holds nothing better, and shrinks when the solver cannot.
class Neighbourhoods {
public:
    Neighbourhoods(std::uint64_t seed, Budget& budget) : random_(seed), budget_(budget) {}

    void start_from(std::shared_ptr<const SolutionDecomposition> decomposition);
    // Returns whether the whole plan was one neighbourhood and held nothing better, or none can have a choice.
    bool is_exhausted() const { return is_exhausted_; }
    // Searches one neighbourhood. Returns whether it found a better plan.
    bool advance(const SolverLimit& solver_limit, const Propose& propose);

private:
    bool has_choice() const;
    void find_critical_steps();
    Scope choose_scope(bool is_by_time, std::size_t size);
    std::vector<StepId> steps_related_to(StepId seed, std::span<const StepId> candidates, std::size_t count);
    Solver::Answer descend(Solver& solver, std::optional<std::int64_t> at_most, const SolverLimit& solver_limit);

    PortableRandom random_;
    Budget& budget_;
    std::size_t max_gates_ = std::min<std::size_t>(100'000, budget_.max_terms());  // For one neighbourhood.
    std::array<double, 2> sizes_{12, 24};  // Neighbourhood sizes in steps: chosen by shared variables, and by time.
    std::shared_ptr<const SolutionDecomposition> decomposition_;
    std::vector<StepId> sequence_;  // The steps that do anything, by start.
    std::vector<StepId> critical_;
    std::vector<StepId> broken_;  // The steps whose conditions fail.
    std::vector<Deadline> missed_;
    bool is_exhausted_ = false;
};

}  // namespace leeway::optimize
