#include "leeway/dispatcher/server/protocol/operator_handler.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <set>

#include "leeway/dispatcher/engine/job_lines.h"
#include "leeway/dispatcher/server/protocol/responses.h"
#include "leeway/dispatcher/wire/line_splitter.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/model/describe.h"
#include "leeway/model/reader.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

constexpr std::size_t max_plan_bytes = std::size_t{16} << 20U;
constexpr std::size_t max_snapshot_bytes = std::size_t{24} << 20U;  // It has to fit a connection's queue.
constexpr std::size_t max_complaint_bytes = 600;

std::string short_first_line(std::string_view text) {
    return excerpt(first_line(text), max_complaint_bytes);
}

std::string_view state_of(const Attempt& attempt, const StepRecord& entry) {
    if (attempt.is_unknown || !attempt.cancel_reason.empty()) {
        return attempt.is_unknown ? "unknown" : "cancelling";
    }
    return entry.phase == Phase::started ? "started" : "dispatched";
}

}  // namespace

void OperatorHandler::take(ConnectionId from, const RunCommand& command) {
    constexpr std::array verbs{"pauses", "resumes", "aborts"};
    const char* verb = verbs.at(static_cast<std::size_t>(command.kind));
    log_warning(run_.stamped(fmt::format("{} {} the run", peers_.at(from).name, verb)));
    turns_.feed(command, from);
    controller_handler_.send_owed_repeats();
    watchdog_.review();
}

void OperatorHandler::take(ConnectionId from, const StepCommandRequest& request) {
    const StepId step = find_step(request.step);
    const std::string name = model::describe(run_.task(), step);
    const StepRecord entry = run_.record().steps[step];
    if (request.step.id && attempts_[entry.id].wire_id != *request.step.id) {
        throw BadLine(fmt::format("id {} is over; {} has been released again as id {}", *request.step.id, name,
                                  attempts_[entry.id].wire_id));
    }
    if (request.step.is_unreleased && entry.attempts > 0) {
        throw BadLine(name + " has been released meanwhile");
    }
    // The step's resources must stay held while its controller may still answer.
    if (request.kind != StepCommand::Kind::cancel && entry.is_under_way() && attempts_.can_report(entry.id)) {
        throw BadLine(name + (attempts_[entry.id].cancel_reason.empty()
                                  ? " is still under way; cancel it first"
                                  : " is being cancelled; wait until its controller answers, or its time to is up"));
    }
    turns_.feed(StepCommand{request.kind, step}, from);
    constexpr std::array verbs{"cancels", "retries", "settles as done", "settles as failed"};
    const char* verb = verbs.at(static_cast<std::size_t>(request.kind));
    log_warning(run_.stamped(fmt::format("{} {} {}", peers_.at(from).name, verb, name)));
    controller_handler_.send_owed_repeat(entry.id);
    watchdog_.review();
}

StepId OperatorHandler::find_step(const StepName& name) {
    if (name.id) {
        return attempts_.at(*name.id).order.step;
    }
    if (!step_finder_ || finder_step_count_ != run_.task().step_count()) {
        step_finder_.emplace(run_.task());
        finder_step_count_ = run_.task().step_count();
    }
    // Of several steps that read alike, the one that has failed is meant, or else the one that is not over.
    const std::vector<StepId> alike = look_up([&] { return step_finder_->find_all(name.text); });
    for (const bool must_have_failed : {true, false}) {
        const auto is_meant = [&](StepId step) {
            const Phase phase = run_.record().steps[step].phase;
            return must_have_failed ? phase == Phase::failed : phase != Phase::finished && phase != Phase::dropped;
        };
        if (std::ranges::count_if(alike, is_meant) == 1) {
            return *std::ranges::find_if(alike, is_meant);
        }
    }
    return look_up([&] { return step_finder_->find_one(name.text); });
}

void OperatorHandler::take(ConnectionId from, const StatusRequest& request) {
    const bool is_within_limit = peers_.at(from).status_limit.try_take(run_.now);
    if (!request.step && !request.lists_windows) {
        if (is_within_limit || !last_status_) {
            last_status_ = write_run_status(run_.executive().status(run_.plan_now(), {}), request);
        }
        peers_.send(from, *last_status_);
        return;
    }
    if (!is_within_limit) {
        throw BadLine("too many requests for a status; ask at most twice a second");
    }
    StatusScope scope{.lists_windows = request.lists_windows};
    if (request.step) {
        scope.steps = {find_step(*request.step)};
    }
    Status status = run_.executive().status(run_.plan_now(), scope);
    for (const MessageWriter& part : take_window_parts(run_.task(), status)) {
        peers_.send(from, part);
    }
    peers_.send(from, write_run_status(std::move(status), request));
}

