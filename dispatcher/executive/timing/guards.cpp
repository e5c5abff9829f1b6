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
        for (const Ordering& ordering : index_->leaving(member)) {
            // A fixed distance must be waited out, which `Windows` enforces.
            if (ordering.is_precedence()) {
                arc_to(ordering.after, ordering.spacing == partialize::Spacing::fixed ? Time() : ordering.gap);
            }
        }
    }
}

Guards::Guards(const model::Task& task, const DispatchPlan& plan, const partialize::OrderingIndex& index)
    : task_(&task),
      plan_(&plan.ordered),
      earliest_(&plan.windows.earliest),
      index_(&index),
      groups_(partialize::precedence_components(task, plan.ordered, partialize::Durations::ignored)),
      states_(groups_.members.size()),
      is_observed_(task.event_count()) {
    for (const EventId event : task.events()) {
        ++states_[groups_.component_of[event]].unobserved;
    }
    for (const Group group : states_.ids()) {
        for_each_arc(group, [&](Group next, Time /*gap*/) { ++states_[next].unmet; });
    }
    std::vector<Group> sources = states_.ids().to_vector();
    std::erase_if(sources, [&](Group group) { return !is_free(group); });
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

void Guards::pass(Group first) {
    for (passing_ = {first}; !passing_.empty();) {
        const Group group = passing_.back();
        passing_.pop_back();
        for_each_arc(group, [&](Group next, Time gap) {
            State& state = states_[next];
            // An end or a timed literal propagates its own time, whatever was ordered before it.
            if (has_start(next) || plan_->is_helper(groups_.members[next].front())) {
                state.ready = std::max(state.ready, states_[group].ready + gap);
            }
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
            unmet = unmet == nullptr ? first_precedence(index_->entering(member), is_unmet) : unmet;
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
