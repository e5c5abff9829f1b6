#include "leeway/dispatcher/executive/timing/guards.h"

#include <algorithm>
#include <map>

#include "leeway/support/assertion.h"
#include "leeway/support/min_heap.h"

namespace leeway::dispatcher {
namespace {

// Returns the first precedence whose `before` passes the test; null if there is none.
template <class Orderings, class Test>
const Ordering* first_precedence(const Orderings& orderings, const Test& is_wanted_before) {
    for (const Ordering& ordering : orderings) {
        if (ordering.is_precedence() && is_wanted_before(ordering.before)) {
            return &ordering;
        }
    }
    return nullptr;
}

// A fixed distance must be waited out, which the start's window enforces.
Time guard_gap(const Ordering& ordering) {
    return ordering.spacing == partialize::Spacing::fixed ? Time() : ordering.gap;
}

}  // namespace

// Calls `visit(next, gap)` for each arc to another group.
template <class Visit>
void Guards::for_each_arc(Group group, const Visit& visit) const {
    const auto arc_to = [&](Timepoint next, Time gap) {
        if (groups_.component_of[next] != group) {
            visit(groups_.component_of[next], gap);
        }
    };
    for (const Timepoint member : groups_.members[group]) {
        if (task_->is_start(member)) {
            arc_to(model::end_of(model::step_of(member)), Time());
        }
        for (const Ordering& ordering : edges_->leaving(member)) {
            if (ordering.is_precedence()) {
                arc_to(ordering.after, guard_gap(ordering));
            }
        }
    }
}

Guards::Guards(const model::Task& task, const DispatchPlan& plan, const NetworkEdges& edges)
    : task_(&task),
      plan_(&plan.ordered),
      earliest_(&plan.windows.earliest),
      edges_(&edges),
      is_observed_(task.event_count()) {}

void Guards::add_groups(const PlanPart& part) {
    const auto place = [&](Timepoint point) { return Timepoint(part.position_of(point)); };
    const stn::StrongComponents found =
        stn::find_strong_components(Rows<Timepoint, Timepoint>::grouped(part.size(), [&](const auto& emit) {
            for (const Ordering& ordering : part.orderings()) {
                if (ordering.is_precedence() && part.contains(ordering.before)) {
                    emit(place(ordering.before), place(ordering.after));
                }
            }
            part.for_each_timepoint([&](Timepoint point) {
                if (task_->is_start(point)) {
                    emit(place(point), place(model::end_of(model::step_of(point))));
                }
            });
        }));
    groups_.component_of.resize(plan_->timepoint_count);
    states_.resize(group_count() + found.members.size());
    for (const stn::Component component : found.members.ids()) {
        const Group group(group_count());
        for (const Timepoint member : found.members[component]) {
            const Timepoint point = part[member.index()];
            groups_.component_of[point] = group;
            groups_.members.push(point);
            states_[group].unobserved += point < plan_->origin ? 1U : 0U;
        }
        groups_.members.close_row();
    }
}

void Guards::add_part(const PlanPart& part) {
    const std::size_t first = group_count();
    add_groups(part);
    const auto count_arc = [&](Timepoint before, Timepoint after, Time gap) {
        if (const Group from = group_of(before); from.index() < first && has_passed(from)) {
            raise_ready(group_of(after), states_[from].ready + gap);
        } else if (from != group_of(after)) {
            ++states_[group_of(after)].unmet;
        }
    };
    for (const Ordering& ordering : part.orderings()) {
        if (ordering.is_precedence()) {
            count_arc(ordering.before, ordering.after, guard_gap(ordering));
        }
    }
    part.for_each_timepoint([&](Timepoint point) {
        if (task_->is_start(point)) {
            count_arc(point, model::end_of(model::step_of(point)), Time());
        }
    });
    std::vector<Group> sources;
    for (std::size_t index = first; index < group_count(); ++index) {
        if (is_free(Group(index))) {
            sources.emplace_back(index);
        }
    }
    for (const Group group : sources) {
        if (has_passed(group)) {
            pass(group);
        } else if (has_start(group)) {
            freed_.push_back(group);
        }
    }
}

void Guards::observe(EventId event, Time time) {
    if (is_observed_[event]) {
        return;
    }
    is_observed_[event] = true;
    const Group group = groups_.component_of[event];
    --states_[group].unobserved;
    states_[group].ready = std::max(states_[group].ready, time);
    if (has_passed(group)) {
        pass(group);
    }
}

// An end or a timed literal propagates its own time, whatever was ordered before it.
void Guards::raise_ready(Group group, Time time) {
    if (has_start(group) || plan_->is_helper(groups_.members[group].front())) {
        states_[group].ready = std::max(states_[group].ready, time);
    }
}

void Guards::pass(Group first) {
    for (passing_ = {first}; !passing_.empty();) {
        const Group group = passing_.back();
        passing_.pop_back();
        for_each_arc(group, [&](Group next, Time gap) {
            State& state = states_[next];
            raise_ready(next, states_[group].ready + gap);
            if (--state.unmet == 0 && state.unobserved == 0) {
                passing_.push_back(next);
            } else if (state.unmet == 0 && has_start(next)) {
                freed_.push_back(next);
            }
        });
    }
}

StepId Guards::first_step(Group group) const {
    const std::span<const Timepoint> members = groups_.members[group];
    const auto start = std::ranges::find_if(members, [&](Timepoint member) { return task_->is_release(member); });
    return start == members.end() ? StepId() : model::step_of(*start);
}

void Guards::list_steps(Group group, std::vector<StepId>& steps) const {
    steps.clear();
    for (const Timepoint member : groups_.members[group]) {
        if (task_->is_release(member)) {
            steps.push_back(model::step_of(member));
        }
    }
}

void Guards::list_successors(Group group, std::vector<Group>& successors) const {
    successors.clear();
    for_each_arc(group, [&](Group next, Time /*gap*/) { successors.push_back(next); });
}

// Sweeps back in time from all candidates at once, with every duration taken as 0.
void Guards::drop_implied(std::vector<Ordering>& candidates) const {
    constexpr std::size_t budget_per_candidate = 32;
    using Key = std::pair<std::pair<Time, Group>, Timepoint>;
    const auto key_of = [this](Timepoint point) { return Key(rank(group_of(point)), point); };
    std::ranges::stable_sort(candidates, std::greater(),
                             [&](const Ordering& each) { return std::pair(key_of(each.before), each.gap); });
    std::map<Key, Time, std::greater<>> leads;  // How long each timepoint is known to come before the common one.
    std::size_t budget = budget_per_candidate * candidates.size();
    const auto raise = [&](Timepoint point, Time lead) {
        Time& known = leads.try_emplace(key_of(point), lead).first->second;
        known = std::max(known, lead);
    };
    const auto sweep_until = [&](const Key& key) {
        while (budget > 0 && !leads.empty() && leads.begin()->first > key) {
            const Timepoint point = leads.begin()->first.second;
            const Time lead = leads.extract(leads.begin()).mapped();
            if (task_->is_end(point)) {
                raise(model::start_of(model::step_of(point)), lead);
                continue;  // No dispatcher can enforce an ordering into an end.
            }
            for (auto each = edges_->entering(point); !each.empty() && !task_->is_timed(point) && budget > 0; ++each) {
                --budget;
                if ((*each).is_precedence()) {
                    raise((*each).before, lead + (*each).gap);
                }
            }
        }
    };
    std::erase_if(candidates, [&](const Ordering& candidate) {
        sweep_until(key_of(candidate.before));
        const auto known = leads.find(key_of(candidate.before));
        if (known != leads.end() && known->second >= candidate.gap) {
            return true;
        }
        raise(candidate.before, candidate.gap);
        return false;
    });
}

void Guards::visit_in_order(const std::function<Time(Timepoint)>& time_of,
                            const std::function<void(std::span<const Timepoint>)>& visit) const {
    const auto for_each_next = [&](Group group, const auto& take) {
        for_each_arc(group, [&](Group next, Time /*gap*/) { take(next); });
        for (const Timepoint member : groups_.members[group]) {
            const Timepoint next(member.index() + 1);
            if (task_->is_timed(member) && task_->is_timed(next) &&
                task_->fixed_time(member) < task_->fixed_time(next)) {
                take(group_of(next));
            }
        }
    };
    IdVector<Group, std::uint32_t> waiting(group_count());
    for (const Group group : states_.ids()) {
        for_each_next(group, [&](Group next) { ++waiting[next]; });
    }
    MinHeap<std::pair<Time, Group>> ready;
    const auto enqueue_if_ready = [&](Group group) {
        if (waiting[group] == 0) {
            ready.emplace(time_of(groups_.members[group].front()), group);
        }
    };
    std::ranges::for_each(states_.ids().to_vector(), enqueue_if_ready);
    while (!ready.empty()) {
        const Group group = ready.top().second;
        ready.pop();
        visit(groups_.members[group]);
        for_each_next(group, [&](Group next) {
            --waiting[next];
            enqueue_if_ready(next);
        });
    }
}

Ordering Guards::first_unmet(Group group) const {
    const auto is_unmet = [&](Timepoint earlier) {
        return group_of(earlier) != group && !has_passed(group_of(earlier));
    };
    for (;;) {
        const Ordering* unmet = nullptr;
        Timepoint own_start;  // A trace can release a step that was not free. Its end then waits for its start.
        for (const Timepoint member : groups_.members[group]) {
            unmet = unmet == nullptr ? first_precedence(edges_->entering(member), is_unmet) : unmet;
            if (task_->is_end(member) && is_unmet(model::start_of(model::step_of(member)))) {
                own_start = model::start_of(model::step_of(member));
            }
        }
        assert_that(unmet != nullptr || own_start.valid(), "a group that is not free has an unmet guard");
        group = group_of(unmet != nullptr ? unmet->before : own_start);
        if (states_[group].unobserved > 0) {
            // An end is in the group if it has to coincide with one of the starts.
            return unmet != nullptr ? *unmet : Ordering{own_start, own_start, {}, {partialize::Reason::Kind::inside}};
        }
    }
}

bool Guards::would_be_freed_by_literals(std::size_t first_literal) const {
    std::map<Group, std::uint32_t> passed_arcs;
    std::vector<Group> passing;
    for (std::size_t literal = first_literal; literal < task_->literal_times.size(); ++literal) {
        if (const Group group = groups_.component_of[task_->timed_event(literal)]; is_free(group)) {
            passing.push_back(group);
        }
    }
    bool frees_start = false;
    while (!passing.empty() && !frees_start) {
        const Group group = passing.back();
        passing.pop_back();
        for_each_arc(group, [&](Group next, Time /*gap*/) {
            if (++passed_arcs[next] == states_[next].unmet) {
                frees_start = frees_start || has_start(next);
                if (states_[next].unobserved == 0 || task_->is_timed(groups_.members[next].front())) {
                    passing.push_back(next);
                }
            }
        });
    }
    return frees_start;
}

}  // namespace leeway::dispatcher