MessageWriter OperatorHandler::write_run_status(Status status, const StatusRequest& request) const {
    MessageWriter message("status");
    message.text("run", run_.settings.run).flag("clock_started", run_.clock.is_running());
    const auto begin_running = [&](AttemptId id) {
        const Attempt& attempt = attempts_[id];
        MessageWriter item;
        item.integer("id", attempt.wire_id).text("controller", controllers_.at(attempt.controller).name);
        return item.text("state", state_of(attempt, attempts_.step_record(id)));
    };
    status.is_paused = run_.engine.is_paused_by_operator();
    write_status(run_.task(), status, begin_running, message);
    message.count("reorderings", run_.record().reorderings).count("replannings", run_.record().replannings);
    message.flag("repairing", run_.engine.trigger().is_busy());
    if (watchdog_.stalled_since()) {
        message.text("stalled", watchdog_.explain_stall()).number("patience_left", watchdog_.patience_left(run_.now));
    }
    write_health_list(request.health, message);
    write_position_list(request.positions, message);
    if (run_.executive().policy().takes_jobs) {
        message.json("jobs", write_job_totals(run_.record().jobs).line())
            .flag("closed", run_.executive().jobs().is_closed());
    }
    if (run_.forecast) {
        message.json("forecast", run_.forecast->brief);
    }
    std::vector<MessageWriter> missing;
    const std::vector<UnassignedSteps> groups = controllers_.routing().find_unassigned(run_.record());
    for (const UnassignedSteps& group : first_few(groups)) {
        MessageWriter& item = missing.emplace_back().text("name", group.name).count("actions", group.step_count);
        item.text("example", model::describe(run_.task(), group.example));
    }
    return message.objects("missing", missing).texts("away", first_few(watchdog_.absent_names()));
}

void OperatorHandler::take(ConnectionId from, const ProblemRequest& request) {
    if (!peers_.at(from).status_limit.try_take(run_.now)) {
        throw BadLine("too many requests for a status or a problem; ask at most twice a second");
    }
    turns_.tick();
    std::string problem;
    try {
        problem = write_problem(run_.engine.context(run_.plan_now()), request.goal);
    } catch (const InputError& error) {
        throw BadLine(short_first_line(error.what()));
    }
    send_in_parts(from, "problem", problem);
}

// The text is a trace's header, and then the executive's state.
void OperatorHandler::take(ConnectionId from, const SnapshotRequest& /*request*/) {
    if (!peers_.at(from).status_limit.try_take(run_.now)) {
        throw BadLine("too many requests for a status or a snapshot; ask at most twice a second");
    }
    if (!run_.engine.header()) {
        throw BadLine("this run has not kept the texts of its files");
    }
    const std::string text = run_.engine.write_snapshot(run_.plan_now());
    if (text.size() > max_snapshot_bytes) {
        throw BadLine(fmt::format("the run's state has more than {} MiB; read its trace in place of a snapshot",
                                  max_snapshot_bytes >> 20U));
    }
    send_in_parts(from, "snapshot", text);
}

void OperatorHandler::send_in_parts(ConnectionId to, std::string_view type, const std::string& text) {
    const std::vector<std::string_view> parts = cut_into_parts(text);
    for (const std::string_view& part : parts) {
        MessageWriter message(type);
        peers_.send(to, message.time("time", run_.plan_now()).text("text", part).flag("more", &part != &parts.back()));
    }
}

void OperatorHandler::take(ConnectionId from, const PlanRequest& request) {
    std::optional<std::string>& parts = peers_.at(from).plan_so_far;
    if (request.text) {
        // Text beyond the limit is dropped here and refused below, so that it is not read as a second plan.
        parts = parts.value_or("");
        parts->append(*request.text, 0, max_plan_bytes + 1 - parts->size());
    }
    if (request.has_more) {
        return;
    }
    const std::optional<std::string> text = std::exchange(parts, std::nullopt);
    if (request.appends && (!text || request.goal || request.since || !request.to_stop.empty())) {
        throw BadLine("'append' goes with the 'text' of a plan, and not with 'goal', 'since' or 'cancel'");
    }
    if (!text) {
        ask_planner(from, request);
        return;
    }
    if (text->size() > max_plan_bytes) {
        throw BadLine(fmt::format("a plan may have at most {} MiB", max_plan_bytes >> 20U));
    }
    std::set<StepId> to_stop;
    std::ranges::for_each(request.to_stop, [&](WireId id) { to_stop.insert(attempts_.at(id).order.step); });
    try {
        const Time since = request.since.value_or(run_.plan_now());
        revise(request.appends ? Input(Extension{*text})
                               : Replanning{*text, since, request.goal, {to_stop.begin(), to_stop.end()}},
               from);
    } catch (const BadLine& rejection) {
        throw BadLine(short_first_line(rejection.what()));
    }
    watchdog_.review();
}

