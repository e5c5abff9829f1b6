#include "leeway/sim/fleet/live_fleet.h"

#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <memory>
#include <set>
#include <utility>

#include "leeway/sim/fleet/order_desk.h"
#include "leeway/sim/fleet/physics.h"
#include "leeway/support/errors.h"

namespace leeway::fleet {
namespace {

using controller::ConnectionManager;
using dispatcher::MessageWriter;
using dispatcher::WallTime;

class LiveFleet {
public:
    LiveFleet(const Scenario& scenario, const Hazards& hazards, const LiveFleetOptions& options)
        : desk_(open_order_desk(scenario)),
          scenario_(desk_ ? desk_->scenario() : scenario),
          physics_(scenario_, hazards, hazards.disturbance.seed),
          connections_(options.connection_options, options.patience_seconds) {
        for (const VehicleId id : scenario.vehicles.ids()) {
            const std::string& name = scenario.vehicles[id].name;
            connections_.add(clients_.emplace_back(
                controller::Identity{.name = name, .agents = {{name}}, .token = options.connection_options.token}));
        }
        if (desk_) {
            connections_.add(operator_.emplace(controller::Identity{.name = "orders",
                                                                    .agents = std::vector<std::string>(),
                                                                    .token = options.connection_options.token,
                                                                    .subscribes = true,
                                                                    .follows_jobs = true}));
        }
        if (options.catches_interrupts) {
            connections_.catch_interrupts();
        }
    }

    LiveFleetSummary run(const std::stop_token& stop) {
        const std::stop_callback wake(stop, [this] { connections_.wake(); });
        while (!connections_.is_over() && !stop.stop_requested()) {
            connections_.wait(next_wake());
            catch_up();
            if (desk_) {
                serve_desk();
            }
            for (const VehicleId vehicle : scenario_.vehicles.ids()) {
                controller::Client& client = clients_[vehicle.index()];
                // An end is timed at its arrival, so a delayed reading seems to date from the trip. Read again.
                if (client.is_welcome() && with_held_reading_.erase(vehicle) > 0) {
                    physics_.read_gauge(vehicle);
                }
                for (const controller::Call& call : client.take_calls()) {
                    take(client, call);
                }
            }
            for (const Signal& signal : std::exchange(physics_.signals(), {})) {
                pass_on(signal, clients_[signal.vehicle.index()]);
            }
        }
        return {connections_.close(), physics_.refusal(), unmet_goal(), desk_ ? desk_->refused() : 0};
    }

private:
    // The wall time and the run's plan time at one moment.
    struct ClockSync {
        WallTime wall;
        Time plan;
    };

    std::optional<WallTime> next_wake() const {
        const Time next = std::min(physics_.next_time(), next_order_time());
        if (!sync_ || next == Time::max()) {
            return std::nullopt;
        }
        return sync_->wall + dispatcher::wall_span((next - sync_->plan).units() / speed_);
    }

    void catch_up() {
        if (!sync_) {
            return;
        }
        const double seconds = std::chrono::duration<double>(ConnectionManager::now() - sync_->wall).count();
        now_ = sync_->plan + sim::time_of_units(seconds * speed_);
        while (physics_.next_time() <= now_) {
            physics_.advance();
        }
    }

    // A run that has ended early leaves packages on their way, and that is no news.
    std::optional<std::string> unmet_goal() const {
        return desk_ && desk_->names_in_hand().empty() ? physics_.find_unmet_goal() : std::nullopt;
    }

    Time next_order_time() const { return operator_ && operator_->is_welcome() ? desk_->next_time() : Time::max(); }

    void serve_desk() {
        for (const dispatcher::MessageReader& message : operator_->take_job_messages()) {
            take_job_message(message);
        }
        for (const controller::Call& call : operator_->take_calls()) {
            take(*operator_, call);
            if (std::holds_alternative<controller::Greeting>(call)) {
                synchronize(*operator_, operator_->welcome_time());
                repeat_requests();
            }
        }
        if (next_order_time() <= now_) {
            operator_->request(write_order(desk_->place_order(now_, physics_), MessageWriter("add")));
            close_if_last();
        }
    }

    // The dispatcher answers in order, and an `add` is the first request that can be open. So an error is about that.
    void take_job_message(const dispatcher::MessageReader& message) {
        if (message.text("type") == "error") {
            desk_->take_refusal(physics_);
            return;
        }
        const bool is_done = message.text("state") == name_of(dispatcher::JobState::done);
        desk_->take_status(message.text("job"), is_done, message.flag("over"), physics_);
    }

