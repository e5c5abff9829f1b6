#include "leeway/dispatcher/server/web/past_orderings.h"

#include <algorithm>
#include <set>

namespace leeway::web {
namespace {

using model::EventId;
using stn::Time;

// How the steps' events use one fact or fluent.
struct VariableUses {
    EventId last_write;  // `last_write` and `last_read` are past events.
    EventId last_read;
    Time next_write = Time::max();  // The time of the first future write, in the new order's schedule.
};

bool is_reading(model::Uses uses) {
    return uses.overlaps({model::Use::read, model::Use::bracket});
}

const dispatcher::StepRecord& record_of(const dispatcher::Executive& executive, EventId event) {
    return executive.record().steps[executive.task().owner(model::step_of(event))];
}

IdVector<model::Variable, VariableUses> find_variable_uses(const dispatcher::Executive& executive) {
    const model::Task& task = executive.task();
    const dispatcher::RunNetwork& network = executive.network();
    IdVector<model::Variable, VariableUses> all(task.variables.size());
    for (const EventId event : task.events()) {
        if (!task.is_of_step(event) || record_of(executive, event).phase == dispatcher::StepRecord::Phase::dropped) {
            continue;
        }
        const auto later = [&](EventId other) {
            return other.valid() && network.time(other) > network.time(event) ? other : event;
        };
        for (const auto& [variable, uses] : task.accesses[event]) {
            VariableUses& known = all[variable];
            if (network.is_fixed(event)) {
                known.last_write = uses.writes() ? later(known.last_write) : known.last_write;
                known.last_read = is_reading(uses) ? later(known.last_read) : known.last_read;
            } else if (uses.writes()) {
                known.next_write = std::min(known.next_write, network.reference(event));
            }
        }
    }
    return all;
}

}  // namespace

std::vector<dispatcher::Ordering> find_past_orderings(const dispatcher::Executive& executive) {
    using Kind = partialize::Reason::Kind;
    const model::Task& task = executive.task();
    const IdVector<model::Variable, VariableUses> all = find_variable_uses(executive);
    std::vector<dispatcher::Ordering> orderings;
    std::set<std::pair<EventId, model::StepId>> linked;
    for (const EventId event : task.events()) {
        if (!task.is_of_step(event) || record_of(executive, event).phase != dispatcher::StepRecord::Phase::pending) {
            continue;
        }
        const model::StepId step = task.owner(model::step_of(event));
        const auto link = [&](EventId before, partialize::Reason reason) {
            if (before.valid() && linked.emplace(before, step).second) {
                orderings.push_back({before, model::start_of(step), Time(), reason});
            }
        };
        for (const auto& [variable, uses] : task.accesses[event]) {
            if (all[variable].next_write < executive.network().reference(event)) {
                continue;  // A future write comes first, and the new order has the ordering from it.
            }
            const bool is_fluent = task.variables.is_fluent(variable);
            if (is_reading(uses)) {
                link(all[variable].last_write, {is_fluent ? Kind::resource : Kind::causal_link, variable});
            }
            if (uses.has(model::Use::remove)) {
                link(all[variable].last_read, {Kind::threat, variable});
            }
        }
    }
    return orderings;
}

}  // namespace leeway::web
