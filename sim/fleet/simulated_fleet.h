#pragma once

#include <deque>
#include <map>
#include <memory>
#include <vector>

#include "leeway/sim/environment.h"
#include "leeway/sim/fleet/order_desk.h"
#include "leeway/sim/fleet/physics.h"

namespace leeway::fleet {

// The fleet in simulated time. While a vehicle's link is down, messages in both directions are queued.
// If the scenario has orders, the fleet adds them to the run as jobs, and closes the run after the last.
class SimulatedFleet final : public sim::Environment {
public:
    // `task` must be read from the scenario's PDDL. The scenario, the hazards and the task must outlive this object.
    SimulatedFleet(const Scenario& scenario, const Hazards& hazards, const model::Task& task, std::uint64_t seed);

    std::optional<dispatcher::Input> take_order(const model::Task& task, const sim::Order& order) override;
    std::optional<dispatcher::Input> take_cancel(Time now, sim::AttemptId id) override;
    void take_job_output(const dispatcher::Output& output) override;
    void follow_retirement(const dispatcher::Selection& kept) override;
    Time next_time() const override;
    std::optional<dispatcher::Input> advance() override;
    bool has_news_ahead() const override { return next_time() != Time::max(); }

    bool has_physics() const override { return true; }
    std::optional<std::string> refusal() const override { return physics_.refusal(); }
    std::optional<std::string> find_unmet_goal() const override { return physics_.find_unmet_goal(); }

    const Scenario& scenario() const { return *scenario_; }

private:
    // An order to begin `job` or, if there is no job, to cancel.
    struct Command {
        JobId id = 0;
        std::optional<Job> job;
    };

    struct OpenAttempt {
        sim::AttemptId id = 0;
        VehicleId vehicle;
    };

    struct Backlog {
        std::vector<Command> commands;
        std::vector<std::pair<Time, Signal>> signals;
    };

    std::optional<dispatcher::Input> command(Time now, VehicleId vehicle, const Command& command);
    void place_order();
    void execute(const Command& command);
    void take_signals();
    void restore_link(VehicleId vehicle);
    void report(Signal signal, Time age);
    std::optional<dispatcher::Input> take_report();

    std::unique_ptr<OrderDesk> desk_;  // Null unless the scenario has orders.
    const Scenario* scenario_;
    const model::Task* task_;
    Physics physics_;
    Time now_;
    // The attempts whose end the dispatcher has not heard. A retirement changes an attempt's id, but not its job's.
    std::map<JobId, OpenAttempt> open_;
    JobId last_id_ = 0;
    JobId id_offset_ = 0;  // A new job's id, less its attempt's.
    IdVector<VehicleId, model::Variable> fuel_of_;
    std::map<VehicleId, Backlog> unlinked_;
    std::deque<dispatcher::Input> reports_;
};

}  // namespace leeway::fleet
