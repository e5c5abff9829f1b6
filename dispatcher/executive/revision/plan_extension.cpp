#include "leeway/dispatcher/executive/revision/plan_extension.h"

#include <algorithm>
#include <map>
#include <utility>
#include <vector>

#include "leeway/dispatcher/executive/revision/interference.h"
#include "leeway/partialize/ordering_index.h"

namespace leeway::dispatcher {
namespace {

// More last users of one variable than this are joined in a helper, so that each later user needs one edge.
constexpr std::size_t max_direct_users = 4;
// How many of its predecessors' edges from earlier parts a new step is compared with, to drop those that they imply.
constexpr std::size_t max_inherited = 16;

// Finds the orderings from a run's earlier parts into new steps. Each leads to a start, so that no delay can break it.
class TailLinker {
public:
    TailLinker(const ExtendedRun& run, const CompiledSteps& steps)
        : run_(run), task_(run.network.task()), steps_(steps), first_(run.record.steps.size()) {}

    // Appends the helpers and their orderings to the plan. Returns the orderings into the new starts.
    std::vector<Ordering> link() {
        const model::Task& slice = steps_.slice.task;
        const OrderedPlan& own = steps_.plan.ordered;
        const partialize::OrderingIndex index(own);
        const auto order = partialize::precedence_components(slice, own, partialize::Durations::ignored).members;
        std::vector<Ordering> links;
        IdVector<Timepoint, std::vector<Ordering>> known(own.timepoint_count);  // What each is sure to come after.
        for (const stn::Component component : order.ids()) {
            for (const Timepoint point : order[component]) {
                if (slice.is_end(point)) {
                    known[point] = known[model::start_of(model::step_of(point))];
                    continue;
                }
                for (const Ordering& ordering : index.entering(point)) {
                    if (ordering.is_precedence()) {
                        std::ranges::copy(known[ordering.before], std::back_inserter(known[point]));
                    }
                }
                link_point(slice.is_start(point) ? StepId(first_ + model::step_of(point).index()) : StepId(),
                           known[point], links);
            }
        }
        for (auto& [key, users] : joined_) {
            run_.tail.set_earlier(key.first, std::move(users), key.second);
        }
        return links;
    }

    std::set<model::Variable> undecided;

private:
    bool is_new(Timepoint point) const { return point.index() >= run_.network.edges().timepoint_count(); }

    // `known` has the edges that lead to the step's predecessors, and gains the step's own.
    void link_point(StepId step, std::vector<Ordering>& known, std::vector<Ordering>& links) {
        if (step.valid()) {
            task_.for_each_event(step, [&](EventId event) {
                for (const model::Access& access : task_.accesses[event]) {
                    list_edges(access, model::start_of(step), known);
                }
            });
        }
        const auto first_new =
            std::ranges::stable_partition(known, [&](const Ordering& each) { return !is_new(each.before); }).begin();
        std::vector<Ordering> from_helpers(first_new, known.end());
        known.erase(first_new, known.end());
        run_.network.guards().drop_implied(known);
        std::set<Timepoint> helpers;
        std::ranges::copy_if(from_helpers, std::inserter(known, known.begin()),
                             [&](const Ordering& each) { return helpers.insert(each.before).second; });
        std::ranges::copy_if(known, std::back_inserter(links),
                             [&](const Ordering& each) { return step.valid() && each.after == model::start_of(step); });
        known.resize(std::min(known.size(), max_inherited));
    }

    void list_edges(const model::Access& access, EventId start, std::vector<Ordering>& edges) {
        const bool follows_latest =
            run_.tail.users(access.variable).conflict_with(access.uses, steps_.borrows(access.variable));
        const auto [entry, is_first] = joined_.try_emplace({access.variable, follows_latest});
        if (is_first) {
            entry->second = join_users(access.variable, follows_latest);
        }
        for (const Timepoint user : entry->second) {
            edges.push_back(edge_from(user, start, reason_for(user, access)));
        }
    }

    // A helper has the gap on its other side.
    Ordering edge_from(Timepoint user, Timepoint after, partialize::Reason reason) const {
        const OrderedPlan& plan = run_.plan.ordered;
        return plan.is_helper(user) ? Ordering{user, after, Time(), reason, partialize::Spacing::none}
                                    : Ordering{user, after, plan.separation, reason};
    }

    model::Uses uses_by(Timepoint user, model::Variable variable) const {
        const auto accesses =
            run_.plan.ordered.is_helper(user) ? std::span<const model::Access>() : task_.accesses[user];
        const auto found = std::ranges::find(accesses, variable, &model::Access::variable);
        return found == accesses.end() ? model::Uses() : found->uses;
    }

