#include "leeway/sim/fleet/simulated_fleet.h"

#include <algorithm>
#include <type_traits>
#include <utility>

#include "leeway/model/lookup.h"

namespace leeway::fleet {

using dispatcher::Input;

SimulatedFleet::SimulatedFleet(const Scenario& scenario, const Hazards& hazards, const model::Task& task,
                               std::uint64_t seed)
    : desk_(open_order_desk(scenario)),
      scenario_(desk_ ? &desk_->scenario() : &scenario),
      task_(&task),
      physics_(*scenario_, hazards, seed),
      fuel_of_(scenario.vehicles.size()) {}

std::optional<Input> SimulatedFleet::take_order(const model::Task& task, const sim::Order& order) {
    const std::span<const model::ObjectId> objects = task.plan.arguments[order.step];
    std::vector<std::string_view> arguments(objects.size());
    std::ranges::transform(objects, arguments.begin(),
                           [&](model::ObjectId object) -> std::string_view { return task.objects[object].name; });
    const Job job = scenario_->find_job(task.action(order.step).name, arguments).value();
    last_id_ = id_offset_ + order.id;
    open_[last_id_] = {order.id, job.vehicle};
    return command(order.time, job.vehicle, {last_id_, job});
}

std::optional<Input> SimulatedFleet::take_cancel(Time now, sim::AttemptId id) {
    const auto open = std::ranges::find(open_, id, [](const auto& entry) { return entry.second.id; });
    return open == open_.end() ? std::nullopt : command(now, open->second.vehicle, {open->first});
}

void SimulatedFleet::take_job_output(const dispatcher::Output& output) {
    if (const auto* job = std::get_if<dispatcher::JobStatus>(&output); job != nullptr && desk_) {
        desk_->take_status(job->name, job->state == dispatcher::JobState::done, job->is_over, physics_);
    } else if (std::holds_alternative<dispatcher::Rejection>(output) && desk_) {
        desk_->take_refusal(physics_);
    }
}

void SimulatedFleet::follow_retirement(const dispatcher::Selection& kept) {
    id_offset_ = last_id_;
    for (auto& [job, attempt] : open_) {
        attempt.id = kept.attempt(attempt.id);
    }
}

Time SimulatedFleet::next_time() const {
    return reports_.empty() ? std::min(physics_.next_time(), desk_ ? desk_->next_time() : Time::max()) : now_;
}

void SimulatedFleet::place_order() {
    reports_.emplace_back(desk_->place_order(now_, physics_));
    if (desk_->has_placed_all()) {
        reports_.emplace_back(dispatcher::JobCommand{dispatcher::JobCommand::Kind::close});
    }
}

std::optional<Input> SimulatedFleet::command(Time now, VehicleId vehicle, const Command& command) {
    now_ = now;
    if (const auto backlog = unlinked_.find(vehicle); backlog != unlinked_.end()) {
        backlog->second.commands.push_back(command);
        return std::nullopt;
    }
    execute(command);
    take_signals();
    return take_report();
}

void SimulatedFleet::execute(const Command& command) {
    command.job ? physics_.begin(now_, command.id, *command.job) : physics_.stop(command.id);
}

std::optional<Input> SimulatedFleet::advance() {
    if (reports_.empty()) {
        now_ = next_time();
        now_ == physics_.next_time() ? physics_.advance() : place_order();
        take_signals();
    }
    return take_report();
}

void SimulatedFleet::take_signals() {
    std::vector<Signal>& signals = physics_.signals();
    for (std::size_t at = 0; at < signals.size(); ++at) {  // NOLINT(modernize-loop-convert): it grows.
        Signal signal = std::move(signals[at]);
        if (signal.kind == Signal::Kind::link_lost) {
            unlinked_[signal.vehicle];
        } else if (signal.kind == Signal::Kind::link_back) {
            restore_link(signal.vehicle);
        } else if (const auto backlog = unlinked_.find(signal.vehicle); backlog != unlinked_.end()) {
            backlog->second.signals.emplace_back(now_, std::move(signal));
        } else {
            report(std::move(signal), Time());
        }
    }
    signals.clear();
}

void SimulatedFleet::restore_link(VehicleId vehicle) {
    Backlog backlog = std::move(unlinked_.extract(vehicle).mapped());
    bool has_reading = false;
    for (auto& [time, signal] : backlog.signals) {
        has_reading = has_reading || std::holds_alternative<dispatcher::StateUpdate>(signal.report);
        report(std::move(signal), now_ - time);
    }
    // A delayed end is timed now, so a reading that was delayed with it seems to date from the trip. Read again.
    if (has_reading) {
        physics_.read_gauge(vehicle);
    }
    std::ranges::for_each(backlog.commands, [this](const Command& each) { execute(each); });
}

void SimulatedFleet::report(Signal signal, Time age) {
    if (auto* progress = std::get_if<dispatcher::Progress>(&signal.report)) {
        progress->remaining = std::max(progress->remaining - age, Time());
    } else if (auto* reading = std::get_if<dispatcher::StateUpdate>(&signal.report)) {
        model::Variable& fuel = fuel_of_[signal.vehicle];
        if (!fuel.valid()) {
            fuel = model::find_fluent(*task_, "(fuel " + scenario_->vehicles[signal.vehicle].name + ")");
        }
        *reading = {fuel, reading->value, "", age};
    }
    reports_.push_back(std::move(signal.report));
}

std::optional<Input> SimulatedFleet::take_report() {
    if (reports_.empty()) {
        return std::nullopt;
    }
    Input first = std::move(reports_.front());
    reports_.pop_front();
    std::visit(
        [this]<class Report>(Report& each) {
            if constexpr (requires { each.id; }) {
                const JobId job = std::exchange(each.id, open_.at(each.id).id);
                if (!std::is_same_v<Report, dispatcher::Started> && !std::is_same_v<Report, dispatcher::Progress>) {
                    open_.erase(job);
                }
            }
        },
        first);
    return first;
}

}  // namespace leeway::fleet
