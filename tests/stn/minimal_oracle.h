#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <stdexcept>
#include <utility>
#include <vector>

#include "uncertain_oracle.h"

namespace leeway::stn::textbook {

// Counts the edges and waits of the smallest dispatchable form of a controllable network, from all pairs of timepoints.
//
// An executor needs two things for each controllable timepoint: lower bounds, whose greatest is the earliest time that
// the network allows, and upper bounds, whose least is the latest. So the count is the sum of the smallest such sets,
// with two constraints for each timepoint that just follows a rigid group.
class SmallestForm {
public:
    explicit SmallestForm(const UncertainNetwork& network)
        : links_(network.links), size_(network.network.timepoint_count), link_into_(size_, nullptr) {
        Closure closure(network);
        if (!closure.is_controllable()) {
            throw std::logic_error("the network is uncontrollable");
        }
        ordinary_ = closure.ordinary();
        for (std::size_t k = 0; k < links_.size(); ++k) {
            const std::size_t from = links_[k].from.index();
            const std::size_t to = links_[k].to.index();
            link_into_[to] = &links_[k];
            for (std::size_t point = 0; point < size_; ++point) {
                const Ticks delay = std::min(-closure.upper_case()[k][point], links_[k].max.ticks());
                if (point != to && delay > links_[k].min.ticks() && ordinary_[point][to] >= 0 &&
                    ordinary_[point][from] > -delay) {
                    waits_.push_back({point, {{to, 0}, {from, delay}}});
                }
            }
        }
        for (std::size_t point = 0; point < size_; ++point) {
            to_.push_back(distances_to({{point, 0}}));
        }
        for (std::size_t point = 0; point < size_; ++point) {
            if (is_first_of_group(point)) {
                firsts_.push_back(point);
            }
        }
    }

    std::size_t count() const {
        std::size_t total = 0;
        for (std::size_t point = 0; point < size_; ++point) {
            if (link_into_[point] == nullptr) {
                total += std::ranges::binary_search(firsts_, point) ? lower_bounds(point) + upper_bounds(point) : 2;
            }
        }
        return total;
    }

private:
    // A moment: the least of some timepoints' times, each plus an amount.
    using Term = std::pair<std::size_t, Ticks>;
    using Moment = std::vector<Term>;
    using Column = std::vector<Ticks>;

    static Ticks plus(Ticks distance, Ticks amount) { return distance >= far / 2 ? far : distance + amount; }

    // Returns the most by which some moment can be after `moment`, given that for each timepoint.
    static Ticks distance_from(const Moment& moment, const Column& distances) {
        Ticks most = -far;
        for (const auto& [point, amount] : moment) {
            most = std::max(most, plus(distances[point], -amount));
        }
        return most;
    }

    // Returns the most by which `moment` can be after each timepoint, under any durations.
    Column distances_to(const Moment& moment) const {
        Column distances(size_, far);
        const auto bound = [&](std::size_t point, Ticks distance) {
            for (std::size_t from = 0; from < size_; ++from) {
                lower(distances[from], plus(ordinary_[from][point], distance));
            }
        };
        for (const auto& [point, amount] : moment) {
            bound(point, amount);
        }
        for (bool changed = true; std::exchange(changed, false);) {
            for (const auto& [waiter, end] : waits_) {
                if (const Ticks distance = distance_from(end, distances); distance < distances[waiter]) {
                    bound(waiter, distance);
                    changed = true;
                }
            }
        }
        return distances;
    }

    Ticks d(std::size_t from, std::size_t to) const { return to_[to][from]; }

    bool is_first_of_group(std::size_t point) const {
        const auto precedence = [&](std::size_t member) {
            const ContingentLink* link = link_into_[member];
            return std::pair(link == nullptr ? 0 : (link->min < link->max ? -1 : 1), member);
        };
        for (std::size_t other = 0; other < size_; ++other) {
            if (d(point, other) == -d(other, point) &&
                (d(point, other) < 0 || (d(point, other) == 0 && precedence(other) < precedence(point)))) {
                return false;
            }
        }
        return true;
    }

