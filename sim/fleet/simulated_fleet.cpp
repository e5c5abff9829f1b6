#include "leeway/sim/fleet/simulated_fleet.h"

#include <algorithm>

#include "leeway/model/lookup.h"

namespace leeway::fleet {

using dispatcher::Input;

SimulatedFleet::SimulatedFleet(const Scenario& scenario, const Hazards& hazards, const model::Task& task,
                               std::uint64_t seed)
    : scenario_(&scenario), task_(&task), physics_(scenario, hazards, seed), fuel_of_(scenario.vehicles.size()) {}

std::optional<Input> SimulatedFleet::take_order(const model::Task& task, const sim::Order& order) {
    const std::span<const model::ObjectId> objects = task.plan.arguments[order.step];
    std::vector<std::string_view> arguments(objects.size());
    std::ranges::transform(objects, arguments.begin(),
                           [&](model::ObjectId object) -> std::string_view { return task.objects[object].name; });
    const Job job = scenario_->find_job(task.action(order.step).name, arguments).value();
    const auto index = static_cast<std::size_t>(order.id);
    vehicle_of_.resize(std::max(vehicle_of_.size(), index + 1));
    vehicle_of_[index] = job.vehicle;
    return command(order.time, job.vehicle, {order.id, job});
}

std::optional<Input> SimulatedFleet::take_cancel(Time now, sim::AttemptId id) {
    return command(now, vehicle_of_.at(static_cast<std::size_t>(id)), {id});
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
        now_ = physics_.next_time();
        physics_.advance();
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
    return first;
}

}  // namespace leeway::fleet
