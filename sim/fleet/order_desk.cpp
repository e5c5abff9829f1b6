#include "leeway/sim/fleet/order_desk.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "leeway/sim/fleet/pddl_texts.h"

namespace leeway::fleet {

OrderDesk::OrderDesk(Scenario scenario)
    : scenario_(std::move(scenario)),
      planner_(scenario_),
      random_(scenario_.design.seed),
      legs_(scenario_.vehicles.size()) {}

dispatcher::AddJob OrderDesk::place_order(Time now, Physics& physics) {
    const std::size_t number = ++placed_;
    std::uint64_t drawn = 0;
    const auto pick = [&](std::size_t count) {
        return random_.bits(sim::Purpose::layout, sim::combine_keys(number, ++drawn)) % count;
    };
    const PackageId id = scenario_.packages.add(draw_package(scenario_, number, pick(*scenario_.design.towns), pick));
    const std::vector<PlannedJob> plan = planner_.plan_order(id, now);
    const Package& package = scenario_.packages[id];
    physics.add_package(id);

    const std::string name = fmt::format("order{}", number);
    Order& order = in_hand_[name] = {number, id};
    for (const PlannedJob& step : plan) {
        if (step.job.is_handling() && step.job.kind != Job::Kind::load) {
            const VehicleId vehicle = step.job.vehicle;
            legs_[vehicle][number] = {id, order.vehicles.size(), planner_.state_of(vehicle)};
            order.vehicles.push_back(vehicle);
        }
    }
    // The orders are a Poisson process.
    const double chance = random_.uniform(sim::Purpose::layout, sim::combine_keys(number, 0));
    const double gap = -std::log1p(-chance) * scenario_.design.order_interval->units();
    next_time_ = now + sim::time_of_units(std::round(gap * 1000) / 1000);

    unanswered_ = {.name = name,
                   .objects = package.name + " - package",
                   .init = write_package(scenario_, package),
                   .goal = "(delivered " + package.name + ")",
                   .plan = write_order_plan(scenario_, plan),
                   .due = package.due};
    return *unanswered_;
}

std::vector<std::string> OrderDesk::names_in_hand() const {
    std::vector<std::string> names(in_hand_.size());
    std::ranges::transform(in_hand_, names.begin(), [](const auto& entry) { return entry.first; });
    return names;
}

void OrderDesk::take_status(std::string_view name, bool is_done, bool is_over, Physics& physics) {
    if (unanswered_ && unanswered_->name == name) {
        unanswered_.reset();
    }
    if (const auto order = in_hand_.find(name); order != in_hand_.end() && is_over) {
        forget(order, is_done, physics);
    }
}

void OrderDesk::take_refusal(Physics& physics) {
    if (const std::optional<dispatcher::AddJob> job = std::exchange(unanswered_, std::nullopt)) {
        ++refused_;
        forget(in_hand_.find(job->name), false, physics);
    }
}

void OrderDesk::forget(Orders::iterator order, bool is_done, Physics& physics) {
    const auto& [number, package, vehicles] = order->second;
    for (const VehicleId vehicle : vehicles) {
        std::map<std::size_t, Leg>& legs = legs_[vehicle];
        legs.erase(number);
        // An earlier order may still be in hand for another vehicle, when this one has long moved on.
        const Leg* last = legs.empty() ? nullptr : &legs.rbegin()->second;
        const bool is_ahead = last != nullptr && physics.legs_of(last->package) <= last->earlier_legs;
        planner_.state_of(vehicle) = is_ahead ? last->after : Planner::PlannedState{physics.place_of(vehicle)};
    }
    if (physics.remove_package(package, is_done)) {
        scenario_.packages.remove(package);
    }
    in_hand_.erase(order);
}

std::unique_ptr<OrderDesk> open_order_desk(const Scenario& scenario) {
    return scenario.design.orders ? std::make_unique<OrderDesk>(scenario) : nullptr;
}

dispatcher::MessageWriter write_order(const dispatcher::AddJob& job, dispatcher::MessageWriter message) {
    message.text("job", job.name).text("objects", job.objects).text("init", job.init).text("goal", job.goal);
    return message.time("due", job.due).text("plan", job.plan);
}

std::string write_orders(const Scenario& scenario) {
    OrderDesk desk(scenario);
    const Hazards hazards;
    Physics physics(desk.scenario(), hazards, 0);
    std::string lines;
    while (!desk.has_placed_all()) {
        const Time time = desk.next_time();
        const dispatcher::AddJob job = desk.place_order(time, physics);
        desk.take_status(job.name, false, false, physics);
        lines += write_order(job, dispatcher::MessageWriter("add").time("time", time)).line() + "\n";
    }
    return lines;
}

}  // namespace leeway::fleet
