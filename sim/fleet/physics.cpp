#include "leeway/sim/fleet/physics.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace leeway::fleet {
namespace {

using sim::combine_keys;
using sim::Purpose;

constexpr std::int64_t ticks_of_steady_traffic = 30 * Time::ticks_per_unit;
constexpr double jam_factor = 2;
constexpr double wind_share = 1.0 / 3;

}  // namespace

Physics::Physics(const Scenario& scenario, const Hazards& hazards, std::uint64_t seed)
    : scenario_(&scenario), hazards_(&hazards), random_(seed), occupants_(scenario.docks.size()) {
    for (const VehicleId id : scenario.vehicles.ids()) {
        vehicles_.add({.place = scenario.vehicles[id].start, .fuel = static_cast<double>(scenario.vehicles[id].fuel)});
    }
    for (const PackageId id : scenario.packages.ids()) {
        add_package(id);
    }
    for (std::size_t at = 0; at < hazards.script.size(); ++at) {
        events_.push({hazards.script[at].time, Event::Kind::incident, static_cast<std::int64_t>(at)});
    }
}

void Physics::add_package(PackageId id) {
    packages_.resize(scenario_->packages.size());
    packages_[id] = {scenario_->packages[id].from};
}

bool Physics::remove_package(PackageId id, bool should_be_delivered) {
    PackageState& state = packages_[id];
    if (should_be_delivered && !unmet_goal_ && (state.place.valid() || state.vehicle.valid())) {
        unmet_goal_ = scenario_->packages[id].name + " was never delivered";
    }
    if (state.is_handled) {
        return false;
    }
    state = {};
    return true;
}

void Physics::begin(Time now, JobId id, const Job& job) {
    if (const std::string reason = check_job(now, job); !reason.empty()) {
        refusal_ = refusal_.value_or(
            fmt::format("at {}, the world refused {}: {}", now.text(), scenario_->describe(job), reason));
        signals_.push_back({job.vehicle, dispatcher::Failed{id, reason}});
        return;
    }
    VehicleState& vehicle = vehicles_[job.vehicle];
    const std::uint64_t key = key_of(job);
    const double minutes = scenario_->minutes_for(job, vehicle.fuel) * (job.is_trip() ? traffic_on(job, now) : 1);
    const sim::SampledOutcome sampled = sim::sample_outcome(
        hazards_->disturbance, random_, {.action = job.action(), .key = key, .duration = sim::time_of_units(minutes)});
    const double reach = job.is_trip() ? burn_fuel(job, key) : 1;
    const Time from = std::max(now, vehicle.stalled_until);
    const Time length = std::max(sim::time_of_units(sampled.duration.units() * reach), stn::one_tick);
    const std::string_view failure = reach < 1 ? "it ran out of fuel" : sampled.fails ? "it had a fault" : "";

    under_way_[id] = {job, from + length, failure};
    vehicle.jobs.push_back(id);
    vehicle.heading = job.to;
    if (job.is_handling()) {
        occupants_[job.dock] = job.vehicle;
        packages_[job.package].is_handled = true;
    }
    signals_.push_back({job.vehicle, dispatcher::Started{id}});
    if (from > now) {
        signals_.push_back({job.vehicle, dispatcher::Progress{id, from + length - now}});
    }
    const auto target = static_cast<std::int64_t>(job.vehicle.index());
    events_.push({from + length, Event::Kind::end, id});
    if (sampled.stall_after) {
        events_.push({from + *sampled.stall_after, Event::Kind::breakdown, target});
    }
    if (random_.uniform(Purpose::dropout, key) < hazards_->dropout_chance) {
        const Time after = sim::time_of_units(length.units() * random_.uniform(Purpose::dropout_moment, key));
        events_.push({from + after, Event::Kind::dropout, target});
    }
}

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
        if (!unmet_goal_ && (packages_[id].place.valid() || packages_[id].vehicle.valid())) {
            return scenario_->packages[id].name + " was never delivered";
        }
    }
    return unmet_goal_;
}

// Returns a random key from the job and how often it has been begun, so that reordering jobs changes no draw.
std::uint64_t Physics::key_of(const Job& job) {
    std::uint64_t key = combine_keys(static_cast<std::uint64_t>(job.kind), job.vehicle.index());
    for (const std::size_t part : {job.place.index(), job.to.index(), job.package.index()}) {
        key = combine_keys(key, part);
    }
    return combine_keys(key, repeats_[key]++);
}

// Returns the factor on a trip's time. All vehicles that set out on one road in the same half hour get the same draw.
double Physics::traffic_on(const Job& job, Time now) const {
    const auto period = static_cast<std::uint64_t>(now.ticks() / ticks_of_steady_traffic);
    const std::uint64_t key = combine_keys(combine_keys(job.place.index(), job.to.index()), period);
    if (job.kind == Job::Kind::fly) {
        return random_.log_normal(Purpose::traffic, key, 1, hazards_->traffic * wind_share);
    }
    const bool is_jammed = std::ranges::any_of(hazards_->script, [&](const Incident& each) {
        return each.kind == Incident::Kind::jam && each.town == scenario_->places[job.place].town && each.time <= now &&
               now < each.time + each.length;
    });
    return random_.log_normal(Purpose::traffic, key, 1, hazards_->traffic) * (is_jammed ? jam_factor : 1);
}

// Deducts the trip's fuel, and returns the fraction of the trip that the fuel lasts for.
double Physics::burn_fuel(const Job& job, std::uint64_t key) {
    const double need = scenario_->find_link(job.place, job.to)->litres *
                        random_.log_normal(Purpose::vehicle_fuel_use, job.vehicle.index(), 1, hazards_->fuel_spread) *
                        random_.log_normal(Purpose::consumption, key, 1, hazards_->fuel_spread);
    double& fuel = vehicles_[job.vehicle].fuel;
    const double reach = fuel >= need ? 1 : fuel / need;
    fuel = std::max(fuel - need, 0.0);
    return reach;
}

