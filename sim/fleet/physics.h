#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "leeway/sim/fleet/hazards.h"
#include "leeway/support/min_heap.h"

namespace leeway::fleet {

using JobId = std::int64_t;

// A report from a vehicle, or a change in the state of its link.
struct Signal {
    enum class Kind : std::uint8_t { report, link_lost, link_back };

    VehicleId vehicle;
    dispatcher::Input report;  // A StateUpdate is a reading of the vehicle's fuel, with no variable set.
    Kind kind = Kind::report;
};

// The true state of the fleet. It knows neither the plan nor PDDL, and checks each job against where things really are,
// so it refuses the orders of a faulty dispatcher. It has no clock: before a call at some time, the caller must
// `advance` through all events that are due by that time.
class Physics {
public:
    // The scenario and the hazards must outlive this object.
    Physics(const Scenario& scenario, const Hazards& hazards, std::uint64_t seed);

    // Puts a package that the scenario has gained at its origin.
    void add_package(PackageId id);
    // Takes a package out of the world, unless it is being moved. Returns whether it did. If it `should_be_delivered`
    // and is not, that is an unmet goal.
    bool remove_package(PackageId id, bool should_be_delivered);
    // Returns how many vehicles have carried the package and set it down.
    std::size_t legs_of(PackageId package) const { return packages_[package].legs; }
    // Returns where the vehicle is, or last was.
    PlaceId place_of(VehicleId vehicle) const { return vehicles_[vehicle].place; }

    void begin(Time now, JobId id, const Job& job);
    // Stops the job, if it is running. A vehicle on a trip stays on the way until it is sent on the same trip again.
    void stop(JobId id);
    // Signals a reading of the vehicle's fuel. This happens automatically after each trip, and at a leak.
    void read_gauge(VehicleId vehicle);
    // Returns the time of the next event, or Time::max() if there is none.
    Time next_time() const { return events_.empty() ? Time::max() : events_.top().time; }
    void advance();
    // Returns the signals since the caller last cleared the list.
    std::vector<Signal>& signals() { return signals_; }

    // Describes the first job that was refused, if any.
    const std::optional<std::string>& refusal() const { return refusal_; }
    // Describes the first package that was late, or else a package that was never delivered. An order may be late.
    std::optional<std::string> find_unmet_goal() const;

private:
    struct VehicleState {
        PlaceId place;
        PlaceId heading;  // The destination. Valid from when the vehicle leaves `place` until it arrives.
        double fuel = 0;
        std::uint64_t readings = 0;
        std::vector<JobId> jobs;
        Time stalled_until;
        std::optional<Time> unlinked_until;
    };

    struct PackageState {
        PlaceId place;  // Either `place` or `vehicle` is valid. Neither is once the package is delivered.
        VehicleId vehicle;
        bool is_handled = false;
        std::size_t legs = 0;
    };

    struct Work {
        Job job;
        Time end;
        std::string_view failure;
    };

    struct Event {
        enum class Kind : std::uint8_t { end, link_back, breakdown, dropout, incident };

        Time time;
        Kind kind = Kind::end;
        std::int64_t target = 0;  // A job id, a vehicle id or an index into the script, by `kind`.

        auto operator<=>(const Event&) const = default;
    };

    // Each check returns why the job is refused, or "" if it is allowed.
    std::string check_job(Time now, const Job& job) const;
    std::string check_trip(const Job& job) const;
    std::string check_handling(Time now, const Job& job) const;

    std::uint64_t key_of(const Job& job);
    double traffic_on(const Job& job, Time now) const;
    double burn_fuel(const Job& job, std::uint64_t key);
    void end(JobId id, Time now);
    void complete(const Job& job, Time now);
    void remove_job(JobId id);
    void apply_incident(const Incident& incident);
    void stall(VehicleId vehicle, Time now, Time length);
    void unlink(VehicleId vehicle, Time until);

    const Scenario* scenario_;
    const Hazards* hazards_;
    sim::KeyedRandom random_;
    IdVector<VehicleId, VehicleState> vehicles_;
    IdVector<PackageId, PackageState> packages_;
    IdVector<DockId, VehicleId> occupants_;
    std::map<JobId, Work> under_way_;
    std::unordered_map<std::uint64_t, std::uint64_t> repeats_;  // How often each job has been begun.
    MinHeap<Event> events_;
    std::vector<Signal> signals_;
    std::optional<std::string> refusal_;
    std::optional<std::string> unmet_goal_;
};

}  // namespace leeway::fleet
