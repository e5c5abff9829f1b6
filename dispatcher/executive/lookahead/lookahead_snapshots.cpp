// What a snapshot holds of the lookahead. See monitor/archive.h.

#include <algorithm>
#include <map>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "leeway/dispatcher/executive/lookahead/lookahead_monitor.h"
#include "leeway/dispatcher/monitor/archive.h"

namespace leeway::dispatcher {
namespace {

// Transfers a `PredictedViolation::key`, which stands for a fact if it is even, and otherwise for a step or the goal.
void transfer_violation_key(Archive& archive, std::size_t& key) {
    Variable fact = key % 2 == 0 ? Variable(key / 2) : Variable();
    StepId step = key % 2 == 1 && key != PredictedViolation::goal_key ? StepId(key / 2) : StepId();
    archive(fact, step);
    key = fact.valid() ? 2 * fact.index() : (step.valid() ? (2 * step.index()) + 1 : PredictedViolation::goal_key);
}

void transfer_violation(Archive& archive, PredictedViolation& predicted) {
    transfer_violation_key(archive, predicted.key);
    archive.choice(predicted.kind, Warning::Kind::controller);
    archive(predicted.steps, predicted.condition, predicted.message, predicted.amount, predicted.is_certain);
}

// Stores a variable group as the variable that it has its number from. A reader may have ground another one first.
void transfer_variable_group(Archive& archive, const VariableGroups& groups, VariableGroup& group) {
    Variable variable(group.index());
    archive(variable);
    Archive::require(variable.valid(), "it lacks a fact or fluent");
    const bool is_member = archive.task().is_changed[variable] && !groups.affected_by(variable).empty();
    group = is_member ? groups.affected_by(variable).front() : VariableGroup(variable.index());
}

}  // namespace

void PendingAccesses::transfer(Archive& archive) {
    archive(stops_at_overwrite_);
}

// A position is stored as the first event of its access, or as no event for the goals.
void PendingAccesses::transfer_position(Archive& archive, std::size_t& position, std::size_t past_end) const {
    std::optional<EventId> event;
    if (!archive.is_reading() && position < size()) {
        event = group_uses_at(position).front().event;
    }
    archive(event);
    if (!archive.is_reading()) {
        return;
    }
    if (!event || !event->valid()) {
        position = event ? size() - 1 : past_end;
        return;
    }
    const Group group = guards_->group_of(*event);
    const auto found = std::partition_point(starts_.begin(), starts_.end() - 1, [&](std::uint32_t start) {
        return all_[start].event.valid() && guards_->rank(guards_->group_of(all_[start].event)) < guards_->rank(group);
    });
    position = static_cast<std::size_t>(found - starts_.begin());
    Archive::require(position < size() && group_at(position) == group,
                     "it names an access that the plan does not have");
}

// The summaries are more than a cache: a prediction that skips blocks sees further within its limit on accesses.
void ChainSummaries::transfer(Archive& archive, const PendingAccesses& accesses) {
    std::vector<std::size_t> firsts;
    for (std::size_t block = 0; block < exits_.size(); ++block) {
        if (const Range accepts = tree_.summary_of(block).accepts; accepts.low <= accepts.high) {
            firsts.push_back(block * block_size);
        }
    }
    archive.list(firsts, [&](std::size_t& first) {
        accesses.transfer_position(archive, first, access_count_);
        Archive::require(first < access_count_ && first % block_size == 0,
                         "its plan has another order than it has now");
        PrefixSumTree::Summary summary = tree_.summary_of(first / block_size);
        TrialExecution::Place& place = exits_[first / block_size];
        archive(summary.accepts, summary.amount, place.clock, place.lag);
        archive.list(place.invariants, [&](VariableGroupUse& use) {
            archive.choice(use.role, VariableGroupUse::Role::opens);
            archive(use.event, use.condition);
        });
        archive.list(place.flows,
                     [&](TrialExecution::Flow& flow) { archive(flow.step, flow.fluent, flow.rate, flow.end); });
        tree_.set(first / block_size, summary);
    });
}

// A prediction's durations are left out. They are applied when it is made.
void Predictor::transfer(Archive& archive, Prediction& last) {
    pending_.transfer(archive);
    if (archive.is_set(summaries_, *task_, *variable_groups_, variable_group_, pending_.size())) {
        summaries_->transfer(archive, pending_);
    }
    archive.list(ends_of_changes_, [&](std::pair<std::pair<Variable, bool>, std::size_t>& entry) {
        archive(entry.first);
        pending_.transfer_position(archive, entry.second, pending_.size());
    });

    archive.list(last.violations, [&](PredictedViolation& each) { transfer_violation(archive, each); });
    archive(last.orderings, last.played, last.is_partial);
    pending_.transfer_position(archive, last.first_unchecked, Prediction().first_unchecked);
    // Both lists are searched by ids, which the writer may have had in another order.
    std::ranges::sort(last.violations, {}, &PredictedViolation::key);
    std::ranges::sort(last.orderings, {},
                      [](const Ordering& each) { return std::tuple(each.before, each.after, each.reason.variable); });
}

void PredictionWarnings::transfer(Archive& archive) {
    archive.list(standing_, [&](std::pair<std::size_t, PredictedViolation>& entry) {
        transfer_violation(archive, entry.second);
        entry.first = entry.second.key;
        Warning warning = archive.is_reading() ? Warning() : warning_registry_->standing().at(key_of(entry.first));
        archive(warning);
        warning_registry_->restore(key_of(entry.first), std::move(warning));
    });
    archive.list(margins_, [&](std::pair<std::size_t, double>& entry) {
        transfer_violation_key(archive, entry.first);
        archive(entry.second);
    });
}

void LookaheadMonitor::transfer(Archive& archive) {
    std::map<StepId, Time> wakes;
    wakes_.for_each_below(Time::max(), [&](const auto& entry) { wakes.emplace(entry.second, entry.first); });
    bool is_prepared = variable_groups_ != nullptr;
    archive(wakes, reported_, freed_, is_prepared);
    for (const auto& [step, time] : wakes) {
        wakes_.set(step, time);
    }
    if (!is_prepared) {
        return;
    }
    if (archive.is_reading()) {
        variable_groups_.reset();  // So that `prepare` lists the steps under way.
        prepare();
    }

    std::vector<VariableGroup> deviated;
    std::ranges::for_each(group_states_, [&](const auto& entry) { deviated.push_back(entry.first); });
    archive.list(deviated, [&](VariableGroup& variable_group) {
        transfer_variable_group(archive, *variable_groups_, variable_group);
        GroupState& state = state_of(variable_group);
        state.predictor.transfer(archive, state.prediction);
        state.warnings.transfer(archive);
        archive(state.applied_since, state.awaits_shortage, state.shortage_at, state.least_wait, state.last_read,
                state.deferred);
    });
    archive.list(due_, [&](std::pair<VariableGroup, std::size_t>& entry) {
        transfer_variable_group(archive, *variable_groups_, entry.first);
        archive(entry.second);
    });
    for (auto* holds : {&obstacles_, &ever_violated_}) {
        archive.list(*holds, [&](std::pair<StepId, VariableGroup>& entry) {
            archive(entry.first);
            transfer_variable_group(archive, *variable_groups_, entry.second);
        });
    }
}

}  // namespace leeway::dispatcher
