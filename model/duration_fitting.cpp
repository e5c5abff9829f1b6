#include "leeway/model/duration_fitting.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <optional>
#include <tuple>

#include "leeway/model/rounding.h"
#include "leeway/model/transition_model.h"
#include "leeway/support/disjoint_sets.h"

namespace leeway::model {
namespace {

Time half_of(Time time) {
    return Time::from_ticks(time.ticks() / 2);
}

Time rounding_of(const PrintedStep& step) {
    return std::max(step.duration_precision, step.duration_rounding);
}

// A step with no duration bound is already running (see `remainder_of`), so no planner chose or rounded its duration.
bool may_be_rounded(const Task& task, StepId step) {
    const PrintedStep& printed = task.plan.steps[step];
    return printed.duration && printed.duration_rounding > Time() &&
           !(task.duration_bounds[start_of(step)].empty() && task.duration_bounds[end_of(step)].empty());
}

class DurationFitter {
public:
    DurationFitter(const Task& task, const Schedule& printed)
        : task_(task), printed_(printed), schedule_(printed), model_(task), related_(task.variables.size()) {
        for (const StepId step : task.steps()) {
            const Time duration = task.plan.steps[step].duration.value_or(printed[step].duration);
            printed_[step].duration = duration;
            const bool is_free = may_be_rounded(task, step) && !has_fixed_duration(task, step);
            const Time reach = is_free ? half_of(rounding_of(task.plan.steps[step])) : Time();
            // A positive duration must stay positive, or the step's invariants would not be checked.
            const Time least = std::max(duration - reach, std::min(duration, stn::one_tick));
            choices_.add({duration, least, duration + reach});
        }
        order_events();
        relate_fluents();
    }

    std::vector<FittedDuration> run() {
        for (std::size_t position = 0; position <= order_.size();) {
            const std::optional<Miss> miss = check_and_apply(position);
            const std::optional<std::size_t> next = miss ? repair(*miss) : position + 1;
            if (!next || is_exhausted()) {
                break;
            }
            position = *next;
        }
        std::vector<FittedDuration> fitted;
        for (const StepId step : task_.steps()) {
            // Without flows, the validation itself takes the domain's value for a fixed duration.
            const bool counts = task_.has_flows() || !has_fixed_duration(task_, step);
            if (counts && may_be_rounded(task_, step) && schedule_[step].duration != printed_[step].duration) {
                fitted.push_back({step, schedule_[step].duration});
            }
        }
        return fitted;
    }

private:
    struct Choice {
        Time duration;
        Time least;
        Time most;
        int direction = 0;  // Sign of the last change of `duration`.
    };

    struct Sample {
        Time duration;
        double margin = 0;
    };

    // A comparison that is false at one position in `order_`. The goal's position is after the last event.
    struct Miss {
        std::size_t position = 0;
        bool is_after_effects = false;
        EventId owner;  // The event that needs the comparison; invalid for the goal.
        Condition comparison;
        double sign = 1;  // Positive if the comparison's left side has to grow.
    };

    // Sorts the events by time, but puts an end before the starts that rounding may have moved ahead of it.
    void order_events() {
        std::vector<std::tuple<Time, bool, EventId>> entries;
        for (const EventId event : task_.events()) {
            Time time = time_of(task_, printed_, event);
            bool is_late = false;
            if (task_.is_of_step(event)) {
                const StepId step = task_.owner(event);
                const Time rounding = task_.plan.steps[step].start_rounding;
                const Time latest_start = printed_[step].start + half_of(rounding);
                time = std::max(time - rounding, latest_start);
                is_late = time == latest_start;
            }
            entries.emplace_back(time, is_late, event);
        }
        std::ranges::sort(entries);
        for (const auto& entry : entries) {
            order_.push_back(std::get<EventId>(entry));
        }
        marks_.resize(order_.size() + 1);
    }

    void relate_fluents() {
        const auto relate = [&](const Effect& effect) {
            task_.for_each_input(effect, [&](Variable input) {
                if (task_.is_changed[input]) {
                    related_.join(input, effect.target);
                }
            });
        };
        for (const EventId event : task_.events()) {
            std::ranges::for_each(task_.effects[event], relate);
            std::ranges::for_each(task_.flows_at(event), relate);
        }
    }