    // Counts the moments that must precede the timepoint, and that no other such moment always follows.
    std::size_t lower_bounds(std::size_t point) const {
        std::vector<Moment> moments;
        for (const std::size_t other : firsts_) {
            if (d(point, other) < 0) {
                moments.push_back({{other, -d(point, other)}});
            }
        }
        for (const auto& [waiter, end] : waits_) {
            if (waiter == point) {
                moments.push_back(end);
            }
        }
        return static_cast<std::size_t>(std::ranges::count_if(moments, [&](const Moment& moment) {
            const bool is_wait = moment.size() > 1;
            const Column distances = is_wait ? distances_to(moment) : to_[moment.front().first];
            return std::ranges::none_of(moments, [&](const Moment& other) {
                return &other != &moment && distance_from(other, distances) <= (is_wait ? 0 : -moment.front().second);
            });
        }));
    }

    // Returns whether `later` is held until a link that starts at the instant of `point` has started.
    bool is_held_by(std::size_t later, std::size_t point) const {
        const auto is_at_point = [&](std::size_t start) { return d(start, point) == 0 && d(point, start) == 0; };
        return (link_into_[later] != nullptr && is_at_point(link_into_[later]->from.index())) ||
               std::ranges::any_of(waits_, [&](const auto& wait) {
                   return wait.first == later && is_at_point(wait.second.back().first);
               });
    }

    // Returns the upper bounds on the timepoint that no other one is always as early as.
    Moment undominated_upper_bounds(std::size_t point) const {
        Moment all;
        for (const std::size_t other : firsts_) {
            if (other != point && d(other, point) >= 0 && d(other, point) < far) {
                all.emplace_back(other, d(other, point));
            }
        }
        Moment undominated;
        for (const Term& term : all) {
            const auto dominates = [&](const Term& other) {
                return other != term && plus(d(term.first, other.first), other.second) <= term.second;
            };
            if (std::ranges::none_of(all, dominates) && !is_held_by(term.first, point)) {
                undominated.push_back(term);
            }
        }
        return undominated;
    }

    // Returns those of `terms` that can be earlier than all of `chosen`.
    Moment uncovered(Moment terms, const Moment& chosen) const {
        const Column distances = distances_to(chosen);
        std::erase_if(terms, [&](const Term& term) { return distances[term.first] <= term.second; });
        return terms;
    }

    // Takes the upper bounds that all the others together cannot replace, and tries every subset of the rest.
    std::size_t upper_bounds(std::size_t point) const {
        const Moment all = undominated_upper_bounds(point);
        Moment essential;
        for (const Term& term : all) {
            Moment others = all;
            std::erase(others, term);
            if (!uncovered({term}, others).empty()) {
                essential.push_back(term);
            }
        }
        const Moment rest = uncovered(all, essential);
        std::size_t fewest = all.size();
        for (std::size_t subset = 0; subset < std::size_t{1} << rest.size(); ++subset) {
            Moment chosen = essential;
            for (std::size_t bits = subset; bits != 0; bits &= bits - 1) {
                chosen.push_back(rest[static_cast<std::size_t>(std::countr_zero(bits))]);
            }
            if (chosen.size() < fewest && uncovered(rest, chosen).empty()) {
                fewest = chosen.size();
            }
        }
        return fewest;
    }

    std::vector<ContingentLink> links_;
    std::size_t size_;
    std::vector<const ContingentLink*> link_into_;
    Table ordinary_;
    std::vector<std::pair<std::size_t, Moment>> waits_;  // Each waiter, and when its wait ends.
    std::vector<Column> to_;                             // The distances to each timepoint.
    std::vector<std::size_t> firsts_;                    // The first member of each rigid group.
};

}  // namespace leeway::stn::textbook
