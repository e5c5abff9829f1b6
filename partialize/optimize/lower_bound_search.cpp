#include "leeway/partialize/optimize/lower_bound_search.h"

#include <algorithm>
#include <map>

#include "leeway/partialize/optimize/step_graph.h"
#include "leeway/support/disjoint_sets.h"

namespace leeway::optimize {
namespace {

using Vertex = StepGraph::Vertex;

// A step whose start consumes `from` and whose end adds `to`, such as a truck that changes its place.
struct Move {
    StepId step;
    Variable from;
    Variable to;
};

bool is_certain(const model::Effect& effect, model::Change change) {
    return effect.change == change && effect.when.kind == model::Condition::Kind::always;
}

std::vector<Move> find_moves(const model::Task& task) {
    std::vector<Move> moves;
    for (const StepId step : task.steps()) {
        for (const model::Effect& taking : task.effects[model::start_of(step)]) {
            const auto needs_it = [&](model::Condition c) { return c.wanted() && c.fact() == taking.target; };
            const auto gives_its_like = [&](const model::Effect& effect) {
                return is_certain(effect, model::Change::add) &&
                       task.variables.symbol(effect.target) == task.variables.symbol(taking.target);
            };
            const std::span<const model::Effect> at_end = task.effects[model::end_of(step)];
            if (is_certain(taking, model::Change::remove) && std::ranges::count_if(at_end, gives_its_like) == 1 &&
                std::ranges::any_of(task.conditions[model::start_of(step)], needs_it)) {
                moves.push_back({step, taking.target, std::ranges::find_if(at_end, gives_its_like)->target});
            }
        }
    }
    return moves;
}

// Moves pass a token among a group of facts. If only one holds at first, and nothing else makes one true, then no two
// of those moves overlap.
std::map<Variable, std::vector<StepId>> find_exclusive_moves(const model::Task& task) {
    const std::vector<Move> moves = find_moves(task);
    DisjointSets<Variable> groups(task.variables.size());
    std::ranges::for_each(moves, [&](const Move& move) { groups.join(move.from, move.to); });
    std::map<Variable, std::vector<StepId>> movers;
    for (const Move& move : moves) {
        if (std::vector<StepId>& steps = movers[groups.find(move.from)]; steps.empty() || steps.back() != move.step) {
            steps.push_back(move.step);
        }
    }
    IdVector<Variable, std::size_t> tokens(task.variables.size());
    for (const Variable variable : task.variables.ids()) {
        tokens[groups.find(variable)] += task.initial_values[variable] != 0 ? 1U : 0U;
    }
    for (const EventId event : task.events()) {
        for (const model::Effect& effect : task.effects[event]) {
            tokens[groups.find(effect.target)] += effect.change == model::Change::add ? 1U : 0U;
        }
    }
    std::erase_if(movers, [&](const auto& group) { return tokens[group.first] > group.second.size() + 1; });
    return movers;
}

// Returns a one-machine bound: steps that cannot start before some time run in a row after it, then their least tail.
Time bound_queue(const StepGraph& graph, const StepGraph::Paths& paths, std::span<const StepId> steps, Time gap) {
    struct Task {
        Time head;
        Time duration;
        Time rest;
    };
    std::vector<Task> tasks;
    for (const StepId step : steps) {
        const Vertex vertex(step.index());
        tasks.push_back({paths.earliest[vertex], graph.duration(vertex), paths.tail[vertex] - graph.duration(vertex)});
    }
    Time bound;
    for (int direction = 0; direction < 2; ++direction) {
        std::ranges::sort(tasks, std::greater(), &Task::head);
        Time load = -gap;
        Time least_rest = Time::max();
        for (Task& task : tasks) {
            load += task.duration + gap;
            least_rest = std::min(least_rest, task.rest);
            bound = std::max(bound, task.head + load + least_rest);
            std::swap(task.head, task.rest);
        }
    }
    return bound;
}

// Returns a lower bound on the makespan, without search: from the longest path in a relaxed model's fixed orderings,
// and the load on each resource that only one step can use at a time.
Time bound_makespan(const SolutionDecomposition& decomposition, const Model& relaxed) {
    const StepGraph graph(decomposition.task, relaxed.fixed, decomposition.request);
    const std::optional<StepGraph::Paths> paths = graph.find_paths();
    if (!paths) {
        return {};
    }
    const Time gap = decomposition.gap_for(partialize::Spacing::apart);
    Time bound = paths->makespan;
    for (const Lock& lock : decomposition.locks) {
        if (decomposition.coverage[lock.fact] == SolutionDecomposition::Coverage::exact) {
            bound = std::max(bound, bound_queue(graph, *paths, lock.holders, gap));
        }
    }
    for (const auto& [group, movers] : find_exclusive_moves(decomposition.task)) {
        bound = std::max(bound, bound_queue(graph, *paths, movers, gap));
    }
    return bound;
}

}  // namespace

LowerBoundSearch::LowerBoundSearch(std::shared_ptr<const SolutionDecomposition> decomposition, Budget& budget)
    : decomposition_(std::move(decomposition)),
      budget_(budget),
      model_(encode(*decomposition_, Scope::whole(decomposition_->task, true, budget.max_terms()))),
      ceiling_(decomposition_->base->cost.value) {
    const Objective objective = decomposition_->request.objective;
    if (objective == Objective::makespan) {
        floor_ = bound_makespan(*decomposition_, *model_).ticks();
    }
    // With fewer constraints there can be more orderings, since fewer are implied. A helper point also saves some.
    const OrderedPlan& plan = decomposition_->plan;
    can_prove_ =
        objective != Objective::orderings || (model_->is_complete && plan.timepoint_count == plan.origin.index() + 1);
    is_too_large_ = model_->is_cut_short || model_->omits_level;
    is_done_ = is_too_large_ && decomposition_->request.may_reorder;
}

bool LowerBoundSearch::advance(std::int64_t best, const SolverLimit& solver_limit, const Propose& propose) {
    if (model_) {
        solver_ =
            make_solver(*decomposition_, *std::exchange(model_, std::nullopt), deadlines_met(*decomposition_), budget_);
        is_too_large_ = is_too_large_ || (!solver_ && !budget_.is_stopped());
        floor_ = std::max(floor_, solver_ ? solver_->floor() : 0);
    }
    ceiling_ = std::min(ceiling_, best);
    is_done_ = !solver_ || floor_ >= ceiling_;
    if (is_done_) {
        return false;
    }
    // A target just below the ceiling ends the search if it is impossible. The other targets are easier to decide.
    constexpr std::array shares{1.0, 0.5, 1.0, 0.125};
    const double share = shares.at(turn_ % shares.size());
    const std::int64_t target =
        std::min(floor_ + static_cast<std::int64_t>(share * static_cast<double>(ceiling_ - floor_)), ceiling_ - 1);
    Solver::Answer answer = solver_->solve(target, solver_limit);
    if (answer.verdict == Solver::Verdict::impossible) {
        floor_ = target + 1;
    } else if (answer.verdict == Solver::Verdict::found) {
        ceiling_ = answer.value;
    }
    turn_ = answer.verdict == Solver::Verdict::unknown ? turn_ + 1 : (turn_ + 1) % 2;
    is_done_ = floor_ >= ceiling_;
    return answer.verdict == Solver::Verdict::found && propose(*decomposition_->base, std::move(answer.proposal));
}

}  // namespace leeway::optimize