    bool is_exhausted() const { return effort_ > 2'000'000 + (300 * order_.size()); }

    // Runs the flows up to the event at `position`. If the event starts a step, sets the step's duration.
    std::span<const Flaw> advance_to_event(std::size_t position) {
        ++effort_;
        marks_[position] = model_.mark();
        if (position == order_.size()) {
            return {};
        }
        const EventId event = order_[position];
        const std::span<const Flaw> flaws = model_.advance_to(time_of(task_, schedule_, event));
        if (task_.is_release(event)) {
            const StepId step = step_of(event);
            const Time preferred = choices_[step].duration;
            const Time allowed = model_.state().allowed_duration(step, preferred).value_or(preferred);
            const Time error = allowed - printed_[step].duration;
            const bool is_near = std::max(error, -error) <= rounding_of(task_.plan.steps[step]);
            schedule_[step].duration = is_near || !task_.plan.steps[step].duration ? allowed : preferred;
            model_.set_duration(step, schedule_[step].duration);
        }
        return flaws;
    }

    // Applies the event at `position`, and returns the first miss. Flaws that are not numeric are left to validation.
    std::optional<Miss> check_and_apply(std::size_t position) {
        const auto in_flaws = [&](std::span<const Flaw> flaws, bool is_after_effects) {
            std::optional<Miss> miss;
            for (const Flaw& flaw : flaws) {
                miss = miss ? miss : nearest_miss(flaw.condition, {position, is_after_effects, flaw.event});
            }
            return miss;
        };
        std::optional<Miss> miss = in_flaws(advance_to_event(position), false);
        const EventId event = position < order_.size() ? order_[position] : EventId();
        for (const Condition condition : event.valid() ? task_.conditions[event] : std::span(task_.goal)) {
            miss = miss ? miss : nearest_miss(condition, {position, false, event});
        }
        return miss || !event.valid() ? miss : in_flaws(model_.apply(std::array{event}), true);
    }

    // Returns the comparison in a false condition that is nearest to holding. `place` supplies the other fields.
    std::optional<Miss> nearest_miss(Condition condition, Miss place) const {
        std::optional<Miss> nearest;
        if (model_.state().holds(condition, duration_for(place))) {
            return nearest;
        }
        task_.for_each_leaf(condition, [&](Condition leaf) {
            if (leaf.kind != Condition::Kind::comparison || model_.state().holds(leaf, duration_for(place))) {
                return;
            }
            place.comparison = leaf;
            const Comparator comparator = task_.comparisons[leaf.comparison()].comparator;
            const bool must_shrink =
                is_upper_bound(comparator) || (comparator == Comparator::equal && excess(place) > 0);
            place.sign = must_shrink ? -1 : 1;
            if (!nearest || margin(place) > margin(*nearest)) {
                nearest = place;
            }
        });
        return nearest;
    }

    Time duration_for(const Miss& miss) const { return miss.owner.valid() ? model_.duration_of(miss.owner) : Time(); }

    double excess(const Miss& miss) const {
        const Comparison& comparison = task_.comparisons[miss.comparison.comparison()];
        return model_.state().evaluate(comparison.left, duration_for(miss)) -
               model_.state().evaluate(comparison.right, duration_for(miss));
    }

    // Returns zero or more if the comparison holds without the tolerance that validators allow.
    double margin(const Miss& miss) const {
        const Comparator comparator = task_.comparisons[miss.comparison.comparison()].comparator;
        const bool needs_room = is_strict(comparator) || comparator == Comparator::unequal;
        return (miss.sign * excess(miss)) + (needs_room ? -2 * numeric_slack : numeric_noise);
    }

    // Gives `duration` to the step that starts at position `from`, replays up to the miss, and returns the margin.
    double margin_with(const Miss& miss, std::size_t from, Time duration) {
        choices_[step_of(order_[from])].duration = duration;
        model_.undo(marks_[from]);
        for (std::size_t position = from; position <= miss.position; ++position) {
            advance_to_event(position);
            if (position < miss.position || miss.is_after_effects) {
                model_.apply(std::array{order_[position]});
            }
        }
        return margin(miss);
    }

