#include "leeway/partialize/fact_history.h"

namespace leeway::partialize {
namespace {

using Role = FactAccess::Role;

class FactAccessLister {
public:
    FactAccessLister(const model::Task& task, const Protection& protection, const OrderingBuilder& builder)
        : task_(task), protection_(protection), builder_(builder) {}

    template <class Emit>
    void list(std::span<const EventId> happening, const Emit& emit) const {
        for (const Role role : {Role::closes, Role::needs, Role::removes, Role::adds, Role::opens}) {
            for (const EventId event : happening) {
                if (role == Role::removes || role == Role::adds) {
                    list_effects(event, role, emit);
                } else if (has_role(event, role)) {
                    const bool is_point = role == Role::needs;
                    list_conditions(is_point ? task_.conditions[event] : task_.invariants[model::step_of(event)],
                                    {event, role}, emit);
                    if (!protection_.is_plain()) {
                        list_conditions((is_point ? protection_.at(event) : protection_.around(event)).conditions,
                                        {event, role}, emit);
                    }
                }
            }
        }
    }

private:
    bool has_role(EventId event, Role role) const {
        if (role == Role::opens) {
            return task_.is_start(event) && !builder_.is_momentary(model::step_of(event));
        }
        return role == Role::needs || task_.is_end(event);
    }

    template <class Emit>
    void list_conditions(std::span<const model::Condition> conditions, FactAccess access, const Emit& emit) const {
        for (const model::Condition condition : conditions) {
            if (condition.is_literal() && task_.is_changed[condition.fact()]) {
                access.value = condition.wanted();
                emit(condition.fact(), access);
            }
        }
    }

    // An event that removes a fact and adds it again counts as both: that is how a domain asks for a lock.
    template <class Emit>
    void list_effects(EventId event, Role role, const Emit& emit) const {
        for (const model::Effect& effect : task_.effects[event]) {
            if (effect.change == (role == Role::adds ? model::Change::add : model::Change::remove) &&
                protection_.log().fires(effect)) {
                emit(effect.target, FactAccess{event, role, role == Role::adds});
            }
        }
    }

    const model::Task& task_;
    const Protection& protection_;
    const OrderingBuilder& builder_;
};

}  // namespace

FactHistory record_facts(const model::Task& task, const model::Timeline& timeline, const Protection& protection,
                         const OrderingBuilder& builder) {
    const FactAccessLister lister(task, protection, builder);
    std::vector<std::pair<model::Variable, FactAccess>> accesses;
    accesses.reserve(task.conditions.value_count() + task.effects.value_count() + (2 * task.invariants.value_count()));
    for (const model::HappeningId happening : timeline.happenings.ids()) {
        lister.list(timeline.happenings[happening],
                    [&](model::Variable fact, FactAccess access) { accesses.emplace_back(fact, access); });
    }
    return model::rows_of(task.variables.size(), accesses);
}

}  // namespace leeway::partialize
