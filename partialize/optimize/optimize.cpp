#include "leeway/partialize/optimize/optimize.h"

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <shared_mutex>
#include <thread>

#include "leeway/partialize/optimize/lock_search.h"
#include "leeway/partialize/optimize/lower_bound_search.h"
#include "leeway/partialize/optimize/neighbourhoods.h"
#include "leeway/partialize/optimize/plan_hold_search.h"

namespace leeway::optimize {
namespace {

using Clock = std::chrono::steady_clock;

double seconds_since(Clock::time_point start) {
    return std::chrono::duration<double>(Clock::now() - start).count();
}

std::shared_ptr<const SolutionDecomposition> decompose(const model::Task& task, const Request& request,
                                                       std::shared_ptr<const Solution> solution, Budget& budget) {
    auto decomposition = std::make_shared<const SolutionDecomposition>(task, request, std::move(solution));
    budget.charge_passes(1, decomposition->plan);
    return decomposition;
}

// Returns whether the solver has more to choose from than the lock search.
bool has_choices_beyond_locks(const SolutionDecomposition& decomposition) {
    return !decomposition.request.may_reorder || !decomposition.fluents.needs.empty() ||
           std::ranges::any_of(decomposition.task.variables.ids().to_vector(), [&](Variable variable) {
               return !decomposition.task.variables.is_fluent(variable) && !decomposition.is_lock[variable] &&
                      decomposition.has_choice(variable);
           });
}

// The best solution and lower bound so far, shared by the search threads.
class SharedState {
public:
    struct Best {
        std::shared_ptr<const Solution> solution;
        std::size_t structure = 0;  // A version number. It stays the same if only the order of lock holders changes.
    };

    SharedState(const model::Task& task, const Request& request, Solution greedy)
        : task_(task), request_(request), first_(std::make_shared<Solution>(std::move(greedy))), best_{first_} {}

    Best best() const {
        const std::scoped_lock lock(mutex_);
        return best_;
    }

    bool propose(const Solution& base, OrderedPlan proposal, std::optional<std::size_t> structure, Budget& budget) {
        std::optional<Solution> found;
        {
            const std::shared_lock validating(validations_);
            found = realise(task_, request_, base, std::move(proposal), budget);
        }
        const std::scoped_lock lock(mutex_);
        if (!found || found->cost >= best_.solution->cost || is_longer_when_written(*found)) {
            return false;
        }
        best_ = {std::make_shared<Solution>(std::move(*found)), structure.value_or(++structures_)};
        changed_.notify_all();
        return true;
    }

    void note_proof(const LowerBoundSearch& bound_search) {
        const std::scoped_lock lock(mutex_);
        lower_bound_ = std::max(lower_bound_, bound_search.lower_bound());
        is_too_large_ = bound_search.is_too_large();
        changed_.notify_all();
    }

    void note_bound(std::int64_t bound) {
        const std::scoped_lock lock(mutex_);
        lower_bound_ = std::max(lower_bound_, bound);
        changed_.notify_all();
    }

    // Records that a thread has ended. A fault ends only that thread: the best solution is validated, and stays.
    void note_exit(std::string fault) {
        const std::scoped_lock lock(mutex_);
        ++exited_;
        fault_ = fault_.empty() ? std::move(fault) : fault_;
        changed_.notify_all();
    }

    // Returns whether the search is over.
    bool wait(double seconds, std::size_t threads) {
        std::unique_lock lock(mutex_);
        return changed_.wait_for(lock, std::chrono::duration<double>(seconds),
                                 [&] { return exited_ == threads || is_optimal(); });
    }

    // Waits for the plans that are being validated, since one may hold all that a search has gained.
    void wait_for_validations(double seconds) {
        const std::unique_lock lock(validations_, std::chrono::duration<double>(seconds));
    }

    Progress progress(double seconds) const {
        const std::scoped_lock lock(mutex_);
        return {seconds, best_.solution->cost, bound()};
    }

