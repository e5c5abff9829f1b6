#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "leeway/dispatcher/core/monitor.h"
#include "leeway/dispatcher/core/subjects.h"

namespace leeway::dispatcher {

// What one group of events has to do with a subject, and has not done yet.
struct Touch {
    Group group;  // Invalid for the goals.
    std::span<const Involvement> involvements;
};

// Some of a subject's touches, in the order of their ranks. Its touches point into it, so it cannot be copied.
struct TouchList {
    TouchList() = default;
    TouchList(TouchList&&) = default;
    TouchList& operator=(TouchList&&) = default;

    std::vector<Involvement> involvements;
    std::vector<Touch> touches;
    std::size_t end = 0;          // The position after the last.
    bool is_overwritten = false;  // The last gives the subject a value that owes nothing to the present one.
};

// A subject's touches, each at a fixed position. Those that have been applied are passed over at almost no cost.
class PendingTouches {
public:
    PendingTouches(const pddl::Task& task, const Subjects& subjects, Subject subject, const Guards& guards,
                   const Monitor& monitor);

    std::span<const Involvement> all() const { return all_; }
    std::size_t size() const { return starts_.size() - 1; }
    std::span<const Involvement> involvements_at(std::size_t position) const;
    Group group_at(std::size_t position) const;
    // Returns the positions of the step's touches, ascending.
    std::vector<std::size_t> positions_of(StepId step) const;

    // Returns the first position from this one on whose touch is pending, or else `size()`.
    std::size_t next(std::size_t position);
    // Lists up to `count` touches from position `first` until `last`, and none after one that overwrites the subject.
    TouchList gather(std::size_t first, std::size_t last, std::size_t count);
    TouchList gather(std::span<const std::size_t> positions) const;

    // Touches that were applied are pending again.
    void reset();
    // A variable that the plan takes to be fixed has changed, so no assignment ends what follows from that.
    void look_past_overwrites() { stops_at_overwrite_ = false; }

private:
    bool is_applied(const Involvement& each) const { return each.event.valid() && monitor_->is_applied(each.event); }
    bool ends_departure(const Involvement& each) const;

    const pddl::Task* task_;
    std::span<const Involvement> all_;
    const Guards* guards_;
    const Monitor* monitor_;
    bool has_levels_;
    std::vector<std::uint32_t> starts_;  // Of each touch in `all_`, and then its size.
    std::vector<std::uint32_t> next_;    // For each position, one such that all between the two have been applied.
    bool stops_at_overwrite_ = true;
};

}  // namespace leeway::dispatcher