    // Makes up for what a lost connection has cost. To add a job again is harmless.
    void repeat_requests() {
        if (const std::optional<dispatcher::AddJob>& job = desk_->unanswered()) {
            operator_->request(write_order(*job, MessageWriter("add")));
        }
        for (const std::string& name : desk_->names_in_hand()) {
            if (!desk_->unanswered() || desk_->unanswered()->name != name) {
                operator_->request(MessageWriter("jobs").text("job", name));
            }
        }
        close_if_last();
    }

    void close_if_last() {
        if (desk_->has_placed_all()) {
            operator_->request(MessageWriter("close"));
        }
    }

    void take(controller::Client& client, const controller::Call& call) {
        if (const auto* cancel_request = std::get_if<controller::CancelRequest>(&call)) {
            physics_.stop(cancel_request->id);
        } else if (const auto* assignment = std::get_if<controller::Assignment>(&call)) {
            begin(client, *assignment);
        } else if (sync_ && client.issuer() != issuer_) {
            throw EnvironmentError("the dispatcher has begun another run, and this fleet is in the middle of its own");
        }
    }

    // A message takes time to arrive, so the run's clock is at least the message's time.
    void synchronize(const controller::Client& client, Time time) {
        if (!sync_ || time > now_) {
            sync_ = {ConnectionManager::now(), time};
            speed_ = client.speed();
            issuer_ = client.issuer();
            catch_up();
        }
    }

    void begin(controller::Client& client, const controller::Assignment& assignment) {
        synchronize(client, assignment.time);
        const std::vector<std::string_view> arguments(assignment.args.begin(), assignment.args.end());
        if (const std::optional<Job> job = scenario_.find_job(assignment.action, arguments)) {
            client.commit(assignment.id);
            physics_.begin(now_, assignment.id, *job);
        } else {
            client.fail(assignment.id, "this fleet knows no such action; is it of another scenario?");
        }
    }

    void pass_on(const Signal& signal, controller::Client& client) {
        if (signal.kind != Signal::Kind::report) {
            signal.kind == Signal::Kind::link_lost ? client.leave("its link has dropped") : client.arrive();
        } else if (const auto* started = std::get_if<dispatcher::Started>(&signal.report)) {
            client.start(started->id);
        } else if (const auto* progress = std::get_if<dispatcher::Progress>(&signal.report)) {
            client.estimate(progress->id, progress->remaining);
        } else if (const auto* finished = std::get_if<dispatcher::Finished>(&signal.report)) {
            client.finish(finished->id);
        } else if (const auto* failed = std::get_if<dispatcher::Failed>(&signal.report)) {
            client.fail(failed->id, failed->reason);
        } else if (const auto* cancelled = std::get_if<dispatcher::Cancelled>(&signal.report)) {
            client.confirm_cancel(cancelled->id);
        } else if (const auto* reading = std::get_if<dispatcher::StateUpdate>(&signal.report)) {
            if (!client.is_welcome()) {
                with_held_reading_.insert(signal.vehicle);
            }
            client.report_reading(ConnectionManager::now(), "(fuel " + client.name() + ")", reading->value);
        }
    }

    std::unique_ptr<OrderDesk> desk_;  // Null unless the scenario has orders.
    const Scenario& scenario_;
    Physics physics_;
    std::deque<controller::Client> clients_;
    std::optional<controller::Client> operator_;  // The connection of the desk.
    std::set<VehicleId> with_held_reading_;
    ConnectionManager connections_;
    std::optional<ClockSync> sync_;  // Set from the first dispatch on, or from the desk's welcome.
    double speed_ = 1;
    std::string issuer_;
    Time now_;
};

}  // namespace

void require_live_fleet_size(const Scenario& scenario) {
    if (scenario.vehicles.size() > max_live_vehicles) {
        throw InputError(fmt::format("a fleet on sockets may have {} vehicles, and this one has {}", max_live_vehicles,
                                     scenario.vehicles.size()));
    }
}

LiveFleetSummary run_controllers(const Scenario& scenario, const Hazards& hazards, const LiveFleetOptions& options) {
    require_live_fleet_size(scenario);
    return LiveFleet(scenario, hazards, options).run(options.stop);
}

}  // namespace leeway::fleet
