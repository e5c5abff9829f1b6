#pragma once

#include <array>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "leeway/dispatcher/engine/engine.h"
#include "leeway/dispatcher/server/protocol/routing.h"
#include "leeway/dispatcher/trace/summary.h"

namespace leeway::dispatcher {

struct KnownController {
    std::string name;
    std::optional<ConnectionId> connection;
    std::set<WireId> foreign_ids;  // Ids that it lists as running, but did not get from this run.
    ConnectionId newest_connection = 0;
    Hello offer;                // The agents and actions that it accepts; the plan may need fewer.
    bool has_attempts = false;  // It has had a dispatch that is not retired.
    bool is_recorded = false;   // It is in the trace. Mere observers are not.
    bool is_silent = false;     // It is connected, but answers no pings.
    bool is_ready = true;       // If false, it still reports, but gets no new actions.
    bool is_restored = false;   // It is known from the trace, and has not greeted this process yet.
};

// The controllers that a run knows, connected or not, and the steps that they cover. An id is never used twice, even
// for the same name.
class ControllerRegistry {
public:
    explicit ControllerRegistry(const Engine& engine)
        : engine_(engine), routing_(engine.executive().task(), engine.executive().record()) {}

    // Returns an invalid id for an unknown name.
    ControllerId find(const std::string& name) const;
    // Finds a controller that a trace names. Throws InputError if it has not joined.
    ControllerId find_recorded(const std::string& name) const;
    ControllerId find_or_add(const std::string& name);
    void forget(ControllerId id);
    KnownController& at(ControllerId id) { return controllers_.at(id); }
    const KnownController& at(ControllerId id) const { return controllers_.at(id); }
    const std::map<ControllerId, KnownController>& by_id() const { return controllers_; }
    const std::map<std::string, ControllerId>& by_name() const { return ids_; }
    // Returns whether the id is that of a controller that is connected, and answers pings.
    bool is_present(ControllerId id) const { return id.valid() && at(id).connection && !at(id).is_silent; }

    // Returns the controllers whose last hello has asked to take steps early.
    const std::set<ControllerId>& with_queues() const { return with_queues_; }

    // Routes steps by what the hello offers. Returns the steps that the controller takes now or took before.
    std::vector<StepId> set_offer(ControllerId id, const Hello& hello, std::vector<std::string>& complaints);
    void set_ready(ControllerId id, bool is_ready);
    // Routes the steps of a new plan by the same offers. Returns the controllers that take any.
    std::vector<ControllerId> route_new_plan();
    // Routes the steps that an extension has added, and returns them.
    std::vector<StepId> route_extension() {
        ++change_count_;
        return routing_.add_steps(engine_.executive().task());
    }
    const Routing& routing() const { return routing_; }
    std::size_t count_pending_steps(ControllerId id) const;
    // Returns a number that rises whenever an offer, a readiness or the plan is set, or a controller is forgotten.
    std::size_t change_count() const { return change_count_; }

    // Returns which of the steps have lost, and then which have gained, a controller that is present and ready. The
    // caller must give both to the executive in that order, since the first input may already release a step.
    std::array<Coverage, 2> update_coverage(const std::vector<StepId>& steps);
    bool has_uncovered_steps() const { return !uncovered_.empty(); }

    // Describes the steps that have no controller. Returns an empty string if there are none.
    std::string describe_unassigned() const;
    // Names the controllers that have pending steps but are not ready. Returns an empty string if there are none.
    std::string describe_unready() const;

    // Takes the controllers of a restored run.
    void restore(const trace::Summary& summary);

    // Routes the steps that a retirement has kept. `Attempts::follow_retirement` must follow, to set `has_attempts`.
    void follow_retirement();

private:
    void list_uncovered();

    const Engine& engine_;
    std::map<ControllerId, KnownController> controllers_;
    std::map<std::string, ControllerId> ids_;
    std::set<ControllerId> with_queues_;
    std::size_t next_id_ = 0;
    Routing routing_;
    std::set<StepId> uncovered_;  // Steps that the executive knows to have no controller. All others have one.
    std::size_t change_count_ = 0;
};

}  // namespace leeway::dispatcher