    partialize::Reason reason_for(Timepoint user, const model::Access& access) const {
        using Kind = partialize::Reason::Kind;
        if (task_.variables.is_fluent(access.variable)) {
            return {Kind::resource, access.variable};
        }
        const bool provides =
            uses_by(user, access.variable).writes() && access.uses.overlaps({model::Use::read, model::Use::bracket});
        return {provides ? Kind::causal_link : Kind::threat, access.variable};
    }

    // A step that has begun still counts, since it may be retried. A dropped one stands for its predecessors.
    bool is_over(Timepoint user) const {
        if (const StepId step = task_.owner(user); step.valid()) {
            const Phase phase = run_.record.steps[step].phase;
            return phase == Phase::finished || (phase == Phase::dropped && run_.network.guards().has_passed(user));
        }
        return task_.is_timed(user) ? run_.network.guards().is_observed(user) : run_.network.guards().has_passed(user);
    }

    // Returns a few timepoints that come after all the variable's earlier users, and its latest ones if asked for.
    std::vector<Timepoint> join_users(model::Variable variable, bool with_latest) {
        const PlanTail::Users& users = run_.tail.users(variable);
        std::vector<Ordering> edges;
        for (const std::vector<Timepoint>* some : {&users.earlier, &users.latest}) {
            for (const Timepoint user : some == &users.earlier || with_latest ? *some : std::span<const Timepoint>()) {
                // A point inside an action is not reported, but that action's end is.
                const Timepoint awaited = task_.is_inner(user) ? model::end_of(task_.owner(user)) : user;
                if (!is_over(user)) {
                    edges.push_back(edge_from(awaited, Timepoint(), reason_for(user, {variable})));
                }
            }
        }
        run_.network.guards().drop_implied(edges);
        note_if_undecided(variable, edges);
        std::vector<Timepoint> joined;
        std::ranges::transform(edges, std::back_inserter(joined), &Ordering::before);
        if (joined.size() > max_direct_users) {
            joined = {Timepoint(run_.plan.ordered.timepoint_count++)};
            for (Ordering& edge : edges) {
                edge.after = joined.front();
                run_.plan.ordered.orderings.push_back(edge);
            }
        }
        return joined;
    }

    // The plan may leave two writers unordered if none of its own steps reads their result.
    void note_if_undecided(model::Variable variable, std::span<const Ordering> unordered) {
        model::Uses writes;
        for (const Ordering& edge : unordered) {
            model::Uses own;
            for (const model::Use use : {model::Use::add, model::Use::remove, model::Use::shift, model::Use::assign}) {
                own.include(uses_by(edge.before, variable).has(use) ? model::Uses{use} : model::Uses());
            }
            if (interfere(writes, own)) {
                undecided.insert(variable);
            }
            writes.include(own);
        }
    }

    const ExtendedRun& run_;
    const model::Task& task_;
    const CompiledSteps& steps_;
    std::size_t first_;
    // For each variable, without and with its latest users: the result of `join_users`.
    std::map<std::pair<model::Variable, bool>, std::vector<Timepoint>> joined_;
};

// Appends the steps' own plan to the run's, in the run's numbering.
class PartWriter {
public:
    // The plan must have the helpers that `links` come from.
    PartWriter(const ExtendedRun& run, const CompiledSteps& steps, std::vector<Ordering> links)
        : run_(run),
          plan_(run.plan),
          steps_(steps),
          own_(steps.plan),
          links_(std::move(links)),
          first_event_(2 * run.record.steps.size()),
          first_helper_(plan_.ordered.timepoint_count) {}

    void write() && {
        plan_.ordered.timepoint_count += size_of(steps_.slice.task, own_).helpers;
        plan_.windows.earliest.resize(plan_.ordered.timepoint_count);
        plan_.windows.latest.resize(plan_.ordered.timepoint_count, Time::max());
        write_earliest_times();
        write_steps();
        std::ranges::copy(links_, std::back_inserter(plan_.ordered.orderings));
        const auto in_run = [this](const Ordering& ordering) { return place(ordering); };
        std::ranges::transform(own_.ordered.orderings, std::back_inserter(plan_.ordered.orderings), in_run);
        std::ranges::transform(own_.watched, std::back_inserter(plan_.watched), in_run);
        plan_.deadline_count += own_.deadline_count;
        for (const Ordering& deadline : steps_.due_job ? own_.ordered.orderings : std::span<const Ordering>()) {
            if (deadline.after == own_.ordered.origin && own_.ordered.is_helper(deadline.before)) {
                plan_.job_ends[place(deadline.before).index() - plan_.ordered.origin.index() - 1] = *steps_.due_job;
            }
        }
        plan_.ordered.is_reduced = plan_.ordered.is_reduced && own_.ordered.is_reduced;
        plan_.on_time.reset();
    }

private:
    Timepoint place(Timepoint point) const {
        const Timepoint origin = own_.ordered.origin;
        if (point == origin) {
            return plan_.ordered.origin;
        }
        return Timepoint(point < origin ? first_event_ + point.index()
                                        : first_helper_ + point.index() - origin.index() - 1);
    }

