#pragma once

#include <optional>
#include <set>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "leeway/dispatcher/server/protocol/controller_registry.h"
#include "leeway/dispatcher/server/protocol/peers.h"
#include "leeway/dispatcher/server/protocol/run_context.h"

namespace leeway::dispatcher {

// The steps that a controller is expected to do after a running action. The first `queued` of them are queued.
struct NextSteps {
    std::vector<StepId> steps;
    std::size_t queued = 0;

    bool operator==(const NextSteps&) const = default;
};

// A dispatch, and the only controller that it may ever be sent to.
struct Attempt {
    WireId wire_id = 0;
    Dispatch order;
    ControllerId controller;
    bool is_unknown = false;  // Its controller has lost track of it, so its outcome is unknown.
    std::string cancel_reason;
    std::optional<Time> expected_end;    // Unset if no end report can come.
    bool is_recalled = false;            // Its controller has been asked whether it has begun it, and has not answered.
    std::optional<NextSteps> sent_next;  // What the present connection has been told.
};

// Delivers a run's dispatches, cancels and acknowledgements, and keeps track of the answers that are due. Wire ids
// increase like the executive's ids, but skip any id that the controller still has from another run, so that neither
// side can confuse two actions.
class Attempts {
public:
    Attempts(RunContext& run, Peers& peers, ControllerRegistry& controllers)
        : run_(run), peers_(peers), controllers_(controllers) {}

    // Adds an attempt, and sends it to the step's controller. This invalidates references to other attempts.
    trace::Delivery dispatch(const Dispatch& order);
    void send_dispatch(AttemptId id);
    // Asks a controller that takes steps early whether it has begun the attempt.
    void send_recall(AttemptId id);
    // Returns whether a recall was waiting for this answer.
    bool end_recall(AttemptId id) { return std::exchange(entry(id).is_recalled, false); }
    NextSteps queued_behind(AttemptId id) const;
    // These two functions send the steps if they are news to the controller, and make any steps news.
    void send_next(AttemptId id, NextSteps next);
    void forget_next(AttemptId id) { entry(id).sent_next.reset(); }
    void cancel(const Cancel& order);
    // Sends the cancel if the controller is connected. Otherwise it gets the cancel when it reconnects.
    void send_cancel(AttemptId id);
    // Closes an attempt whose end the executive has recorded, and confirms that to the peer who reported it.
    void acknowledge(AttemptId id, std::optional<ConnectionId> reporter);

    void mark_unknown(AttemptId id);
    void mark_known(AttemptId id) { entry(id).is_unknown = entry(id).is_recalled = false; }
    // Call this whenever the attempt's expected end or its controller's presence may have changed.
    void update_expected_end(AttemptId id);
    // Marks one attempt as unknown whose cancel has had no answer in time, and returns it.
    std::optional<AttemptId> expire_next_cancel();
    std::optional<WallTime> next_cancel_timeout() const;

    const Attempt& operator[](AttemptId id) const { return attempts_[static_cast<std::size_t>(id - 1)]; }
    const Attempt* find(WireId wire_id) const;
    // Works like `find`, but throws BadLine if there is no such attempt.
    const Attempt& at(WireId wire_id) const;
    bool is_of(ControllerId controller, WireId wire_id) const;
    // Returns whether the id may be that of an attempt which an open run has retired. Such an attempt has ended.
    bool is_retired(WireId wire_id) const {
        return run_.executive().policy().takes_jobs && wire_id > 0 && wire_id <= last_wire_id_ &&
               find(wire_id) == nullptr;
    }
    WireId last_wire_id() const { return last_wire_id_; }
    // Returns the record of the attempt's step. It describes this attempt only while the attempt is open.
    const StepRecord& step_record(AttemptId id) const { return run_.record().steps[(*this)[id].order.step]; }
    // Returns whether the attempt's controller is present, and has not lost track of it.
    bool can_report(AttemptId id) const;
    bool has_open() const { return !open_.empty(); }
    std::vector<AttemptId> open_ids() const;
    std::vector<AttemptId> open_ids_of(ControllerId controller) const;
    std::optional<Time> last_expected_end() const;
    // Returns the number of dispatches and ends so far.
    std::size_t change_count() const { return (2 * added_count_) - open_.size(); }

    // Lists the steps of the first few attempts, for a message.
    std::string describe(const std::vector<AttemptId>& ids) const;
    void log_open_attempts() const;

    // Takes the attempts of a restored run, after its controllers. Throws InputError.
    void restore(const trace::Summary& summary);
    void follow_retirement(const Selection& kept);

private:
    Attempt& entry(AttemptId id) { return attempts_[static_cast<std::size_t>(id - 1)]; }
    std::string describe_step(AttemptId id) const;
    MessageWriter write_attempt(std::string_view type, AttemptId id) const;
    void add_next(const NextSteps& next, MessageWriter& message) const;
    void send(AttemptId id, const MessageWriter& message);
    void add(const Dispatch& order, ControllerId controller, WireId wire_id);

    RunContext& run_;
    Peers& peers_;
    ControllerRegistry& controllers_;
    std::vector<Attempt> attempts_;
    std::size_t added_count_ = 0;  // Includes those that have been retired.
    WireId last_wire_id_ = 0;
    std::set<std::pair<ControllerId, AttemptId>> open_;
    std::multiset<Time> expected_ends_;
    std::set<std::pair<WallTime, AttemptId>> cancel_timeouts_;
};

}  // namespace leeway::dispatcher
