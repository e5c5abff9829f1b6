#include "leeway/dispatcher/executive/timing/network_edges.h"

#include <algorithm>
#include <limits>
#include <variant>
#include <vector>

#include "leeway/support/assertion.h"

namespace leeway::dispatcher {
namespace {

stn::Edge edge_of(Timepoint before, Timepoint after, Time gap) {
    return {after, before, -gap};
}

}  // namespace

NetworkEdges::NetworkEdges(const model::Task& task, const DispatchPlan& plan)
    : task_(&task), plan_(&plan), network_(plan.ordered.timepoint_count, plan.ordered.origin) {
    // Memory that is reserved and not used costs nothing, and growing would hold two copies for a moment.
    const std::size_t waits = plan.controllability ? plan.controllability->waits.value_count() : 0;
    network_.reserve((2 * (plan.ordered.orderings.size() + task.span_count())) + waits);
}

std::uint32_t NetworkEdges::label_of(Kind kind, std::size_t key) {
    assert_that(key <= std::numeric_limits<std::uint32_t>::max() >> kind_bits, "an ordering's key fits its label");
    return static_cast<std::uint32_t>(key << kind_bits) | static_cast<std::uint32_t>(kind);
}

void NetworkEdges::add_part(const PlanPart& part) {
    while (network_.graph().timepoint_count() < plan_->ordered.timepoint_count) {
        network_.add_timepoint();
    }
    add_durations(part);
    for (const Ordering& ordering : part.orderings()) {
        const stn::Edge edge = edge_of(ordering.before, ordering.after, ordering.gap);
        const std::uint32_t label = label_of(Kind::ordering, id_of(ordering).index());
        const bool is_deadline = ordering.after == plan_->ordered.origin || task_->is_timed(ordering.after);
        is_deadline ? network_.add_unenforced(edge, label) : network_.add_consistent(edge, label);
    }
    add_waits(part);
}

void NetworkEdges::add_durations(const PlanPart& part) {
    std::vector<bool> can_be_delayed(part.size());
    for (const Ordering& ordering : part.orderings()) {
        if (task_->is_end(ordering.after)) {
            can_be_delayed[part.position_of(ordering.after)] = true;
        }
    }
    part.for_each_timepoint([&](Timepoint end) {
        if (task_->is_end(end)) {
            const StepId span = model::step_of(end);
            const Time duration = plan_->ordered.durations[span];
            network_.add_consistent(edge_of(model::start_of(span), end, duration), label_of(Kind::duration));
            if (can_be_delayed[part.position_of(end)]) {
                network_.add_consistent(edge_of(end, model::start_of(span), -duration), label_of(Kind::duration));
            }
        }
    });
}

// The waits follow from the other edges and the declared bounds, so they take no part in the search for cycles.
void NetworkEdges::add_waits(const PlanPart& part) {
    if (!plan_->controllability || plan_->controllability->waits.value_count() == 0) {
        return;
    }
    part.for_each_timepoint([&](Timepoint start) {
        const std::span<const Wait> waits =
            task_->is_release(start) ? plan_->controllability->waits[model::step_of(start)] : std::span<const Wait>();
        for (auto wait = waits.rbegin(); wait != waits.rend(); ++wait) {
            network_.add_unenforced(edge_of(wait->event, start, wait->delay),
                                    label_of(wait->until_end ? Kind::wait_until_end : Kind::wait));
        }
    });
}

stn::ConstraintId NetworkEdges::find_duration(Timepoint end, Side side) const {
    for (const stn::ConstraintId id : network_.graph().edges(end, side)) {
        if (kind_of(id) == Kind::duration) {
            return id;
        }
    }
    return {};
}

bool NetworkEdges::set_durations(std::span<const std::pair<StepId, Time>> durations) {
    struct Change {
        stn::ConstraintId id;
        Time weight;
        Time old_weight;
    };
    std::vector<Change> changes;
    for (const auto& [step, duration] : durations) {
        for (const auto& [side, weight] : {std::pair(Side::leaving, -duration), std::pair(Side::entering, duration)}) {
            if (const stn::ConstraintId id = find_duration(model::end_of(step), side); id.valid()) {
                changes.push_back({id, weight, network_.graph().edge(id).weight});
            }
        }
    }
    // The edges that get looser go first, or a step's two edges would conflict with each other.
    std::ranges::partition(changes, [](const Change& change) { return change.weight >= change.old_weight; });
    const auto refused = std::ranges::find_if(
        changes, [this](const Change& change) { return network_.set_weight(change.id, change.weight).has_value(); });
    for (auto done = refused; refused != changes.end() && done != changes.begin();) {
        --done;
        assert_that(!network_.set_weight(done->id, done->old_weight), "a duration can be set back");
    }
    return refused == changes.end();
}

bool NetworkEdges::add(const Ordering& ordering) {
    const std::uint32_t key = added_.empty() ? 0 : added_.rbegin()->first + 1;
    const auto answer =
        network_.add(edge_of(ordering.before, ordering.after, ordering.gap), label_of(Kind::added, key));
    return std::holds_alternative<stn::ConstraintId>(answer) && added_.emplace(key, ordering).second;
}

void NetworkEdges::remove(const Ordering& ordering) {
    for (const stn::ConstraintId id : network_.graph().edges(ordering.after, Side::leaving)) {
        if (kind_of(id) == Kind::added && ordering_of(id)->before == ordering.before &&
            ordering_of(id)->reason.variable == ordering.reason.variable) {
            added_.erase(key_of(id));
            network_.remove(id);
            return;
        }
    }
    assert_that(false, "an ordering that is removed was added");
}

}  // namespace leeway::dispatcher
