// A run's life cycle: submitted, queued, active, done.

#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/server/protocol/responses.h"
#include "leeway/dispatcher/server/service/service.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

constexpr std::size_t max_waiting_submissions = 16;
constexpr std::size_t max_complaint_bytes = 2000;
constexpr std::size_t max_submitted_warnings = 30;
// Limits each text, so that the list of all runs fits into one line.
constexpr std::size_t max_listed_bytes = 150;
// The number of ids to skip when a trace is lost, because controllers may still know its ids.
constexpr WireId ids_to_skip = 10'000'000;

std::string prefix_for(RunNumber number) {
    return fmt::format("run {}: ", number);
}

std::vector<std::string> fit_into_line(std::vector<std::string> warnings) {
    if (const std::size_t count = warnings.size(); count > max_submitted_warnings) {
        warnings.resize(max_submitted_warnings);
        warnings.push_back(fmt::format("and {} more, in the service's log", count - max_submitted_warnings));
    }
    std::ranges::for_each(warnings, [](std::string& warning) { warning = excerpt(warning, max_complaint_bytes); });
    return warnings;
}

std::size_t count_actions(const RunRecord& record) {
    return record.steps.size() - record.count(StepRecord::Phase::dropped);
}

std::string_view state_of(const ProtocolServer& server) {
    if (server.is_paused()) {
        return "paused";
    }
    return server.clock().is_running() ? "running" : "waiting";
}

}  // namespace

void Service::restore(RunNumber number) {
    if (!store_->has_trace(number)) {
        shared_.last_id += ids_to_skip;
        return;
    }
    const LogPrefix prefix(prefix_for(number));
    try {
        std::unique_ptr<trace::Storage> storage = store_->resume_trace(number);
        PreparedRun prepared = options_.reload(*storage);
        Run run = make_run(number, std::move(prepared), {}, std::move(storage));
        run.session->restore(*run.storage);
        run.footprint = Footprint(run.server().task());
        shared_.last_id = std::max(shared_.last_id, run.server().attempts().last_wire_id());
        runs_.emplace(number, std::move(run));
    } catch (const InputError& error) {
        throw InputError(fmt::format("{}\nTo go on without run {}, move its trace out of {}.", error.what(), number,
                                     store_->name()));
    }
}

Service::Run Service::make_run(RunNumber number, PreparedRun prepared, Footprint footprint,
                               std::unique_ptr<trace::Storage> storage) {
    Run run{.prepared = std::move(prepared), .footprint = std::move(footprint), .storage = std::move(storage)};
    RunSettings settings = run.prepared.settings;
    settings.run = run_index_.run_name(number);
    settings.keeps_trace = true;
    settings.shared = &shared_;
    run.session = std::make_unique<Session>(*run.prepared.task, *run.prepared.plan, settings);
    run.worker = std::make_unique<BackgroundWorker<RepairResult>>(options_.wake);
    return run;
}

void Service::add_submission_part(ConnectionId from, const Submission& part) {
    Peer& peer = peers_.at(from);
    for (const auto text : {&Submission::domain, &Submission::problem, &Submission::plan, &Submission::settings}) {
        peer.submission_bytes += (part.*text).size();
        peer.submission.*text += peer.submission_bytes <= max_submission_bytes ? part.*text : "";
    }
    peer.submission.name = part.name.empty() ? peer.submission.name : part.name;
    if (part.has_more) {
        return;
    }
    Submission whole = std::exchange(peer.submission, {});
    if (std::exchange(peer.submission_bytes, 0) > max_submission_bytes) {
        throw BadLine(fmt::format("a submission may have at most {} MiB", max_submission_bytes >> 20U));
    }
    if (whole.domain.empty() || whole.problem.empty()) {
        throw BadLine("a submission needs the texts 'domain', 'problem' and 'plan'");
    }
    if (submissions_.size() >= max_waiting_submissions) {
        throw BadLine("too many submissions are waiting to be read; try again later");
    }
    submissions_.emplace_back(from, std::move(whole));
}

// Prepares the next submission on another thread, so that a long plan delays no release.
void Service::check_next_submission() {
    if (is_checking_ || submissions_.empty()) {
        return;
    }
    is_checking_ = true;
    checker_.begin(
        [prepare = options_.prepare, entry = std::move(submissions_.front())](const std::stop_token& /*stop*/) {
            CheckedSubmission checked{entry.first, entry.second.name};
            try {
                PreparedRun prepared = prepare(entry.second);
                checked.footprint = Footprint(*prepared.task);
                checked.prepared = std::move(prepared);
            } catch (const std::exception& error) {
                checked.complaint = error.what();
            }
            return checked;
        });
    submissions_.pop_front();
}

