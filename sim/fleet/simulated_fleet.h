#pragma once

#include <deque>
#include <map>
#include <vector>

#include "leeway/sim/environment.h"
#include "leeway/sim/fleet/physics.h"

namespace leeway::fleet {

// The fleet in simulated time. While a vehicle's link is down, messages in both directions are queued.
class SimulatedFleet final : public sim::Environment {
public:
    // `task` must be read from the scenario's PDDL. The scenario, the hazards and the task must outlive this object.
    SimulatedFleet(const Scenario& scenario, const Hazards& hazards, const model::Task& task, std::uint64_t seed);

    std::optional<dispatcher::Input> take_order(const model::Task& task, const sim::Order& order) override;
    std::optional<dispatcher::Input> take_cancel(Time now, sim::AttemptId id) override;
    Time next_time() const override { return reports_.empty() ? physics_.next_time() : now_; }
    std::optional<dispatcher::Input> advance() override;
    bool has_news_ahead() const override { return next_time() != Time::max(); }

    bool has_physics() const override { return true; }
    std::optional<std::string> refusal() const override { return physics_.refusal(); }
    std::optional<std::string> find_unmet_goal() const override { return physics_.find_unmet_goal(); }

private:
    // An order to begin `job` or, if there is no job, to cancel.
    struct Command {
        JobId id = 0;
        std::optional<Job> job;
    };

    struct Backlog {
        std::vector<Command> commands;
        std::vector<std::pair<Time, Signal>> signals;
    };

    std::optional<dispatcher::Input> command(Time now, VehicleId vehicle, const Command& command);
    void execute(const Command& command);
    void take_signals();
    void restore_link(VehicleId vehicle);
    void report(Signal signal, Time age);
    std::optional<dispatcher::Input> take_report();

    const Scenario* scenario_;
    const model::Task* task_;
    Physics physics_;
    Time now_;
    std::vector<VehicleId> vehicle_of_;  // Indexed by attempt id.
    IdVector<VehicleId, model::Variable> fuel_of_;
    std::map<VehicleId, Backlog> unlinked_;
    std::deque<dispatcher::Input> reports_;
};

}  // namespace leeway::fleet
