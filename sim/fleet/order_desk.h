#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/dispatcher/executive/jobs/job_messages.h"
#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/sim/fleet/physics.h"
#include "leeway/sim/fleet/planner.h"

namespace leeway::fleet {

// The source of an open run's jobs. It makes up orders at random times, plans each after those in hand, and forgets
// those that are over. A refused or abandoned job leaves no trace in later plans: a vehicle is expected where its last
// unfinished leg will leave it, or else where it is.
class OrderDesk {
public:
    // The scenario's design must have `orders`.
    explicit OrderDesk(Scenario scenario);
    OrderDesk(const OrderDesk&) = delete;
    OrderDesk& operator=(const OrderDesk&) = delete;
    ~OrderDesk() = default;

    // Returns the scenario, whose packages are those of the orders in hand. `Physics` must be built on this one.
    const Scenario& scenario() const { return scenario_; }

    // Returns when the next order comes. That is Time::max() after the last, and while one awaits its answer.
    Time next_time() const { return unanswered_ || has_placed_all() ? Time::max() : next_time_; }
    bool has_placed_all() const { return placed_ == *scenario_.design.orders; }
    // Makes up the next order, and puts its package into the world.
    dispatcher::AddJob place_order(Time now, Physics& physics);
    const std::optional<dispatcher::AddJob>& unanswered() const { return unanswered_; }
    std::vector<std::string> names_in_hand() const;

    // Takes the dispatcher's word on a job. Jobs from other sources are passed over.
    void take_status(std::string_view name, bool is_done, bool is_over, Physics& physics);
    // Takes the refusal of the order that awaits its answer, if there is one.
    void take_refusal(Physics& physics);
    std::size_t refused() const { return refused_; }

private:
    struct Order {
        std::size_t number = 0;
        PackageId package;
        std::vector<VehicleId> vehicles;
    };
    using Orders = std::map<std::string, Order, std::less<>>;

    // A vehicle's part in an order: it carries the package on one leg of its way.
    struct Leg {
        PackageId package;
        std::size_t earlier_legs = 0;
        Planner::PlannedState after;
    };

    void forget(Orders::iterator order, bool is_done, Physics& physics);

    Scenario scenario_;
    Planner planner_;
    sim::KeyedRandom random_;
    Time next_time_;
    std::size_t placed_ = 0;
    std::size_t refused_ = 0;
    std::optional<dispatcher::AddJob> unanswered_;
    Orders in_hand_;
    IdVector<VehicleId, std::map<std::size_t, Leg>> legs_;  // By the numbers of the orders in hand.
};

// Returns null if the scenario has one plan, and no orders.
std::unique_ptr<OrderDesk> open_order_desk(const Scenario& scenario);

// Adds the job's fields to an `add` message.
dispatcher::MessageWriter write_order(const dispatcher::AddJob& job, dispatcher::MessageWriter message);
// Returns all of the scenario's orders as `simulate --jobs` takes them, each planned as if the earlier ones were taken.
std::string write_orders(const Scenario& scenario);

}  // namespace leeway::fleet
