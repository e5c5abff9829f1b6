#include "leeway/dispatcher/executive/timing/network_edges.h"

#include <algorithm>
#include <limits>
#include <optional>
#include <ranges>
#include <set>
#include <variant>
#include <vector>

#include "leeway/support/assertion.h"

namespace leeway::dispatcher {
namespace {

stn::Edge edge_of(Timepoint before, Timepoint after, Time gap) {
    return {after, before, -gap};
}

}  // namespace

// Some changes to the network, which are undone together unless they are kept.
class NetworkEdges::Change {
public:
    explicit Change(NetworkEdges& edges) : edges_(edges) {}

    bool set_weight(stn::ConstraintId id, Time weight) {
        const Time old = edges_.network_.graph().edge(id).weight;
        while (const std::optional<stn::Refusal> refusal = edges_.network_.set_weight(id, weight)) {
            if (!loosen_wait_in(*refusal)) {
                return false;
            }
        }
        old_weights_.emplace_back(id, old);
        return true;
    }

    // This must be the last change.
    bool add(const stn::Edge& edge, std::uint32_t label) {
        for (;;) {
            const auto answer = edges_.network_.add(edge, label);
            const auto* refusal = std::get_if<stn::Refusal>(&answer);
            if (refusal == nullptr || !loosen_wait_in(*refusal)) {
                return refusal == nullptr;
            }
        }
    }

    // Returns `is_kept`.
    bool finish(bool is_kept) {
        for (const auto& [id, weight] : std::views::reverse(old_weights_)) {
            assert_that(is_kept || !edges_.network_.set_weight(id, weight), "a change can be undone");
        }
        for (const WaitId& wait : is_kept ? loosened_ : std::set<WaitId>()) {
            edges_.lapse(wait);
        }
        return is_kept;
    }

private:
    bool loosen_wait_in(const stn::Refusal& refusal) {
        const auto wait =
            std::ranges::find_if(refusal.constraints, [&](auto id) { return edges_.kind_of(id) >= Kind::wait; });
        if (wait == refusal.constraints.end()) {
            return false;
        }
        loosened_.insert(edges_.wait_of(*wait));
        return set_weight(*wait, edges_.network_.graph().edge(*wait).weight + refusal.excess);
    }

    NetworkEdges& edges_;
    std::vector<std::pair<stn::ConstraintId, Time>> old_weights_;
    std::set<WaitId> loosened_;
};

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

// The waits leave a schedule for any durations within the bounds, and so for the planned ones. An end that may cut a
// wait short can come almost at once, so the network counts only that the awaited start goes first.
void NetworkEdges::add_waits(const PlanPart& part) {
    if (!has_compiled_waits()) {
        return;
    }
    part.for_each_timepoint([&](Timepoint start) {
        const std::span<const Wait> waits =
            task_->is_release(start) ? plan_->controllability->waits[model::step_of(start)] : std::span<const Wait>();
        for (std::size_t at = waits.size(); at-- > 0;) {
            const auto [event, delay, until_end] = waits[at];
            const Time gap =
                until_end ? std::min({delay, stn::one_tick, plan_->ordered.durations[model::step_of(event)]}) : delay;
            network_.add_consistent(edge_of(event, start, gap),
                                    label_of(until_end ? Kind::wait_until_end : Kind::wait, at));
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
    std::vector<std::pair<stn::ConstraintId, Time>> weights;
    for (const auto& [step, duration] : durations) {
        for (const auto& [side, weight] : {std::pair(Side::leaving, -duration), std::pair(Side::entering, duration)}) {
            if (const stn::ConstraintId id = find_duration(model::end_of(step), side); id.valid()) {
                weights.emplace_back(id, weight);
            }
        }
    }
    // The edges that get looser go first, or a step's two edges would conflict with each other.
    std::ranges::partition(weights,
                           [&](const auto& each) { return each.second >= network_.graph().edge(each.first).weight; });
    Change change(*this);
    return change.finish(
        std::ranges::all_of(weights, [&](const auto& each) { return change.set_weight(each.first, each.second); }));
}

bool NetworkEdges::add(const Ordering& ordering) {
    const std::uint32_t key = added_.empty() ? 0 : added_.rbegin()->first + 1;
    Change change(*this);
    const bool fits = change.add(edge_of(ordering.before, ordering.after, ordering.gap), label_of(Kind::added, key));
    if (fits) {
        added_.emplace(key, ordering);
    }
    return change.finish(fits);
}

void NetworkEdges::lapse(WaitId wait) {
    for (const stn::ConstraintId id : network_.graph().edges(model::start_of(wait.first), Side::leaving)) {
        if (kind_of(id) >= Kind::wait && key_of(id) == wait.second) {
            network_.remove(id);
            lapsed_.push_back(wait);
            return;
        }
    }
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