void Service::enqueue(CheckedSubmission checked) {
    const auto refuse = [&](const std::string& cause) {
        const std::string message = "the submission is refused: " + excerpt(cause, max_complaint_bytes);
        log_warning(message);
        answer(checked.submitter, write_error(message));
    };
    if (!checked.prepared || runs_.size() >= max_open_runs) {
        refuse(checked.prepared ? fmt::format("{} runs are open already", max_open_runs) : checked.complaint);
        return;
    }
    // A crash may have left a trace whose submission was never confirmed.
    RunNumber number = run_index_.last_run + 1;
    while (store_->has_trace(number)) {
        ++number;
    }
    try {
        Run run =
            make_run(number, std::move(*checked.prepared), std::move(checked.footprint), store_->create_trace(number));
        trace::Header header = std::move(run.prepared.header);
        header.run = run_index_.run_name(number);
        run.session->begin_trace(*run.storage, header);
        run.session->commit_header();
        run_index_.runs[number] = {checked.name, run.prepared.task->step_count()};
        run_index_.last_run = number;
        run_index_.save();
        runs_.emplace(number, std::move(run));
    } catch (const std::runtime_error& error) {
        run_index_.runs.erase(number);
        store_->discard_trace(number);
        refuse(error.what());
        return;
    }
    log_info(fmt::format("run {} is submitted: {}", number, counted(run_index_.runs.at(number).actions, "action")));
    just_submitted_ = {checked.submitter, number};
    owes_review_ = true;
}

// Activates each queued run that clashes with no active or earlier run.
void Service::start_unblocked_runs(const CurrentTime& now) {
    for (auto& [number, run] : runs_) {
        if (run.is_active) {
            continue;
        }
        const std::string earlier_reason = std::exchange(run.wait_reason, "");
        for (const auto& [other_number, other] : runs_) {
            const bool goes_first = other.is_active || other_number < number;
            if (const auto clash = goes_first ? run.footprint.find_clash(other.footprint, agents_) : std::nullopt) {
                run.wait_reason = fmt::format("waits for run {}: {}", other_number, *clash);
                break;
            }
        }
        if (run.wait_reason.empty()) {
            activate(now, number);
        } else if (run.wait_reason != earlier_reason) {
            log_info(fmt::format("run {} {}", number, run.wait_reason));
        }
    }
    if (const auto submitted = std::exchange(just_submitted_, std::nullopt)) {
        MessageWriter message = describe_run(submitted->second, "submitted");
        const std::vector<std::string> warnings =
            fit_into_line(std::move(runs_.at(submitted->second).prepared.warnings));
        outgoing_.push_back(
            {submitted->first, (warnings.empty() ? message : message.texts("warnings", warnings)).line()});
    }
}

void Service::activate(const CurrentTime& now, RunNumber number) {
    Run& run = runs_.at(number);
    const LogPrefix prefix(prefix_for(number));
    run.is_active = true;
    if (run.session->last_address().empty()) {
        hold_for_unreported(number);
    }
    std::string& hold = run_index_.runs.at(number).hold;
    if (!hold.empty()) {
        run.inbox.push_back({LinkEvent::Kind::order, 0,
                             fmt::format("it begins paused, since {} and the world may not be as its problem says; "
                                         "resume it or abort it",
                                         hold),
                             std::make_shared<Request>(Request{RunCommand{RunCommand::Kind::pause}})});
    }
    for (const auto& [connection, peer] : peers_) {
        if (peer.hello && !peer.is_silent) {
            introduce(connection, run, false);
        }
    }
    // The run's clock has not started, so the time that these values spent in storage does not age them.
    std::ranges::move(latest_news_.lines_for(run.server().task()), std::back_inserter(run.inbox));
    warn_of_kept_news();
    tell_all(MessageWriter("begun").text("run", run_index_.run_name(number)));
    run.session->open(now, address_, std::exchange(run.inbox, {}));
    run.wait_reason = std::exchange(hold, "");
    if (!run.wait_reason.empty()) {
        run_index_.save();
    }
}

// Makes a run begin paused if it may clash with an earlier run that ended with actions under way, whose robots may
// still be moving. The operator who resumes it has checked the robots, so those actions hold no later run.
void Service::hold_for_unreported(RunNumber number) {
    for (auto& [earlier, entry] : run_index_.runs) {
        const auto footprint = ended_footprints_.find(earlier);
        if (!entry.unreported.empty() && (footprint == ended_footprints_.end() ||
                                          footprint->second.find_clash(runs_.at(number).footprint, agents_))) {
            run_index_.runs.at(number).hold =
                fmt::format("run {} may still have {} under way", earlier, counted(entry.unreported.size(), "action"));
            entry.unreported.clear();
            ended_footprints_.erase(earlier);
        }
    }
}

// Notes an end report for a run that is over. This is not saved at once: a crash only causes a needless hold.
void Service::note_late_end(WireId id) {
    for (auto& [number, entry] : run_index_.runs) {
        if (std::erase(entry.unreported, id) > 0 && entry.unreported.empty()) {
            ended_footprints_.erase(number);
        }
    }
}

