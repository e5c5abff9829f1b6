#pragma once

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "leeway/model/transition_model.h"
#include "leeway/planner/search_task.h"

namespace leeway::planner {

// Returns a time that `passes`, as near to `failing` as a multiple of `grain` from `passing` can be.
template <class Test>
Time bisect(Time passing, Time failing, Time grain, const Test& passes) {
    for (std::int64_t grains = 0; (grains = (failing - passing).ticks() / grain.ticks() / 2) != 0;) {
        const Time middle = passing + Time::from_ticks(grains * grain.ticks());
        (passes(middle) ? passing : failing) = middle;
    }
    return passing;
}

// The beginning of a plan, as a stack of steps, with the state that they leave. A step is applied whole, from its start
// to its end, by the validator's own rules. It also gets the earliest time at which it sees the same values as in that
// order, given the timed literals. So a search knows what the sequence would take in parallel, as in MIPS (Edelkamp,
// "Taming numbers and durations in the Model Checking Integrated Planning System", 2003).
class PlanPrefix {
public:
    // The arguments must outlive the prefix.
    PlanPrefix(const SearchTask& task, Budget& budget);

    // Returns false, and changes nothing, if the step cannot come next.
    bool push(const Move& move);
    // A step whose duration moves a fluent takes as long as it can if that raises one, as in charging, and is otherwise
    // as short as it may be. Its other way is the opposite. For a step that changes a variable with timed values, the
    // other way is to wait for the last of those.
    bool has_other_way(StepId step) const { return has_choice_of_duration(step) || last_timed_write(step) > Time(); }
    bool has_choice_of_duration(StepId step) const;
    void truncate(std::size_t size);
    void pop() { truncate(size() - 1); }
    // Makes the prefix those of the steps that can be applied, in their order.
    void replay(std::span<const PlannedStep> steps);

    const SearchTask& task() const { return *task_; }
    Budget& budget() const { return *budget_; }
    const Sequence& steps() const { return steps_; }
    std::size_t size() const { return steps_.size(); }
    std::size_t bytes() const {
        return (old_uses_.size() * sizeof(old_uses_.front())) + (model_.mark() * 3 * sizeof(double));
    }
    Time makespan() const { return totals_.makespan; }
    // The state's value of a variable with timed values is arbitrary. Use `first_time_of` for that.
    const model::State& state() const { return model_.state(); }
    // Returns a hash of all in the state that matters to the rest of a plan, but for the task's levels and the times.
    std::uint64_t key() const { return totals_.key; }

    // Returns a hash of the times that can still matter to a timed value or a deadline. It visits every variable.
    std::uint64_t key_of_times() const;

    Time last_write(Variable variable) const { return std::max(uses_[variable].written, uses_[variable].shifted); }
    Time last_use(Variable variable) const { return std::max(last_write(variable), uses_[variable].read); }
    // Returns when a further step could first see this value of a fact with timed values.
    std::optional<Time> first_time_of(Variable fact, bool value) const;

    // Limits the goal to the parts that are marked, with no constraint to be met. An empty list stands for the whole.
    void seek(std::vector<bool> parts) { is_sought_ = std::move(parts); }
    bool is_sought(std::size_t part) const { return is_sought_.empty() || is_sought_[part]; }
    bool held_at_first(std::size_t part) const { return held_at_first_[part]; }
    // Returns whether a trajectory constraint is still waiting for something to become true.
    bool is_pending(std::size_t constraint) const {
        return is_sought_.empty() && stages_[constraint].stage == Stage::pending;
    }
    // Returns whether the condition holds once all timed literals have passed.
    bool holds_at_end(Condition condition);
    bool reaches_goal();

private:
    // The last times at which the prefix, or work outside it, uses a variable. They are 0 if there is none.
    struct LastUses {
        Time written;
        Time shifted;
        Time read;
        double value = 0;       // For a variable with timed values: its value at `written`.
        std::uint64_t key = 0;  // Its share of the state's key.
    };

    // How far a trajectory constraint has come. `pending` and `broken` are no way to end.
    enum class Stage : std::uint8_t { fresh, pending, holding, met, broken };
    struct ConstraintStage {
        Stage stage = Stage::fresh;
        Time changed;  // When the next step that changes one of its variables may start.
    };

    struct Totals {
        Time makespan;
        std::uint64_t key = 0;
    };

    // What is needed to take a step back.
    struct Mark {
        std::size_t model = 0;
        std::size_t uses = 0;
        std::size_t stages = 0;
        Totals totals;
    };

    Mark mark() const { return {model_.mark(), old_uses_.size(), old_stages_.size(), totals_}; }
    void undo(const Mark& mark);

    Time last_timed_write(StepId step) const;
    bool gains_by_duration(StepId step) const;
    bool push_longest(const Move& move);
    bool push_for(const Move& move, Time wanted);
    bool push_from(const Move& move, Time wanted, Time floor);
    void list_events(StepId step, Time duration);
    Time earliest_start(Time floor, Time duration) const;
    Time avoid_loans(Time start, Time duration) const;
    bool run_events(model::Interval interval);
    bool pass_timed_values(Time from, Time until, std::span<const EventId> happening);
    double value_at(Variable variable, Time time) const;
    void note_uses(EventId event, Time time);
    bool follow_constraints(EventId event, Time end);
    Stage next_stage(std::size_t constraint) const;
    Time last_change_to(std::size_t constraint) const;
    void charge_derivations();

    const SearchTask* task_;
    Budget* budget_;
    model::TransitionModel model_;
    Sequence steps_;
    IdVector<Variable, LastUses> uses_;
    IdVector<Variable, const OutsideUse*> loans_;  // Empty if no variable has loans.
    std::vector<ConstraintStage> stages_;
    Totals totals_;
    std::vector<bool> is_sought_;
    std::vector<bool> held_at_first_;
    std::size_t charged_derivations_ = 0;

    std::vector<Mark> marks_;
    std::vector<std::pair<Variable, LastUses>> old_uses_;
    std::vector<std::pair<std::size_t, ConstraintStage>> old_stages_;

    // Scratch space for the step that is being pushed.
    std::vector<std::pair<Time, EventId>> events_;  // By their times after the start.
    std::vector<EventId> happening_;
    std::vector<Variable> timed_;  // The variables with timed values that it uses.
};

}  // namespace leeway::planner
