#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include "leeway/dispatcher/compile/plan_part.h"
#include "leeway/stn/incremental_network.h"

namespace leeway::dispatcher {

// An ordering's index in the plan. Unlike its address, that stays when the plan is extended.
using OrderingId = Id<struct OrderingTag>;

// The edges of a run's network, each with what it stands for. They never form a positive cycle. An
// ordering into the origin or a timed literal is a deadline, which a run may miss, so it takes no part in that.
class NetworkEdges {
public:
    using Side = stn::ConstraintGraph::Side;

    enum class Kind : std::uint8_t {
        ordering,        // An ordering of the plan.
        added,           // An ordering that a reading has made necessary.
        duration,        // From a start to its end, and back if some ordering can delay that end.
        wait,            // A lower bound that a controllable plan needs.
        wait_until_end,  // Such a bound from a start, which ends early if that step does.
    };

    // The edge `after - before >= gap`, seen from one of its ends.
    struct Arc {
        Timepoint other;
        Time gap;
        Kind kind = Kind::ordering;
        const Ordering* ordering = nullptr;  // Null for a duration or a wait.

        bool is_wait() const { return kind >= Kind::wait; }
    };

    // The plan's orderings on one side of a timepoint, newest first.
    class Orderings {
    public:
        Orderings(const NetworkEdges& edges, stn::ConstraintGraph::List list) : edges_(&edges), list_(list) { skip(); }

        Orderings begin() const { return *this; }
        static std::nullptr_t end() { return nullptr; }
        bool empty() const { return list_ == nullptr; }
        bool operator==(std::nullptr_t) const { return empty(); }
        const Ordering& operator*() const { return *edges_->ordering_of(*list_); }
        void operator++() {
            ++list_;
            skip();
        }

    private:
        void skip() {
            while (!empty() && edges_->kind_of(*list_) != Kind::ordering) {
                ++list_;
            }
        }

        const NetworkEdges* edges_;
        stn::ConstraintGraph::List list_;
    };

    using WaitId = std::pair<StepId, std::size_t>;  // The step that waits, and the wait's position in its row.

    // Begins with no edge.
    NetworkEdges(const model::Task& task, const DispatchPlan& plan);
    void add_part(const PlanPart& part);

    std::size_t timepoint_count() const { return network_.graph().timepoint_count(); }
    // A distance graph's edges lead back in time, so an ordering into a timepoint is an edge that leaves it.
    Orderings entering(Timepoint point) const { return {*this, network_.graph().edges(point, Side::leaving)}; }
    Orderings leaving(Timepoint point) const { return {*this, network_.graph().edges(point, Side::entering)}; }
    // Both functions call `visit(arc)` for the edges of every kind, newest first. Only the first has chosen waits.
    template <class Visit>
    void for_each_into(Timepoint point, const Visit& visit) const {
        for_each(point, Side::leaving, visit);
        if (!chosen_.empty() && task_->is_release(point)) {
            for (const Wait& wait : chosen_waits(model::step_of(point))) {
                visit(Arc{wait.event, wait.delay, wait.until_end ? Kind::wait_until_end : Kind::wait});
            }
        }
    }
    template <class Visit>
    void for_each_from(Timepoint point, const Visit& visit) const {
        for_each(point, Side::entering, visit);
    }

    OrderingId id_of(const Ordering& ordering) const {
        return OrderingId(static_cast<std::size_t>(&ordering - plan_->ordered.orderings.data()));
    }
    const Ordering& operator[](OrderingId id) const { return plan_->ordered.orderings[id.index()]; }
    // Returns the added orderings, oldest first.
    const std::map<std::uint32_t, Ordering>& added() const { return added_; }

    const Wait& operator[](WaitId id) const { return plan_->controllability->waits[id.first][id.second]; }
    bool has_waits() const { return has_compiled_waits() || !chosen_.empty(); }
    // Visits the step's waits that have not lapsed.
    template <class Visit>
    void for_each_wait(StepId step, const Visit& visit) const {
        for (const stn::ConstraintId id : network_.graph().edges(model::start_of(step), Side::leaving)) {
            if (kind_of(id) >= Kind::wait) {
                visit((*this)[wait_of(id)]);
            }
        }
        std::ranges::for_each(chosen_waits(step), visit);
    }
    // Returns the waits that have lapsed, in the order in which they did.
    const std::vector<WaitId>& lapsed() const { return lapsed_; }

    // The waits of probabilistic dispatch take no part in the check of cycles, since they are chosen again after news.
    using WaitsByStep = std::map<StepId, std::vector<Wait>>;
    const WaitsByStep& chosen() const { return chosen_; }
    std::span<const Wait> chosen_waits(StepId step) const {
        const auto found = chosen_.find(step);
        return found == chosen_.end() ? std::span<const Wait>() : found->second;
    }
    void set_chosen(WaitsByStep waits) { chosen_ = std::move(waits); }

    // `set_durations` and `add` change nothing and return false if the network would then have no schedule. They come
    // from readings, which the waits did not foresee. So waits that stand in the way lapse.
    bool set_durations(std::span<const std::pair<StepId, Time>> durations);
    bool add(const Ordering& ordering);
    void remove(const Ordering& ordering);
    void lapse(WaitId wait);
    // Makes in advance the pass over the plan that the first `set_durations` or `add` would otherwise need.
    void prepare_for_changes() { network_.prepare(); }

private:
    // An edge's label has its kind, and above that its key in the plan's orderings or in `added_`, or its
    // position among its step's waits.
    static constexpr std::uint32_t kind_bits = 3;

    static std::uint32_t label_of(Kind kind, std::size_t key = 0);
    Kind kind_of(stn::ConstraintId id) const {
        return static_cast<Kind>(network_.graph().label(id) & ((1U << kind_bits) - 1));
    }
    std::uint32_t key_of(stn::ConstraintId id) const { return network_.graph().label(id) >> kind_bits; }
    WaitId wait_of(stn::ConstraintId id) const { return {model::step_of(network_.graph().edge(id).from), key_of(id)}; }
    const Ordering* ordering_of(stn::ConstraintId id) const {
        if (kind_of(id) == Kind::ordering) {
            return &plan_->ordered.orderings[key_of(id)];
        }
        return kind_of(id) == Kind::added ? &added_.at(key_of(id)) : nullptr;
    }
    template <class Visit>
    void for_each(Timepoint point, Side side, const Visit& visit) const {
        const stn::ConstraintGraph& graph = network_.graph();
        for (const stn::ConstraintId id : graph.edges(point, side)) {
            const Time gap = kind_of(id) == Kind::wait_until_end ? (*this)[wait_of(id)].delay : -graph.edge(id).weight;
            visit(Arc{graph.neighbour(id, side), gap, kind_of(id), ordering_of(id)});
        }
    }
    class Change;

    bool has_compiled_waits() const {
        return plan_->controllability && plan_->controllability->waits.value_count() > 0;
    }
    void add_durations(const PlanPart& part);
    void add_waits(const PlanPart& part);
    stn::ConstraintId find_duration(Timepoint end, Side side) const;

    const model::Task* task_;
    const DispatchPlan* plan_;
    stn::IncrementalNetwork network_;
    std::map<std::uint32_t, Ordering> added_;
    std::vector<WaitId> lapsed_;
    WaitsByStep chosen_;
};

}  // namespace leeway::dispatcher