void Physics::stop(JobId id) {
    if (const auto work = under_way_.find(id); work != under_way_.end()) {
        const Job job = work->second.job;
        signals_.push_back({job.vehicle, dispatcher::Cancelled{id}});
        remove_job(id);
        if (job.is_trip()) {
            read_gauge(job.vehicle);
        }
    }
}

void Physics::advance() {
    const auto [now, kind, target] = events_.top();
    events_.pop();
    const VehicleId vehicle(static_cast<std::size_t>(target));
    switch (kind) {
        case Event::Kind::end:
            end(target, now);
            break;
        case Event::Kind::link_back:
            if (vehicles_[vehicle].unlinked_until == now) {
                vehicles_[vehicle].unlinked_until.reset();
                signals_.push_back({.vehicle = vehicle, .kind = Signal::Kind::link_back});
            }
            break;
        case Event::Kind::breakdown:
            stall(vehicle, now, hazards_->disturbance.breakdown_length);
            break;
        case Event::Kind::dropout:
            unlink(vehicle, now + hazards_->dropout_length);
            break;
        default:
            apply_incident(hazards_->script[static_cast<std::size_t>(target)]);
    }
}

void Physics::end(JobId id, Time now) {
    const auto found = under_way_.find(id);
    if (found == under_way_.end() || found->second.end != now) {
        return;  // The job was stopped, or a stall has moved its end.
    }
    const Work work = found->second;
    remove_job(id);
    if (work.failure.empty()) {
        complete(work.job, now);
        signals_.push_back({work.job.vehicle, dispatcher::Finished{id}});
    } else {
        signals_.push_back({work.job.vehicle, dispatcher::Failed{id, std::string(work.failure)}});
    }
    // The reading follows the end, so that the dispatcher takes it to include all the fuel that the trip has burnt.
    if (work.job.is_trip()) {
        read_gauge(work.job.vehicle);
    }
}

void Physics::complete(const Job& job, Time now) {
    VehicleState& vehicle = vehicles_[job.vehicle];
    if (job.is_trip()) {
        vehicle.place = std::exchange(vehicle.heading, {});
    } else if (job.is_handling()) {
        PackageState& package = packages_[job.package];
        package.place = job.kind == Job::Kind::unload ? job.place : PlaceId();
        package.vehicle = job.kind == Job::Kind::load ? job.vehicle : VehicleId();
        package.legs += job.kind == Job::Kind::load ? 0 : 1;
    } else {
        vehicle.fuel = scenario_->vehicles[job.vehicle].capacity;
    }
    if (job.kind == Job::Kind::deliver && !scenario_->design.orders && !unmet_goal_ &&
        now > scenario_->packages[job.package].due) {
        const Package& package = scenario_->packages[job.package];
        unmet_goal_ =
            fmt::format("{} was delivered at {}, and was due by {}", package.name, now.text(), package.due.text(0));
    }
}

void Physics::remove_job(JobId id) {
    const Job job = under_way_.extract(id).mapped().job;
    std::erase(vehicles_[job.vehicle].jobs, id);
    if (job.is_handling()) {
        occupants_[job.dock] = {};
        packages_[job.package].is_handled = false;
    }
}

void Physics::apply_incident(const Incident& incident) {
    if (incident.kind == Incident::Kind::stall) {
        stall(incident.vehicle, incident.time, incident.length);
    } else if (incident.kind == Incident::Kind::link_loss) {
        unlink(incident.vehicle, incident.time + incident.length);
    } else if (incident.kind == Incident::Kind::leak) {
        double& fuel = vehicles_[incident.vehicle].fuel;
        fuel = std::max(fuel - incident.litres, 0.0);
        read_gauge(incident.vehicle);
    } else if (incident.kind == Incident::Kind::misreading) {
        signals_.push_back({incident.vehicle, dispatcher::StateUpdate{.value = incident.litres}});
    }
}

void Physics::stall(VehicleId vehicle, Time now, Time length) {
    VehicleState& state = vehicles_[vehicle];
    const Time delay = now + length - std::max(now, state.stalled_until);
    if (delay <= Time()) {
        return;
    }
    state.stalled_until = now + length;
    for (const JobId id : state.jobs) {
        const Time end = under_way_.at(id).end += delay;
        events_.push({end, Event::Kind::end, id});
        signals_.push_back({vehicle, dispatcher::Progress{id, end - now}});
    }
}

void Physics::unlink(VehicleId vehicle, Time until) {
    std::optional<Time>& unlinked_until = vehicles_[vehicle].unlinked_until;
    if (!unlinked_until) {
        signals_.push_back({.vehicle = vehicle, .kind = Signal::Kind::link_lost});
    }
    unlinked_until = std::max(until, unlinked_until.value_or(until));
    events_.push({until, Event::Kind::link_back, static_cast<std::int64_t>(vehicle.index())});
}

// The reading has noise, and is rounded to a tenth of a litre.
void Physics::read_gauge(VehicleId vehicle) {
    const double capacity = scenario_->vehicles[vehicle].capacity;
    const std::uint64_t key = combine_keys(vehicle.index(), vehicles_[vehicle].readings++);
    const double seen = vehicles_[vehicle].fuel + (capacity * hazards_->noise * random_.normal(Purpose::reading, key));
    const double shown = std::round(std::clamp(seen, 0.0, capacity) * 10) / 10;
    signals_.push_back({vehicle, dispatcher::StateUpdate{.value = shown}});
}

}  // namespace leeway::fleet