    // Returns the result. It takes no lock, so call it only after the threads have ended.
    OptimizationResult result(double seconds) const {
        return {*best_.solution, bound(), is_optimal(), seconds, fault_, best_.solution != first_, is_too_large_};
    }

private:
    std::int64_t bound() const { return std::min(lower_bound_, best_.solution->cost.value); }
    bool is_optimal() const {
        return best_.solution->cost.missed_deadlines == 0 && best_.solution->cost.value <= lower_bound_;
    }

    // The gaps between unordered events can outweigh a gain of a few gaps.
    bool is_longer_when_written(const Solution& found) const {
        return request_.objective == Objective::makespan &&
               found.cost.missed_deadlines == first_->cost.missed_deadlines &&
               model::makespan(found.earliest) > model::makespan(first_->earliest);
    }

    const model::Task& task_;
    const Request& request_;
    std::shared_ptr<const Solution> first_;
    mutable std::mutex mutex_;
    std::shared_timed_mutex validations_;
    std::condition_variable changed_;
    Best best_;
    std::size_t structures_ = 0;
    std::int64_t lower_bound_ = 0;
    bool is_too_large_ = false;
    std::size_t exited_ = 0;
    std::string fault_;
};

// One thread's work. Each turn goes to the method that has wasted least time since it last helped.
class Worker {
public:
    Worker(const model::Task& task, const Request& request, SharedState& shared, unsigned number, Budget budget,
           Clock::time_point end)
        : task_(task),
          request_(request),
          shared_(shared),
          number_(number),
          budget_(std::move(budget)),
          end_(end),
          neighbourhoods_(number, budget_) {}

    void run() {
        const partialize::WorkObserver observer = budget_.watch_partializer();
        const Clock::time_point begun = Clock::now();
        const bool has_choices = has_choices_beyond_locks(*decomposition_of(shared_.best().solution));
        const double seconds_to_decompose = seconds_since(begun);
        const auto hold_search = PlanHoldSearch::make(decomposition_, number_, budget_);
        if (hold_search) {
            search_holds(*hold_search, seconds_to_decompose);
        }
        if (request_.objective == Objective::completion || (hold_search && !hold_search->needs_other_methods())) {
            return;
        }
        const bool has_locks = !decomposition_->locks.empty() && request_.objective == Objective::makespan;
        shares_ = {has_locks ? 1.0 : 0.0, has_choices || !has_locks ? 1.0 : 0.02, 0};
        if (number_ == 0) {
            bound_search_.emplace(decomposition_, budget_);
            shared_.note_proof(*bound_search_);
            shares_[proof] = bound_search_->is_done() ? 0 : (has_choices ? 0.5 : 0.2);
        }
        for (std::optional<Method> method = choose(); method && !budget_.is_spent(); method = choose()) {
            const Clock::time_point start = Clock::now();
            const bool has_helped = take_turn(*method, shared_.best());
            wasted_.at(*method) = has_helped ? 0 : wasted_.at(*method) + seconds_since(start);
        }
    }

private:
    enum Method : std::uint8_t { locks, neighbourhood, proof };

    void search_holds(PlanHoldSearch& search, double seconds_to_decompose) {
        const Propose propose = [&](const Solution& base, OrderedPlan proposal) {
            return shared_.propose(base, std::move(proposal), std::nullopt, budget_);
        };
        search.run({-seconds_since(end_), 6 * seconds_to_decompose, number_ == 0 ? 1.0 / 8 : 1.0 / 64}, [&] {
            search.propose_best(shared_.best().solution->cost, propose);
            shared_.note_bound(search.lower_bound());
        });
    }

    std::optional<Method> choose() const {
        // The neighbourhoods include all that the lock search can reach.
        const bool is_spent = neighbourhoods_.is_exhausted() && searched_ == shared_.best().solution;
        std::optional<Method> chosen;
        const auto relative_waste = [&](Method method) { return (wasted_.at(method) + 0.01) / shares_.at(method); };
        for (const Method method : {locks, neighbourhood, proof}) {
            if (shares_.at(method) > 0 && (method == proof || !is_spent) &&
                (!chosen || relative_waste(method) < relative_waste(*chosen))) {
                chosen = method;
            }
        }
        return chosen;
    }

