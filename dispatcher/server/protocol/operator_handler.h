#pragma once

#include <optional>
#include <vector>

#include "leeway/dispatcher/server/protocol/controller_handler.h"
#include "leeway/model/lookup.h"

namespace leeway::dispatcher {

// Handles operators' commands and questions, and new orders and plans from any source. Each `take` may throw BadLine.
class OperatorHandler {
public:
    OperatorHandler(RunContext& run, Peers& peers, const ControllerRegistry& controllers, const Attempts& attempts,
                    TurnRunner& turns, Watchdog& watchdog, ControllerHandler& controller_handler)
        : run_(run),
          peers_(peers),
          controllers_(controllers),
          attempts_(attempts),
          turns_(turns),
          watchdog_(watchdog),
          controller_handler_(controller_handler) {}

    void take(ConnectionId from, const RunCommand& command);
    void take(ConnectionId from, const StepCommandRequest& request);
    void take(ConnectionId from, const StatusRequest& request);
    void take(ConnectionId from, const ProblemRequest& request);
    void take(ConnectionId from, const SnapshotRequest& request);
    void take(ConnectionId from, const PlanRequest& request);
    void take(ConnectionId from, const AddJob& job);
    void take(ConnectionId from, const JobCommand& command);
    void take(ConnectionId from, const JobsRequest& request);
    void follow_retirement() { step_finder_.reset(); }
    // Reports the complaint of a repair job, and gives the executive its revision.
    void propose(const RepairResult& result);

private:
    StepId find_step(const StepName& name);
    MessageWriter write_run_status(Status status, const StatusRequest& request) const;
    void send_in_parts(ConnectionId to, std::string_view type, const std::string& text);
    void ask_planner(ConnectionId from, const PlanRequest& request);
    void revise(const Input& revision, std::optional<ConnectionId> submitter);

    RunContext& run_;
    Peers& peers_;
    const ControllerRegistry& controllers_;
    const Attempts& attempts_;
    TurnRunner& turns_;
    Watchdog& watchdog_;
    ControllerHandler& controller_handler_;
    std::optional<model::StepFinder> step_finder_;
    std::size_t finder_step_count_ = 0;  // The number of steps that `step_finder_` covers.
    // The last status of the whole run, for peers that are over their rate limit. It never explains a named step.
    std::optional<MessageWriter> last_status_;
};

}  // namespace leeway::dispatcher
