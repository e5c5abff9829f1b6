#include <fmt/core.h>

#include "leeway/sim/fleet/physics.h"

// The rules by which Physics refuses jobs. An empty reason means that the job is allowed.
namespace leeway::fleet {

std::string Physics::check_job(Time now, const Job& job) const {
    const VehicleState& state = vehicles_[job.vehicle];
    const std::string& name = scenario_->vehicles[job.vehicle].name;
    const bool goes_on = job.is_trip() && state.place == job.place && state.heading == job.to && state.jobs.empty();
    if (state.heading.valid() && !goes_on) {
        return fmt::format("{} is on its way from {} to {}", name, scenario_->places[state.place].name,
                           scenario_->places[state.heading].name);
    }
    if (state.place != job.place) {
        return fmt::format("{} is at {}", name, scenario_->places[state.place].name);
    }
    if (job.is_trip()) {
        return check_trip(job);
    }
    return job.is_handling() ? check_handling(now, job) : "";
}

std::string Physics::check_trip(const Job& job) const {
    const Vehicle& vehicle = scenario_->vehicles[job.vehicle];
    const Link* link = scenario_->find_link(job.place, job.to);
    if (link == nullptr || link->is_by_air != vehicle.is_plane || link->is_by_air != (job.kind == Job::Kind::fly)) {
        return fmt::format("{} has no such way to take", vehicle.name);
    }
    const std::vector<JobId>& jobs = vehicles_[job.vehicle].jobs;
    return jobs.empty()
               ? ""
               : fmt::format("{} is busy with {}", vehicle.name, scenario_->describe(under_way_.at(jobs.front()).job));
}

std::string Physics::check_handling(Time now, const Job& job) const {
    const Dock& dock = scenario_->docks[job.dock];
    const Package& package = scenario_->packages[job.package];
    const PackageState& state = packages_[job.package];
    if (dock.place != job.place) {
        return fmt::format("{} is at {}", dock.name, scenario_->places[dock.place].name);
    }
    if (const VehicleId occupant = occupants_[job.dock]; occupant.valid()) {
        return fmt::format("{} is taken by {}", dock.name, scenario_->vehicles[occupant].name);
    }
    if (state.is_handled) {
        return package.name + " is being moved";
    }
    if (job.kind == Job::Kind::load) {
        return state.place == job.place ? "" : package.name + " is not there";
    }
    if (state.vehicle != job.vehicle) {
        return package.name + " is not aboard";
    }
    if (job.kind == Job::Kind::deliver && package.to != job.place) {
        return fmt::format("{} is for {}", package.name, scenario_->places[package.to].name);
    }
    if (job.kind == Job::Kind::deliver && now < package.opens) {
        return fmt::format("nobody takes {} before {}", package.name, package.opens.text(0));
    }
    return "";
}

std::optional<std::string> Physics::find_unmet_goal() const {
    for (const PackageId id : packages_.ids()) {
        if (!lateness_ && (packages_[id].place.valid() || packages_[id].vehicle.valid())) {
            return scenario_->packages[id].name + " was never delivered";
        }
    }
    return lateness_;
}

}  // namespace leeway::fleet