    std::shared_ptr<const SolutionDecomposition> decomposition_of(const std::shared_ptr<const Solution>& solution) {
        if (!decomposition_ || decomposition_->base != solution) {
            decomposition_ = decompose(task_, request_, solution, budget_);
        }
        return decomposition_;
    }

    bool take_turn(Method method, const SharedState::Best& best) {
        const Propose propose = [&](const Solution& base, OrderedPlan proposal) {
            return shared_.propose(base, std::move(proposal), method == locks ? structure_ : std::nullopt, budget_);
        };
        if (method == locks) {
            return search_locks(best, propose);
        }
        if (method == neighbourhood) {
            if (std::exchange(searched_, best.solution) != best.solution) {
                neighbourhoods_.start_from(decomposition_of(best.solution));
            }
            return !neighbourhoods_.is_exhausted() && !budget_.is_spent() &&
                   neighbourhoods_.advance({.seconds = 0.1}, propose);
        }
        // Z3 forgets some of its work at each call, so the time for a call grows.
        const SolverLimit solver_limit{.seconds = 0.05 + (wasted_[proof] / 2)};
        const bool has_helped = bound_search_->advance(best.solution->cost.value, solver_limit, propose);
        shared_.note_proof(*bound_search_);
        shares_[proof] = bound_search_->is_done() ? 0 : shares_[proof];
        return has_helped;
    }

    bool search_locks(const SharedState::Best& best, const Propose& propose) {
        if (std::exchange(structure_, best.structure) != best.structure) {
            lock_search_ =
                LockSearch::make(decomposition_of(best.solution), (best.structure << 16U) + number_, budget_);
            shares_[locks] = lock_search_ ? shares_[locks] : 0;
        } else if (learned_ != best.solution && best.solution->is_valid()) {
            lock_search_->learn_from(*best.solution);
        }
        learned_ = best.solution;
        return lock_search_ && lock_search_->advance({.seconds = 0.04}, best.solution->cost, propose);
    }

    const model::Task& task_;
    const Request& request_;
    SharedState& shared_;
    unsigned number_;
    Budget budget_;
    Clock::time_point end_;
    std::array<double, 3> shares_{};
    std::array<double, 3> wasted_{};
    std::shared_ptr<const SolutionDecomposition> decomposition_;

