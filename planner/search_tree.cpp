#include "leeway/planner/search_tree.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <ranges>

#include "leeway/support/assertion.h"

namespace leeway::planner {

SearchTree::SearchTree(PlanPrefix& prefix) : prefix_(&prefix), root_size_(prefix.size()), nodes_(1), path_{root()} {}

void SearchTree::move_to(NodeId node) {
    descent_.clear();
    for (; nodes_[node].depth >= path_.size() || path_[nodes_[node].depth] != node; node = nodes_[node].parent) {
        descent_.push_back(node);
    }
    path_.resize(nodes_[node].depth + 1);
    prefix_->truncate(root_size_ + nodes_[node].depth);
    for (const NodeId next : std::views::reverse(descent_)) {
        const bool is_applied = prefix_->push({nodes_[next].step, nodes_[next].is_other_way});
        assert_that(is_applied, "a step applies again after the same steps");
        path_.push_back(next);
    }
}

NodeId SearchTree::add() {
    while (root_size_ + path_.size() <= prefix_->size()) {
        const Move& move = prefix_->steps()[root_size_ + path_.size() - 1];
        path_.push_back(
            nodes_.add({path_.back(), move.step, move.is_other_way, static_cast<std::uint32_t>(path_.size())}));
    }
    return path_.back();
}

bool SearchTree::is_as_good(VisitId earlier, double cost) const {
    const std::vector<Variable>& levels = prefix_->task().levels;
    const double* stored = levels_.data() + (earlier.index() * levels.size());
    return visits_[earlier].cost <= cost && std::ranges::all_of(levels, [&](Variable level) {
               const double then = *stored++;
               return then + model::numeric_noise >= prefix_->state()[level] || std::isnan(prefix_->state()[level]);
           });
}

// A state is filed twice: by its key, with the last few that differ only in levels, and by its key and its levels.
bool SearchTree::visit(double cost, std::uint64_t detail) {
    constexpr int max_compared = 16;
    const std::vector<Variable>& levels = prefix_->task().levels;
    prefix_->budget().charge(10 + (2 * levels.size()));
    const auto key_for = [this](std::uint64_t hash) {
        VisitId key = index_.find(hash, [&](VisitId each) { return keys_[each].hash == hash; });
        if (!key.valid()) {
            index_.add(hash, key = keys_.add({hash}));
        }
        return key;
    };
    std::uint64_t exact_hash = prefix_->key() ^ detail;
    for (const Variable level : levels) {
        exact_hash = model::hash_more(exact_hash, std::bit_cast<std::uint64_t>(prefix_->state()[level]));
    }
    const VisitId similar = key_for(prefix_->key() ^ detail);
    const VisitId exact = levels.empty() ? similar : key_for(exact_hash);
    if (keys_[exact].last.valid() && is_as_good(keys_[exact].last, cost)) {
        return false;
    }
    VisitId earlier = keys_[similar].last;
    for (int compared = 0; earlier.valid() && compared < max_compared; ++compared, earlier = visits_[earlier].earlier) {
        if (is_as_good(earlier, cost)) {
            return false;
        }
    }
    keys_[exact].last = keys_[similar].last = visits_.add({cost, keys_[similar].last});
    std::ranges::for_each(levels, [this](Variable level) { levels_.push_back(prefix_->state()[level]); });
    return true;
}

std::size_t SearchTree::bytes() const {
    return (nodes_.size() * sizeof(Node)) + (visits_.size() * sizeof(Visit)) + (levels_.size() * sizeof(double)) +
           (keys_.size() * 3 * sizeof(Key));
}

}  // namespace leeway::planner
