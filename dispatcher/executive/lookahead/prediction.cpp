#include "leeway/dispatcher/executive/lookahead/prediction.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <utility>

#include "leeway/dispatcher/executive/lookahead/safe_order.h"
#include "leeway/model/describe.h"

namespace leeway::dispatcher {

using Role = VariableGroupUse::Role;

namespace {

class PredictionWriter {
public:
    using Failure = TrialExecution::Failure;

    PredictionWriter(const model::Task& task, const RunNetwork& network, std::span<const VariableGroupUse> all)
        : task_(task), network_(network), all_(all) {}

    // Groups the failures by cause, sorted by key.
    std::vector<PredictedViolation> violations_of(std::span<const Failure> failures) const {
        std::map<std::size_t, std::vector<const Failure*>> by_key;
        for (const Failure& failure : failures) {
            by_key[key_of(failure)].push_back(&failure);
        }
        std::vector<PredictedViolation> violations;
        violations.reserve(by_key.size());
        for (const auto& [key, group] : by_key) {
            violations.push_back(violation_of(key, group));
        }
        return violations;
    }

private:
    // Returns the failure's key. All failures from one broken causal link share a key.
    std::size_t key_of(const Failure& failure) const {
        if (failure.need.condition.is_literal()) {
            return 2 * failure.need.condition.fact().index();
        }
        return failure.need.event.valid() ? (2 * step_to_hold(failure).index()) + 1 : PredictedViolation::goal_key;
    }

    PredictedViolation violation_of(std::size_t key, const std::vector<const Failure*>& failures) const {
        const auto certain = std::ranges::find_if(failures, &Failure::is_certain);
        const Failure& first = certain != failures.end() ? **certain : *failures.front();
        PredictedViolation predicted{key,
                                     warning_kind_of(task_, first.need.condition),
                                     {},
                                     first.need.condition,
                                     first.message,
                                     first.shortfall,
                                     first.is_certain};
        for (const Failure* failure : failures) {
            if (failure->need.event.valid()) {
                predicted.steps.push_back(step_to_hold(*failure));
            }
        }
        predicted.steps.erase(std::unique(predicted.steps.begin(), predicted.steps.end()), predicted.steps.end());
        if (first.need.condition.is_literal() && first.is_certain) {
            predicted.message = describe_link(first.need, predicted.steps, !failures.back()->need.event.valid());
        } else if (first.is_certain && first.need.event.valid() &&
                   predicted.steps.front() != task_.owner(first.need.event)) {
            predicted.message += fmt::format(", after {}", model::describe(task_, first.culprit));
        }
        return predicted;
    }

    StepId step_to_hold(const Failure& failure) const {
        const StepId needer = task_.owner(failure.need.event);
        const bool blames_writer = failure.need.role != Role::needs && !network_.is_pending(model::start_of(needer)) &&
                                   task_.is_of_step(failure.culprit) && !failure.need.condition.is_literal();
        return blames_writer ? task_.owner(failure.culprit) : needer;
    }

    std::string describe_link(const VariableGroupUse& need, const std::vector<StepId>& steps, bool is_goal) const {
        constexpr std::size_t max_named = 10;
        std::vector<std::string> names;
        for (const StepId step : std::span(steps).first(std::min(steps.size(), max_named))) {
            names.push_back(model::describe(task_, step));
        }
        if (steps.size() > max_named) {
            names.push_back(fmt::format("{} more", steps.size() - max_named));
        }
        if (is_goal) {
            names.emplace_back("the goal");
        }
        const std::string condition = model::describe(task_, need.condition);
        if (task_.is_derived(need.condition.fact())) {
            return fmt::format("{} will not hold for {}", condition, listed(names));
        }
        const EventId supporter = find_supporter(need);
        return fmt::format("the causal link on {} from {} to {} is broken", condition,
                           supporter.valid() ? model::describe(task_, supporter) : "the initial state", listed(names));
    }

    // Returns the last event before `need` in the plan that achieves its condition.
    EventId find_supporter(const VariableGroupUse& need) const {
        EventId supporter;
        for (const VariableGroupUse& each : all_) {
            if (each.role != Role::writes && each.event == need.event) {
                break;
            }
            const auto provides = [&](const model::Effect& effect) {
                return effect.target == need.condition.fact() &&
                       (effect.change == model::Change::add) == need.condition.wanted();
            };
            if (each.role == Role::writes && std::ranges::any_of(task_.effects[each.event], provides)) {
                supporter = each.event;
            }
        }
        return supporter;
    }