void OperatorHandler::take(ConnectionId from, const AddJob& job) {
    try {
        turns_.feed(job, from);
    } catch (const Refusal& refusal) {
        throw Refusal(short_first_line(refusal.what()), refusal.cause);
    }
    watchdog_.review();
}

void OperatorHandler::take(ConnectionId from, const JobCommand& command) {
    constexpr std::array verbs{"drops the job", "withdraws", "restores", "closes the run",
                               "sets the priority of the job"};
    const std::string deed =
        fmt::format("{} {}{}{}", peers_.at(from).name, verbs.at(static_cast<std::size_t>(command.kind)),
                    command.name.empty() ? "" : " ", command.name);
    turns_.feed(command, from);
    log_warning(run_.stamped(deed));
    watchdog_.review();
}

void OperatorHandler::take(ConnectionId from, const JobsRequest& request) {
    const Executive& executive = run_.executive();
    if (!executive.policy().takes_jobs) {
        throw Refusal("this run has one plan, and no jobs; an open one begins with --open", RefusalCause::not_open);
    }
    if (request.name) {
        const std::optional<JobStatus> job = executive.find_job(*request.name, run_.plan_now());
        if (!job) {
            throw Refusal("there is no job '" + excerpt(*request.name, max_job_name_bytes) + "'",
                          RefusalCause::unknown_job);
        }
        peers_.send(from, write_job(*job, MessageWriter("job")));
        return;
    }
    if (!peers_.at(from).status_limit.try_take(run_.now)) {
        throw BadLine("too many requests for a status or for all jobs; ask at most twice a second");
    }
    for (const MessageWriter& part : write_job_list(executive, run_.plan_now())) {
        peers_.send(from, part);
    }
}

void OperatorHandler::ask_planner(ConnectionId from, const PlanRequest& request) {
    if (!run_.settings.repair.replans) {
        throw BadLine("this run has no planner to call (--replan); send a plan along");
    }
    if (request.since || !request.to_stop.empty()) {
        throw BadLine("'since' and 'cancel' go with the 'text' of a plan");
    }
    try {
        if (request.goal) {
            model::extend_task(run_.task(), {}, request.goal);
        }
    } catch (const InputError& error) {
        throw BadLine(short_first_line(error.what()));
    }
    log_warning(
        run_.stamped(peers_.at(from).name + " asks for a " + (request.goal ? "plan to a new goal" : "new plan")));
    run_.engine.trigger().request(request.goal);
    turns_.set_owes_new_plan(true);
}

void OperatorHandler::propose(const RepairResult& result) {
    if (const std::string_view complaint = result.complaint; !complaint.empty()) {
        turns_.set_owes_new_plan(run_.engine.trigger().has_request());
        turns_.warn("the plan stays as it is: " + short_first_line(complaint));
        for (std::size_t at = complaint.find('\n'); at != std::string_view::npos; at = complaint.find('\n', at + 1)) {
            log_warning(short_first_line(complaint.substr(at + 1)));
        }
    }
    try {
        if (result.revision) {
            revise(*result.revision, std::nullopt);
        }
    } catch (const BadLine& rejection) {
        log_info(run_.stamped(rejection.what()));
    }
}

// Gives the executive a new order or plan. Throws BadLine if it is rejected, or would clash with a service's other run.
void OperatorHandler::revise(const Input& revision, std::optional<ConnectionId> submitter) {
    const auto* replanning = std::get_if<Replanning>(&revision);
    const auto* extension = std::get_if<Extension>(&revision);
    if ((replanning != nullptr || extension != nullptr) && run_.is_in_service()) {
        const SourceText plan("the plan", replanning != nullptr ? replanning->plan : extension->plan);
        const auto read_steps = [&](const model::Signature& domain, const model::Objects& objects) {
            return model::reader_of(run_.task()).read_steps(plan, domain, objects);
        };
        try {
            run_.settings.shared->require_no_clash(run_.settings.run,
                                                   model::extend_task(run_.task(), read_steps, std::nullopt));
        } catch (const InputError& error) {
            throw BadLine(error.what());
        }
    }
    turns_.feed(revision, submitter);
}

}  // namespace leeway::dispatcher
