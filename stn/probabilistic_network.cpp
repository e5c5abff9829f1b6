#include "leeway/stn/probabilistic_network.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>
#include <variant>

#include "leeway/stn/controllability.h"
#include "leeway/support/min_heap.h"

namespace leeway::stn {
namespace {

// The chance that is left out at each end of a distribution before any conflict is known.
constexpr double first_tail = 1e-4;
// The work of a choice is its checks times the network's timepoints. So much of it is allowed for each end.
constexpr std::size_t work_per_end = 2000;
// Beyond so much work, conflicts are resolved with more and more to spare, so that fewer are left.
constexpr std::size_t exact_work = 100'000;
// The least number of pieces in which a conflict's excess is shared out.
constexpr std::int64_t min_pieces = 12;

Time to_time(double units) {
    const std::optional<Time> time = Time::from_units(units);
    if (!time) {
        throw_time_overflow();
    }
    return *time;
}

// The part of a network that is still to come, with the origin at the present. Edges and links keep their indices: one
// that is over constrains nothing.
class Remainder {
public:
    Remainder(const ProbabilisticNetwork& whole, const KnownTimes& known)
        : whole_(whole), known_(known), rest_{{whole.constraints.network.timepoint_count}} {
        std::ranges::for_each(whole.constraints.network.edges, [this](const Edge& edge) { add_edge(edge); });
        for (const Timepoint point : known.times.ids()) {
            if (!known.has(point)) {
                rest_.network.add_min(whole.origin, point, Time());
            }
        }
        std::vector<std::size_t> new_index(whole.durations.size());
        for (std::size_t index = 0; index < whole.durations.size(); ++index) {
            new_index[index] = rest_.links.size();
            add_link(index);
        }
        for (const Wait& wait : whole.constraints.waits) {
            const ContingentLink& link = whole.constraints.links[wait.link];
            if (!known.has(wait.waiter) && !known.has(link.to)) {
                const Time delay = wait.delay == Time::max() ? wait.delay : wait.delay + offset(link.from);
                rest_.waits.push_back({wait.waiter, new_index[wait.link], delay});
            }
        }
    }

    UncertainNetwork& network() { return rest_; }
    const std::vector<RandomDuration>& durations() const { return durations_; }

    // Gives up one edge of a conflict: a deadline if it has one, or else another upper limit.
    void give_up(const Uncontrollability& conflict) {
        const std::vector<Edge>& stated = whole_.constraints.network.edges;
        const auto rank = [&](std::size_t index) {
            const Edge& edge = rest_.network.edges[index];
            const bool is_stated = index < stated.size();
            const bool limits_end = std::ranges::count(rest_.links, edge.from, &ContingentLink::to) > 0;
            return std::tuple(is_stated, edge.from == whole_.origin, is_stated && stated[index].weight > Time(),
                              limits_end);
        };
        const auto chosen = std::ranges::max_element(conflict.edges, {}, rank);
        if (chosen == conflict.edges.end() || *chosen >= stated.size()) {
            rest_.waits.clear();
            return;
        }
        rest_.network.edges[*chosen] = no_edge();
        given_up_.push_back(*chosen);
    }

    // Puts what was derived for the remainder in terms of the whole network.
    UncertainNetwork to_whole(const UncertainNetwork& dispatchable) const {
        UncertainNetwork result{whole_.constraints.network, whole_.constraints.links};
        std::ranges::for_each(given_up_, [&](std::size_t index) { result.network.edges[index] = no_edge(); });
        const auto shift = [&](Timepoint point) { return point == whole_.origin ? known_.now : Time(); };
        for (const Edge& edge : std::span(dispatchable.network.edges).subspan(rest_.network.edges.size())) {
            if (edge.to != whole_.origin || edge.weight < Time()) {
                result.network.add_max(edge.from, edge.to, edge.weight + shift(edge.from) - shift(edge.to));
            }
        }
        for (ContingentLink& link : result.links) {
            link.min = link.max = known_.has(link.to) ? known_.times[link.to] - known_.times[link.from] : Time();
        }
        for (std::size_t index = 0; index < old_index_.size(); ++index) {
            ContingentLink& link = result.links[old_index_[index]];
            link.min = rest_.links[index].min - offset(link.from);
            link.max = rest_.links[index].max - offset(link.from);
        }
        for (const auto& [waiter, link, delay] : dispatchable.waits) {
            const Time elapsed = -offset(result.links[old_index_[link]].from);
            result.waits.push_back({waiter, old_index_[link], delay == Time::max() ? delay : delay + elapsed});
        }
        return result;
    }

private:
    Edge no_edge() const { return {whole_.origin, whole_.origin, Time()}; }
    Timepoint place(Timepoint point) const { return known_.has(point) ? whole_.origin : point; }
    // Returns the timepoint's distance from its place.
    Time offset(Timepoint point) const { return known_.has(point) ? known_.times[point] - known_.now : Time(); }

    void add_edge(const Edge& edge) {
        const Edge moved{place(edge.from), place(edge.to), edge.weight + offset(edge.from) - offset(edge.to)};
        const bool is_over = moved.to == whole_.origin && (moved.from == whole_.origin || moved.weight >= Time());
        rest_.network.edges.push_back(is_over ? no_edge() : moved);
    }

