#include "leeway/dispatcher/server/web/plan_json.h"

#include <algorithm>
#include <map>
#include <set>

#include "leeway/dispatcher/server/web/agents.h"
#include "leeway/dispatcher/server/web/map_layout.h"
#include "leeway/model/describe.h"
#include "leeway/support/sorting.h"

namespace leeway::web {
namespace {

using dispatcher::JsonList;
using dispatcher::MessageWriter;
using dispatcher::Ordering;
using model::EventId;
using model::StepId;
using stn::Time;
using stn::Timepoint;

// For steps with the same text, lists each but the first with the number by which a command names it.
std::string write_repeat_numbers(const model::Task& task) {
    std::vector<StepId> order = task.steps().to_vector();
    stable_sort_by(order, [&](StepId step) { return task.plan.steps[step].start; });
    std::map<std::string, std::size_t> counts;
    JsonList repeats;
    for (const StepId step : order) {
        if (const std::size_t number = ++counts[model::describe(task, step)]; number > 1) {
            repeats.json(JsonList().id(step).json(std::to_string(number)).line());
        }
    }
    return repeats.line();
}

// Writes the step's lane, subjects and journey, and whether it is instantaneous.
void write_roles(const model::Task& task, StepId step, const StepRoles& roles, JsonList& item) {
    std::string subjects;
    for (const model::ObjectId subject : roles.subjects) {
        subjects += (subjects.empty() ? "" : " ") + task.objects[subject].name;
    }
    item.text(roles.lane).text(subjects);
    item.json(roles.to.valid() ? JsonList().text(task.objects[roles.from].name).text(task.objects[roles.to].name).line()
                               : "null");
    item.json(task.is_durative(step) ? "false" : "true");
}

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

// Returns the orderings from past events to unreleased steps, which a revision omits because they block nothing. They
// come from the last event that provided a fact or fluent that the step needs, and from the last event that needed a
// fact that the step deletes.
std::vector<Ordering> find_past_orderings(const dispatcher::Executive& executive) {
    using Kind = partialize::Reason::Kind;
    const model::Task& task = executive.task();
    const IdVector<model::Variable, VariableUses> all = find_variable_uses(executive);
    std::vector<Ordering> orderings;
    std::set<std::pair<EventId, StepId>> linked;
    for (const EventId event : task.events()) {
        if (!task.is_of_step(event) || record_of(executive, event).phase != dispatcher::StepRecord::Phase::pending) {
            continue;
        }
        const StepId step = task.owner(model::step_of(event));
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

// Numbers timepoints for the page. Starts and ends keep their ids, and other timepoints count down from -1. A point
// inside a step counts as the step's start if it is an ordering's first event, and as the step's end if it is the
// second.
class NodeNumbering {
public:
    explicit NodeNumbering(const model::Task& task) : task_(&task) {}

    std::string number_of(Timepoint timepoint, bool is_second) {
        if (task_->is_inner(timepoint)) {
            const StepId owner = task_->owner(model::step_of(timepoint));
            timepoint = is_second ? model::end_of(owner) : model::start_of(owner);
        }
        if (task_->is_of_step(timepoint)) {
            return std::to_string(timepoint.index());
        }
        const auto [entry, is_new] = numbers_.try_emplace(timepoint, numbers_.size() + 1);
        if (is_new && task_->is_timed(timepoint)) {
            points.json(JsonList().text(model::describe(*task_, timepoint)).time(task_->fixed_time(timepoint)).line());
        } else if (is_new) {
            const bool is_origin = timepoint.index() == task_->event_count();
            points.json(is_origin ? R"(["the start of the run",0])" : "null");
        }
        return '-' + std::to_string(entry->second);
    }

    JsonList points;

private:
    const model::Task* task_;
    std::map<Timepoint, std::size_t> numbers_;
};

}  // namespace

std::vector<model::Variable> find_levels(const model::Task& task, std::vector<model::Variable> known) {
    const std::set<model::Variable> listed(known.begin(), known.end());
    for (const model::Variable variable : task.variables.ids()) {
        if (known.size() < max_levels && task.variables.is_fluent(variable) && task.is_changed[variable] &&
            !listed.contains(variable)) {
            known.push_back(variable);
        }
    }
    return known;
}

void write_steps(const dispatcher::Executive& executive, std::optional<model::TypeId> lane_type, std::size_t first,
                 const IdVector<Timepoint, stn::Time>& planned, std::span<const model::Variable> levels,
                 MessageWriter& entry) {
    const model::Task& task = executive.task();
    const IdVector<StepId, StepRoles> roles = find_roles(task, lane_type);
    std::set<model::ObjectId> agents;
    std::ranges::for_each(roles, [&](const StepRoles& each) { agents.insert(each.agent); });
    const MapLayout map_layout = find_map_layout(task, agents);
    JsonList steps;
    for (std::size_t at = first; at < task.step_count(); ++at) {
        const StepId step(at);
        JsonList item;
        item.text(model::describe(task, step)).time(planned[model::start_of(step)]).time(planned[model::end_of(step)]);
        write_roles(task, step, roles[step], item);
        if (const std::optional<Move>& move = map_layout.moves[step]) {
            item.json(JsonList().id(move->mover).id(move->from).id(move->to).line());
        }
        steps.json(item.line());
    }
    JsonList names;
    for (const model::Variable level : levels) {
        const bool flows = task.has_flows() && task.is_flowing[level];
        names.json(JsonList().text(model::describe(task, level)).json(flows ? "true" : "false").line());
    }
    entry.json("steps", steps.line()).json("namesakes", write_repeat_numbers(task)).json("levels", names.line());
    entry.json("map", map_layout.json);
}

std::string write_order(const dispatcher::Executive& executive) {
    const model::Task& task = executive.task();
    const dispatcher::RunNetwork& network = executive.network();
    NodeNumbering nodes(task);
    std::map<std::pair<partialize::Reason::Kind, model::Variable>, std::size_t> reason_numbers;
    JsonList reasons;
    JsonList links;
    JsonList deadlines;
    std::vector<Ordering> orderings =
        executive.record().revised_plan ? find_past_orderings(executive) : std::vector<Ordering>();
    orderings.insert(orderings.end(), network.plan().orderings.begin(), network.plan().orderings.end());
    for (const Ordering& ordering : orderings) {
        if (ordering.after == network.plan().origin || task.is_timed(ordering.after)) {
            if (const std::optional<stn::Time> due = network.deadline(ordering)) {
                deadlines.json(JsonList().json(nodes.number_of(ordering.before, true)).time(due).line());
            }
        } else if (ordering.is_precedence() && ordering.reason.kind != partialize::Reason::Kind::inside) {
            const auto [reason, is_new] =
                reason_numbers.try_emplace({ordering.reason.kind, ordering.reason.variable}, reason_numbers.size());
            if (is_new) {
                reasons.text(partialize::describe(task, ordering.reason));
            }
            JsonList link;
            link.json(nodes.number_of(ordering.before, false)).json(nodes.number_of(ordering.after, true));
            links.json(link.time(ordering.gap).json(std::to_string(reason->second)).line());
        }
    }
    MessageWriter order;
    order.json("points", nodes.points.line()).json("reasons", reasons.line()).json("links", links.line());
    return order.json("deadlines", deadlines.line()).line();
}

}  // namespace leeway::web
