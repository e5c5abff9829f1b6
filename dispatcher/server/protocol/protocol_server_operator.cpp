#include <fmt/core.h>

#include <array>

#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/server/protocol/protocol_server.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/model/describe.h"
#include "leeway/support/errors.h"

namespace leeway::dispatcher {
namespace {

template <class Find>
auto look_up(const Find& find) {
    try {
        return find();
    } catch (const InputError& error) {
        throw BadLine(excerpt(error.what(), 300));
    }
}

}  // namespace

void ProtocolServer::take(ConnectionId from, const Observation& observation) {
    const model::Variable variable = look_up(
        [&] { return model::find_observed(task(), observation.variable, observation.is_fact, observation.value); });
    const std::string other_fact = variable.valid() ? "" : model::canonical(observation.variable);
    if (variable.valid() || (observation.value != 0) != executive_.knows_other_fact(other_fact)) {
        // No plan time passes before the clock starts.
        const Time age = clock_.is_running() ? clock_.plan_span(observation.age) : Time();
        feed(StateUpdate{variable, observation.value, other_fact, age}, from);
        review_waiting();
    }
}

void ProtocolServer::take(ConnectionId from, const RunCommand& command) {
    constexpr std::array verbs{"pauses", "resumes", "aborts"};
    log_warning(
        stamped(fmt::format("{} {} the run", name_of_peer(from), verbs.at(static_cast<std::size_t>(command.kind)))));
    feed(command, from);
    send_owed_repeats();
    review_waiting();
}

void ProtocolServer::take(ConnectionId from, const StepCommandRequest& request) {
    const StepId step = find_step(request.step);
    const std::string name = model::describe(task(), step);
    const StepRecord& entry = record().steps[step];
    if (request.step.id && attempts_[entry.id].wire_id != *request.step.id) {
        throw BadLine(fmt::format("id {} is over; {} has been released again as id {}", *request.step.id, name,
                                  attempts_[entry.id].wire_id));
    }
    if (request.step.is_unreleased && entry.attempts > 0) {
        throw BadLine(name + " has been released meanwhile");
    }
    // The step's resources must stay held while its controller may still answer.
    if (request.kind != StepCommand::Kind::cancel && entry.is_under_way() && !attempts_[entry.id].is_unknown &&
        controllers_.is_present(attempts_[entry.id].controller)) {
        throw BadLine(name + (attempts_[entry.id].cancel_reason.empty()
                                  ? " is still under way; cancel it first"
                                  : " is being cancelled; wait until its controller answers, or its time to is up"));
    }
    const AttemptId last = entry.id;
    constexpr std::array verbs{"cancels", "retries", "settles as done", "settles as failed"};
    const std::string remark =
        fmt::format("{} {} {}", name_of_peer(from), verbs.at(static_cast<std::size_t>(request.kind)), name);
    feed(StepCommand{request.kind, step}, from);
    log_warning(stamped(remark));
    if (owed_repeats_.erase(last) > 0 && !record().done && record().is_open(last)) {
        repeat_or_end(last);
    }
    review_waiting();
}

// Advances an external clock. The time jumps, as it does for a delayed process, so no release gets a past time.
void ProtocolServer::take(ConnectionId from, const TimeRequest& request) {
    if (!clock_.is_external()) {
        throw BadLine("this run keeps its own time; 'time' is for one that was begun with --clock external");
    }
    if (const Time now = std::max(told_time_, plan_now()); request.now < now) {
        throw BadLine(fmt::format("the time is {} already, and never goes back", now.text()));
    }
    // Steps that are due at the previous time are released before the clock jumps.
    if (is_in_batch_ && request.now > told_time_ && (clock_.is_running() || !owed_time_answers_.empty())) {
        end_batch();
        is_in_batch_ = true;
    }
    told_time_ = request.now;
    if (clock_.is_running() && request.now > plan_now()) {
        clock_.start(now_, request.now);
        feed(Tick{});
        review_waiting();
    }
    if (is_in_batch_) {
        owed_time_answers_.push_back(from);
    } else {
        answer_time(from);
    }
}

void ProtocolServer::answer_time(ConnectionId to) {
    if (!record().done) {
        const std::optional<Time> next = clock_.is_running() ? engine_.next_wake() : std::nullopt;
        send(to, MessageWriter("time").time("now", told_time_).time("next", next).line());
    }
}

void ProtocolServer::take(ConnectionId from, const Submission& /*submission*/) {
    take(from, RunsRequest{});
}

void ProtocolServer::take(ConnectionId /*from*/, const RunsRequest& /*request*/) {
    throw BadLine("this is a single run; 'leeway serve' takes and lists plans");
}

void ProtocolServer::tell_pause(const KnownController& controller) {
    if (controller.connection && controller.offer.follows_pauses && controller.is_recorded) {
        send(*controller.connection, line_with_run(MessageWriter("paused").flag("paused", is_paused())));
    }
}

StepId ProtocolServer::find_step(const StepName& name) {
    if (name.id) {
        const Attempt* attempt = attempts_.find(*name.id);
        if (attempt == nullptr) {
            throw BadLine(fmt::format("no action was dispatched with id {}", *name.id));
        }
        return attempt->order.step;
    }
    if (!step_finder_) {
        step_finder_.emplace(task());
    }
    return look_up([&] { return step_finder_->find_one(name.text); });
}

}  // namespace leeway::dispatcher
