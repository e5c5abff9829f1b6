#include "leeway/dispatcher/server/web/plan_json.h"

#include <algorithm>
#include <iterator>
#include <span>
#include <utility>

#include "leeway/dispatcher/engine/job_lines.h"
#include "leeway/model/describe.h"
#include "leeway/model/roles.h"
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

// Writes the step's lane, subjects and journey, and whether it is instantaneous.
void write_roles(const model::Task& task, StepId step, const model::StepRoles& roles, JsonList& item) {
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

std::vector<double> present_values(const dispatcher::Executive& executive) {
    std::vector<double> values;
    for (const model::Variable variable : executive.task().variables.ids()) {
        values.push_back(executive.monitor().state()[variable]);
    }
    return values;
}

}  // namespace

PlanWriter::PlanWriter(const dispatcher::Executive& executive, std::optional<model::TypeId> lane_type,
                       std::string layout)
    : executive_(&executive),
      lane_type_(lane_type),
      map_(present_values(executive), read_drawn_objects(layout)),
      unwritten_layout_(std::move(layout)) {}

// Lists each new step whose text an earlier one has, with the number by which a command names it. The order is that of
// `model::StepFinder`.
std::string PlanWriter::number_new_steps() {
    const model::Task& task = executive_->task();
    std::vector<StepId> order;
    for (std::size_t at = step_count_; at < task.step_count(); ++at) {
        order.emplace_back(at);
    }
    const std::vector<model::NumberFormat>& texts = task.plan.later_formats;
    stable_sort_by(order, [&](StepId step) { return task.plan.steps[step].start; });
    stable_sort_by(order, [&](StepId step) {
        return std::ranges::upper_bound(texts, step, {}, &model::NumberFormat::first) - texts.begin();
    });
    JsonList repeats;
    for (const StepId step : order) {
        if (const std::size_t number = ++namesake_counts_[model::describe(task, step)]; number > 1) {
            repeats.json(JsonList().id(step).json(std::to_string(number)).line());
        }
    }
    return repeats.line();
}

void PlanWriter::add_level(model::Variable variable) {
    const model::Task& task = executive_->task();
    if (levels_.size() < max_levels && task.variables.is_fluent(variable) && task.is_changed[variable] &&
        level_set_.insert(variable).second) {
        levels_.push_back(variable);
    }
}

void PlanWriter::write_steps(Change change, const PlannedTimes& planned, MessageWriter& entry) {
    const model::Task& task = executive_->task();
    const bool is_whole = change == Change::whole_plan;
    const std::size_t level_count = levels_.size();
    for (const model::Variable variable : IdRange<model::Variable>(is_whole ? task.variables.size() : 0)) {
        add_level(variable);
    }
    entry.json("namesakes", number_new_steps());
    map_.add_places(task);
    JsonList steps;
    for (const model::StepRoles& roles : model::find_roles(task, step_count_, lane_type_)) {
        const StepId step(step_count_++);
        const model::Interval interval = planned(step);
        JsonList item;
        item.text(model::describe(task, step)).time(interval.start).time(interval.end());
        write_roles(task, step, roles, item);
        if (const std::optional<Move> move = map_.add_step(task, step, roles.agent)) {
            item.json(JsonList().id(move->mover).id(move->from).id(move->to).line());
        }
        steps.json(item.line());
        task.for_each_effect(step, [this](const model::Effect& effect) { add_level(effect.target); });
    }
    entry.json("steps", steps.line());
    if (is_whole || levels_.size() > level_count) {
        JsonList names;
        for (const model::Variable level : levels_) {
            const bool flows = task.has_flows() && task.is_flowing[level];
            names.json(JsonList().text(model::describe(task, level)).json(flows ? "true" : "false").line());
        }
        entry.json("levels", names.line());
    }
    if (!unwritten_layout_.empty()) {
        entry.json("layout", std::exchange(unwritten_layout_, {}));
    }
    if (is_whole || map_.has_changed()) {
        entry.json("map", map_.write(task));
    }
}

// Numbers a timepoint for the page. Starts and ends keep their ids, and other timepoints count down from -1; a new one
// is added to `points`. A point inside a step counts as the step's start if it is an ordering's first event, and as the
// step's end if it is the second.
std::string PlanWriter::number_node(Timepoint timepoint, bool is_second, JsonList& points) {
    const model::Task& task = executive_->task();
    if (task.is_inner(timepoint)) {
        const StepId owner = task.owner(model::step_of(timepoint));
        timepoint = is_second ? model::end_of(owner) : model::start_of(owner);
    }
    if (task.is_of_step(timepoint)) {
        return std::to_string(timepoint.index());
    }
    const auto distance =
        static_cast<std::ptrdiff_t>(timepoint.index()) - static_cast<std::ptrdiff_t>(task.event_count());
    const auto [entry, is_new] = point_numbers_.try_emplace(distance, point_numbers_.size() + 1);
    if (is_new && task.is_timed(timepoint)) {
        points.json(JsonList().text(model::describe(task, timepoint)).time(task.fixed_time(timepoint)).line());
    } else if (is_new) {
        points.json(distance == 0 ? R"(["the start of the run",0])" : "null");
    }
    return '-' + std::to_string(entry->second);
}

std::string PlanWriter::write_order(Change change) {
    const model::Task& task = executive_->task();
    const dispatcher::RunNetwork& network = executive_->network();
    std::vector<Ordering> orderings;
    if (change == Change::whole_plan) {
        point_numbers_.clear();
        ordering_count_ = 0;
        if (executive_->record().revised_plan && !executive_->policy().takes_jobs) {
            orderings = find_past_orderings(*executive_);
        }
    }
    const std::span<const Ordering> all = network.plan().orderings;
    std::ranges::copy(all.subspan(std::exchange(ordering_count_, all.size())), std::back_inserter(orderings));
    std::map<std::pair<partialize::Reason::Kind, model::Variable>, std::size_t> reason_numbers;
    JsonList points;
    JsonList reasons;
    JsonList links;
    JsonList deadlines;
    for (const Ordering& ordering : orderings) {
        if (ordering.after == network.plan().origin || task.is_timed(ordering.after)) {
            if (const std::optional<stn::Time> due = network.deadline(ordering)) {
                deadlines.json(JsonList().json(number_node(ordering.before, true, points)).time(due).line());
            }
        } else if (ordering.is_precedence() && ordering.reason.kind != partialize::Reason::Kind::inside) {
            const auto [reason, is_new] =
                reason_numbers.try_emplace({ordering.reason.kind, ordering.reason.variable}, reason_numbers.size());
            if (is_new) {
                reasons.text(partialize::describe(task, ordering.reason));
            }
            JsonList link;
            link.json(number_node(ordering.before, false, points));
            link.json(number_node(ordering.after, true, points));
            links.json(link.time(ordering.gap).json(std::to_string(reason->second)).line());
        }
    }
    MessageWriter order;
    order.json("points", points.line()).json("reasons", reasons.line()).json("links", links.line());
    return order.json("deadlines", deadlines.line()).line();
}

void write_intake(const dispatcher::Executive& executive, MessageWriter& object) {
    std::vector<std::string> withdrawn;
    for (const model::ObjectId agent : executive.jobs().withdrawn()) {
        withdrawn.push_back(executive.task().objects[agent].name);
    }
    object.flag("closed", executive.jobs().is_closed()).texts("withdrawn", withdrawn);
    object.json("totals", write_job_totals(executive.record().jobs).line());
}

}  // namespace leeway::web
