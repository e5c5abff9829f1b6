#include "leeway/dispatcher/executive/lookahead/chain_summaries.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "leeway/support/assertion.h"

namespace leeway::dispatcher {
namespace {

// The most open invariants and flows that a block stores. With more, the summaries would take quadratic memory.
constexpr std::size_t max_under_way = 64;

}  // namespace

PrefixSumTree::PrefixSumTree(std::size_t block_count)
    : block_count_(block_count), first_leaf_(std::bit_ceil(block_count + 1)), nodes_(2 * first_leaf_) {}

void PrefixSumTree::set(std::size_t block, Summary summary) {
    assert_that(block < block_count_, "a summary is of a block in the tree");
    nodes_[first_leaf_ + block] = summary;
    for (std::size_t node = (first_leaf_ + block) / 2; node > 0; node /= 2) {
        const Summary& left = nodes_[2 * node];
        const Summary& right = nodes_[(2 * node) + 1];
        const Range later = right.accepts + -left.amount;
        nodes_[node] = {{std::max(left.accepts.low, later.low), std::min(left.accepts.high, later.high)},
                        left.amount + right.amount};
    }
}

// Skips the largest subtree that begins at each point, and descends into the first subtree that rejects the level.
PrefixSumTree::Stop PrefixSumTree::find_stop(std::size_t first, Range level) const {
    double amount = 0;
    const auto passes = [&](std::size_t node) {
        const bool is_accepted =
            level.low + amount >= nodes_[node].accepts.low && level.high + amount <= nodes_[node].accepts.high;
        amount += is_accepted ? nodes_[node].amount : 0;
        return is_accepted;
    };
    std::size_t node = first_leaf_ + first;
    for (node >>= std::countr_zero(node); passes(node); node >>= std::countr_zero(node)) {
        ++node;
    }
    while (node < first_leaf_) {
        node = (2 * node) + (passes(2 * node) ? 1 : 0);
    }
    return {node - first_leaf_, amount};
}

ChainSummaries::ChainSummaries(const model::Task& task, const VariableGroups& variable_groups,
                               VariableGroup variable_group, std::size_t access_count)
    : task_(&task),
      variable_groups_(&variable_groups),
      variable_group_(variable_group),
      level_(variable_groups.levels(variable_group).front()),
      access_count_(access_count),
      tree_((access_count + block_size - 1) / block_size),
      exits_((access_count + block_size - 1) / block_size) {}

// Nothing is skipped while a running step has a flow, since no summary knows when that flow really ends.
std::size_t ChainSummaries::skip(TrialExecution& trial, std::size_t position) const {
    if (position % block_size != 0 || trial.has_real_flow()) {
        return position;
    }
    const Range range = trial.certainty() == Certainty::sure ? trial.model().range_of(level_)
                                                             : Range::exactly(trial.model().state()[level_]);
    const PrefixSumTree::Stop stop = tree_.find_stop(position / block_size, range);
    if (stop.block > position / block_size) {
        trial.skip_to(exits_[stop.block - 1], level_, stop.amount);
    }
    return std::min(stop.block * block_size, access_count_);
}

void ChainSummaries::begin_block(TrialExecution& trial, std::span<const PendingAccess> accesses) {
    const auto is_simple = [&](const PendingAccess& pending_access) {
        return std::ranges::all_of(pending_access.group_uses,
                                   [&](const VariableGroupUse& each) { return only_shifts(each); });
    };
    level_at_entry_ = trial.model().state()[level_];
    if (!trial.has_real_flow() && std::ranges::all_of(accesses, is_simple)) {
        trial.measure_tolerance(level_);
    }
}

void ChainSummaries::end_block(TrialExecution& trial, std::size_t position) {
    const std::optional<Range> tolerance = trial.take_tolerance();
    const double amount = trial.model().state()[level_] - level_at_entry_;
    TrialExecution::Place place = trial.place();
    if (tolerance && std::isfinite(amount) && place.invariants.size() + place.flows.size() <= max_under_way) {
        tree_.set(position / block_size, {*tolerance + level_at_entry_, amount});
        exits_[position / block_size] = std::move(place);
    }
}

void ChainSummaries::invalidate(std::size_t first, std::size_t last) {
    for (std::size_t block = first / block_size; block <= last / block_size; ++block) {
        tree_.set(block, {});
    }
}

// Returns whether the event only adds to the level an amount that does not depend on the level.
bool ChainSummaries::only_shifts(const VariableGroupUse& group_use) const {
    const EventId event = group_use.event;
    if (group_use.role == VariableGroupUse::Role::times) {
        return std::ranges::all_of(task_->duration_bounds[event], [&](const model::DurationBound& bound) {
            return degree_in(*task_, bound.value, level_) == 0;
        });
    }
    if (group_use.role != VariableGroupUse::Role::writes) {
        return true;
    }
    const auto is_shift = [&](const model::Effect& effect) {
        return !std::ranges::binary_search(variable_groups_->affected_by(effect.target), variable_group_) ||
               (effect.when.kind == model::Condition::Kind::always && is_plain_shift(*task_, effect));
    };
    return task_->is_of_step(event) && std::ranges::all_of(task_->effects[event], is_shift) &&
           std::ranges::all_of(task_->flows_at(event), is_shift);
}

}  // namespace leeway::dispatcher
