#include "leeway/dispatcher/server/protocol/turn_runner.h"

#include <fmt/core.h>

#include "leeway/dispatcher/engine/job_lines.h"
#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/server/protocol/responses.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/model/describe.h"

namespace leeway::dispatcher {
namespace {

bool asks_about(const Input& input, const JobStatus& job) {
    const auto* added = std::get_if<AddJob>(&input);
    const auto* command = std::get_if<JobCommand>(&input);
    return (added != nullptr && added->name == job.name) ||
           (command != nullptr && command->names_job() && command->name == job.name);
}

}  // namespace

void TurnRunner::feed(const Input& input, std::optional<ConnectionId> reporter) {
    // The pause begins only with the first input, so that a batch which feeds nothing leaves nothing in the trace.
    if (is_in_batch_ && !std::holds_alternative<RunCommand>(input) && run_.clock.is_running() &&
        !run_.executive().is_paused()) {
        take_turn({.input = RunCommand{.kind = RunCommand::Kind::pause, .awaits_news = true}, .is_automatic = true});
    }
    take_turn({input, reporter ? peers_.at(*reporter).name : ""}, reporter);
}

void TurnRunner::resume_after_batch() {
    if (run_.engine.is_paused_for_batch()) {
        take_turn({.input = RunCommand{RunCommand::Kind::resume}, .is_automatic = true});
    }
}

void TurnRunner::tick() {
    if (run_.clock.is_running()) {
        feed(Tick{});
    }
}

void TurnRunner::update_coverage(const std::vector<StepId>& steps) {
    if (!run_.clock.is_running()) {
        return;
    }
    for (Coverage& change : controllers_.update_coverage(steps)) {
        if (!change.steps.empty()) {
            feed(std::move(change));
        }
    }
}

void TurnRunner::take_turn(trace::Turn turn, std::optional<ConnectionId> reporter) {
    if (run_.record().done) {
        return;
    }
    const bool was_paused = run_.engine.is_paused_by_operator();
    run_.engine.decide(run_.plan_now(), turn);
    if (run_.engine.is_paused_by_operator() != was_paused) {
        std::ranges::for_each(controllers_.by_id(), [this](const auto& entry) { tell_pause(entry.second); });
    }
    std::optional<Rejection> rejection;
    std::optional<Revised> revised;
    for (const Output& output : turn.decisions) {
        if (const auto* order = std::get_if<Dispatch>(&output)) {
            turn.deliveries.push_back(attempts_.dispatch(*order));
        } else if (const auto* ack = std::get_if<Ack>(&output)) {
            attempts_.acknowledge(ack->id, std::holds_alternative<StepCommand>(turn.input) ? std::nullopt : reporter);
        } else if (const auto* cancel = std::get_if<Cancel>(&output)) {
            attempts_.cancel(*cancel);
        } else if (const auto* warning = std::get_if<Warning>(&output)) {
            publish(*warning);
        } else if (const auto* withdrawal = std::get_if<Withdrawal>(&output)) {
            withdraw(withdrawal->warning);
        } else if (const auto* done = std::get_if<Done>(&output)) {
            finish(*done);
        } else if (const auto* refusal = std::get_if<Rejection>(&output)) {
            rejection = *refusal;
        } else if (const auto* revision = std::get_if<Revised>(&output)) {
            announce(revised.emplace(*revision), reporter);
        } else if (const auto* job = std::get_if<JobStatus>(&output)) {
            announce(*job, asks_about(turn.input, *job) ? reporter : std::nullopt);
        }
    }
    run_.engine.record(run_.plan_now(), std::move(turn));
    if (revised) {
        go_on_after(*revised);
    }
    if (rejection) {
        throw Refusal(rejection->message, rejection->cause);
    }
}

void TurnRunner::warn(std::string message, std::vector<AttemptId> ids) {
    const Warning warning{Warning::Kind::controller, std::move(message), std::move(ids)};
    run_.engine.record(run_.plan_now(), trace::Notice{warning});
    publish(warning);
}

void TurnRunner::take_forecast(LiveForecast forecast) {
    for (const std::string& message : forecast.withdrawn) {
        const Warning warning{Warning::Kind::forecast, message};
        run_.engine.record(run_.plan_now(), trace::Notice{warning, true});
        withdraw(warning);
    }
    for (const std::string& message : forecast.warnings) {
        const Warning warning{Warning::Kind::forecast, message};
        run_.engine.record(run_.plan_now(), trace::Notice{warning});
        publish(warning);
    }
    if (!forecast.fault.empty() && (!run_.forecast || run_.forecast->fault != forecast.fault)) {
        log_warning(run_.stamped("there is no forecast: " + forecast.fault));
    }
    run_.forecast = std::make_shared<const LiveForecast>(std::move(forecast));
}

void TurnRunner::withdraw(const Warning& warning) {
    log_warning(run_.stamped("no longer so: " + warning.message));
    peers_.send_to_subscribers(message_for(warning, "withdrawn"));
}

void TurnRunner::publish(const Warning& warning) {
    log_warning(run_.stamped(warning.message));
    peers_.send_to_subscribers(message_for(warning));
}

MessageWriter TurnRunner::message_for(const Warning& warning, std::string_view type) const {
    return run_.named(write_warning(type, warning, [this](AttemptId id) { return attempts_[id].wire_id; }));
}

void TurnRunner::record_arrival(ControllerId id, std::optional<std::vector<WireId>> running) {
    KnownController& controller = controllers_.at(id);
    controller.is_recorded = true;
    run_.engine.record(
        run_.plan_now(),
        trace::Joined{controller.name, controller.connection ? peers_.at(*controller.connection).address : "",
                      controller.offer.agents, controller.offer.actions, std::move(running),
                      std::vector(controller.foreign_ids.begin(), controller.foreign_ids.end())});
}

void TurnRunner::tell_pause(const KnownController& controller) {
    if (controller.connection && controller.offer.follows_pauses && controller.is_recorded) {
        peers_.send(*controller.connection,
                    run_.named(MessageWriter("paused").flag("paused", run_.engine.is_paused_by_operator())));
    }
}

void TurnRunner::announce(const JobStatus& job, std::optional<ConnectionId> asker) {
    (job.state == JobState::failed ? log_warning : log_info)(run_.stamped(describe(job)));
    const MessageWriter message = write_job(job, MessageWriter("job"));
    peers_.send_to_subscribers(message);
    if (asker && !peers_.subscribers().contains(*asker)) {
        peers_.send(*asker, message);
    }
}

void TurnRunner::announce(const Revised& revised, std::optional<ConnectionId> submitter) {
    const bool is_open = run_.executive().policy().takes_jobs;
    if (is_open && revised.is_extension()) {
        return;  // The job's own message follows.
    }
    (is_open ? log_info : log_warning)(
        run_.stamped(describe(revised) + (submitter ? ", from " + peers_.at(*submitter).name : "")));
    const MessageWriter message = run_.named(write_revised(revised));
    peers_.send_to_subscribers(message);
    if (submitter && !peers_.subscribers().contains(*submitter)) {
        peers_.send(*submitter, message);
    }
}

// Records a controller that takes steps of a new plan, and may have only watched so far.
void TurnRunner::involve(ControllerId id) {
    if (!controllers_.at(id).is_recorded) {
        record_arrival(id, std::nullopt);
    }
    tell_pause(controllers_.at(id));
}

void TurnRunner::route_new_plan() {
    std::ranges::for_each(controllers_.route_new_plan(), [this](ControllerId id) { involve(id); });
}

std::vector<StepId> TurnRunner::route_extension() {
    std::vector<StepId> steps = controllers_.route_extension();
    for (const StepId step : steps) {
        if (const ControllerId id = controllers_.routing().owner(step);
            id.valid() && !controllers_.at(id).is_recorded) {
            involve(id);
        }
    }
    return steps;
}

void TurnRunner::route_job() {
    const std::vector<StepId> steps = route_extension();
    const auto lacks_owner = [this](StepId step) { return !controllers_.routing().owner(step).valid(); };
    // A controller may have named an agent that only this job brings.
    if (std::ranges::any_of(steps, [this](StepId step) { return controllers_.routing().has_awaited_agent(step); })) {
        route_new_plan();
    }
    update_coverage(steps);
    if (const auto step = std::ranges::find_if(steps, lacks_owner); step != steps.end()) {
        warn(fmt::format("the job '{}' has no controller yet for {}",
                         run_.executive().jobs().job_of(*step)->status.name, model::describe(run_.task(), *step)));
    }
}

void TurnRunner::go_on_after(const Revised& revised) {
    if (run_.executive().policy().takes_jobs && revised.is_extension()) {
        route_job();
        tick();
        return;
    }
    if (revised.is_extension()) {
        update_coverage(route_extension());
    } else if (revised.is_new_plan) {
        owes_new_plan_ = run_.engine.trigger().has_request();
        route_new_plan();
        update_coverage(run_.task().steps().to_vector());
    }
    if (revised.is_new_plan) {
        if (const std::string steps = controllers_.describe_unassigned(); !steps.empty() && run_.clock.is_running()) {
            warn("the new plan has " + steps);
        }
    }
    tick();
}

void TurnRunner::finish(const Done& done) {
    if (std::exchange(owes_new_plan_, false)) {
        warn("the run has ended before the planner's answer, so the new plan or goal that was asked for is not taken");
    }
    if (!run_.is_in_service()) {
        peers_.send_and_close_all(write_done(run_.settings.run, done));
    }
    attempts_.log_open_attempts();
    log_info(run_.stamped(fmt::format("the run is done: {}", name_of(done.outcome))));
}

}  // namespace leeway::dispatcher