void Service::give_turn(const CurrentTime& now, RunNumber number) {
    Run& run = runs_.at(number);
    const ProtocolServer& server = run.server();
    {
        const LogPrefix prefix(prefix_for(number));
        std::ranges::move(run.session->take_turn(now, std::exchange(run.inbox, {}), run.worker->take_result()),
                          std::back_inserter(outgoing_));
    }
    if (server.record().done) {
        run.session->close(now);
        conclude(number, *server.record().done);
        return;
    }
    if (!server.is_paused()) {
        run.wait_reason = server.watchdog().stalled_since() ? "it can go no further; see its status" : "";
    }
    if (std::exchange(run.replannings, server.record().replannings) != server.record().replannings) {
        run.footprint = Footprint(server.task());
    }
    run.session->begin_due_job(*run.worker);
}

// Ends a run. If it did not succeed, the clashing runs queued behind it are held, since they rely on its effects.
void Service::conclude(RunNumber number, Done done) {
    const auto run = runs_.extract(number);
    RunIndex::Entry& entry = run_index_.runs.at(number);
    if (run) {
        entry.actions = count_actions(run.mapped().server().record());
        entry.finished = run.mapped().server().record().count(StepRecord::Phase::finished);
        latest_news_.forget_changed_by(run.mapped().server().task(), run.mapped().news_at_last_report);
        const Attempts& attempts = run.mapped().server().attempts();
        for (const AttemptId id : attempts.open_ids()) {
            entry.unreported.push_back(attempts[id].wire_id);
            ended_footprints_.try_emplace(number, run.mapped().footprint);
        }
    }
    for (const auto& [other_number, other] : runs_) {
        const bool has_begun = other.is_active || !other.session->last_address().empty();
        const bool follows =
            !run || (other_number > number && other.footprint.find_clash(run.mapped().footprint, agents_));
        if (done.outcome != Outcome::success && follows && !has_begun) {
            run_index_.runs.at(other_number).hold = fmt::format("run {} did not succeed", number);
        }
    }
    if (!run || !run.mapped().is_active) {
        log_warning(fmt::format("run {} is done: {}; {}", number, name_of(done.outcome), done.reason));
    }
    const MessageWriter message = write_done(run_index_.run_name(number), done);
    entry.done = std::move(done);
    run_index_.last_id = shared_.last_id;
    run_index_.save();
    tell_all(message);
    owes_review_ = true;
}

void Service::require_no_clash(const std::string& run, const model::Task& task) const {
    const Footprint footprint(task);
    for (const RunNumber number : active_runs()) {
        if (run_index_.run_name(number) == run) {
            continue;
        }
        if (const auto clash = footprint.find_clash(runs_.at(number).footprint, agents_)) {
            throw BadLine(fmt::format("the new plan would cross run {}: {}", number, *clash));
        }
    }
}

MessageWriter Service::describe_run(RunNumber number, std::string_view type) const {
    const RunIndex::Entry& entry = run_index_.runs.at(number);
    MessageWriter item = type.empty() ? MessageWriter() : MessageWriter(type);
    item.text("run", run_index_.run_name(number))
        .integer("number", number)
        .text("name", excerpt(entry.name, max_listed_bytes));
    if (entry.done) {
        item.text("state", "done").count("actions", entry.actions).count("finished", entry.finished);
        return item.text("outcome", name_of(entry.done->outcome))
            .text("reason", excerpt(entry.done->reason, type.empty() ? max_listed_bytes : max_complaint_bytes));
    }
    const Run& run = runs_.at(number);
    const RunRecord& record = run.server().record();
    item.text("state", run.is_active ? state_of(run.server()) : "queued");
    item.count("actions", count_actions(record)).count("finished", record.count(StepRecord::Phase::finished));
    return item.text("reason", excerpt(run.wait_reason, max_listed_bytes));
}

std::vector<RunSummary> Service::summary(WallTime now) const {
    std::vector<RunSummary> summaries;
    for (const auto& [number, entry] : run_index_.runs) {
        RunSummary& summary = summaries.emplace_back();
        if (entry.done) {
            summary.state = RunSummary::State::done;
            summary.outcome = entry.done->outcome;
            summary.obstacle = entry.done->reason;
        } else {
            const Run& run = runs_.at(number);
            summary = run.is_active ? run.server().watchdog().summary(now) : RunSummary();
            summary.obstacle = summary.obstacle.empty() ? run.wait_reason : summary.obstacle;
        }
        summary.number = number;
        summary.name = entry.name;
        summary.trace = store_->trace_name(number);
    }
    return summaries;
}

MessageWriter Service::list_runs() const {
    std::vector<MessageWriter> items;
    std::ranges::for_each(run_index_.runs, [&](const auto& entry) { items.push_back(describe_run(entry.first)); });
    return MessageWriter("runs").objects("runs", items);
}

}  // namespace leeway::dispatcher
