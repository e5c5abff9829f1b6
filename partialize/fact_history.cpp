#include "leeway/partialize/fact_history.h"

namespace leeway::partialize {
namespace {

using Role = FactAccess::Role;
using AccessList = std::vector<std::pair<model::Variable, FactAccess>>;

void add_reads(const model::Task& task, std::span<const model::Condition> conditions, EventId event, Role role,
               AccessList& accesses) {
    for (const model::Condition condition : conditions) {
        if (condition.is_literal() && task.is_changed[condition.fact()]) {
            accesses.emplace_back(condition.fact(), FactAccess{event, role, condition.wanted()});
        }
    }
}

// Appends the accesses that the event has in this role.
void add_accesses(const model::Task& task, const Protection& protection, const OrderingBuilder& builder, EventId event,
                  Role role, AccessList& accesses) {
    if (role == Role::removes || role == Role::adds) {
        // An event that removes a fact and adds it again counts as both: that is how a domain asks for a lock.
        for (const model::Effect& effect : task.effects[event]) {
            if (effect.change == (role == Role::adds ? model::Change::add : model::Change::remove) &&
                protection.log().fires(effect)) {
                accesses.emplace_back(effect.target, FactAccess{event, role, role == Role::adds});
            }
        }
        return;
    }
    const StepId span = model::step_of(event);
    const bool is_point = role == Role::needs;
    if (is_point || (role == Role::opens ? task.is_start(event) && !builder.is_momentary(span) : task.is_end(event))) {
        add_reads(task, is_point ? task.conditions[event] : task.invariants[span], event, role, accesses);
        if (!protection.is_plain()) {
            add_reads(task, (is_point ? protection.at(event) : protection.around(event)).conditions, event, role,
                      accesses);
        }
    }
}

}  // namespace

FactHistory record_facts(const model::Task& task, const model::Timeline& timeline, const Protection& protection,
                         const OrderingBuilder& builder) {
    AccessList accesses;
    accesses.reserve(task.conditions.value_count() + task.effects.value_count() + (2 * task.invariants.value_count()));
    for (const model::HappeningId happening : timeline.happenings.ids()) {
        for (const Role role : {Role::closes, Role::needs, Role::removes, Role::adds, Role::opens}) {
            for (const EventId event : timeline.happenings[happening]) {
                add_accesses(task, protection, builder, event, role, accesses);
            }
        }
    }
    return rows_of(task.variables.size(), accesses);
}

}  // namespace leeway::partialize