    void add_link(std::size_t index) {
        const ContingentLink& link = whole_.constraints.links[index];
        if (known_.has(link.to)) {
            return;
        }
        // A release can be stamped a little ahead of the clock.
        const double elapsed = std::max(-offset(link.from), Time()).units();
        durations_.push_back(elapsed > 0 ? whole_.durations[index].after(elapsed) : whole_.durations[index]);
        rest_.links.push_back({place(link.from), link.to, to_time(durations_.back().quantile(first_tail)),
                               to_time(durations_.back().quantile(1 - first_tail))});
        old_index_.push_back(index);
    }

    const ProbabilisticNetwork& whole_;
    const KnownTimes& known_;
    UncertainNetwork rest_;
    std::vector<RandomDuration> durations_;
    std::vector<std::size_t> old_index_;
    std::vector<std::size_t> given_up_;
};

double chance_within(const RandomDuration& duration, Time min, Time max) {
    return duration.chance_up_to(max.units()) - duration.chance_below(min.units());
}

// Narrows the bounds that take part in a conflict by `amount` in all, piece by piece, each where it costs the least.
// Returns false, and changes nothing, if they cannot give the conflict's excess.
bool narrow(const Uncontrollability& conflict, Time amount, const std::vector<RandomDuration>& durations,
            std::vector<ContingentLink>& links) {
    std::vector<std::size_t> involved = conflict.long_links;
    std::ranges::copy(conflict.short_links, std::back_inserter(involved));
    std::ranges::sort(involved);
    involved.erase(std::unique(involved.begin(), involved.end()), involved.end());
    Time room;
    std::ranges::for_each(involved, [&](std::size_t link) { room += links[link].max - links[link].min; });
    if (room < conflict.excess) {
        return false;
    }
    amount = std::max(conflict.excess, std::min(amount, Time::from_ticks(room.ticks() / 2)));

    using Side = std::pair<std::size_t, bool>;  // A link, and whether its maximum is meant.
    const Time piece = Time::from_ticks((amount.ticks() / std::max(min_pieces, 3 * std::ssize(involved))) + 1);
    const auto narrowed = [&](const Side& side) {
        ContingentLink link = links[side.first];
        // The pieces shrink with the bounds, so that narrow ones still end up around the likeliest durations.
        const Time fine = Time::from_ticks(std::max((link.max - link.min).ticks() / 6, (piece.ticks() / 32) + 1));
        const Time cut = std::min({piece, fine, amount, link.max - link.min});
        (side.second ? link.max : link.min) += side.second ? -cut : cut;
        return link;
    };
    // The cost is the fall in the logarithm of the chance, for each unit that is cut.
    const auto cost_of = [&](const Side& side) {
        constexpr double least = 1e-300;
        const ContingentLink& before = links[side.first];
        const ContingentLink after = narrowed(side);
        const RandomDuration& duration = durations[side.first];
        const Time cut = (before.max - before.min) - (after.max - after.min);
        return cut == Time() ? std::numeric_limits<double>::infinity()
                             : std::log(std::max(chance_within(duration, before.min, before.max), least) /
                                        std::max(chance_within(duration, after.min, after.max), least)) /
                                   cut.units();
    };
    MinHeap<std::pair<double, Side>> cheapest;
    for (const bool is_max : {true, false}) {
        for (const std::size_t link : is_max ? conflict.long_links : conflict.short_links) {
            cheapest.emplace(cost_of({link, is_max}), Side(link, is_max));
        }
    }
    while (amount > Time() && !cheapest.empty()) {
        const Side side = cheapest.top().second;
        cheapest.pop();
        ContingentLink& link = links[side.first];
        const ContingentLink after = narrowed(side);
        amount -= (link.max - link.min) - (after.max - after.min);
        link = after;
        if (link.min < link.max && amount > Time()) {
            cheapest.emplace(cost_of(side), side);
        }
    }
    return true;
}

}  // namespace

Strategy choose_strategy(const ProbabilisticNetwork& network, const KnownTimes& known) {
    Remainder remainder(network, known);
    UncertainNetwork& rest = remainder.network();
    Strategy strategy;
    for (std::size_t work = rest.network.timepoint_count;; work += rest.network.timepoint_count) {
        const auto result = make_dispatchable(rest);
        const auto* conflict = std::get_if<Uncontrollability>(&result);
        if (conflict == nullptr) {
            strategy.dispatchable = remainder.to_whole(std::get<UncertainNetwork>(result));
            strategy.ends_until_next = 1 + (work / work_per_end);
            break;
        }
        const std::size_t budgets_spent = work / exact_work;
        const double spare = static_cast<double>(budgets_spent) / 4;
        if (!narrow(*conflict, to_time(conflict->excess.units() * (1 + spare)), remainder.durations(), rest.links)) {
            remainder.give_up(*conflict);
            strategy.chance = 0;
        }
    }
    for (std::size_t link = 0; link < rest.links.size(); ++link) {
        strategy.chance *= chance_within(remainder.durations()[link], rest.links[link].min, rest.links[link].max);
    }
    return strategy;
}

}  // namespace leeway::stn
