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
    explicit AccessLister(const Task& task) : task_(&task), basics_(task), place_(task.variables.size()) {}

    // Returns one access for each variable, counting only effects for which `fires` holds. Valid until the next call.
    std::span<const Access> list(EventId event, const std::function<bool(const Effect&)>& fires);

private:
    void note(Variable variable, Use use);
    void note(Condition condition, Use use);
    void note_brackets(StepId span);

    const Task* task_;
    BasicVariables basics_;
    std::vector<Access> accesses_;
    IdVector<Variable, std::uint32_t> place_;  // The variable's index in `accesses_`; stale if it is not there.
};

// Recomputes `accesses`, `is_changed` and `is_flowing`. Call it after changing conditions or effects.
void list_accesses(Task& task);

}  // namespace leeway::model