    Ordering place(Ordering ordering) const {
        ordering.before = place(ordering.before);
        ordering.after = place(ordering.after);
        if (ordering.reason.variable.valid()) {
            ordering.reason.variable = steps_.slice.original[ordering.reason.variable];
        }
        return ordering;
    }

    // These times continue the plan's schedule. They rank the events, so each must follow its predecessors'.
    void write_earliest_times() {
        IdVector<Timepoint, Time>& earliest = plan_.windows.earliest;
        for (const Ordering& edge :
             std::span(plan_.ordered.orderings).subspan(plan_.sizes_before_extensions.back().orderings)) {
            earliest[edge.after] = std::max(earliest[edge.after], earliest[edge.before] + edge.gap);
        }
        const Timepoint origin = own_.ordered.origin;
        stn::Network network = partialize::to_network(steps_.slice.task, own_.ordered);
        std::erase_if(network.edges, [&](const stn::Edge& deadline) { return deadline.from == origin; });
        for (const StepId step : steps_.slice.task.steps()) {
            network.add_min(origin, model::start_of(step), run_.now);
        }
        for (const Ordering& link : links_) {
            network.add_min(origin, Timepoint(link.after.index() - first_event_), earliest[link.before] + link.gap);
        }
        const auto windows = std::get<stn::Windows>(stn::find_windows(network, origin));
        for (const Timepoint point : own_.ordered.timepoints()) {
            earliest[place(point)] = std::max(windows.earliest[point], Time());
        }
    }

    void write_steps() {
        for (const StepId own : steps_.slice.task.steps()) {
            const StepId step = plan_.planned.add(own_.planned[own]);
            plan_.ordered.durations[step] = own_.ordered.durations[own];
            plan_.makespan = std::max(plan_.makespan, plan_.windows.earliest[model::end_of(step)]);
            if (plan_.policy.has_rules_by_step()) {
                plan_.policy.rule_of.add(plan_.policy.rule_for_new_step(run_.network.task(), step));
            }
            if (plan_.controllability && plan_.controllability->waits.size() > 0) {
                plan_.controllability->waits.close_row();
            }
        }
    }

    const ExtendedRun& run_;
    DispatchPlan& plan_;
    const CompiledSteps& steps_;
    const DispatchPlan& own_;
    std::vector<Ordering> links_;
    std::size_t first_event_;
    std::size_t first_helper_;
};

// Makes an earlier event a user of each variable that it reads and that the new steps are the first to change.
void append_new_readers(const ExtendedRun& run, std::span<const EventId> relisted,
                        std::span<const model::Variable> newly_changed) {
    const model::Task& task = run.network.task();
    for (const EventId event : relisted) {
        for (const model::Access& access : task.accesses[event]) {
            if (std::ranges::binary_search(newly_changed, access.variable)) {
                run.tail.append(task, event, access);
            }
        }
    }
}

}  // namespace

std::set<model::Variable> extend_plan(const ExtendedRun& run, const CompiledSteps& steps,
                                      const model::Appender& appender) {
    const model::Task& task = run.network.task();
    const std::size_t first_step = run.record.steps.size();
    PlanSize before = size_of(task, run.plan);
    before.steps = first_step;
    run.plan.sizes_before_extensions.push_back(before);
    run.tail.grow(task);
    append_new_readers(run, appender.relisted(), appender.newly_changed());

    TailLinker linker(run, steps);
    PartWriter(run, steps, linker.link()).write();

    for (const model::HappeningId happening : steps.timeline.happenings.ids()) {
        for (const EventId event : steps.timeline.happenings[happening]) {
            const EventId in_run((2 * first_step) + event.index());
            for (const model::Access& access : task.accesses[in_run]) {
                if (!steps.borrows(access.variable)) {
                    run.tail.append(task, in_run, access);
                }
            }
        }
    }
    for (const Loan& loan : steps.borrowing.loans) {
        run.tail.append_loan(loan.resource, model::end_of(loan.last));
    }
    for (const model::Variable variable : steps.last_values.ids()) {
        run.tail.set_last_value(steps.slice.original[variable], steps.last_values[variable]);
    }
    return std::move(linker.undecided);
}

}  // namespace leeway::dispatcher