    std::unique_ptr<LockSearch> lock_search_;
    std::optional<std::size_t> structure_;
    std::shared_ptr<const Solution> learned_;
    Neighbourhoods neighbourhoods_;
    std::shared_ptr<const Solution> searched_;
    std::optional<LowerBoundSearch> bound_search_;
};

// Spends up to half of the budget. Returns whether the other methods should go on.
bool search_holds_briefly(const std::shared_ptr<const SolutionDecomposition>& decomposition, Budget& budget,
                          const Propose& propose) {
    const auto search = budget.is_spent() ? nullptr : PlanHoldSearch::make(decomposition, 0, budget);
    if (!search) {
        return decomposition->request.objective != Objective::completion;
    }
    search->improve_briefly(budget.seconds_left() / 2);
    search->propose_best(decomposition->base->cost, propose);
    return search->needs_other_methods();
}

// Implements `improve`. Replaces `best` with each better solution.
void search_briefly(const model::Task& task, const Request& request, Budget& budget,
                    std::shared_ptr<const Solution>& best) {
    constexpr std::size_t turns_per_search = 8;
    constexpr double seconds_per_neighbourhood = 0.03;
    const Propose propose = [&](const Solution& base, OrderedPlan proposal) {
        std::optional<Solution> found = realise(task, request, base, std::move(proposal), budget);
        const bool is_better = found && found->cost < best->cost;
        best = is_better ? std::make_shared<const Solution>(std::move(*found)) : best;
        return is_better;
    };
    std::shared_ptr<const SolutionDecomposition> decomposition = decompose(task, request, best, budget);
    if (!search_holds_briefly(decomposition, budget, propose)) {
        return;
    }
    decomposition = decomposition->base == best ? decomposition : decompose(task, request, best, budget);
    if (const auto lock_search = budget.is_spent() ? nullptr : LockSearch::make(decomposition, 0, budget)) {
        // The locks have half of the budget, and a small plan has few orders to try.
        const double share = budget.seconds_left() / 2;
        const double until_seconds = budget.spent_seconds() + share;
        const std::size_t moves = 50 * task.step_count();
        for (std::size_t turn = 0; turn < turns_per_search && !budget.is_spent(); ++turn) {
            lock_search->advance({(moves / turns_per_search) + 2, share / turns_per_search}, best->cost, propose);
        }
        if (request.is_under_way && !budget.is_spent()) {
            lock_search->polish({moves, budget.seconds_left() / 2}, best->cost, propose);
        }
        budget.charge_until(until_seconds);
    }
    Neighbourhoods neighbourhoods(0, budget);
    const SolverLimit solver_limit{
        .steps = static_cast<unsigned>(seconds_per_neighbourhood / Budget::seconds_per_solver_step)};
    for (bool is_new = true; !budget.is_spent();) {
        const double until_seconds = budget.spent_seconds() + seconds_per_neighbourhood;
        if (is_new) {
            decomposition = decomposition->base == best ? decomposition : decompose(task, request, best, budget);
            neighbourhoods.start_from(decomposition);
        }
        if (neighbourhoods.is_exhausted() || budget.is_spent()) {
            break;
        }
        is_new = neighbourhoods.advance(solver_limit, propose);
        budget.charge_until(until_seconds);
    }
}

}  // namespace

OptimizationResult optimize(const model::Task& task, const partialize::Partialization& greedy, const Request& request,
                            const Limits& limits) {
    constexpr double seconds_between_reports = 0.1;
    require_solver();
    const Clock::time_point start = Clock::now();
    SharedState shared(task, request, assess(task, request, greedy.input, greedy.plan));
    {
        const std::stop_source stop;
        std::vector<std::jthread> threads;
        const auto stop_all = [](const std::stop_source* source) { source->request_stop(); };
        const std::unique_ptr<const std::stop_source, decltype(stop_all)> stops_before_joining(&stop, stop_all);
        const unsigned count = limits.threads > 0 ? limits.threads : std::max(1U, std::thread::hardware_concurrency());
        const Clock::time_point end =
            start + std::chrono::duration_cast<Clock::duration>(std::chrono::duration<double>(limits.seconds));
        threads.reserve(count);
        for (unsigned number = 0; number < count; ++number) {
            threads.emplace_back([&, number, end] {
                try {
                    Worker(task, request, shared, number, Budget(limits.seconds, stop.get_token(), Budget::Mode::timed),
                           end)
                        .run();
                    shared.note_exit("");
                } catch (const BudgetSpent&) {
                    shared.note_exit("");
                } catch (const std::exception& error) {
                    shared.note_exit(error.what());
                } catch (...) {
                    shared.note_exit("an error of the solver");
                }
            });
        }
        while (seconds_since(start) < limits.seconds &&
               !shared.wait(std::min(seconds_between_reports, limits.seconds - seconds_since(start)), count) &&
               (!limits.on_progress || limits.on_progress(shared.progress(seconds_since(start))))) {
        }
        if (seconds_since(start) >= limits.seconds) {
            shared.wait_for_validations(limits.seconds / 2);
        }
    }
    return shared.result(seconds_since(start));
}

Solution improve(const model::Task& task, Solution start, const Request& request, Budget& budget) {
    if (budget.is_spent()) {
        return start;
    }
    auto best = std::make_shared<const Solution>(std::move(start));
    try {
        const partialize::WorkObserver observer = budget.watch_partializer();
        search_briefly(task, request, budget, best);
    } catch (const BudgetSpent&) {
        return *best;  // Only the candidate in progress is lost.
    }
    return *best;
}

}  // namespace leeway::optimize