    const model::Task& task_;
    const RunNetwork& network_;
    std::span<const VariableGroupUse> all_;  // All uses of the variable group.
};

}  // namespace

Predictor::Predictor(const model::Task& task, Monitor& monitor, const RunNetwork& network,
                     const VariableGroups& variable_groups, VariableGroup variable_group)
    : task_(&task),
      monitor_(&monitor),
      network_(&network),
      variable_groups_(&variable_groups),
      variable_group_(variable_group),
      pending_(task, variable_groups, variable_group, network.guards(), monitor),
      order_(network.guards()) {}

void Predictor::on_step_changed(StepId step) {
    const std::vector<std::size_t> positions = summaries_ ? pending_.positions_of(step) : std::vector<std::size_t>();
    if (!positions.empty()) {
        summaries_->invalidate(positions.front(), positions.back());
    }
}

void Predictor::on_setback() {
    pending_.reset();
    order_.reset();
}

void Predictor::on_uses_changed() {
    pending_.list_again(*variable_groups_, variable_group_);
    order_.reset();
    summaries_.reset();
    ends_of_changes_.clear();
}

void Predictor::on_fixed_input_changed() {
    pending_.look_past_overwrites();
    summaries_.reset();
    ends_of_changes_.clear();
}

std::vector<std::size_t> Predictor::positions_of(std::span<const StepId> steps) const {
    std::vector<std::size_t> positions;
    for (const StepId step : steps) {
        std::ranges::copy(pending_.positions_of(step), std::back_inserter(positions));
    }
    std::ranges::sort(positions);
    positions.erase(std::unique(positions.begin(), positions.end()), positions.end());
    return positions;
}

Prediction Predictor::prediction(const Query& query) {
    const std::span<const Variable> levels = variable_groups_->levels(variable_group_);
    // Without levels, the order makes no difference, and every condition that will fail is reported.
    const AccessList first = levels.empty() ? pending_.gather(0, pending_.size(), all_accesses)
                                            : pending_.gather(positions_of(query.under_way));
    TrialExecution trial(*task_, *monitor_, *network_, levels, first.accesses, query.now, query.earliest_end);
    if (query.widened.valid()) {
        trial.widen(query.widened, query.widening);
    }
    trial.check_invariants(EventId(), &failures_);  // An invariant that already fails must not hold all other steps.
    if (levels.empty()) {
        play_in_order(trial, first.accesses, true);
    } else if (order_.is_chain(pending_)) {
        play_chain(trial, query);
    } else {
        play_window(trial, query);
    }
    return finish();
}

// Plays the accesses, and returns whether to go on. The steps after the first failure are held by it, and need no
// warning of their own. But a failure that is only possible must not hide a later failure that is certain.
bool Predictor::play_in_order(TrialExecution& trial, std::span<const PendingAccess> accesses, bool names_all) {
    trial.include(accesses);
    for (const PendingAccess& pending_access : accesses) {
        const bool holds = trial.play(pending_access, &failures_);
        note_durations(trial, pending_access);
        ++prediction_.played;
        if (!holds && !names_all) {
            if (std::ranges::any_of(failures_, &Failure::is_certain)) {
                return false;
            }
            trial.trust_estimates();
        }
    }
    return true;
}

void Predictor::play_chain(TrialExecution& trial, const Query& query) {
    constexpr std::size_t block_size = ChainSummaries::block_size;
    if (!summaries_ && variable_groups_->levels(variable_group_).size() == 1 && pending_.size() > 2 * block_size) {
        summaries_.emplace(*task_, *variable_groups_, variable_group_, pending_.size());
    }
    const auto is_unreleased = [&](const VariableGroupUse& each) {
        return !task_->is_of_step(each.event) || network_->is_pending(model::start_of(task_->owner(each.event)));
    };
    // Only the prediction that is acted on may summarise, since the durations in a skipped block are not set again.
    const bool may_summarise = summaries_ && !query.widened.valid() && query.earliest_end == query.now;
    for (std::size_t first = pending_.next(0); first < pending_.size();) {
        if (prediction_.played >= query.limit) {
            prediction_.is_partial = true;
            return;
        }
        first = summaries_ ? summaries_->skip(trial, first) : first;
        const std::size_t last = std::min(first - (first % block_size) + block_size, pending_.size());
        const AccessList block = pending_.gather(first, last, block_size);
        const bool is_summarised = may_summarise && first < last && first % block_size == 0 &&
                                   block.accesses.size() == last - first &&
                                   std::ranges::all_of(block.group_uses, is_unreleased);
        if (is_summarised) {
            summaries_->begin_block(trial, block.accesses);
        }
        const bool goes_on = play_in_order(trial, block.accesses, query.widened.valid());
        if (is_summarised) {
            summaries_->end_block(trial, first);
        }
        if (!goes_on || block.is_overwritten) {
            return;
        }
        first = block.end;
    }
}

void Predictor::play_window(TrialExecution& trial, const Query& query) {
    const AccessList window = pending_.gather(0, pending_.size(), std::min(query.limit, max_unordered_accesses));
    prediction_.is_partial = window.end < pending_.size() && !window.is_overwritten;
    if (order_.is_chain(window.accesses)) {
        play_in_order(trial, window.accesses, query.widened.valid());
    } else {
        play_unordered(trial, window.accesses, order_.predecessors(window.accesses));
    }
    if (prediction_.is_partial) {
        prediction_.first_unchecked = window.end;
        if (!failures_.empty() && has_help_from(window.end, trial, failures_.front().need)) {
            failures_.clear();
            prediction_.first_unchecked = 0;
        }
    }
}

void Predictor::play_unordered(TrialExecution& trial, std::span<const PendingAccess> accesses,
                               const std::vector<AccessSet>& before) {
    trial.include(accesses);
    const std::vector<std::size_t> safe = find_safe_order(trial, accesses, before);
    if (safe.size() < accesses.size()) {
        std::ranges::move(explain_dead_end(trial, accesses, before, safe), std::back_inserter(failures_));
    }
    prediction_.orderings = play_and_protect(*task_, *network_, trial, accesses, before, safe);
    prediction_.played = accesses.size();
    std::ranges::for_each(safe, [&](std::size_t index) { note_durations(trial, accesses[index]); });
}

Prediction Predictor::predict_beside_running(const Query& query, StepId step, std::size_t first_unchecked) {
    std::vector<StepId> steps(query.under_way.begin(), query.under_way.end());
    steps.push_back(step);
    const std::vector<std::size_t> positions = positions_of(steps);
    if (positions.empty() || positions.back() < first_unchecked) {
        return {};
    }
    const AccessList list = pending_.gather(positions);
    // The release check covers the conditions of the start itself.
    const auto is_later_need = [&](const VariableGroupUse& each) {
        return each.role == Role::closes || (each.role == Role::needs && !task_->is_release(each.event));
    };
    if (list.accesses.size() > max_unordered_accesses || std::ranges::none_of(list.group_uses, is_later_need)) {
        return {};
    }
    const auto owner_of = [&](const PendingAccess& each) { return task_->owner(each.group_uses.front().event); };
    std::vector<AccessSet> before(list.accesses.size());
    for (std::size_t at = 0; at < before.size(); ++at) {
        for (std::size_t earlier = 0; earlier < at; ++earlier) {
            before[at][earlier] = owner_of(list.accesses[earlier]) == owner_of(list.accesses[at]);
        }
    }
    TrialExecution trial(*task_, *monitor_, *network_, variable_groups_->levels(variable_group_), list.accesses,
                         query.now, query.earliest_end);
    trial.check_invariants(EventId(), nullptr);
    play_unordered(trial, list.accesses, before);
    return finish();
}

void Predictor::note_durations(const TrialExecution& trial, const PendingAccess& pending_access) {
    for (const VariableGroupUse& each : pending_access.group_uses) {
        if (each.role == Role::times) {
            prediction_.durations.emplace_back(model::step_of(each.event),
                                               trial.duration_found(model::step_of(each.event)));
        }
    }
}

// Returns whether an access from this position on might still satisfy `need`, if it came in time.
bool Predictor::has_help_from(std::size_t position, const TrialExecution& trial, const VariableGroupUse& need) {
    return std::ranges::any_of(variable_groups_->levels(variable_group_), [&](Variable level) {
        const double weight = trial.weight(need, level);
        return (weight > 0 || weight < 0) && end_of_changes(level, weight > 0, trial.model()) > position;
    });
}

// Returns the position after the last access that increases the level (`is_gain`), or else that decreases it.
std::size_t Predictor::end_of_changes(Variable level, bool is_gain, const WorldModel& model) {
    const auto changes_so = [&](const VariableGroupUse& each) {
        return each.role == Role::writes &&
               std::ranges::any_of(task_->effects[each.event], [&](const model::Effect& effect) {
                   if (effect.target != level || !is_shift(effect.change)) {
                       return false;
                   }
                   const Time duration =
                       task_->is_of_step(each.event) ? network_->length(task_->owner(each.event)) : Time();
                   const double amount =
                       model::value_after(effect.change, 0, model.state().evaluate(effect.value, duration));
                   return is_gain ? amount > 0 : amount < 0;
               });
    };
    const auto [entry, is_new] = ends_of_changes_.try_emplace({level, is_gain}, pending_.size());
    while (is_new && entry->second > 0 && std::ranges::none_of(pending_.group_uses_at(entry->second - 1), changes_so)) {
        --entry->second;
    }
    return entry->second;
}

// Accesses after a failure count as unchecked. The failure may not hold their step, if only the step's end follows it.
Prediction Predictor::finish() {
    for (const Failure& failure :
         variable_groups_->levels(variable_group_).empty() ? std::span<const Failure>() : failures_) {
        if (task_->is_of_step(failure.need.event)) {
            const StepId step = task_->owner(failure.need.event);
            prediction_.first_unchecked = std::min(prediction_.first_unchecked, pending_.positions_of(step).front());
        }
    }
    prediction_.violations = PredictionWriter(*task_, *network_, pending_.all()).violations_of(failures_);
    failures_.clear();
    return std::exchange(prediction_, {});
}

}  // namespace leeway::dispatcher
