#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <utility>
#include <vector>

#include "leeway/dispatcher/executive/jobs/borrowing.h"
#include "leeway/dispatcher/executive/jobs/job_registry.h"
#include "leeway/dispatcher/executive/jobs/timetable.h"

namespace leeway::dispatcher {

// Whose turn it is at each resource that jobs borrow. The loans of a resource form a queue, and an edge in the run's
// network leads from each to the next. Any order is valid, so those edges can change: a new job takes the first gap
// that delays no work of its own priority or a higher one, and a step that is ready passes those that are not.
//
// The network refuses an edge that would close a cycle, so no order can deadlock. Safety does not rest on the queues at
// all, since a step's conditions are checked at its release.
class Bookings {
public:
    // Returns when a step whose guards have passed is to be released, if only time stands in its way.
    using DueTime = std::function<std::optional<Time>(StepId)>;

    // One resource's loans, as far as their order can still change.
    struct Turns {
        StepId last_of_holder;                           // The last step of the loan that has begun, if one has.
        std::vector<std::pair<StepId, StepId>> waiting;  // The first and last steps of the others, in order.
    };

    // The arguments must outlive the bookings.
    Bookings(RunNetwork& network, Timetable& timetable, const RunRecord& record, const JobRegistry& jobs)
        : network_(&network), timetable_(&timetable), record_(&record), jobs_(&jobs) {}

    // Books the loans of a job that the network and the timetable have just gained.
    void book(std::span<const Loan> loans, Time now);
    bool is_booked(Variable resource) const { return queues_.contains(resource); }
    // Returns whether the step takes or gives back the resource.
    bool has_loan(StepId step, Variable resource) const { return resources_.contains({step, resource}); }
    // Returns the value that the resource will be given back with, if a loan of it has begun.
    std::optional<double> value_after_loan(Variable resource) const;

    // Returns the loans that are not over. Use the result only to look a job up, since its order is that of addresses.
    std::map<const Job*, std::vector<Loan>> loans_by_job() const;

    std::vector<Turns> list_queues() const;
    // Returns whether the ordering is an edge from one loan to the next.
    bool is_turn(const Ordering& ordering) const {
        return ordering.reason.kind == partialize::Reason::Kind::resource && is_booked(ordering.reason.variable);
    }
    bool waits_for_turn(StepId step) const;
    // Returns whether no other job is ahead of the step at a resource that it takes.
    bool has_turn(StepId step) const;
    // Sorts the waiting loans by the times of their first steps. Returns false, and changes nothing, if a loan has no
    // time, or the order would reverse a job's own loans or close a cycle.
    bool reorder(const std::map<StepId, Time>& starts, Time now);

    // Moves the job's waiting loans ahead of those of less urgent jobs, as far as that closes no cycle.
    void promote(const Job& job, Time now);

    // Call this when a step's phase has changed, or whether it is queued.
    void note_phase(StepId step, Time now);
    // Call this when a step waits for nothing but an edge into its start.
    void note_blocked(StepId step, Time now);
    // Lets one blocked step pass the others, if its time has come. Returns whether there was one.
    bool let_pass(Time now, const DueTime& due_time);
    std::optional<Time> next_wake() const;

    void transfer(Archive& archive);

private:
    struct Booking {
        StepId first;
        StepId last;
        double value = 0;
        bool is_linked = false;  // Whether the network has the edge from the booking before it.
    };

    struct Queue {
        std::vector<Booking> bookings;   // Those that have begun come first.
        std::map<StepId, Time> blocked;  // The steps that wait for their turn, each with the time since when.
        Time idle_since;
        Time wake = Time::max();  // When to see whether a step may pass.
    };

    // The loans that a step has to move to the front in order to pass, and how long it would take to give all back.
    struct Passing {
        std::vector<std::pair<StepId, Variable>> loans;  // By their first steps.
        Time length;
    };

    // Whether a loan takes the first gap and delays what it displaces, only looks for that gap, or goes last.
    enum class Search : std::uint8_t { displace, first_gap, last };

    std::vector<Variable> resources_of(StepId step) const;
    bool has_begun(const Booking& booking) const;
    bool is_waiting(const Booking& booking) const;
    bool is_behind_other_job(StepId first, Variable resource) const;
    std::size_t front_of(const Queue& queue) const;
    static std::size_t position_of(const Queue& queue, StepId first);
    Time separation() const { return network_->plan().separation; }

    bool move_into_gap(const Loan& loan, Search search, Time now, std::size_t& position);
    bool try_to_book(std::span<const Loan> loans, bool goes_last, Time now);

    Ordering edge_into(Variable resource, std::size_t position) const;
    bool link(Variable resource, std::size_t position);
    void unlink(Variable resource, std::size_t position);
    bool insert(Variable resource, std::size_t position, Booking booking);
    Booking erase(Variable resource, std::size_t position);

    using Orders = std::map<Variable, std::vector<Booking>>;
    std::optional<std::vector<Booking>> sorted(const Queue& queue, const std::map<StepId, Time>& starts) const;
    bool swap_orders(Orders& orders);
    bool promote_loan(Variable resource, StepId first);

    bool is_over(StepId step) const;
    void end_booking(Variable resource, std::size_t position);
    Passing passing_of(StepId step) const;
    Time pass_time(StepId step, const Passing& passing, Time now, const DueTime& due_time) const;
    bool move_to_front(const Passing& passing);
    void set_wake(Variable resource, Time time);

    RunNetwork* network_;
    Timetable* timetable_;
    const RunRecord* record_;
    const JobRegistry* jobs_;
    std::map<Variable, Queue> queues_;
    std::set<std::pair<StepId, Variable>> resources_;  // Each booking's resource, by its first step and by its last.
    std::set<std::pair<Time, Variable>> wakes_;
};

}  // namespace leeway::dispatcher
