#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "leeway/dispatcher/monitor/model_names.h"
#include "leeway/model/uses.h"
#include "leeway/support/appendable_rows.h"

namespace leeway::dispatcher {

// One use of a variable group by an event.
struct VariableGroupUse {
    // The kinds of use, in their order at one instant: an invariant ends, a duration is computed, a condition is
    // checked, an effect applies, an invariant begins.
    enum class Role : std::uint8_t { closes, times, needs, writes, opens };

    EventId event;  // Invalid for a goal.
    Role role = Role::needs;
    bool overwrites = false;  // The use gives the group's only variable a value that does not depend on the old one.
    model::Condition condition;
};

// Lists a task's conditions, durations and effects, each with the variables that it ties together. An effect is listed
// only once something reads its target: a cost that nothing reads would otherwise tie together all that feeds it.
class UseCollector {
public:
    // A function that takes a use, and at least one variable. They are valid until it returns.
    using Take = std::function<void(const VariableGroupUse&, std::span<const Variable>)>;

    explicit UseCollector(const model::Task& task) : task_(&task), basics_(task) {}

    void collect_all(const Take& take);
    // Lists the uses of the steps from `first` on, which the task has gained in place, and the earlier effects whose
    // targets they are the first to read.
    void collect_from(StepId first, const Take& take);
    // Lists a use again, which must not be an effect.
    void collect_again(const VariableGroupUse& use, const Take& take);

private:
    void collect_reads(EventId event, const Take& take);
    void mark_inputs(EventId event);
    void collect_write(EventId event, const model::Effect& effect, const Take& take);
    void include(model::Condition condition);
    void include(model::ExpressionId expression);
    void include_duration(StepId step);
    void include_inputs(EventId event, const model::Effect& effect);
    void mark_read();
    void close(const VariableGroupUse& use, const Take& take);

    const model::Task* task_;
    model::BasicVariables basics_;
    IdVector<Variable, bool> is_read_;
    AppendableRows<Variable, EventId> unread_writers_;
    std::vector<Variable> newly_read_;  // Those that have `unread_writers_`.
    std::vector<Variable> variables_;   // Those of the use that is being listed.
};

}  // namespace leeway::dispatcher
