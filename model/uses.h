#pragma once

#include <functional>
#include <vector>

#include "leeway/model/task.h"

namespace leeway::model {

// Finds the basic (not derived) variables that a condition depends on, by expanding derived facts.
class BasicVariables {
public:
    explicit BasicVariables(const Task& task) : task_(&task), is_seen_(task.derivations.stratum_of.size()) {}

    // Returns the variables that the plan changes, perhaps with repeats. The result is valid until the next call.
    std::span<const Variable> of(Condition condition) { return collect(condition, false); }
    // Returns what `of` does, plus the variables that the plan never changes.
    std::span<const Variable> all_of(Condition condition) { return collect(condition, true); }
    // Makes room for the variables that the task has gained.
    void grow() { is_seen_.resize(task_->derivations.stratum_of.size()); }

private:
    std::span<const Variable> collect(Condition condition, bool with_fixed);

    const Task* task_;
    IdVector<Variable, bool> is_seen_;
    std::vector<Variable> derived_;
    std::vector<Variable> basic_;
};

// Lists how events access variables.
class AccessLister {
public:
    // Whether the variables that the plan never changes are listed too.
    enum class Fixed : std::uint8_t { skipped, listed };

    explicit AccessLister(const Task& task, Fixed fixed = Fixed::skipped);
    void grow() {
        basics_.grow();
        place_.resize(task_->variables.size());
    }

    // Returns one access for each variable, valid until the next call. `fires`, if set, says which effects count.
    std::span<const Access> list(EventId event, const std::function<bool(const Effect&)>& fires = {});

private:
    void note(Variable variable, Use use);
    void note(Condition condition, Use use);
    void note_brackets(StepId span);

    const Task* task_;
    Fixed fixed_;
    BasicVariables basics_;
    std::vector<Access> accesses_;
    IdVector<Variable, std::uint32_t> place_;  // The variable's index in `accesses_`; stale if it is not there.
};

// Visits the changing variables that the goal and the constraints depend on, perhaps with repeats.
void for_each_judged_variable(const Task& task, const std::function<void(Variable)>& visit);

// Enters the last row of `derivations.strata` in `stratum_of` and `dependants`, which must have room for it.
void index_last_stratum(Task& task);

// Recomputes `accesses`, `is_changed` and `is_flowing`. Call it after changing conditions or effects.
void list_accesses(Task& task);

}  // namespace leeway::model
