#include "leeway/partialize/optimize/neighbourhoods.h"

#include <algorithm>
#include <map>
#include <set>

#include "leeway/model/transition_model.h"
#include "leeway/partialize/optimize/step_graph.h"
#include "leeway/support/sorting.h"

namespace leeway::optimize {
namespace {

using Verdict = Solver::Verdict;

constexpr std::size_t max_descents = 12;
// Related steps are drawn from a stretch of the plan up to about this many times the neighbourhood's size.
constexpr std::size_t max_stretch = 24;

std::vector<StepId> find_broken_steps(const model::Task& task, const model::Timeline& timeline) {
    std::vector<StepId> broken;
    const auto note = [&](EventId event) {
        if (task.is_of_step(event)) {
            broken.push_back(task.owner(model::step_of(event)));
        }
    };
    model::TransitionModel world(task, timeline.durations);
    for (const model::HappeningId happening : timeline.happenings.ids()) {
        for (const EventId event : timeline.happenings[happening]) {
            note(world.check_conditions(event) ? event : EventId());
        }
        std::ranges::for_each(world.apply(timeline.happenings[happening]), note, &model::Flaw::event);
        world.commit();
    }
    return broken;
}

template <class Visit>
void for_each_variable(const model::Task& task, StepId step, const Visit& visit) {
    for (const EventId event : {model::start_of(step), model::end_of(step)}) {
        std::ranges::for_each(task.accesses[event], visit, &model::Access::variable);
    }
}

}  // namespace

void Neighbourhoods::start_from(std::shared_ptr<const SolutionDecomposition> decomposition) {
    decomposition_ = std::move(decomposition);
    const model::Task& task = decomposition_->task;
    sequence_ = task.steps().to_vector();
    std::erase_if(sequence_, [&](StepId step) {
        return task.accesses[model::start_of(step)].empty() && task.accesses[model::end_of(step)].empty() &&
               task.spans_inside[step].empty();
    });
    stable_sort_by(sequence_, [&](StepId step) { return decomposition_->rank(model::start_of(step)); });
    is_exhausted_ = sequence_.empty() || !has_choice();
    if (!is_exhausted_) {
        find_critical_steps();
    }
}

// Returns false if all that could be ordered otherwise is rigid, or too large to encode or to realise.
bool Neighbourhoods::has_choice() const {
    const SolutionDecomposition& decomposition = *decomposition_;
    if (needs_guide(decomposition.request) && !decomposition.has_guide) {
        return false;
    }
    return !decomposition.base->is_valid() ||
           std::ranges::any_of(decomposition.task.variables.ids().to_vector(), [&](Variable variable) {
               return decomposition.has_choice(variable) &&
                      decomposition.coverage[variable] != SolutionDecomposition::Coverage::rigid &&
                      decomposition.level_gates[variable] <= static_cast<double>(max_gates_);
           });
}

void Neighbourhoods::find_critical_steps() {
    const Solution& base = *decomposition_->base;
    broken_ = base.is_valid() ? std::vector<StepId>() : find_broken_steps(decomposition_->task, base.timeline);
    StepGraph graph(decomposition_->task, decomposition_->plan, decomposition_->request);
    missed_.clear();
    for (const Deadline& deadline : base.is_valid() ? decomposition_->request.deadlines : std::vector<Deadline>()) {
        if (base.earliest[deadline.step].end() > deadline.time) {
            missed_.push_back(deadline);
            graph.add(deadline);
        }
    }
    const std::optional<StepGraph::Paths> paths = graph.find_paths();
    critical_ = broken_;
    std::ranges::copy_if(sequence_, std::back_inserter(critical_), [&](StepId step) {
        const StepGraph::Vertex vertex(step.index());
        if (!paths || decomposition_->request.objective != Objective::makespan) {
            return true;
        }
        return paths->earliest[vertex] > paths->latest[vertex] ||
               (base.is_valid() && paths->earliest[vertex] + paths->tail[vertex] >= paths->makespan);
    });
    critical_ = critical_.empty() ? sequence_ : critical_;
}

// Returns up to `count` steps, found by a random walk from `seed` along shared facts and fluents.
std::vector<StepId> Neighbourhoods::steps_related_to(StepId seed, std::span<const StepId> candidates,
                                                     std::size_t count) {
    const model::Task& task = decomposition_->task;
    std::map<Variable, std::vector<StepId>> users;
    for (const StepId step : candidates) {
        for_each_variable(task, step, [&](Variable variable) { users[variable].push_back(step); });
    }
    // A shared lock is a weak relation, and its other holders can be passed without being free.
    const bool follows_locks = random_.below(3) == 0;
    std::vector<StepId> related{seed};
    std::set<StepId> taken{seed};
    for (std::size_t draw = 0; draw < 20 * count && related.size() < count; ++draw) {
        std::vector<Variable> shared;
        for_each_variable(task, random_.pick(related), [&](Variable variable) {
            if (users.contains(variable) && (follows_locks || !decomposition_->is_lock[variable])) {
                shared.push_back(variable);
            }
        });
        if (const StepId step = shared.empty() ? seed : random_.pick(users.at(random_.pick(shared)));
            taken.insert(step).second) {
            related.push_back(step);
        }
    }
    return related;
}

Scope Neighbourhoods::choose_scope(bool is_by_time, std::size_t size) {
    const model::Task& task = decomposition_->task;
    if (size >= sequence_.size()) {
        return Scope::whole(task, false, max_gates_);
    }
    const StepId seed = random_.pick(critical_);
    const std::size_t width = std::min(is_by_time ? size : size * (2 + random_.below(max_stretch)), sequence_.size());
    const auto place = static_cast<std::size_t>(std::ranges::find(sequence_, seed) - sequence_.begin());
    const std::size_t first = std::min(place - std::min(place, random_.below(width)), sequence_.size() - width);
    const std::span<const StepId> stretch = std::span(sequence_).subspan(first, width);

    Scope scope{.freedom = IdVector<EventId, Scope::Freedom>(task.event_count()), .max_gates = max_gates_};
    const auto grant = [&](std::span<const StepId> steps, Scope::Freedom freedom) {
        for (const StepId step : steps) {
            scope.freedom[model::start_of(step)] = freedom;
            task.for_each_event_after_start(step, [&](EventId event) { scope.freedom[event] = freedom; });
        }
    };
    grant(stretch, is_by_time ? Scope::Freedom::free : Scope::Freedom::loose);
    grant(is_by_time ? std::vector<StepId>() : steps_related_to(seed, stretch, size), Scope::Freedom::free);
    grant(broken_, Scope::Freedom::free);
    for (std::size_t literal = 0; literal < task.literal_times.size(); ++literal) {
        scope.freedom[task.timed_event(literal)] = Scope::Freedom::loose;
    }
    return scope;
}

// Returns the best answer found by bisecting towards the solver's floor, or the verdict if there is none.
Solver::Answer Neighbourhoods::descend(Solver& solver, std::optional<std::int64_t> at_most,
                                       const SolverLimit& solver_limit) {
    Solver::Answer best = solver.solve(at_most, solver_limit);
    std::int64_t floor = solver.floor();
    const auto can_improve = [&] {
        return best.verdict == Verdict::found && floor < best.value && !budget_.is_spent();
    };
    for (std::size_t round = 0; round < max_descents && can_improve(); ++round) {
        const std::int64_t target = round % 2 == 0 ? floor + ((best.value - floor) / 2) : best.value - 1;
        Solver::Answer better = solver.solve(target, solver_limit);
        if (better.verdict == Verdict::unknown) {
            break;
        }
        if (better.verdict == Verdict::found) {
            best = std::move(better);
        } else {
            floor = target + 1;
        }
    }
    return best;
}

bool Neighbourhoods::advance(const SolverLimit& solver_limit, const Propose& propose) {
    const Solution& base = *decomposition_->base;
    const bool is_by_time = random_.below(2) == 0;
    double& size = sizes_.at(is_by_time ? 1 : 0);
    const bool is_whole = static_cast<std::size_t>(size) >= sequence_.size();
    Model model = encode(*decomposition_, choose_scope(is_by_time, static_cast<std::size_t>(size)));
    const bool is_cut_short = model.is_cut_short;
    budget_.charge_passes(0.5, decomposition_->plan);

    std::vector<Deadline> deadlines = deadlines_met(*decomposition_);
    const std::size_t rescued =
        missed_.empty() || random_.below(3) == 0 ? missed_.size() : random_.below(missed_.size());
    const bool is_rescue = rescued < missed_.size();
    if (is_rescue) {
        deadlines.push_back(missed_[rescued]);
    }
    const std::unique_ptr<Solver> solver = make_solver(*decomposition_, std::move(model), deadlines, budget_);
    const auto at_most = is_rescue || !base.is_valid() ? std::nullopt : std::optional(base.cost.value - 1);
    Solver::Answer answer = solver ? descend(*solver, at_most, solver_limit) : Solver::Answer();

    if (answer.verdict == Verdict::found && propose(base, std::move(answer.proposal))) {
        return true;
    }
    if (answer.verdict == Verdict::unknown || (is_cut_short && decomposition_->request.may_reorder)) {
        size = std::max(2.0, std::min(size, static_cast<double>(sequence_.size())) * 0.75);
        // A counting objective is encoded for the whole plan, so no other neighbourhood would fit either.
        is_exhausted_ = !solver && size <= 2 && decomposition_->request.objective != Objective::makespan;
    } else if (!is_whole) {
        size *= base.is_valid() ? 1.1 : 1.6;
    } else if (is_rescue) {
        missed_.erase(missed_.begin() + static_cast<std::ptrdiff_t>(rescued));
    } else {
        is_exhausted_ = missed_.empty();
    }
    return false;
}

}  // namespace leeway::optimize
