#include <algorithm>

#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/server/protocol/protocol_server.h"
#include "leeway/dispatcher/server/protocol/status_writer.h"
#include "leeway/model/describe.h"

namespace leeway::dispatcher {
namespace {

std::string_view state_of(const Attempt& attempt, const StepRecord& entry) {
    if (attempt.is_unknown || !attempt.cancel_reason.empty()) {
        return attempt.is_unknown ? "unknown" : "cancelling";
    }
    return entry.phase == StepRecord::Phase::started ? "started" : "dispatched";
}

}  // namespace

void ProtocolServer::take(ConnectionId from, const StatusRequest& request) {
    if (peers_.at(from).status_limit.try_take(now_)) {
        last_status_ = status_line(request.step ? StatusScope{.steps = {find_step(*request.step)}} : StatusScope(),
                                   request.health);
    } else if (request.step) {
        throw BadLine("too many requests for a status; ask at most twice a second");
    }
    send(from, last_status_);
}

// Returns the wall seconds, to the millisecond, until a stalled run fails; nullopt if the run is not stalled.
std::optional<double> ProtocolServer::patience_left(WallTime now) const {
    if (!stalled_since_) {
        return std::nullopt;
    }
    const WallTime left = std::max(*stalled_since_ + wall_span(settings_.patience_seconds) - now, WallTime());
    return std::chrono::duration<double>(std::chrono::floor<std::chrono::milliseconds>(left)).count();
}

RunSummary ProtocolServer::summary(WallTime now) const {
    using State = RunSummary::State;
    RunSummary summary{.time = clock_.plan_time(now), .is_repairing = engine_.trigger().is_busy()};
    if (record().done) {
        summary.state = State::done;
        summary.outcome = record().done->outcome;
        return summary;
    }
    summary.state = clock_.is_running() ? State::running : State::waiting;
    summary.speed = clock_.is_running() && !clock_.is_external() ? settings_.speed : 0;
    if (stalled_since_) {
        summary.state = State::stalled;
        summary.obstacle = explain_stall();
        summary.patience_left = patience_left(now);
    } else if (executive_.is_paused()) {
        summary.state = State::paused;
    } else if (!clock_.is_running()) {
        summary.obstacle = last_absence_warning_;
    }
    for (const auto& [id, controller] : controllers_.by_id()) {
        if (controller.is_silent) {
            summary.silent.push_back(controller.name);
        }
    }
    return summary;
}

std::string ProtocolServer::status_line(const StatusScope& scope, const std::vector<ControllerHealth>& health) const {
    MessageWriter message("status");
    message.text("run", settings_.run).flag("clock_started", clock_.is_running());
    const auto begin_running = [&](AttemptId id) {
        const Attempt& attempt = attempts_[id];
        MessageWriter item;
        item.integer("id", attempt.wire_id).text("controller", controllers_.at(attempt.controller).name);
        return item.text("state", state_of(attempt, record_of(id)));
    };
    Status status = executive_.status(plan_now(), scope);
    status.is_paused = is_paused();
    write_status(task(), status, begin_running, message);
    message.count("reorderings", record().reorderings).count("replannings", record().replannings);
    message.flag("repairing", engine_.trigger().is_busy());
    if (stalled_since_) {
        message.text("stalled", explain_stall()).number("patience_left", patience_left(now_).value());
    }
    write_health_list(health, message);
    std::vector<MessageWriter> missing;
    const std::vector<UnassignedSteps> unassigned_steps = routing_.find_unassigned(record());
    for (const UnassignedSteps& unassigned : first_few(unassigned_steps)) {
        MessageWriter& item = missing.emplace_back();
        item.text("name", unassigned.name).count("actions", unassigned.step_count);
        item.text("example", model::describe(task(), unassigned.example));
    }
    const std::vector<std::string> absent = absent_names();
    return message.objects("missing", missing).texts("away", first_few(absent)).line();
}

}  // namespace leeway::dispatcher
