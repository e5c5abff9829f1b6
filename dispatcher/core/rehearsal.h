#pragma once

#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "leeway/dispatcher/core/monitor.h"
#include "leeway/dispatcher/core/run_network.h"
#include "leeway/dispatcher/core/subjects.h"

namespace leeway::dispatcher {

// What one group of events has to do with a subject, and has not done yet.
struct Touch {
    Group group;  // Invalid for the goals.
    std::span<const Involvement> involvements;
};

// Plays touches on the monitor's world, in any order, and leaves it as it was. Only the subject's own variables are
// right meanwhile.
class Rehearsal {
public:
    struct Failure {
        Involvement need;
        EventId culprit;       // Of an invariant, the event that broke it.
        double shortfall = 0;  // NaN unless it is an inequality.
        std::string message;
    };

    struct Flow {
        StepId step;
        pddl::Variable fluent;
        double rate = 0;
        Time end;
    };

    struct Place {
        std::size_t mark = 0;
        std::vector<Involvement> invariants;  // Those that are open, with their start as the event.
        std::vector<Flow> flows;
        Time clock;
        Time lag;  // Of the flows, behind the reference schedule.
    };

    Rehearsal(const pddl::Task& task, Monitor& monitor, const RunNetwork& network,
              std::span<const pddl::Variable> levels, std::span<const Touch> touches, Time now);
    ~Rehearsal();
    Rehearsal(const Rehearsal&) = delete;
    Rehearsal& operator=(const Rehearsal&) = delete;

    const pddl::World& world() const { return world_; }
    const std::vector<Involvement>& open_invariants() const { return place_.invariants; }
    // As of the last time that its start was played; nothing if the domain allowed it none.
    std::optional<Time> duration_found(StepId step) const {
        return untimed_.contains(step) ? std::nullopt : std::optional(world_.durations()[step]);
    }
    bool has_had_flows() const { return has_had_flows_; }

    // Applies it whatever its conditions, and says whether they held. `failures` gets those that did not, in words.
    bool play(const Touch& touch, std::vector<Failure>* failures = nullptr);
    Place place() const;
    void go_back(Place place);

    // By how much a comparison holds; negative if it does not.
    double margin(const Involvement& need) const;
    // How much that grows if the fluent does by one.
    double weight(const Involvement& need, pddl::Variable fluent);

private:
    void begin_flows(StepId step, Time start, Time end);
    void let_flows_run(const Touch& touch);
    void settle_duration(const Involvement& involvement);
    bool check(const Involvement& need, EventId culprit, std::vector<Failure>* failures) const;
    bool check_invariants(EventId culprit, std::vector<Failure>* failures);
    void apply(const Touch& touch);
    Time duration_of(const Involvement& need) const {
        return need.event.valid() ? world_.duration_of(need.event) : Time();
    }

    const pddl::Task& task_;
    Monitor& monitor_;
    pddl::World& world_;
    const RunNetwork& network_;
    Place place_;
    bool has_had_flows_ = false;
    std::vector<std::pair<StepId, Time>> old_durations_;
    std::set<StepId> untimed_;
    std::vector<EventId> events_;
};

}  // namespace leeway::dispatcher
