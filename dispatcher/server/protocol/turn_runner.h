#pragma once

#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/server/protocol/attempts.h"

namespace leeway::dispatcher {

// Gives the engine each live input, carries out the decisions that follow, and records the turn.
//
// A batch is a series of lines that arrive together. The executive releases steps after each input, but the next line
// may show that a release is unsafe. So the executive is paused until that line has been handled. The pause and the
// resume are ordinary inputs, which keeps replay exact, but they are hidden from peers and from histories.
class TurnRunner {
public:
    TurnRunner(RunContext& run, Peers& peers, ControllerRegistry& controllers, Attempts& attempts)
        : run_(run), peers_(peers), controllers_(controllers), attempts_(attempts) {}

    // Takes a turn. Any input may release steps, so the executive's coverage must be up to date first. If the executive
    // rejects the input, throws BadLine after the turn is complete.
    void feed(const Input& input, std::optional<ConnectionId> reporter = std::nullopt);
    // These two functions tell the executive the time, and which steps have a controller, if the clock runs.
    void tick();
    void update_coverage(const std::vector<StepId>& steps);

    bool is_in_batch() const { return is_in_batch_; }
    void set_in_batch(bool is_in_batch) { is_in_batch_ = is_in_batch; }
    void resume_after_batch();

    // Records and publishes a warning that does not come from the executive.
    void warn(std::string message, std::vector<AttemptId> ids = {});
    MessageWriter message_for(const Warning& warning, std::string_view type = "warning") const;
    void record_arrival(ControllerId id, std::optional<std::vector<WireId>> running);
    void tell_pause(const KnownController& controller);
    // Assigns the steps of a new plan to controllers. A controller that had no steps may have some now.
    void route_new_plan();
    // Notes whether a peer has asked for a new plan, and has had neither a plan nor a refusal.
    void set_owes_new_plan(bool owes) { owes_new_plan_ = owes; }

    // Keeps the forecast for statuses, and announces and records its warnings.
    void take_forecast(LiveForecast forecast);

private:
    void withdraw(const Warning& warning);
    void take_turn(trace::Turn turn, std::optional<ConnectionId> reporter = std::nullopt);
    void publish(const Warning& warning);
    void announce(const JobStatus& job, std::optional<ConnectionId> asker);
    void route_job();
    void announce(const Revised& revised, std::optional<ConnectionId> submitter);
    std::vector<StepId> route_extension();
    void involve(ControllerId id);
    void go_on_after(const Revised& revised);
    void finish(const Done& done);

    RunContext& run_;
    Peers& peers_;
    ControllerRegistry& controllers_;
    Attempts& attempts_;
    bool is_in_batch_ = false;
    bool owes_new_plan_ = false;
};

}  // namespace leeway::dispatcher