    bool may_help(StepId step, const Miss& miss) {
        if (choices_[step].least == choices_[step].most) {
            return false;
        }
        bool is_related = miss.owner.valid() && task_.owner(miss.owner) == step;
        const auto relate = [&](const Effect& effect) {
            task_.for_each_variable(miss.comparison, [&](Variable read) {
                is_related = is_related || related_.find(read) == related_.find(effect.target);
            });
        };
        // The duration decides the amounts of the flows, and of the effects that read it.
        std::ranges::for_each(task_.flows[step], relate);
        task_.for_each_effect(step, [&](const Effect& effect) {
            if (task_.reads_duration(effect)) {
                relate(effect);
            }
        });
        return is_related;
    }

    // Returns the duration nearest to `short_of` that satisfies the comparison. Most margins are linear in the
    // duration, so the bisection first tries the interpolated zero crossing, and the ticks on either side.
    Time least_change(const Miss& miss, std::size_t from, Sample short_of, Sample met) {
        const double share = short_of.margin / (short_of.margin - met.margin);
        const Time guess =
            short_of.duration + Time::from_units(share * (met.duration - short_of.duration).units()).value_or(Time());
        const auto narrow_at = [&](Time duration) {
            if (std::min(short_of.duration, met.duration) < duration &&
                duration < std::max(short_of.duration, met.duration)) {
                (margin_with(miss, from, duration) >= 0 ? met : short_of).duration = duration;
            }
        };
        std::ranges::for_each(std::array{guess, guess + stn::one_tick, guess - stn::one_tick}, narrow_at);
        while (std::abs((met.duration - short_of.duration).ticks()) > 1) {
            narrow_at(short_of.duration + half_of(met.duration - short_of.duration));
        }
        return met.duration;
    }

    // Changes the duration of the step that starts at `from`, no further than the miss needs. Returns the new margin.
    double adjust(const Miss& miss, std::size_t from) {
        Choice& choice = choices_[step_of(order_[from])];
        const Time before = choice.duration;
        const double old_margin = margin_with(miss, from, before);
        for (const int direction : {1, -1}) {
            Time enough = direction > 0 ? choice.most : choice.least;
            if (!(margin_with(miss, from, enough) > old_margin + numeric_noise)) {
                continue;
            }
            if (margin(miss) >= 0) {
                enough = least_change(miss, from, {before, old_margin}, {enough, margin(miss)});
            }
            // If two conditions push one duration both ways, narrow its range so that other steps adjust.
            if (std::exchange(choice.direction, direction) == -direction) {
                (direction > 0 ? choice.least : choice.most) = enough;
            }
            return margin_with(miss, from, enough);
        }
        return margin_with(miss, from, before);
    }

    // Repairs the miss, rolls the model back, and returns the position to check again from. Returns nothing on failure.
    std::optional<std::size_t> repair(const Miss& miss) {
        std::optional<std::size_t> earliest;
        for (std::size_t from = std::min(miss.position + 1, order_.size()); from-- > 0 && !is_exhausted(); ++effort_) {
            if (!task_.is_release(order_[from]) || !may_help(step_of(order_[from]), miss)) {
                continue;
            }
            const Time before = choices_[step_of(order_[from])].duration;
            const bool is_met = adjust(miss, from) >= 0;
            earliest = choices_[step_of(order_[from])].duration != before ? from : earliest;
            if (is_met) {
                break;
            }
        }
        if (!earliest || !model_.state().holds(miss.comparison, duration_for(miss))) {
            return std::nullopt;
        }
        model_.undo(marks_[*earliest]);
        return earliest;
    }

    const Task& task_;
    Schedule printed_;
    Schedule schedule_;  // With the durations of the latest pass.
    IdVector<StepId, Choice> choices_;
    std::vector<EventId> order_;
    std::vector<std::size_t> marks_;  // The model's undo mark before each position.
    TransitionModel model_;
    DisjointSets<Variable> related_;  // Groups of fluents that are linked by effects.
    std::size_t effort_ = 0;
};

}  // namespace

std::vector<FittedDuration> fit_durations(const Task& task, const Schedule& printed) {
    const auto reads_duration = [&](ExpressionId expression) { return task.reads_duration(expression); };
    if (!task.has_flows() && std::ranges::none_of(task.expressions.ids().to_vector(), reads_duration)) {
        return {};
    }
    return DurationFitter(task, printed).run();
}

}  // namespace leeway::model
