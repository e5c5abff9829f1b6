#include "leeway/partialize/optimize/hold_search.h"

#include <algorithm>

#include "leeway/support/assertion.h"
#include "leeway/support/sorting.h"

namespace leeway::optimize {
namespace {

using Ticks = HoldNetwork::Ticks;

// The most agents in a neighbourhood, the most holds of each, and the work after which its search gives up.
constexpr std::size_t max_agents = 4;
constexpr std::size_t max_holds_per_agent = 400;
constexpr std::size_t visits_per_hold = 100;
constexpr std::size_t min_visits = 2'000;
// A neighbourhood's result may be worse than the order in hand by a random margin, of up to so many mean durations.
constexpr double max_margin = 2.5;
constexpr std::size_t max_depth = 1'000;

}  // namespace

std::unique_ptr<HoldSearch> HoldSearch::make(const HoldProblem& problem, std::uint64_t seed, Budget& budget) {
    const std::optional<HoldNetwork::Times> earliest = HoldNetwork::find_earliest(problem);
    return earliest ? std::make_unique<HoldSearch>(problem, *earliest, seed, budget) : nullptr;
}

HoldSearch::HoldSearch(const HoldProblem& problem, const HoldNetwork::Times& earliest, std::uint64_t seed,
                       Budget& budget)
    : network_(problem, earliest),
      random_(seed),
      budget_(budget),
      max_waits_(problem.max_waits),
      has_tie_break_(std::ranges::count(problem.sinks, HoldProblem::Sink::Kind::tie_break, &HoldProblem::Sink::kind) >
                     0),
      best_(network_.score()),
      best_heads_(network_.heads()) {
    for (const HoldProblem::Start& start : problem.starts) {
        mean_duration_ += static_cast<double>(start.duration.ticks()) / static_cast<double>(problem.starts.size());
    }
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
    if (waits_.size() > max_waits_) {
        stable_sort_by(waits_, [this](Pair wait) { return start_of(wait.second); });
        waits_.resize(max_waits_);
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

// Appends the agent's holds; of very many, those around the time of the wait.
void HoldSearch::list_near(AgentId agent, Pair wait, std::vector<HoldId>& holds) const {
    const std::span<const HoldId> all = network_.holds_of(agent);
    std::size_t first = 0;
    while (first + max_holds_per_agent < all.size() &&
           start_of(all[first + (max_holds_per_agent / 2)]) < start_of(wait.first)) {
        ++first;
    }
    std::ranges::copy(all.subspan(first, std::min(all.size(), max_holds_per_agent)), std::back_inserter(holds));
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
            list_near(agent, wait, holds);
        }
        Score limit = network_.score();
        (has_tie_break_ ? limit.tie_break : limit.value) +=
            static_cast<Ticks>(random_.between(0, max_margin) * mean_duration_);
        search(holds, Pair{wait.second, wait.first}, limit, min_visits + (visits_per_hold * holds.size()));
    }
}

void HoldSearch::improve_briefly(double seconds) {
    constexpr std::size_t max_idle_rounds = 10;
    constexpr double seconds_per_turn = 0.0005;
    const double until_seconds = budget_.spent_seconds() + seconds;
    while (idle_rounds_ <= max_idle_rounds && charge_and_check(until_seconds)) {
        improve(seconds_per_turn);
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
    const auto time_of = [this](Pair pair) { return std::max(start_of(pair.first), start_of(pair.second)); };
    std::optional<Pair> chosen;
    const auto look_from = [&](std::size_t first) {
        for (const Pair pair : std::span(suspects_).subspan(first)) {
            chosen = network_.overlap(pair) && (!chosen || time_of(pair) < time_of(*chosen)) ? pair : chosen;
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

}  // namespace leeway::optimize
