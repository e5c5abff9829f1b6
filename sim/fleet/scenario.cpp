#include "leeway/sim/fleet/scenario.h"

#include <algorithm>
#include <array>
#include <utility>

namespace leeway::fleet {
namespace {

constexpr auto action_names = std::to_array<std::string_view>({"drive", "fly", "load", "unload", "deliver", "refuel"});

}  // namespace

PackageId Packages::add(Package package) {
    if (free_ids_.empty()) {
        free_ids_.push_back(packages_.add({}));
    }
    const PackageId id = free_ids_.back();
    free_ids_.pop_back();
    ids_[package.name] = id;
    packages_[id] = std::move(package);
    return id;
}

void Packages::remove(PackageId id) {
    ids_.erase(packages_[id].name);
    free_ids_.push_back(id);
}

PackageId Packages::find(std::string_view name) const {
    const auto found = ids_.find(name);
    return found == ids_.end() ? PackageId() : found->second;
}

std::string_view Job::action() const {
    return action_names.at(static_cast<std::size_t>(kind));
}

const Link* Scenario::find_link(PlaceId from, PlaceId to) const {
    const auto link = std::ranges::find(places[from].links, to, &Link::to);
    return link == places[from].links.end() ? nullptr : &*link;
}

double Scenario::minutes_for(const Job& job, double fuel) const {
    if (job.is_trip()) {
        return find_link(job.place, job.to)->minutes;
    }
    if (job.is_handling()) {
        return job.kind == Job::Kind::load ? load_minutes : unload_minutes;
    }
    return pump_minutes + ((vehicles[job.vehicle].capacity - fuel) / vehicles[job.vehicle].flow);
}

std::string Scenario::describe(const Job& job) const {
    std::string text = '(' + std::string(job.action()) + " " + vehicles[job.vehicle].name;
    text += job.is_handling() ? " " + packages[job.package].name : "";
    text += " " + places[job.place].name;
    text += job.is_trip() ? " " + places[job.to].name : "";
    text += job.is_handling() ? " " + docks[job.dock].name : "";
    return text + ")";
}

std::optional<Job> Scenario::find_job(std::string_view action, std::span<const std::string_view> arguments) const {
    const auto* name = std::ranges::find(action_names, action);
    Job job{static_cast<Job::Kind>(name - action_names.begin())};
    const bool is_trip = job.kind == Job::Kind::drive || job.kind == Job::Kind::fly;
    const bool is_handling = !is_trip && job.kind != Job::Kind::refuel;
    if (name == action_names.end() || arguments.size() != (is_handling ? 4U : is_trip ? 3U : 2U)) {
        return std::nullopt;
    }
    job.vehicle = vehicles.find(arguments[0]);
    job.place = places.find(arguments[is_handling ? 2 : 1]);
    if (is_trip) {
        job.to = places.find(arguments[2]);
    } else if (is_handling) {
        job.package = packages.find(arguments[1]);
        job.dock = docks.find(arguments[3]);
    }
    const bool is_known = job.vehicle.valid() && job.place.valid() && job.is_trip() == is_trip &&
                          (job.package.valid() && job.dock.valid()) == is_handling;
    return is_known ? std::optional(job) : std::nullopt;
}

}  // namespace leeway::fleet
