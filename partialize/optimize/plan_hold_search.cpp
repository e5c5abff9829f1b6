#include "leeway/partialize/optimize/plan_hold_search.h"

#include <algorithm>
#include <chrono>

#include "leeway/partialize/optimize/lock_orderings.h"
#include "leeway/partialize/optimize/step_graph.h"

namespace leeway::optimize {
namespace {

using SinkKind = HoldProblem::Sink::Kind;

// The problem's vertices are numbered like the graph's, and so the steps come first.
template <class StepOrVertex>
HoldProblem::Vertex vertex_for(StepOrVertex id) {
    return HoldProblem::Vertex(id.index());
}

// Returns whether agents share a lock that is held over several steps.
bool shares_a_spanning_lock(const SolutionDecomposition& decomposition) {
    return std::ranges::any_of(decomposition.spanning_locks, [&](const Lock& lock) {
        const auto agent_of = [&](StepId step) { return decomposition.agents[step]; };
        return std::ranges::adjacent_find(lock.holders, std::not_equal_to(), agent_of) != lock.holders.end();
    });
}

// Adds the makespan, each agent's last end, and the deadlines.
void add_ends(const SolutionDecomposition& decomposition, HoldProblem& problem) {
    const auto end_of = [&](StepId step) {
        return std::pair(vertex_for(step), problem.starts[vertex_for(step)].duration);
    };
    IdVector<HoldProblem::Vertex, bool> is_followed(problem.starts.size());
    for (const auto& [from, to, length] : problem.arcs) {
        if (problem.starts[from].agent == problem.starts[to].agent &&
            length + problem.starts[to].duration > problem.starts[from].duration) {
            is_followed[from] = true;
        }
    }
    const bool is_by_completion = decomposition.request.objective == Objective::completion;
    HoldProblem::Sink makespan{is_by_completion ? SinkKind::deadline : SinkKind::value,
                               decomposition.request.plan_deadline.value_or(Time::max())};
    for (const StepId step : decomposition.task.steps()) {
        const std::size_t agent = decomposition.agents[step];
        while (problem.sinks.size() <= agent) {
            problem.sinks.push_back({is_by_completion ? SinkKind::value : SinkKind::tie_break});
        }
        if (!is_followed[vertex_for(step)]) {
            problem.sinks[agent].sources.push_back(end_of(step));
            makespan.sources.push_back(end_of(step));
        }
    }
    problem.sinks.push_back(std::move(makespan));
    for (const auto& [step, time] : decomposition.request.deadlines) {
        problem.sinks.push_back({SinkKind::deadline, time, {end_of(step)}});
    }
}

HoldProblem make_hold_problem(const SolutionDecomposition& decomposition, std::span<const Lock> locks,
                              const OrderedPlan& fixed) {
    const StepGraph graph(decomposition.task, fixed, decomposition.request);
    HoldProblem problem{.separation = decomposition.gap_for(partialize::Spacing::apart)};
    for (const StepGraph::Vertex vertex : graph.vertices()) {
        const bool is_step = vertex.index() < decomposition.task.step_count();
        problem.starts.add({graph.release(vertex), graph.duration(vertex),
                            is_step ? decomposition.agents[StepId(vertex.index())] : HoldProblem::no_agent});
    }
    for (const auto& [from, to, length] : graph.arcs()) {
        problem.arcs.push_back({vertex_for(from), vertex_for(to), length});
    }
    for (const Lock& lock : locks) {
        std::vector<HoldProblem::Hold>& queue = problem.queues.emplace_back();
        for (std::size_t at = 0; at < lock.holders.size(); ++at) {
            queue.push_back({vertex_for(lock.holders[at]), vertex_for(lock.givers[at])});
        }
    }
    add_ends(decomposition, problem);
    for (const StepGraph::Vertex vertex : graph.vertices()) {
        if (graph.due(vertex) != Time::max()) {
            problem.sinks.push_back({SinkKind::demand, graph.due(vertex), {{vertex_for(vertex), Time()}}});
        }
    }
    return problem;
}

}  // namespace

std::unique_ptr<PlanHoldSearch> PlanHoldSearch::make(std::shared_ptr<const SolutionDecomposition> decomposition,
                                                     std::uint64_t seed, Budget& budget) {
    const Objective objective = decomposition->request.objective;
    if (is_count(objective) || !decomposition->request.may_reorder || decomposition->task.step_count() == 0 ||
        (objective == Objective::makespan && !shares_a_spanning_lock(*decomposition))) {
        return nullptr;
    }
    std::vector<Lock> locks = decomposition->locks;
    std::ranges::copy_if(decomposition->spanning_locks, std::back_inserter(locks),
                         [](const Lock& lock) { return lock.holders.size() > 1; });
    budget.charge_passes(0.5, decomposition->plan);
    OrderedPlan fixed = without_queues(*decomposition, locks);
    std::unique_ptr<HoldSearch> search =
        HoldSearch::make(make_hold_problem(*decomposition, locks, fixed), seed, budget);
    return search ? std::make_unique<PlanHoldSearch>(std::move(decomposition), std::move(locks), std::move(fixed),
                                                     std::move(search), budget)
                  : nullptr;
}

PlanHoldSearch::PlanHoldSearch(std::shared_ptr<const SolutionDecomposition> decomposition, std::vector<Lock> locks,
                               OrderedPlan fixed, std::unique_ptr<HoldSearch> search, Budget& budget)
    : decomposition_(std::move(decomposition)),
      locks_(std::move(locks)),
      fixed_(std::move(fixed)),
      search_(std::move(search)),
      budget_(budget),
      covers_all_choices_(decomposition_->has_only_locks_to_choose()),
      proposed_(search_->best()) {}

// LockSearch is the better one for the makespan of locks that it can reorder.
bool PlanHoldSearch::needs_other_methods() const {
    return decomposition_->request.objective == Objective::makespan &&
           !(covers_all_choices_ && decomposition_->locks.empty());
}

void PlanHoldSearch::run(const Pace& pace, const std::function<void()>& report) {
    constexpr double seconds_per_turn = 0.002;
    constexpr std::size_t idle_rounds_before_proof = 2;
    constexpr std::size_t idle_rounds_before_others = 50;
    const auto elapsed = [start = std::chrono::steady_clock::now()] {
        return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    };
    const double seconds = pace.seconds / (needs_other_methods() ? 2 : 1);
    const double seconds_to_report = pace.seconds_to_propose + seconds_per_turn;
    double reported_at = 0;
    double proof_seconds = seconds_per_turn;
    for (bool is_over = false; !is_over;) {
        search_->improve(seconds_per_turn);
        const double now = elapsed();
        const double left = seconds - now - seconds_to_report;
        if (search_->idle_rounds() > idle_rounds_before_proof &&
            proof_seconds < std::min(now * pace.share_of_proof, left / 2)) {
            search_->prove(proof_seconds);
            proof_seconds *= 2;
        }
        is_over = left <= 0 || search_->is_exhausted() || budget_.is_spent() ||
                  (needs_other_methods() && search_->idle_rounds() > idle_rounds_before_others);
        if (is_over || (now - reported_at > 10 * seconds_to_report && left > 2 * seconds_to_report)) {
            report();
            reported_at = elapsed();
        }
    }
}

void PlanHoldSearch::propose_best(const Cost& best_known, const Propose& propose) {
    const HoldSearch::Score& best = search_->best();
    const std::pair found(static_cast<std::size_t>(best.missed), best.value);
    const std::pair known(best_known.missed_deadlines, best_known.value);
    const bool is_promising = best.missed < HoldNetwork::weight_of_demand &&
                              (found < known || (found == known && decomposition_->request.is_under_way));
    if (std::exchange(proposed_, best) != best && is_promising) {
        propose(*decomposition_->base, with_queues(fixed_, *decomposition_, locks_, [this](StepId step) {
            return static_cast<double>(search_->best_start(vertex_for(step)).ticks());
        }));
    }
}

}  // namespace leeway::optimize
