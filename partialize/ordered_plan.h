#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "leeway/model/task.h"
#include "leeway/stn/network.h"

namespace leeway::partialize {

using model::EventId;
using model::StepId;
using stn::Time;
using stn::Timepoint;

// Why one event comes before another.
struct Reason {
    enum class Kind : std::uint8_t {
        causal_link,  // The first provides the fact that the second needs.
        threat,       // In the other order, one would undo what the other needs or provides.
        resource,     // In the other order, the worst-case level would fail a condition.
        value,        // One assigns the fluent or uses its exact value, so both keep their place.
        kept,         // Nothing finer is known to be safe for a formula, so the input's order stays.
        offset,       // The fluent changes continuously meanwhile, so their distance stays.
        inside,       // A point inside an action, and that action. There is no variable.
        constraint,   // The time of a trajectory constraint.
        given,        // The user's ordered plan asks for it. There is no variable.
        configured,   // The run's configuration asks for it. There is no variable.
    };

    constexpr Reason(Kind why = Kind::causal_link, model::Variable subject = {}) : variable(subject), kind(why) {}

    model::Variable variable;
    Kind kind;
};

enum class Spacing : std::uint8_t {
    apart,      // The two events may not coincide.
    may_touch,  // The two events may coincide, because `over all` is open at both ends.
    none,       // One side is a helper point, and the gap is on the helper's other side.
    fixed,      // The gap is a distance that the plan sets. A negative gap is an upper bound, not a precedence.
};

// after - before >= gap
struct Ordering {
    Timepoint before;
    Timepoint after;
    Time gap;
    [[no_unique_address]] Reason reason;  // Lets `spacing` use its padding, which saves a quarter of the size.
    Spacing spacing = Spacing::apart;

    bool is_precedence() const { return gap >= Time(); }
};

// What Do and Kambhampati call an order-constrained plan. Its timepoints are the task's events, then the origin, then
// helper points: "all of these before all of those" takes one helper, not an ordering for each pair.
// Every schedule that keeps the orderings and durations, and keeps conflicting events apart, is a valid plan.
struct OrderedPlan {
    Timepoint origin;
    std::size_t timepoint_count = 0;
    IdVector<StepId, Time> durations;  // One for each span: the steps, then their inner spans.
    std::vector<Ordering> orderings;
    // Orderings from a step to a timed literal that the others imply. A run must report each one that is missed.
    std::vector<Ordering> implied_deadlines;
    // How far apart conflicting events are kept, ordered or not.
    Time separation;
    // Each event's place in the input. Conflicting events that would coincide go in this order.
    IdVector<EventId, std::uint32_t> input_rank;
    // False if the search for implied orderings was cut short, so that some may be left.
    bool is_reduced = true;

    bool is_helper(Timepoint timepoint) const { return timepoint > origin; }
    IdRange<Timepoint> timepoints() const { return IdRange<Timepoint>(timepoint_count); }
};

// Takes an ordering that is dropped as implied, and adds it to `implied_deadlines` if it is a deadline.
void keep_if_deadline(const model::Task& task, const Ordering& ordering, OrderedPlan& plan);

// Returns all the plan's constraints as one network. Its first edges are the orderings, in their order.
stn::Network to_network(const model::Task& task, const OrderedPlan& plan);

// Returns distinct names: "origin", "3 start (drive t a b)", "timed 1 (at 50 (open))", "helper 2".
IdVector<Timepoint, std::string> timepoint_names(const model::Task& task, const OrderedPlan& plan);

// Returns a text such as "causal link on (at t a)".
std::string describe(const model::Task& task, Reason reason);
// Returns a text such as "start of (drive t a b)", "time 0" or "a group of events".
std::string describe_timepoint(const model::Task& task, const OrderedPlan& plan, Timepoint timepoint);
// Returns a text such as "end of (load p t) before start of (drive t a b): threat on (at t a)".
std::string describe(const model::Task& task, const OrderedPlan& plan, const Ordering& ordering);

}  // namespace leeway::partialize
