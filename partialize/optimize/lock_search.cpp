#include "leeway/partialize/optimize/lock_search.h"
#include "leeway/partialize/optimize/lock_orderings.h"

#include <algorithm>

namespace leeway::optimize {
namespace {

using LockVertex = LockSchedule::Vertex;

// These constants were tuned on job shops of 200 to 600 operations.
constexpr std::size_t max_elites = 10;
// A descent ends after so many moves for each holder without a gain, up to a limit.
constexpr std::size_t stall_per_hold = 16;
constexpr std::size_t max_stall = 10'000;
constexpr std::size_t min_tenure = 5;
constexpr std::size_t tenure_spread = 7;
constexpr double noise = 1.2;      // Noise in a blend, as a share of a holder's average time.
constexpr double nearness = 0.12;  // Two schedules are alike if no greater share of neighbours is swapped.
constexpr std::uint32_t max_jump = 24;
constexpr unsigned tabu_bits = 15;

// Calls `visit(first, second)` for each two holders that the move puts in the other order.
template <class Visit>
void for_each_reversed_pair(const LockSchedule& schedule, const LockSchedule::Move& move, const Visit& visit) {
    const LockVertex moved = schedule.holder(move.from.lock, move.from.index);
    for (std::uint32_t index = move.to; index < move.from.index; ++index) {
        visit(schedule.holder(move.from.lock, index), moved);
    }
    for (std::uint32_t index = move.from.index + 1; index <= move.to; ++index) {
        visit(moved, schedule.holder(move.from.lock, index));
    }
}

template <class Visit>
void for_each_move(const LockSchedule::Block& block, const Visit& visit) {
    const auto [lock, first, last] = block;
    for (std::uint32_t jump = 1; jump <= std::min(last - first, max_jump); ++jump) {
        visit({{lock, first}, first + jump});
        if (jump > 1) {
            visit({{lock, last}, last - jump});
        }
        if (jump < last - first) {
            visit({{lock, last - jump}, last});
        }
        if (jump > 1 && jump < last - first) {
            visit({{lock, first + jump}, first});
        }
    }
}

}  // namespace

std::unique_ptr<LockSearch> LockSearch::make(std::shared_ptr<const SolutionDecomposition> decomposition,
                                             std::uint64_t seed, Budget& budget) {
    const std::optional<StepGraph::Paths> paths =
        decomposition->locks.empty()
            ? std::nullopt
            : StepGraph(decomposition->task, decomposition->plan, decomposition->request).find_paths();
    // LockSchedule does not check its sums for overflow.
    if (!paths || paths->makespan.ticks() > -LockSchedule::no_bound / 16) {
        return nullptr;
    }
    budget.charge_passes(0.5, decomposition->plan);
    OrderedPlan fixed = without_queues(*decomposition, decomposition->locks);
    return std::make_unique<LockSearch>(std::move(decomposition), std::move(fixed), *paths, seed, budget);
}

LockSearch::LockSearch(std::shared_ptr<const SolutionDecomposition> decomposition, OrderedPlan fixed,
                       const StepGraph::Paths& paths, std::uint64_t seed, Budget& budget)
    : decomposition_(std::move(decomposition)),
      fixed_(std::move(fixed)),
      schedule_(*decomposition_, fixed_, paths),
      random_(seed),
      budget_(budget),
      best_{.heads = {schedule_.heads().begin(), schedule_.heads().end()}},
      tabu_(std::size_t{1} << tabu_bits) {
    if (schedule_.arrange(best_.heads)) {
        best_.score = score();
    }
}

LockSearch::Score LockSearch::score() const {
    Score score{0, {.value = schedule_.makespan()}};
    for (const LockSchedule::Due& due : schedule_.dues()) {
        (due.is_hard ? score.broken_dues : score.cost.missed_deadlines) +=
            schedule_.heads()[due.vertex] > due.time ? 1U : 0U;
    }
    score.cost.tie_break = decomposition_->request.is_under_way ? schedule_.sum_of_ends() : 0;
    return score;
}

void LockSearch::note_schedule() {
    const Score now = score();
    if (now < local_best_.score) {
        local_best_.score = now;
        local_best_.heads.assign(schedule_.heads().begin(), schedule_.heads().end());
    }
    if (now < best_.score) {
        best_ = local_best_;
        is_best_proposed_ = false;
    }
}

bool LockSearch::charge_and_check(double until_seconds) {
    const std::size_t visits = schedule_.visits() - std::exchange(charged_visits_, schedule_.visits());
    budget_.charge(Budget::seconds_per_lock_visit * static_cast<double>(visits));
    return budget_.spent_seconds() < until_seconds && !budget_.is_spent();
}

bool LockSearch::advance(const Turn& turn, const Cost& best_known, const Propose& propose) {
    charge_and_check(0);
    const double until_seconds = budget_.spent_seconds() + turn.seconds;
    for (std::size_t move = 0; charge_and_check(until_seconds) && move < turn.moves; ++move, ++clock_) {
        if (clock_ >= gives_up_at_) {
            begin_descent();
        } else {
            make_move();
        }
    }
    return propose_best(best_known, propose);
}

void LockSearch::polish(const Turn& turn, const Cost& best_known, const Propose& propose) {
    const double until_seconds = budget_.spent_seconds() + turn.seconds;
    std::size_t moves = turn.moves;
    gives_up_at_ = clock_;
    for (bool has_gained = schedule_.arrange(best_.heads); std::exchange(has_gained, false);) {
        for (std::uint32_t lock = 0; lock < schedule_.lock_count(); ++lock) {
            for (std::uint32_t index = 1; index < schedule_.queue_length(lock) && moves > 0; ++index) {
                if (!schedule_.is_kept_waiting({lock, index})) {
                    continue;
                }
                // Each try works out the score three times.
                budget_.charge(Budget::seconds_per_lock_visit * 3 * static_cast<double>(schedule_.heads().size()));
                moves = charge_and_check(until_seconds) ? moves - 1 : 0;
                const Score before = score();
                if (schedule_.move({lock, index}, index - 1) && score() < before) {
                    has_gained = true;
                    note_schedule();
                } else if (score() != before) {
                    schedule_.move({lock, index}, index - 1);
                }
            }
        }
    }
    propose_best(best_known, propose);
}

bool LockSearch::propose_best(const Cost& best_known, const Propose& propose) {
    const bool is_promising = best_.score.broken_dues == 0 && best_.score.cost < best_known &&
                              (decomposition_->request.is_under_way || best_.score.cost.value != best_known.value ||
                               best_.score.cost.missed_deadlines != best_known.missed_deadlines);
    return !std::exchange(is_best_proposed_, true) && is_promising &&
           propose(*decomposition_->base, proposal_of(best_));
}

void LockSearch::learn_from(const Solution& solution) {
    Elite elite{{0, solution.cost}, best_.heads};
    for (const StepId step : decomposition_->task.steps()) {
        elite.heads[step.index()] = static_cast<double>(solution.earliest[step].start.ticks());
    }
    keep(std::move(elite));
}

void LockSearch::begin_descent() {
    if (!local_best_.heads.empty()) {
        keep(std::exchange(local_best_, {}));
    }
    const bool has_schedule = arrange_for_descent() || schedule_.arrange(best_.heads);
    ++descents_;
    clock_ += min_tenure + tenure_spread;
    gives_up_at_ = clock_;
    if (has_schedule) {
        note_schedule();
        aim(true);
    }
}

bool LockSearch::arrange_for_descent() {
    if (descents_ == 1) {
        return schedule_.arrange(best_.heads);
    }
    if (descents_ < max_elites || elites_.size() < 2) {
        return schedule_.arrange_greedily(random_, descents_ == 0 ? 0 : random_.between(0, 4));
    }
    const std::size_t first = random_.below(elites_.size());
    const Elite& one = elites_[first];
    const Elite& other = elites_[(first + 1 + random_.below(elites_.size() - 1)) % elites_.size()];
    const double share = random_.between(0.3, 0.7);
    const double scatter = noise * static_cast<double>(one.score.cost.value) *
                           static_cast<double>(schedule_.lock_count()) / static_cast<double>(schedule_.hold_count());
    std::vector<double> blend(one.heads.size());
    for (std::size_t at = 0; at < blend.size(); ++at) {
        blend[at] = (share * one.heads[at]) + ((1 - share) * other.heads[at]) + random_.between(0, scatter);
    }
    return schedule_.arrange(blend);
}

// Aims to beat the best plan: meet all the deadlines that it meets, and either one more or a shorter makespan.
void LockSearch::aim(bool may_add_due) {
    std::vector<LockSchedule::Due> kept;
    std::vector<LockSchedule::Due> missed;
    for (const LockSchedule::Due& due : schedule_.dues()) {
        (due.is_hard || best_.heads[due.vertex] <= static_cast<double>(due.time) ? kept : missed).push_back(due);
    }
    const bool adds_due = may_add_due && !missed.empty() && random_.below(4) != 0;
    if (adds_due) {
        kept.push_back(random_.pick(missed));
    }
    const bool ignores_makespan = adds_due || best_.score.broken_dues > 0;
    schedule_.aim_at(ignores_makespan ? -LockSchedule::no_bound / 4 : best_.score.cost.value - 1, kept);
    least_excess_ = schedule_.excess();
    gives_up_at_ = clock_ + std::min(max_stall, (adds_due ? 1 : stall_per_hold) * schedule_.hold_count());
}

// Counts the pairs of holders that are adjacent now, and that `a` and `b` order differently.
std::size_t LockSearch::distance(const Elite& a, const Elite& b) const {
    std::size_t count = 0;
    for (std::uint32_t lock = 0; lock < schedule_.lock_count(); ++lock) {
        for (std::size_t index = 1; index < schedule_.queue_length(lock); ++index) {
            const LockVertex first = schedule_.holder(lock, index - 1);
            const LockVertex second = schedule_.holder(lock, index);
            count += (a.heads[first] < a.heads[second]) != (b.heads[first] < b.heads[second]) ? 1U : 0U;
        }
    }
    return count;
}

// Offers a schedule to the elite pool. It competes with a similar one, to keep the pool diverse, or else the worst.
void LockSearch::keep(Elite elite) {
    auto rival = std::ranges::find_if(elites_, [&](const Elite& other) {
        return static_cast<double>(distance(elite, other)) <= nearness * static_cast<double>(schedule_.hold_count());
    });
    if (rival == elites_.end() && elites_.size() < max_elites) {
        elites_.push_back(std::move(elite));
        return;
    }
    rival = rival != elites_.end() ? rival : std::ranges::max_element(elites_, {}, &Elite::score);
    if (elite.score <= rival->score) {
        *rival = std::move(elite);
    }
}

std::uint64_t& LockSearch::tabu_until(LockVertex first, LockVertex second) {
    return tabu_[(((std::uint64_t{first} << 32U) + second) * 0x9E3779B97F4A7C15) >> (64 - tabu_bits)];
}

// Returns the best move that is not tabu or that promises a new best. Failing that, returns a random tabu move.
std::optional<LockSearch::Move> LockSearch::choose_move() {
    std::optional<Move> chosen;
    std::pair<bool, Ticks> least{true, std::numeric_limits<Ticks>::max()};
    std::size_t ties = 0;
    const auto consider = [&](const Move& move) {
        const std::optional<Ticks> excess = schedule_.estimate(move.from, move.to);
        if (!excess || std::pair(false, *excess) > least) {
            return;
        }
        bool is_tabu = false;
        bool is_impossible = false;
        for_each_reversed_pair(schedule_, move, [&](LockVertex first, LockVertex second) {
            is_tabu = is_tabu || tabu_until(second, first) > clock_;
            is_impossible = is_impossible || tabu_until(second, first) > clock_ + min_tenure + tenure_spread;
        });
        is_tabu = is_tabu && *excess >= least_excess_;
        const std::pair rank(is_tabu, is_tabu ? 0 : *excess);
        if (is_impossible || rank > least) {
            return;
        }
        ties = std::exchange(least, rank) == rank ? ties + 1 : 1;
        chosen = ties == 1 || random_.below(ties) == 0 ? move : chosen;
    };
    schedule_.find_blocks(random_, blocks_);
    for (const LockSchedule::Block& block : blocks_) {
        schedule_.prepare_estimates(block);
        for_each_move(block, consider);
    }
    return chosen;
}

void LockSearch::make_move() {
    const std::optional<Move> move = choose_move();
    if (!move) {
        gives_up_at_ = clock_;
        return;
    }
    const LockVertex moved = schedule_.holder(move->from.lock, move->from.index);
    const LockVertex target = schedule_.holder(move->from.lock, move->to);
    const bool is_forward = move->from.index < move->to;
    const std::uint64_t until = clock_ + min_tenure + random_.below(tenure_spread + 1);
    for_each_reversed_pair(schedule_, *move,
                           [&](LockVertex first, LockVertex second) { tabu_until(first, second) = until; });
    if (!schedule_.move(move->from, move->to)) {
        tabu_until(is_forward ? target : moved, is_forward ? moved : target) =
            clock_ + (4 * (min_tenure + tenure_spread));
        return;
    }
    const Ticks excess = schedule_.excess();
    if (excess <= least_excess_ || !schedule_.dues().empty()) {
        note_schedule();
    }
    if (excess < least_excess_) {
        gives_up_at_ = std::max(gives_up_at_, clock_ + std::min(max_stall, stall_per_hold * schedule_.hold_count()));
        least_excess_ = excess;
    }
    if (excess <= 0 && !schedule_.dues().empty()) {
        aim(best_.score.cost.missed_deadlines > 0);
    }
}

OrderedPlan LockSearch::proposal_of(const Elite& elite) const {
    return with_queues(fixed_, *decomposition_, decomposition_->locks,
                       [&](StepId step) { return elite.heads[step.index()]; });
}

}  // namespace leeway::optimize
