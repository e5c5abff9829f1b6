#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <variant>
#include <vector>

#include "leeway/stn/constraint_graph.h"

// Public. A network that changes while it is executed. It is for one thread at a time, also for `window`.
namespace leeway::stn {

// Why a change was refused. The change and these constraints cannot all hold.
struct Refusal {
    // Each edge leads to the next. They form a cycle with the change, in which a path may also begin and end at
    // executed timepoints.
    std::vector<ConstraintId> constraints;
    Time excess;  // The amount by which they would have to be loosened in total.
};

// Time::min() and Time::max() stand for no bound.
struct Window {
    Time earliest = Time::min();
    Time latest = Time::max();

    bool operator==(const Window&) const = default;
};

// A simple temporal network that is always consistent. Timepoints and constraints can be added and removed at any time,
// and a change that is refused changes nothing.
//
// No function takes a pass over the network, but for the first that checks a change and the first that needs a window.
// A change costs as much as the part of a schedule that must move for it. Windows are updated when one is asked for,
// and only as far as that one needs.
//
// The ids of what is removed or retired are used again. An id that is not in use throws InputError.
class IncrementalNetwork {
public:
    // Begins with these timepoints and no constraint. The origin is executed at time 0, and stays for good.
    explicit IncrementalNetwork(std::size_t timepoint_count = 1, Timepoint origin = Timepoint(0));
    IncrementalNetwork(const IncrementalNetwork& other);
    IncrementalNetwork(IncrementalNetwork&& other) noexcept;
    IncrementalNetwork& operator=(const IncrementalNetwork& other);
    IncrementalNetwork& operator=(IncrementalNetwork&& other) noexcept;
    ~IncrementalNetwork();

    Timepoint origin() const { return origin_; }
    const ConstraintGraph& graph() const { return graph_; }

    Timepoint add_timepoint();
    // Removes the timepoint, and its constraints with it.
    void remove(Timepoint point);

    // Adds `edge.to - edge.from <= edge.weight`. The label is the caller's: it can say what the constraint stands for.
    std::variant<ConstraintId, Refusal> add(const Edge& edge, std::uint32_t label = 0);
    // Adds a constraint that is known to fit, such as one of a network that has been checked. While all additions are
    // of this kind, each takes constant time. If it does not fit, this or a later call throws std::logic_error.
    ConstraintId add_consistent(const Edge& edge, std::uint32_t label = 0);
    // Adds a constraint that is only listed, such as a deadline that may be missed. It bounds no window.
    ConstraintId add_unenforced(const Edge& edge, std::uint32_t label = 0);
    std::optional<Refusal> set_weight(ConstraintId id, Time weight);
    void remove(ConstraintId id);

    // Fixes the timepoint at a time within its window. Throws InputError if it has been executed.
    std::optional<Refusal> execute(Timepoint point, Time time);
    // Returns the time of an executed timepoint.
    std::optional<Time> time_of(Timepoint point) const;
    // Returns the least and the greatest time of the timepoint over all schedules that keep the executed times.
    Window window(Timepoint point);
    // Removes and returns the executed timepoints that share no constraint with one that is still to come.
    std::vector<Timepoint> retire_past();

    void reserve(std::size_t constraint_count) { graph_.reserve(constraint_count); }
    // Makes in advance the pass over the network that the first checked change would otherwise need.
    void prepare();

private:
    struct State;

    void require(Timepoint point) const;
    void require(ConstraintId id) const;
    std::optional<Refusal> make_room(const Edge& edge);
    std::optional<Refusal> check_windows(const Edge& edge);
    ConstraintId link(const Edge& edge, std::uint32_t label, bool is_enforced);
    void prepare_windows();

    ConstraintGraph graph_;
    Timepoint origin_;
    std::unique_ptr<State> state_;
};

}  // namespace leeway::stn
