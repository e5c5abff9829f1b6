#include "leeway/partialize/optimize/hold_search.h"

#include <algorithm>

#include "leeway/partialize/optimize/lock_orderings.h"
#include "leeway/support/assertion.h"

namespace leeway::optimize {
namespace {

using Ticks = HoldNetwork::Ticks;

// The most agents in a neighbourhood, and the work after which its search gives up.
constexpr std::size_t max_agents = 4;
constexpr std::size_t visits_per_hold = 100;
constexpr std::size_t min_visits = 2'000;
// A neighbourhood's result may be worse than the order in hand by a random margin, of up to so many mean durations.
constexpr double max_margin = 2.5;
constexpr std::size_t max_depth = 1'000;

// Returns whether agents share a lock that is held over several steps.
bool shares_a_spanning_lock(const SolutionDecomposition& decomposition) {
    return std::ranges::any_of(decomposition.spanning_locks, [&](const Lock& lock) {
        const auto agent_of = [&](StepId step) { return decomposition.agents[step]; };
        return std::ranges::adjacent_find(lock.holders, std::not_equal_to(), agent_of) != lock.holders.end();
    });
}

}  // namespace

std::unique_ptr<HoldSearch> HoldSearch::make(std::shared_ptr<const SolutionDecomposition> decomposition,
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
    const OrderedPlan queued = with_queues(fixed, *decomposition, locks,
                                           [&](StepId step) { return decomposition->rank(model::start_of(step)); });
    const std::optional<StepGraph::Times> earliest =
        StepGraph(decomposition->task, queued, decomposition->request).find_earliest();
    // HoldNetwork does not check its sums for overflow.
    const auto is_too_late = [&](Time time) { return time.ticks() > INT64_MAX / 64 / std::ssize(*earliest); };
    if (!earliest || std::ranges::any_of(*earliest, is_too_late)) {
        return nullptr;
    }
    return std::make_unique<HoldSearch>(std::move(decomposition), std::move(locks), std::move(fixed), *earliest, seed,
                                        budget);
}

HoldSearch::HoldSearch(std::shared_ptr<const SolutionDecomposition> decomposition, std::vector<Lock> locks,
                       OrderedPlan fixed, const StepGraph::Times& earliest, std::uint64_t seed, Budget& budget)
    : decomposition_(std::move(decomposition)),
      locks_(std::move(locks)),
      fixed_(std::move(fixed)),
      network_(*decomposition_, locks_, StepGraph(decomposition_->task, fixed_, decomposition_->request), earliest),
      random_(seed),
      budget_(budget),
      covers_all_choices_(decomposition_->has_only_locks_to_choose()),
      best_(network_.score()),
      best_heads_(network_.heads()) {
    for (const StepId step : decomposition_->task.steps()) {
        mean_duration_ += static_cast<double>(fixed_.durations[step].ticks());
    }
    mean_duration_ /= static_cast<double>(decomposition_->task.step_count());
}

// LockSearch is the better one for the makespan of locks that it can reorder.
bool HoldSearch::needs_other_methods() const {
    return decomposition_->request.objective == Objective::makespan &&
           !(covers_all_choices_ && decomposition_->locks.empty());
}

bool HoldSearch::charge_and_check(double until_seconds) {
    const std::size_t visits = network_.visits() - std::exchange(charged_visits_, network_.visits());
    budget_.charge(Budget::seconds_per_hold_visit * static_cast<double>(visits));
    return budget_.spent_seconds() < until_seconds && !budget_.is_spent() && !is_exhausted_;
}

void HoldSearch::list_waits() {
    waits_.clear();
    for (const HoldId hold : network_.holds().ids()) {
        if (network_.is_kept_waiting(hold)) {
            waits_.push_back({network_.holds()[hold].previous, hold});
            std::swap(waits_.back(), waits_[random_.below(waits_.size())]);
        }
    }
    budget_.charge(Budget::seconds_per_hold_visit * static_cast<double>(network_.holds().size() + 1) / 2);
    next_wait_ = 0;
    ++idle_rounds_;
}

// Returns whether just one of the two holds belongs to these agents.
bool HoldSearch::leads_out(Pair pair, const std::vector<AgentId>& agents) const {
    const auto is_theirs = [&](HoldId hold) { return std::ranges::count(agents, network_.holds()[hold].agent) > 0; };
    return pair.first.valid() && pair.second.valid() && is_theirs(pair.first) != is_theirs(pair.second);
}

// Returns a wait between one of the agents and another, or else the closest of some meetings with others.
std::optional<HoldSearch::Pair> HoldSearch::choose_meeting(const std::vector<AgentId>& agents) {
    constexpr std::size_t samples = 8;
    std::optional<Pair> chosen;
    std::size_t count = 0;
    for (const Pair wait : std::span(waits_).first(random_.below(2) == 0 ? waits_.size() : 0)) {
        count += leads_out(wait, agents) ? 1U : 0U;
        chosen = leads_out(wait, agents) && random_.below(count) == 0 ? wait : chosen;
    }
    for (std::size_t sample = 0; sample < samples && count == 0; ++sample) {
        const HoldId id = random_.pick(network_.holds_of(random_.pick(agents)));
        for (const Pair pair : {Pair{network_.holds()[id].previous, id}, Pair{id, network_.holds()[id].next}}) {
            if (leads_out(pair, agents) && (!chosen || network_.delay_of(pair) > network_.delay_of(*chosen))) {
                chosen = pair;
            }
        }
    }
    return chosen;
}

// Returns one or both agents of the wait, and some that they meet.
std::vector<HoldSearch::AgentId> HoldSearch::choose_agents(Pair wait) {
    const auto agent_of = [this](HoldId hold) { return network_.holds()[hold].agent; };
    std::vector<AgentId> agents{agent_of(random_.below(2) == 0 ? wait.first : wait.second)};
    for (std::size_t left = random_.below(max_agents); left > 0; --left) {
        if (const std::optional<Pair> next = leads_out(wait, agents) ? wait : choose_meeting(agents)) {
            agents.push_back(
                agent_of(std::ranges::count(agents, agent_of(next->first)) > 0 ? next->second : next->first));
        }
    }
    return agents;
}

void HoldSearch::improve(double seconds) {
    const double until_seconds = budget_.spent_seconds() + seconds;
    std::vector<HoldId> holds;
    while (charge_and_check(until_seconds)) {
        if (next_wait_ == waits_.size()) {
            list_waits();
            if (waits_.empty()) {
                return;
            }
        }
        const Pair wait = waits_[next_wait_++];
        if (network_.holds()[wait.second].previous != wait.first || !network_.is_kept_waiting(wait.second)) {
            continue;
        }
        holds.clear();
        for (const AgentId agent : choose_agents(wait)) {
            holds.insert(holds.end(), network_.holds_of(agent).begin(), network_.holds_of(agent).end());
        }
        Score limit = network_.score();
        (decomposition_->request.objective == Objective::completion ? limit.value : limit.tie_break) +=
            static_cast<Ticks>(random_.between(0, max_margin) * mean_duration_);
        search(holds, Pair{wait.second, wait.first}, limit, min_visits + (visits_per_hold * holds.size()));
    }
}

void HoldSearch::prove(double seconds) {
    if (!charge_and_check(std::numeric_limits<double>::infinity())) {
        return;
    }
    const std::vector<HoldId> all = network_.holds().ids().to_vector();
    network_.loosen(all);
    floor_ = network_.score().value;
    network_.restore();
    const auto visits = static_cast<std::size_t>(seconds / Budget::seconds_per_hold_visit);
    is_exhausted_ = search(all, std::nullopt, {best_.missed, best_.value - 1, INT64_MAX}, visits);
    floor_ = is_exhausted_ && best_.missed == 0 ? best_.value : floor_;
    charge_and_check(0);
}

// Takes the best order of the holds that is within the limit, if it finds one. Returns whether it has tried them all.
bool HoldSearch::search(std::span<const HoldId> holds, std::optional<Pair> forced, const Score& limit,
                        std::size_t max_visits) {
    network_.loosen(holds);
    const HoldNetwork::Mark root = network_.mark();
    limit_ = limit;
    last_visit_ = network_.visits() + max_visits;
    is_cut_short_ = false;
    found_.reset();
    suspects_.clear();
    chosen_.clear();
    if (forced) {
        network_.list_group(*forced, chosen_);
    }
    if (order_group(0, chosen_.size())) {
        branch(0);
    }
    if (!found_) {
        network_.restore();
        return !is_cut_short_;
    }
    network_.undo(root);
    for (const Pair pair : *found_) {
        const bool holds_again = network_.order(pair, limit);
        assert_that(holds_again, "orderings that held together hold again");
    }
    network_.commit();
    if (network_.score() < best_) {
        best_ = network_.score();
        best_heads_ = network_.heads();
        is_best_proposed_ = false;
        idle_rounds_ = 0;
    }
    return !is_cut_short_;
}

// Orders the pairs in this range of `chosen_`. The greatest delay goes first, since it mostly settles the others.
bool HoldSearch::order_group(std::size_t first, std::size_t last) {
    const std::span<Pair> group = std::span(chosen_).subspan(first, last - first);
    if (!group.empty()) {
        std::swap(group.front(),
                  *std::ranges::max_element(group, {}, [this](Pair pair) { return network_.delay_of(pair); }));
    }
    return network_.score() <= limit_ &&
           std::ranges::all_of(group, [this](Pair pair) { return network_.order(pair, limit_); });
}

// Returns the earliest overlap. To list all takes long, so that is done only when none of the known ones is left.
std::optional<HoldSearch::Pair> HoldSearch::choose_conflict() {
    const auto start_of = [this](Pair pair) {
        const auto head_of = [this](HoldId hold) { return network_.heads()[network_.holds()[hold].taker]; };
        return std::max(head_of(pair.first), head_of(pair.second));
    };
    std::optional<Pair> chosen;
    const auto look_from = [&](std::size_t first) {
        for (const Pair pair : std::span(suspects_).subspan(first)) {
            chosen = network_.overlap(pair) && (!chosen || start_of(pair) < start_of(*chosen)) ? pair : chosen;
        }
    };
    look_from(0);
    if (const std::size_t known = suspects_.size(); !chosen) {
        network_.list_overlaps(suspects_);
        look_from(known);
    }
    last_visit_ -= std::min(last_visit_, 1 + (suspects_.size() / 4));
    budget_.charge(Budget::seconds_per_hold_visit * static_cast<double>(suspects_.size()) / 4);
    return chosen;
}

void HoldSearch::branch(std::size_t depth) {
    if (network_.visits() > last_visit_ || depth > max_depth || budget_.is_stopped()) {
        is_cut_short_ = true;
        return;
    }
    const std::optional<Pair> conflict = choose_conflict();
    if (!conflict) {
        found_ = chosen_;
        limit_ = network_.score();
        --limit_.tie_break;
        return;
    }
    const std::size_t first = chosen_.size();
    network_.list_group(*conflict, chosen_);
    const std::size_t last = chosen_.size();
    const auto reverse = [&] {
        std::ranges::for_each(std::span(chosen_).subspan(first),
                              [](Pair& pair) { std::swap(pair.first, pair.second); });
    };
    Ticks forward = 0;
    Ticks backward = 0;
    for (const Pair pair : std::span(chosen_).subspan(first)) {
        forward = std::max(forward, network_.delay_of(pair));
        backward = std::max(backward, network_.delay_of({pair.second, pair.first}));
    }
    if (backward < forward) {
        reverse();
    }
    const HoldNetwork::Mark mark = network_.mark();
    for (int side = 0; side < 2 && !is_cut_short_; ++side, reverse()) {
        if (order_group(first, last)) {
            branch(depth + 1);
        }
        network_.undo(mark);
    }
    chosen_.resize(first);
}

bool HoldSearch::propose_best(const Cost& best_known, const Propose& propose) {
    const std::pair found(static_cast<std::size_t>(best_.missed), best_.value);
    const std::pair known(best_known.missed_deadlines, best_known.value);
    const bool is_promising = best_.missed < HoldNetwork::weight_of_demand &&
                              (found < known || (found == known && decomposition_->request.is_under_way));
    const auto start_of = [this](StepId step) { return static_cast<double>(best_heads_[network_.vertex_of(step)]); };
    return !std::exchange(is_best_proposed_, true) && is_promising &&
           propose(*decomposition_->base, with_queues(fixed_, *decomposition_, locks_, start_of));
}

}  // namespace leeway::optimize
