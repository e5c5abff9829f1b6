#include "leeway/planner/plan_prefix.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "leeway/model/execution.h"
#include "leeway/support/scramble.h"

namespace leeway::planner {
namespace {

using model::Modality;
using model::Use;

constexpr Work work_per_test = 4;
constexpr Work work_per_access = 12;

// Keys are combined by exclusive or, so each must look random.
// Sums that are taken in different orders differ in their last bits, so the value is rounded first.
std::uint64_t key_of(std::size_t subject, double value) {
    constexpr double places = 1e6;
    return scramble(scramble(subject + 1) + std::bit_cast<std::uint64_t>(std::rint(value * places) + 0.0));
}

}  // namespace

PlanPrefix::PlanPrefix(const SearchTask& task, Budget& budget)
    : task_(&task),
      budget_(&budget),
      model_(task.ground),
      uses_(task.ground.variables.size()),
      stages_(task.ground.constraints.size()) {
    budget.charge(task.ground.variables.size() * work_per_test);
    for (const Variable variable : uses_.ids()) {
        uses_[variable].value = state()[variable];
        uses_[variable].key = task.is_changing[variable] ? key_of(variable.index(), state()[variable]) : 0;
    }
    for (const auto& [variable, outside] : task.timing.outside) {
        uses_[variable].written = outside.written;
        uses_[variable].read = outside.read;
        if (!outside.loans.empty()) {
            loans_.resize(uses_.size());
            loans_[variable] = &outside;
        }
    }
    for (std::size_t at = 0; at < stages_.size(); ++at) {
        stages_[at].stage = next_stage(at);
    }
    std::ranges::for_each(task.goal, [this](Condition each) { held_at_first_.push_back(holds_at_end(each)); });
    charge_derivations();
}

void PlanPrefix::charge_derivations() {
    const std::size_t tested = model_.tested_derivations();
    budget_->charge((tested - std::exchange(charged_derivations_, tested)) * task_->work_per_derivation);
}

bool PlanPrefix::push(const Move& move) {
    const model::Task& ground = task_->ground;
    budget_->charge(work_per_test);
    charge_derivations();
    timed_.clear();
    const auto list_timed = [&](EventId event) {
        for (const model::Access& access : ground.accesses[event]) {
            if (!task_->timed_values[access.variable].empty() && std::ranges::count(timed_, access.variable) == 0) {
                timed_.push_back(access.variable);
            }
        }
    };
    if (!task_->timed.empty()) {
        ground.for_each_event(move.step, list_timed);
    }
    if (timed_.empty() && model_.check_conditions(ground.opening_event(move.step))) {
        return false;
    }
    if (move.duration > Time()) {
        return push_for(move, move.duration);
    }
    return has_choice_of_duration(move.step) && gains_by_duration(move.step) != move.is_other_way
               ? push_longest(move)
               : push_for(move, task_->timing.separation);
}

bool PlanPrefix::has_choice_of_duration(StepId step) const {
    const model::Task& ground = task_->ground;
    if (!ground.is_durative(step) ||
        std::ranges::count(ground.duration_bounds[model::start_of(step)], model::Comparator::equal,
                           &model::DurationBound::comparator) > 0) {
        return false;
    }
    bool matters = !ground.flows[step].empty();
    ground.for_each_effect(step,
                           [&](const model::Effect& effect) { matters = matters || ground.reads_duration(effect); });
    return matters;
}

bool PlanPrefix::gains_by_duration(StepId step) const {
    const model::Task& ground = task_->ground;
    bool gains = false;
    ground.for_each_effect(step, [&](const model::Effect& effect) {
        gains = gains || (effect.change == model::Change::increase && task_->is_relevant[effect.target] &&
                          (ground.reads_duration(effect) || ground.is_flowing[effect.target]));
    });
    return gains;
}

Time PlanPrefix::last_timed_write(StepId step) const {
    Time last;
    if (!task_->timed.empty()) {
        task_->ground.for_each_effect(step, [&](const model::Effect& effect) {
            const std::span<const TimedValue> values = task_->timed_values[effect.target];
            last = values.empty() ? last : std::max(last, values.back().time + task_->timing.separation);
        });
    }
    return last;
}

// An invariant or a window may allow less than the duration's own bounds do.
bool PlanPrefix::push_longest(const Move& move) {
    constexpr Time longest = Time::whole(10'000);  // For a duration with no upper bound.
    const auto fits = [&](Time duration) {
        const bool is_pushed = push_for(move, duration);
        truncate(size() - (is_pushed ? 1 : 0));
        return is_pushed;
    };
    const Time gap = task_->timing.separation;
    const Time most = state().allowed_duration(move.step, longest).value_or(longest);
    return push_for(move, most) || (fits(gap) && push_for(move, bisect(gap, most, gap, fits)));
}

// With timed values, tries the step as early as it can be, and then with its start or its end just after each.
bool PlanPrefix::push_for(const Move& move, Time wanted) {
    if (timed_.empty()) {
        return push_from(move, wanted, Time());
    }
    const Time duration =
        task_->ground.is_durative(move.step) ? state().allowed_duration(move.step, wanted).value_or(Time()) : Time();
    list_events(move.step, duration);
    std::vector<Time> starts{earliest_start(move.is_other_way ? last_timed_write(move.step) : Time(), duration)};
    for (const Variable variable : timed_) {
        for (const TimedValue& timed : task_->timed_values[variable]) {
            const Time after = timed.time + task_->timing.separation;
            starts.insert(starts.end(), {std::max(after, starts.front()), std::max(after - duration, starts.front())});
        }
    }
    std::ranges::sort(starts);
    starts.erase(std::unique(starts.begin(), starts.end()), starts.end());
    return std::ranges::any_of(starts, [&](Time start) { return push_from(move, wanted, start); });
}

bool PlanPrefix::push_from(const Move& move, Time wanted, Time floor) {
    const model::Task& ground = task_->ground;
    const Mark before = mark();
    std::ranges::for_each(timed_, [&](Variable variable) { model_.overwrite(variable, value_at(variable, floor)); });
    if (const std::optional<Time> duration =
            ground.is_durative(move.step) ? state().allowed_duration(move.step, wanted) : Time()) {
        list_events(move.step, *duration);
        const model::Interval interval{earliest_start(floor, *duration), *duration};
        const model::DurationRule rule{.tolerance = task_->timing.separation};
        // A later start might see other timed values.
        if ((timed_.empty() || interval.start == floor) && !rule.settle(ground, model_, move.step, duration) &&
            run_events(interval)) {
            totals_.makespan = std::max(totals_.makespan, interval.end());
            steps_.push_back({move, interval});
            marks_.push_back(before);
            return true;
        }
    }
    undo(before);
    return false;
}

void PlanPrefix::list_events(StepId step, Time duration) {
    events_.clear();
    task_->ground.for_each_event(step, [&](EventId event) {
        events_.emplace_back(model::time_in(task_->ground, {Time(), duration}, event), event);
    });
    if (events_.size() > 2) {
        std::ranges::stable_sort(events_, {}, &std::pair<Time, EventId>::first);
    }
}

// The stored times are those from which the next user may follow, so they include the separation.
Time PlanPrefix::earliest_start(Time floor, Time duration) const {
    Time start = floor;
    for (const auto& [offset, event] : events_) {
        Time after;
        for (const auto& [variable, uses] : task_->ground.accesses[event]) {
            const LastUses& last = uses_[variable];
            const bool only_shifts = uses == model::Uses{Use::shift} && task_->timed_values[variable].empty();
            const bool changes = uses.writes() || task_->ground.is_flowing[variable];
            after = std::max({after, last.written, only_shifts ? Time() : last.shifted, changes ? last.read : Time()});
            for (const std::size_t at : changes ? task_->constraints_on[variable] : std::span<const std::size_t>()) {
                start = std::max(start, stages_[at].changed);
            }
        }
        start = std::max(start, after - offset);
    }
    return loans_.empty() ? start : avoid_loans(start, duration);
}

Time PlanPrefix::avoid_loans(Time start, Time duration) const {
    for (Time tried = Time::min(); tried != start;) {
        tried = start;
        for (const auto& [offset, event] : events_) {
            for (const model::Access& access : task_->ground.accesses[event]) {
                const OutsideUse* outside = loans_[access.variable];
                for (const model::Interval loan :
                     outside != nullptr ? outside->loans : std::span<const model::Interval>()) {
                    start = loan.start < start + duration ? std::max(start, loan.end()) : start;
                }
            }
        }
    }
    return start;
}

bool PlanPrefix::run_events(model::Interval interval) {
    const model::Task& ground = task_->ground;
    const model::DurationRule rule{.tolerance = task_->timing.separation};
    const Time clock = model_.clock();
    Time passed = interval.start;
    for (std::size_t next = 0; next < events_.size();) {
        const Time offset = events_[next].first;
        for (happening_.clear(); next < events_.size() && events_[next].first == offset; ++next) {
            happening_.push_back(events_[next].second);
            budget_->charge(work_per_access * (1 + ground.accesses[happening_.back()].size()));
        }
        const Time time = interval.start + offset;
        if (!pass_timed_values(std::exchange(passed, time), time, happening_) ||
            !model_.advance_to(clock + offset).empty() || model::execute_happening(ground, model_, happening_, rule)) {
            return false;
        }
        for (const EventId event : happening_) {
            note_uses(event, time);
            if (!stages_.empty() && !follow_constraints(event, interval.end())) {
                return false;
            }
        }
    }
    return true;
}

// Returns false if a timed value breaks an invariant, or is too close to an event of the happening that uses it.
bool PlanPrefix::pass_timed_values(Time from, Time until, std::span<const EventId> happening) {
    const Time gap = task_->timing.separation;
    for (const Variable variable : timed_) {
        const auto uses_it = [&](EventId event) {
            return std::ranges::count(task_->ground.accesses[event], variable, &model::Access::variable) > 0;
        };
        budget_->charge(task_->timed_values[variable].size());
        for (const TimedValue& timed : task_->timed_values[variable]) {
            if (timed.time > until - gap && timed.time < until + gap && std::ranges::any_of(happening, uses_it)) {
                return false;
            }
            if (timed.time > from && timed.time <= until) {
                model_.overwrite(variable, timed.value);
                if (!model_.check_invariants_on(variable).empty()) {
                    return false;
                }
            }
        }
    }
    return true;
}

double PlanPrefix::value_at(Variable variable, Time time) const {
    double value = uses_[variable].value;
    for (const TimedValue& timed : task_->timed_values[variable]) {
        value = timed.time >= uses_[variable].written && timed.time <= time ? timed.value : value;
    }
    return value;
}

std::optional<Time> PlanPrefix::first_time_of(Variable fact, bool value) const {
    const LastUses& last = uses_[fact];
    if ((last.value != 0) == value) {
        return last.written;
    }
    const std::span<const TimedValue> values = task_->timed_values[fact];
    const auto first = std::ranges::find_if(
        values, [&](const TimedValue& timed) { return timed.time >= last.written && (timed.value != 0) == value; });
    return first != values.end() ? std::optional(first->time) : std::nullopt;
}

void PlanPrefix::note_uses(EventId event, Time time) {
    const Time next = time + task_->timing.separation;
    for (const auto& [variable, uses] : task_->ground.accesses[event]) {
        LastUses& last = uses_[variable];
        old_uses_.emplace_back(variable, last);
        if (!uses.writes() && !task_->ground.is_flowing[variable]) {
            last.read = std::max(last.read, next);
            continue;
        }
        const std::span<const TimedValue> timed = task_->timed_values[variable];
        Time& stamp = uses == model::Uses{Use::shift} && timed.empty() ? last.shifted : last.written;
        stamp = std::max(stamp, next);
        last.value = state()[variable];
        if (task_->is_relevant[variable] && !task_->is_level[variable]) {
            const auto passed = static_cast<std::size_t>(
                std::ranges::count_if(timed, [&](const TimedValue& each) { return each.time < next; }));
            const std::uint64_t key = key_of(variable.index() + (passed << 32U), last.value);
            totals_.key ^= std::exchange(last.key, key) ^ key;
        }
    }
}

// Steps that change the variables of one constraint do not overlap, so that it sees the states of the sequence. One
// that has to be met only once needs less: when it is, it reads its variables at the time of their last change.
bool PlanPrefix::follow_constraints(EventId event, Time end) {
    std::vector<std::size_t> touched;
    for (const auto& [variable, uses] : task_->ground.accesses[event]) {
        if (uses.writes() || task_->ground.is_flowing[variable]) {
            std::ranges::copy(task_->constraints_on[variable], std::back_inserter(touched));
        }
    }
    std::ranges::sort(touched);
    touched.erase(std::unique(touched.begin(), touched.end()), touched.end());
    return std::ranges::all_of(touched, [&](std::size_t at) {
        const ConstraintStage old = old_stages_.emplace_back(at, stages_[at]).second;
        const Modality modality = task_->ground.constraints[at].modality;
        const bool is_met_once = modality == Modality::within || modality == Modality::sometime;
        const bool is_of_end = modality == Modality::at_end || modality == Modality::hold_after;
        stages_[at] = {next_stage(at), is_met_once || is_of_end ? Time() : end + task_->timing.separation};
        if (is_met_once && stages_[at].stage != old.stage) {
            const Time time = last_change_to(at);
            for (const Variable variable : task_->constrained[at]) {
                old_uses_.emplace_back(variable, uses_[variable]);
                uses_[variable].read = std::max(uses_[variable].read, time);
            }
        }
        totals_.key ^=
            key_of(~at, static_cast<double>(old.stage)) ^ key_of(~at, static_cast<double>(stages_[at].stage));
        return stages_[at].stage != Stage::broken;
    });
}

Time PlanPrefix::last_change_to(std::size_t constraint) const {
    Time last;
    std::ranges::for_each(task_->constrained[constraint],
                          [&](Variable each) { last = std::max(last, last_write(each)); });
    return last;
}

// The times of `always-within`, `hold-during` and `hold-after` are left to the validator.
PlanPrefix::Stage PlanPrefix::next_stage(std::size_t constraint) const {
    const auto& [modality, times, conditions] = task_->ground.constraints[constraint];
    const Stage stage = stages_[constraint].stage;
    const bool first = state().holds(conditions[0], Time());
    const bool second = state().holds(conditions[1], Time());
    switch (modality) {
        case Modality::always:
            return first ? stage : Stage::broken;
        case Modality::within:
            if (stage != Stage::met && last_change_to(constraint) > times[0] + task_->timing.separation) {
                return Stage::pending;
            }
            [[fallthrough]];
        case Modality::sometime:
            return first || stage == Stage::met ? Stage::met : Stage::pending;
        case Modality::at_most_once:
            if (first) {
                return stage == Stage::met ? Stage::broken : Stage::holding;
            }
            return stage == Stage::fresh ? stage : Stage::met;
        case Modality::sometime_before:
            if (first && stage != Stage::met) {
                return Stage::broken;
            }
            return second ? Stage::met : stage;
        case Modality::sometime_after:
        case Modality::always_within:
            return !second && (first || stage == Stage::pending) ? Stage::pending : Stage::fresh;
        default:
            return stage;
    }
}

void PlanPrefix::undo(const Mark& mark) {
    model_.undo(mark.model);
    for (; old_uses_.size() > mark.uses; old_uses_.pop_back()) {
        uses_[old_uses_.back().first] = old_uses_.back().second;
    }
    for (; old_stages_.size() > mark.stages; old_stages_.pop_back()) {
        stages_[old_stages_.back().first] = old_stages_.back().second;
    }
    totals_ = mark.totals;
}

void PlanPrefix::truncate(std::size_t size) {
    if (size < steps_.size()) {
        undo(marks_[size]);
        marks_.resize(size);
        steps_.resize(size);
    }
}

void PlanPrefix::replay(std::span<const PlannedStep> steps) {
    const auto same = std::ranges::mismatch(steps, steps_, std::equal_to<Move>());
    truncate(static_cast<std::size_t>(same.in1 - steps.begin()));
    std::for_each(same.in1, steps.end(), [this](const PlannedStep& each) { push(each); });
}

std::uint64_t PlanPrefix::key_of_times() const {
    const std::vector<Time>& times = task_->ground.literal_times;  // They include the constraints' deadlines.
    const Time horizon = times.empty() ? Time() : times.back() + task_->timing.separation;
    budget_->charge(uses_.size() * work_per_test);
    std::uint64_t key = 0;
    for (const LastUses& last : uses_) {
        for (const Time time : {last.written, last.shifted, last.read}) {
            key = scramble(key + static_cast<std::uint64_t>(std::min(time, horizon).ticks()) + 1);
        }
    }
    return key;
}

bool PlanPrefix::holds_at_end(Condition condition) {
    const std::size_t before = model_.mark();
    if (!task_->timed.empty()) {
        model::BasicVariables basics(task_->ground);
        for (const Variable variable : basics.of(condition)) {
            if (!task_->timed_values[variable].empty()) {
                model_.overwrite(variable, value_at(variable, Time::max()));
            }
        }
    }
    const bool holds = state().holds(condition, Time());
    model_.undo(before);
    return holds;
}

bool PlanPrefix::reaches_goal() {
    const auto may_end = [](const ConstraintStage& each) {
        return each.stage != Stage::pending && each.stage != Stage::broken;
    };
    for (std::size_t part = 0; part < task_->goal.size(); ++part) {
        if (is_sought(part) && !holds_at_end(task_->goal[part])) {
            return false;
        }
    }
    return !is_sought_.empty() || std::ranges::all_of(stages_, may_end);
}

}  // namespace leeway::planner
