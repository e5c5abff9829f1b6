#include "leeway/dispatcher/executive/lookahead/lookahead_monitor.h"

#include <fmt/core.h>

#include <algorithm>
#include <tuple>

#include "leeway/model/describe.h"

namespace leeway::dispatcher {
namespace {

// The margin that ends a warning doubles each time the warning returns, between these multiples of the amount missing.
constexpr double least_margin = 2;
constexpr double greatest_margin = 16;

constexpr std::size_t all_accesses = Predictor::all_accesses;
// How many accesses are played after an end. If durations feed an effect, every end is a small deviation, and playing
// all remaining accesses each time would be quadratic.
constexpr std::size_t accesses_after_an_end = 64;
// A step that has run for longer than this is no longer watched for the shortage that it may yet cause.
constexpr Time longest_watch = Time::whole(1'000'000'000);

auto identity_of(const Ordering& ordering) {
    return std::tuple(ordering.before, ordering.after, ordering.reason.variable);
}

// Calls `visit(level, is_by_duration)` for each level that the step changes, and for each continuously changing level
// that it uses. On such a level, the time of every event matters.
template <class Visit>
void for_each_amount(const model::Task& task, StepId step, const Visit& visit) {
    task.for_each_event(step, [&](EventId event) {
        for (const model::Effect& effect : task.effects[event]) {
            if (model::is_numeric(effect.change)) {
                visit(effect.target, task.reads_duration(effect.value));
            }
        }
        for (const model::Access& access : task.has_flows() ? task.accesses[event] : std::span<const model::Access>()) {
            if (task.is_flowing[access.variable]) {
                visit(access.variable, true);
            }
        }
    });
}

}  // namespace

void PredictionWarnings::update(std::span<const PredictedViolation> violations, const Probe& probe) {
    std::erase_if(standing_, [&](const auto& entry) {
        const auto& [key, predicted] = entry;
        if (std::ranges::binary_search(violations, key, {}, &PredictedViolation::key)) {
            return false;
        }
        if (std::ranges::any_of(predicted.steps, [&](StepId step) { return monitor_->is_spoiled(step); })) {
            warning_registry_->drop(key_of(key));  // The warning has come true.
            return true;
        }
        if (stays(predicted, probe)) {
            return false;
        }
        warning_registry_->withdraw(key_of(key));
        return true;
    });
    for (const PredictedViolation& predicted : violations) {
        if (predicted.is_certain || standing_.contains(predicted.key)) {
            raise(predicted);
        }
    }
}

bool PredictionWarnings::stays(const PredictedViolation& gone, const Probe& probe) {
    const double margin = margins_[gone.key];
    if (margin <= 0 || !std::ranges::binary_search(probe(margin), gone.key, {}, &PredictedViolation::key)) {
        return false;
    }
    warning_registry_->raise(
        key_of(gone.key),
        {gone.kind, fmt::format("{} is going to hold{}, but only just; it has fallen short more than once",
                                model::describe(*task_, gone.condition),
                                gone.steps.empty() ? "" : " for " + model::describe(*task_, gone.steps.front()))});
    return true;
}

void PredictionWarnings::raise(const PredictedViolation& predicted) {
    const bool is_new = standing_.insert_or_assign(predicted.key, predicted).second;
    if (const auto known = margins_.find(predicted.key); known != margins_.end() && predicted.amount > 0) {
        const double doubled = std::min(known->second * (is_new ? 2 : 1), greatest_margin * predicted.amount);
        known->second = std::max({known->second, doubled, least_margin * predicted.amount});
    }
    Warning warning{predicted.kind, predicted.message};
    for (const StepId step : predicted.steps) {
        if (record_->steps[step].is_under_way()) {
            warning.ids.push_back(record_->steps[step].id);
        }
    }
    warning_registry_->raise(key_of(predicted.key), std::move(warning));
}

// Orderings stay safe as events happen, and only become needless. So a large prediction without violations is kept
// until a quarter of its accesses have happened, which keeps the cost of an event small.
bool LookaheadMonitor::GroupState::is_stale() const {
    constexpr std::size_t small_prediction = 32;
    const bool is_old = prediction.played <= small_prediction || 4 * applied_since >= prediction.played;
    return is_troubled() || awaits_shortage || (is_old && (prediction.is_partial || !prediction.orderings.empty()));
}

LookaheadMonitor::LookaheadMonitor(const model::Task& task, Monitor& monitor, RunNetwork& network,
                                   const RunRecord& record, WarningRegistry& warning_registry)
    : task_(&task), monitor_(&monitor), network_(&network), record_(&record), warning_registry_(&warning_registry) {
    note_durations_from(StepId(0));
    for (const AttemptRecord& attempt : record.attempts) {
        watch_duration(attempt.step);
    }
}

void LookaheadMonitor::note_durations_from(StepId first) {
    depends_on_duration_.resize(task_->step_count());
    wakes_.resize(task_->step_count());
    for (std::size_t index = first.index(); index < task_->step_count(); ++index) {
        const StepId step(index);
        for_each_amount(*task_, step, [&](Variable /*level*/, bool is_by_duration) {
            depends_on_duration_[step] = depends_on_duration_[step] || is_by_duration;
        });
    }
}

// The new steps were valid as the run stood, so only the groups that have deviated from the plan are predicted again.
void LookaheadMonitor::grow(StepId first, std::span<const Variable> newly_changed) {
    note_durations_from(first);
    if (!variable_groups_) {
        return;
    }
    const VariableGroups::Changes changes = variable_groups_->grow(first, newly_changed);
    for (const VariableGroup variable_group : changes.extended) {
        if (const auto known = group_states_.find(variable_group); known != group_states_.end()) {
            known->second.predictor.on_uses_changed();
            mark_due(variable_group, all_accesses);
        }
    }
    regroup(changes.regrouped);
}

// A deviation follows its uses into their new group. A group that they have all left ends with its last warning.
void LookaheadMonitor::regroup(const std::set<VariableGroup>& regrouped) {
    const bool has_deviated = std::ranges::any_of(regrouped, [&](auto each) { return group_states_.contains(each); });
    for (const VariableGroup variable_group : regrouped) {
        std::ranges::for_each(under_way_on(variable_group),
                              [&](StepId step) { under_way_.erase({variable_group, step}); });
        const std::span<const VariableGroupUse> uses = variable_groups_->group_uses(variable_group);
        for (const VariableGroupUse& use : uses) {
            if (const StepId step = task_->owner(use.event); step.valid() && record_->steps[step].is_under_way()) {
                index_under_way(step);
            }
        }
        if (has_deviated && !uses.empty()) {
            state_of(variable_group).predictor.on_fixed_input_changed();
            mark_due(variable_group, all_accesses);
        } else if (group_states_.contains(variable_group)) {
            forget(variable_group);
        }
    }
}

void LookaheadMonitor::forget(VariableGroup variable_group) {
    GroupState& group_state = group_states_.at(variable_group);
    Prediction nothing;
    change_orderings(group_state.prediction, nothing, freed_);
    change_obstacles(variable_group, group_state.prediction, nothing, freed_);
    group_state.warnings.update({}, [](double /*margin*/) { return std::vector<PredictedViolation>(); });
    std::ranges::copy(group_state.deferred, std::back_inserter(freed_));
    std::erase_if(ever_violated_, [&](const auto& entry) { return entry.second == variable_group; });
    due_.erase(variable_group);
    group_states_.erase(variable_group);
}

// A level that has deviated through a duration counts as reported from here on, so that it is predicted again.
void LookaheadMonitor::forget_predictions() {
    while (!group_states_.empty()) {
        const VariableGroup variable_group = group_states_.begin()->first;
        const std::span<const Variable> levels = variable_groups_->levels(variable_group);
        reported_.insert(levels.begin(), levels.end());
        forget(variable_group);
    }
    due_.clear();
}

void LookaheadMonitor::predict_anew() {
    for (const Variable variable : reported_) {
        on_news(variable);
    }
}

// The levels that the step would have changed now differ from the plan. Facts are left to the check of dependent jobs.
void LookaheadMonitor::on_dropped(StepId step) {
    for_each_amount(*task_, step, [this](Variable level, bool /*is_by_duration*/) { on_news(level); });
    on_setback(step);
}

void LookaheadMonitor::prepare() {
    if (variable_groups_) {
        return;
    }
    variable_groups_ = std::make_shared<VariableGroups>(*task_, network_->guards());
    network_->prepare_for_changes();
    for (const StepId step : task_->steps()) {
        if (record_->steps[step].is_under_way()) {
            index_under_way(step);
        }
    }
}

// Visits the variable groups of the variables that the step accesses, perhaps with repeats.
template <class Visit>
void LookaheadMonitor::for_each_variable_group_of(StepId step, const Visit& visit) const {
    task_->for_each_event(step, [&](EventId event) {
        for (const model::Access& access : task_->accesses[event]) {
            std::ranges::for_each(variable_groups_->affected_by(access.variable), visit);
        }
    });
}

// Calls `visit(variable_group, group_state)` once for each variable group of the step that has deviated from the plan.
template <class Visit>
void LookaheadMonitor::for_each_state_of(StepId step, const Visit& visit) {
    if (group_states_.empty()) {
        return;
    }
    std::vector<VariableGroup> visited;
    for_each_variable_group_of(step, [&](VariableGroup variable_group) {
        if (const auto known = group_states_.find(variable_group);
            known != group_states_.end() && std::ranges::count(visited, variable_group) == 0) {
            visited.push_back(variable_group);
            visit(variable_group, known->second);
        }
    });
}

LookaheadMonitor::GroupState& LookaheadMonitor::state_of(VariableGroup variable_group) {
    if (const auto known = group_states_.find(variable_group); known != group_states_.end()) {
        return known->second;
    }
    GroupState fresh{Predictor(*task_, *monitor_, *network_, *variable_groups_, variable_group),
                     PredictionWarnings(*task_, variable_group, *monitor_, *record_, *warning_registry_)};
    return group_states_.emplace(variable_group, std::move(fresh)).first->second;
}

void LookaheadMonitor::mark_due(VariableGroup variable_group, std::size_t limit) {
    due_[variable_group] = std::max(due_[variable_group], limit);
}

void LookaheadMonitor::index_under_way(StepId step) {
    const bool is_under_way = record_->steps[step].is_under_way();
    for_each_variable_group_of(step, [&](VariableGroup variable_group) {
        if (!is_under_way) {
            under_way_.erase({variable_group, step});
        } else if (!variable_groups_->levels(variable_group).empty()) {
            under_way_.emplace(variable_group, step);
        }
    });
}

std::vector<StepId> LookaheadMonitor::under_way_on(VariableGroup variable_group) const {
    std::vector<StepId> steps;
    for (auto entry = under_way_.lower_bound({variable_group, StepId(0)});
         entry != under_way_.end() && entry->first == variable_group; ++entry) {
        steps.push_back(entry->second);
    }
    return steps;
}

void LookaheadMonitor::on_news(Variable variable) {
    prepare();
    reported_.insert(variable);
    for (const VariableGroup variable_group : variable_groups_->affected_by(variable)) {
        mark_due(variable_group, all_accesses);
        GroupState& group_state = state_of(variable_group);
        group_state.last_read = task_->variables.is_fluent(variable) ? variable : group_state.last_read;
        if (!task_->is_changed[variable]) {
            group_state.predictor.on_fixed_input_changed();
        }
    }
}

void LookaheadMonitor::on_applied(EventId event) {
    if (task_->is_of_step(event) && !task_->is_inner(event)) {
        const StepId step = model::step_of(event);
        for (auto entry = ever_violated_.lower_bound({step, VariableGroup(0)});
             entry != ever_violated_.end() && entry->first == step; ++entry) {
            if (group_states_.at(entry->second).is_troubled()) {
                mark_due(entry->second, all_accesses);
            }
        }
        watch_duration(step);
        if (variable_groups_) {
            index_under_way(step);
        }
        if (task_->is_start(event)) {
            for_each_state_of(step, [&](VariableGroup /*variable_group*/, GroupState& group_state) {
                group_state.predictor.on_step_changed(step);
            });
        }
    }
    for (const model::Access& access :
         group_states_.empty() ? std::span<const model::Access>() : task_->accesses[event]) {
        for (const VariableGroup variable_group : variable_groups_->affected_by(access.variable)) {
            const auto known = group_states_.find(variable_group);
            if (known == group_states_.end()) {
                continue;
            }
            GroupState& group_state = known->second;
            ++group_state.applied_since;
            std::ranges::copy(std::exchange(group_state.deferred, {}), std::back_inserter(freed_));
            if (group_state.is_stale()) {
                mark_due(variable_group, std::max(group_state.prediction.played, accesses_after_an_end));
            }
        }
    }
}

void LookaheadMonitor::on_duration(StepId step) {
    if (!depends_on_duration_[step] && reported_.empty()) {
        return;
    }
    for_each_amount(*task_, step, [&](Variable level, bool is_by_duration) {
        // What a reading in mid-action has shown depends on the duration too.
        if (is_by_duration || reported_.contains(level)) {
            prepare();
            for (const VariableGroup variable_group : variable_groups_->affected_by(level)) {
                mark_due(variable_group, accesses_after_an_end);
                state_of(variable_group).predictor.on_step_changed(step);
            }
        }
    });
}

void LookaheadMonitor::on_setback(StepId step) {
    watch_duration(step);
    on_duration(step);
    // A reading prevents a start's effect from being undone, even if the reading only confirmed the model.
    for (const model::Effect& effect : task_->effects[model::start_of(step)]) {
        if (model::is_numeric(effect.change)) {
            prepare();
            std::ranges::for_each(variable_groups_->affected_by(effect.target),
                                  [this](VariableGroup variable_group) { state_of(variable_group); });
        }
    }
    if (!variable_groups_) {
        return;
    }
    index_under_way(step);
    for (auto entry = obstacles_.lower_bound({step, VariableGroup(0)});
         entry != obstacles_.end() && entry->first == step; ++entry) {
        mark_due(entry->second, all_accesses);
    }
    for_each_state_of(step, [&](VariableGroup variable_group, GroupState& group_state) {
        group_state.predictor.on_setback();
        group_state.predictor.on_step_changed(step);
        mark_due(variable_group, all_accesses);
    });
}

void LookaheadMonitor::watch_duration(StepId step) {
    if (depends_on_duration_[step]) {
        const StepRecord& entry = record_->steps[step];
        entry.is_under_way() ? wakes_.set(step, entry.end + stn::one_tick) : wakes_.erase(step);
    }
}

std::optional<Time> LookaheadMonitor::next_wake() const {
    return wakes_.empty() ? std::nullopt : std::optional(wakes_.top().first);
}

std::optional<StepId> LookaheadMonitor::take_overdue(Time now) {
    if (next_wake().value_or(Time::max()) > now) {
        return std::nullopt;
    }
    const StepId step = wakes_.top().second;
    wakes_.erase(step);
    on_duration(step);
    return step;
}

void LookaheadMonitor::review(Time now, std::vector<StepId>& affected) {
    while (!due_.empty()) {
        const auto [variable_group, limit] = *due_.begin();
        look_ahead(variable_group, state_of(variable_group).is_troubled() ? all_accesses : limit, now, affected);
        due_.erase(variable_group);  // Erased last: the durations that it has just set must not make it due again.
    }
    affected.insert(affected.end(), freed_.begin(), freed_.end());
    freed_.clear();
}

void LookaheadMonitor::look_ahead(VariableGroup variable_group, std::size_t limit, Time now,
                                  std::vector<StepId>& affected) {
    GroupState& group_state = state_of(variable_group);
    const std::vector<StepId> under_way = under_way_on(variable_group);
    Predictor::Query query{.now = now, .under_way = under_way, .limit = limit, .earliest_end = now};
    Prediction fresh = group_state.predictor.prediction(query);
    if (limit < max_unordered_accesses && fresh.is_partial &&
        (!fresh.violations.empty() || fresh.first_unchecked == 0)) {
        query.limit = all_accesses;  // A later access may restore the level.
        fresh = group_state.predictor.prediction(query);
    }
    change_orderings(group_state.prediction, fresh, affected);
    change_obstacles(variable_group, group_state.prediction, fresh, affected);
    group_state.warnings.update(fresh.violations, [&](double margin) {
        Predictor::Query widened = query;
        widened.limit = max_unordered_accesses;
        widened.widened = group_state.last_read;
        widened.widening = margin;
        return group_state.last_read.valid() ? group_state.predictor.prediction(widened).violations
                                             : std::vector<PredictedViolation>();
    });
    for (const auto& [step, duration] : fresh.durations) {
        change_duration(step, duration, affected);
    }
    group_state.prediction = std::move(fresh);
    group_state.applied_since = 0;
    std::ranges::copy(std::exchange(group_state.deferred, {}), std::back_inserter(affected));
    await_shortage(group_state, query);
}

// Finds when the overdue steps, if they go on, make a new violation certain. It looks as far ahead as the first of them
// has already run, and bisects only if there is a violation by then.
void LookaheadMonitor::await_shortage(GroupState& group_state, Predictor::Query query) {
    const auto overdue = std::ranges::find_if(query.under_way, [&](StepId step) {
        return record_->steps[step].end < query.now && !monitor_->is_spoiled(step) && depends_on_duration_[step];
    });
    group_state.awaits_shortage =
        overdue != query.under_way.end() && query.now - record_->steps[*overdue].start <= longest_watch;
    // A shortage that keeps receding as it is approached must not wake the dispatcher ever faster.
    group_state.least_wait = !group_state.awaits_shortage || query.now < group_state.shortage_at
                                 ? Time()
                                 : (group_state.least_wait + group_state.least_wait + stn::one_tick);
    group_state.shortage_at = Time::max();
    if (!group_state.awaits_shortage) {
        return;
    }
    const auto is_new = [&](const PredictedViolation& later) {
        return later.is_certain &&
               std::ranges::none_of(group_state.prediction.violations, [&](const PredictedViolation& known) {
                   return known.key == later.key && known.is_certain;
               });
    };
    const auto falls_short_by = [&](Time time) {
        query.earliest_end = time;
        return std::ranges::any_of(group_state.predictor.prediction(query).violations, is_new);
    };
    Time safe = query.now;
    Time wake = safe + std::max(safe - record_->steps[*overdue].start, Time::whole(1));
    if (falls_short_by(wake)) {
        while (wake - safe > stn::one_tick) {
            const Time middle = safe + Time::from_ticks((wake - safe).ticks() / 2);
            (falls_short_by(middle) ? wake : safe) = middle;
        }
        wake = group_state.shortage_at = std::max(wake, query.now + group_state.least_wait);
    }
    wakes_.set(*overdue, std::min(wake, wakes_.key_of(*overdue).value_or(wake)));
}

// Replaces the old orderings in the network. `fresh` keeps only the orderings that the network has accepted.
void LookaheadMonitor::change_orderings(const Prediction& old, Prediction& fresh, std::vector<StepId>& affected) {
    std::ranges::sort(fresh.orderings, {}, identity_of);
    const auto repeats = std::ranges::unique(fresh.orderings, {}, identity_of);
    fresh.orderings.erase(repeats.begin(), repeats.end());
    for (const Ordering& ordering : old.orderings) {
        if (!std::ranges::binary_search(fresh.orderings, identity_of(ordering), {}, identity_of)) {
            network_->remove(ordering);
            affected.push_back(model::step_of(ordering.after));
        }
    }
    std::erase_if(fresh.orderings, [&](const Ordering& ordering) {
        return !std::ranges::binary_search(old.orderings, identity_of(ordering), {}, identity_of) &&
               !network_->add(ordering);
    });
}

void LookaheadMonitor::change_obstacles(VariableGroup variable_group, const Prediction& old, const Prediction& fresh,
                                        std::vector<StepId>& affected) {
    for (const PredictedViolation& predicted : old.violations) {
        for (const StepId step : predicted.steps) {
            obstacles_.erase({step, variable_group});
            affected.push_back(step);
        }
    }
    for (const PredictedViolation& predicted : fresh.violations) {
        for (const StepId step : predicted.steps) {
            obstacles_.emplace(step, variable_group);
            ever_violated_.emplace(step, variable_group);
        }
    }
}

void LookaheadMonitor::change_duration(StepId step, std::optional<Time> duration, std::vector<StepId>& affected) {
    const WarningRegistry::Key key{WarningRegistry::Topic::duration, step.index()};
    if (!duration) {
        warning_registry_->raise(key, {Warning::Kind::resource,
                                       fmt::format("the duration of {} will come out negative, undefined or too large",
                                                   model::describe(*task_, step))});
        return;
    }
    const bool is_new = *duration != network_->planned(step);
    if (!network_->set_planned(step, *duration)) {
        warning_registry_->raise(
            key, {Warning::Kind::resource,
                  fmt::format("{} will take {}, not {}, which does not fit the actions that it must overlap",
                              model::describe(*task_, step), duration->text(), network_->plan_duration(step).text())});
        return;
    }
    warning_registry_->withdraw(key);
    if (is_new) {
        affected.push_back(step);
        on_duration(step);
    }
}

std::vector<const PredictedViolation*> LookaheadMonitor::violations() const {
    std::vector<const PredictedViolation*> all;
    for (const auto& [variable_group, group_state] : group_states_) {
        std::ranges::for_each(group_state.prediction.violations,
                              [&](const PredictedViolation& each) { all.push_back(&each); });
    }
    return all;
}

const PredictedViolation* LookaheadMonitor::obstacle_to(StepId step) const {
    const auto entry = obstacles_.lower_bound({step, VariableGroup(0)});
    if (entry == obstacles_.end() || entry->first != step) {
        return nullptr;
    }
    return &*std::ranges::find_if(
        group_states_.at(entry->second).prediction.violations,
        [&](const PredictedViolation& each) { return std::ranges::count(each.steps, step) > 0; });
}

std::optional<Trouble> LookaheadMonitor::check_due_step(StepId step, Time now) {
    if (const PredictedViolation* predicted = obstacle_to(step)) {
        group_states_.at(obstacles_.lower_bound({step, VariableGroup(0)})->second).warnings.raise(*predicted);
        return Trouble{.step = step, .message = predicted->message, .missing = predicted->condition};
    }
    const auto holds_step = [&](const PredictedViolation& each) { return std::ranges::count(each.steps, step) > 0; };
    std::optional<Trouble> objection;
    for_each_state_of(step, [&](VariableGroup variable_group, GroupState& group_state) {
        if (objection || group_state.prediction.first_unchecked == Prediction().first_unchecked) {
            return;
        }
        const std::vector<StepId> under_way = under_way_on(variable_group);
        const Prediction beside = group_state.predictor.predict_beside_running(
            {.now = now, .under_way = under_way, .earliest_end = now}, step, group_state.prediction.first_unchecked);
        if (const auto predicted = std::ranges::find_if(beside.violations, holds_step);
            predicted != beside.violations.end()) {
            objection = Trouble{.step = step, .message = predicted->message};
        } else if (!beside.orderings.empty()) {
            const Ordering& ordering = beside.orderings.front();
            objection =
                Trouble{.step = step,
                        .message = fmt::format("{} is safe only after {}, for {}", model::describe(*task_, step),
                                               model::describe(*task_, ordering.before),
                                               model::describe(*task_, ordering.reason.variable))};
        }
        if (objection) {
            group_state.deferred.push_back(step);
        }
    });
    return objection;
}

}  // namespace leeway::dispatcher
