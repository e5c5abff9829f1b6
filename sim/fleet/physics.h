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

// What a vehicle has to say, or what becomes of its link.
struct Signal {
    enum class Kind : std::uint8_t { started, progress, finished, failed, stopped, reading, link_lost, link_back };

    Kind kind = Kind::started;
    VehicleId vehicle;
    JobId id = 0;
    Time remaining;
    double fuel = 0;
    std::string reason;
};

// The fleet as it really is. It knows neither the plan nor PDDL, and goes by where things are: so it refuses what a
// wrong dispatcher asks of it. It has no clock; all that is due by a time must have happened before a call at that
// time.
class Physics {
public:
    // Both must outlive it.
    Physics(const Scenario& scenario, const Hazards& hazards, std::uint64_t seed);

    void begin(Time now, JobId id, const Job& job);
    // If it is under way. A vehicle that is on a trip stays out there, until it is sent on the same one again.
    void stop(JobId id);
    // Signals a reading of its fuel. That happens unasked behind the end of each trip, and at a leak.
    void read_gauge(VehicleId vehicle);
    // Time::max() if nothing is to come.
    Time next_time() const { return events_.empty() ? Time::max() : events_.top().time; }
    void advance();
    // Since the list was last cleared.
    std::vector<Signal>& signals() { return signals_; }

    // The first.
    const std::optional<std::string>& refusal() const { return refusal_; }
    // The first package that was late, or else one that was never delivered.
    std::optional<std::string> find_shortcoming() const;

private:
    struct VehicleState {
        PlaceId place;
        PlaceId heading;  // Valid from when it sets out from `place` until it arrives.
        double fuel = 0;
        std::uint64_t readings = 0;
        std::vector<JobId> jobs;
        Time stalled_until;
        std::optional<Time> unlinked_until;
    };

    struct PackageState {
        PlaceId place;  // It is at one of these, or delivered.
        VehicleId vehicle;
        bool is_handled = false;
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
        std::int64_t subject = 0;  // A job, a vehicle or a place in the script.

        auto operator<=>(const Event&) const = default;
    };

    // physics_rules.cpp
    std::string objection_to(Time now, const Job& job) const;
    std::string objection_to_trip(const Job& job) const;
    std::string objection_to_handling(Time now, const Job& job) const;

    // physics.cpp
    std::uint64_t key_of(const Job& job);
    double traffic_on(const Job& job, Time now) const;
    double burn_fuel(const Job& job, std::uint64_t key);
    void end(JobId id, Time now);
    void complete(const Job& job, Time now);
    void let_go(JobId id);
    void befall(const Incident& incident);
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
    std::optional<std::string> lateness_;
};

}  // namespace leeway::fleet
