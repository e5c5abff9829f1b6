#include "leeway/dispatcher/executive/revision/plan_tail.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <ranges>
#include <utility>

#include "leeway/dispatcher/executive/revision/interference.h"
#include "leeway/dispatcher/monitor/archive.h"
#include "leeway/model/transition_model.h"

namespace leeway::dispatcher {
namespace {

// Returns the predecessor whose chain the event should continue, among those that `is_open`; invalid if there is none.
Timepoint choose_predecessor(const RunNetwork& network, EventId event, const IdVector<Timepoint, bool>& is_open) {
    if (network.task().is_end(event)) {
        const EventId start = model::start_of(model::step_of(event));
        return is_open[start] ? start : Timepoint();
    }
    Timepoint previous;
    for (const Ordering& ordering : network.edges().entering(event)) {
        const bool is_preferred = ordering.reason.kind == partialize::Reason::Kind::causal_link;
        if (network.task().is_start(event) && ordering.is_precedence() && !network.task().is_start(ordering.before) &&
            is_open[ordering.before] && (is_preferred || !previous.valid())) {
            previous = ordering.before;
        }
    }
    return previous;
}

// Returns each event's chain of orderings, named by its first event.
IdVector<Timepoint, Timepoint> split_into_chains(const RunNetwork& network, const model::Timeline& ahead) {
    IdVector<Timepoint, Timepoint> chains(network.plan().timepoint_count);
    IdVector<Timepoint, bool> is_last(chains.size());
    for (const model::HappeningId happening : ahead.happenings.ids()) {
        for (const EventId event : ahead.happenings[happening]) {
            const Timepoint previous = choose_predecessor(network, event, is_last);
            chains[event] = previous.valid() ? chains[previous] : event;
            is_last[event] = true;
            if (previous.valid()) {
                is_last[previous] = false;
            }
        }
    }
    return chains;
}

// A dropped step stands for its predecessors, and so counts until those have happened.
bool any_to_come(const RunNetwork& network, std::span<const Timepoint> users) {
    return std::ranges::any_of(std::views::reverse(users), [&](Timepoint user) {
        return network.task().is_timed(user)
                   ? !network.guards().is_observed(user)
                   : !network.is_settled(user) || !network.guards().is_free(network.guards().group_of(user));
    });
}

}  // namespace

PlanTail::PlanTail(const RunNetwork& network, const RepairContext& context) {
    const model::Task& task = network.task();
    grow(task);
    const model::Task rest = remainder_of(context, task, context.execution);
    model::TransitionModel future(rest, context.ahead.durations);
    for (const model::HappeningId happening : context.ahead.happenings.ids()) {
        future.advance_to(context.ahead.times[happening]);
        future.apply(context.ahead.happenings[happening]);
        future.commit();
        for (const EventId event : context.ahead.happenings[happening]) {
            append(task, event);
        }
    }
    for (const model::Variable variable : task.variables.ids()) {
        entries_[variable].value = future.state()[variable];
    }
    keep_last_of_each_chain(network, context.ahead);
}

// A fact that a truck needs on every round has as many users as the plan has rounds. So the events are split into
// chains of orderings, and a user is dropped if a later one is on its chain.
void PlanTail::keep_last_of_each_chain(const RunNetwork& network, const model::Timeline& ahead) {
    const IdVector<Timepoint, Timepoint> chains = split_into_chains(network, ahead);
    IdVector<Timepoint, Timepoint> last_of_chain(chains.size());
    for (Entry& entry : entries_) {
        for (std::vector<Timepoint>* users : {&entry.users.earlier, &entry.users.latest}) {
            std::ranges::for_each(*users, [&](Timepoint user) { last_of_chain[chains[user]] = user; });
            std::erase_if(*users, [&](Timepoint user) { return last_of_chain[chains[user]] != user; });
            users->shrink_to_fit();
        }
    }
}

void PlanTail::grow(const model::Task& task) {
    entries_.resize(task.variables.size());
}

const PlanTail::Users& PlanTail::users(model::Variable variable) const {
    static const Users none;
    return variable.index() < entries_.size() ? entries_[variable].users : none;
}

bool PlanTail::Users::conflict_with(model::Uses uses, bool is_loan) const {
    return is_loan || are_loans ? is_loan != are_loans : interfere(latest_uses, uses);
}

double PlanTail::last_value(const RunNetwork& network, model::Variable variable, double now) const {
    const Users& all = users(variable);
    const bool may_change = any_to_come(network, all.earlier) ||
                            ((all.latest_uses.writes() || all.are_loans) && any_to_come(network, all.latest));
    return may_change ? entries_[variable].value : now;
}

bool PlanTail::is_in_use(const RunNetwork& network, model::Variable variable) const {
    return any_to_come(network, users(variable).earlier) || any_to_come(network, users(variable).latest);
}

void PlanTail::append(const model::Task& task, EventId event) {
    for (const model::Access& access : task.accesses[event]) {
        append(task, event, access);
    }
}

void PlanTail::begin_latest(Users& users, model::Uses uses, bool is_loan) {
    if (users.conflict_with(uses, is_loan)) {
        users.earlier.insert(users.earlier.end(), users.latest.begin(), users.latest.end());
        users.latest.clear();
        users.latest_uses = {};
    }
    users.latest_uses.include(uses);
    users.are_loans = is_loan;
}

void PlanTail::add_user(EventId event, const model::Access& access) {
    Users& users = entries_[access.variable].users;
    begin_latest(users, access.uses, false);
    users.latest.push_back(event);
}

void PlanTail::append(const model::Task& task, EventId event, const model::Access& access) {
    add_user(event, access);
    note_overwrite(task, event, access.variable);
}

void PlanTail::append_loan(model::Variable resource, EventId end) {
    Users& users = entries_[resource].users;
    begin_latest(users, {}, true);
    users.latest.push_back(end);
}

void PlanTail::restart(model::Variable variable, double value) {
    entries_[variable].value = value;
    entries_[variable].last_overwrite = {};
}

void PlanTail::note_overwrite(const model::Task& task, EventId event, model::Variable variable) {
    const auto overwrites = [&](const model::Effect& effect) {
        return effect.target == variable && effect.when.kind == model::Condition::Kind::always &&
               (!model::is_numeric(effect.change) || effect.change == model::Change::assign);
    };
    if (std::ranges::any_of(task.effects[event], overwrites)) {
        entries_[variable].last_overwrite = event;
    }
}

void PlanTail::set_earlier(model::Variable variable, std::vector<Timepoint> earlier, bool includes_latest) {
    Users& users = entries_[variable].users;
    users.earlier = std::move(earlier);
    if (includes_latest) {
        users = {std::move(users.earlier)};
    }
}

void PlanTail::note_news(const RunNetwork& network, model::Variable variable, double before, double after) {
    Entry& entry = entries_[variable];
    const EventId overwrite = entry.last_overwrite;
    // A fact that jobs wait to borrow is taken to come back, or each report of its use would refuse the next job.
    if (entry.users.are_loans && !network.task().variables.is_fluent(variable)) {
        return;
    }
    if (!overwrite.valid() ||
        (network.task().is_timed(overwrite) ? network.guards().is_observed(overwrite) : network.is_fixed(overwrite))) {
        entry.value = std::isnan(before) ? after : entry.value + (after - before);
    }
}

void PlanTail::note_duration(const RunNetwork& network, const model::State& state, StepId step, Time duration) {
    const model::Task& task = network.task();
    const Time planned = network.plan_duration(step);
    const auto shift = [&](const model::Effect& effect, double more) {
        const bool is_shift = effect.change == model::Change::increase || effect.change == model::Change::decrease;
        if (is_shift && effect.when.kind == model::Condition::Kind::always && std::isfinite(more)) {
            note_news(network, effect.target, 0, effect.change == model::Change::increase ? more : -more);
        }
    };
    task.for_each_event(step, [&](EventId event) {
        for (const model::Effect& effect : task.effects[event]) {
            if (task.reads_duration(effect)) {
                shift(effect, state.evaluate(effect.value, duration) - state.evaluate(effect.value, planned));
            }
        }
    });
    for (const model::Effect& flow : task.flows[step]) {
        shift(flow, state.evaluate(flow.value, duration) * (duration - planned).units());
    }
}

void PlanTail::transfer(Archive& archive) {
    grow(archive.task());
    const auto has_users = [&](model::Variable variable) {
        return !entries_[variable].users.latest.empty() || !entries_[variable].users.earlier.empty();
    };
    archive.table(entries_, has_users, [&](Entry& entry) {
        archive(entry.users.earlier, entry.users.latest, entry.users.are_loans, entry.value, entry.last_overwrite);
        for (const model::Use use : model::all_uses) {
            bool has_use = entry.users.latest_uses.has(use);
            archive(has_use);
            entry.users.latest_uses.include(has_use ? model::Uses{use} : model::Uses());
        }
    });
}

}  // namespace leeway::dispatcher
