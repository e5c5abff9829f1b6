#include "leeway/dispatcher/server/service/service.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/server/protocol/responses.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/model/lookup.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

using Kind = LinkEvent::Kind;

std::optional<WireId> id_in(const Request& request) {
    if (const auto* step_command = std::get_if<StepCommandRequest>(&request.message)) {
        return step_command->step.id;
    }
    const auto* status = std::get_if<StatusRequest>(&request.message);
    return status != nullptr && status->step ? status->step->id : std::nullopt;
}

constexpr std::size_t max_known_agents = 100'000;

bool is_observer(const Hello& hello) {
    return hello.agents && hello.agents->empty();
}

// The limit at a run's start. Other values get their warnings when they are next reported, or at the next start.
constexpr std::size_t max_news_warnings = 20;

std::string describe_mismatch(const Observation& observation, const NewsMismatch& mismatch) {
    return fmt::format("no open run can use {}: {}", excerpt(model::canonical(observation.variable), 200),
                       excerpt(mismatch.reason, 600));
}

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

Service::Service(ServiceOptions options, std::unique_ptr<RunStore> store)
    : options_(std::move(options)), store_(std::move(store)), run_index_(*store_), checker_(options_.wake) {
    shared_ = {run_index_.last_id,
               [this](const std::string& run, const model::Task& task) { require_no_clash(run, task); }};
    for (const auto& [number, entry] : std::map(run_index_.runs)) {
        if (!entry.done) {
            restore(number);
        }
    }
}

void Service::open(const CurrentTime& now, std::string address) {
    address_ = std::move(address);
    for (const auto& [number, entry] : std::map(run_index_.runs)) {
        const auto run = runs_.find(number);
        if (!entry.done && run == runs_.end()) {
            conclude(number, {Outcome::failed, "its trace was missing at a restart"});
        } else if (!entry.done && run->second.server().record().done) {
            conclude(number, *run->second.server().record().done);
        }
    }
    for (auto& [number, run] : runs_) {
        if (!run.session->last_address().empty()) {
            activate(now, number);
        }
    }
}

std::vector<Outgoing> Service::take_turn(const CurrentTime& now, std::span<const LinkEvent> events) {
    std::ranges::for_each(events, [this](const LinkEvent& event) { handle(event); });
    if (std::optional<CheckedSubmission> checked = checker_.take_result()) {
        is_checking_ = false;
        enqueue(std::move(*checked));
    }
    check_next_submission();
    do {
        if (std::exchange(owes_review_, false) && !is_interrupted_) {
            start_unblocked_runs(now);
        }
        std::ranges::for_each(active_runs(), [&](RunNumber number) { give_turn(now, number); });
    } while (owes_review_);
    std::ranges::move(std::exchange(answers_, {}), std::back_inserter(outgoing_));
    return std::exchange(outgoing_, {});
}

void Service::begin_due_jobs() {
    std::ranges::for_each(active_runs(), [&](RunNumber number) { runs_.at(number).session->begin_due_jobs(); });
}

void Service::take_due_snapshots() {
    for (auto& [number, run] : runs_) {
        if (run.is_active) {
            run.session->take_due_snapshots();
        }
    }
}

std::optional<WallTime> Service::next_wake() const {
    std::optional<WallTime> wake = owes_review_ ? std::optional(WallTime()) : std::nullopt;
    for (const auto& [number, run] : runs_) {
        wake = run.is_active ? sooner(wake, run.session->next_wake()) : wake;
    }
    return wake;
}

void Service::close(const CurrentTime& now) {
    std::ranges::for_each(active_runs(), [&](RunNumber number) { runs_.at(number).session->close(now); });
}

void Service::handle(const LinkEvent& event) {
    if (event.kind == Kind::interrupt) {
        is_interrupted_ = true;
        std::ranges::for_each(active_runs(), [&](RunNumber number) { runs_.at(number).inbox.push_back(event); });
    } else if (event.kind == Kind::opened) {
        peers_[event.connection] = {event.text};
    } else if (is_interrupted_ || !peers_.contains(event.connection)) {
        return;
    } else if (event.kind == Kind::closed) {
        handle_disconnect(event);
    } else if (event.kind == Kind::silent || event.kind == Kind::revived) {
        set_silent(event);
    } else {
        try {
            if (!event.request) {
                throw BadLine(event.text);
            }
            route(event);
        } catch (const BadLine& fault) {
            answer(event.connection, write_error(fault.what()));
        }
    }
}

void Service::route(const LinkEvent& event) {
    const auto& message = event.request->message;
    if (const auto* hello = std::get_if<Hello>(&message)) {
        greet(event.connection, *hello);
        confirm(event);
    } else if (const auto* report = std::get_if<Report>(&message)) {
        route_report(event, report->id, is_end_report(*event.request));
    } else if (const auto* unknown = std::get_if<Unknown>(&message)) {
        route_report(event, unknown->id, true);
    } else if (const auto* observation = std::get_if<Observation>(&message)) {
        route_news(event, *observation);
    } else if (event.request->is_one_of<Alert, Pong, HealthReport>()) {
        if (const auto* health = std::get_if<HealthReport>(&message)) {
            peers_.at(event.connection).is_ready = health->is_ready;
        }
        std::ranges::for_each(active_runs(), [&](RunNumber number) { pass_on(event, number, true); });
        confirm(event);
    } else if (event.request->is_one_of<AddJob, JobCommand, JobsRequest>()) {
        throw BadLine("a service takes whole plans; jobs are for 'leeway run --open'");
    } else if (const auto* part = std::get_if<Submission>(&message)) {
        add_submission_part(event.connection, *part);
    } else if (const auto* runs = std::get_if<RunsRequest>(&message)) {
        MessageWriter list = list_runs();
        answer(event.connection, write_health_list(runs->health, list));
        confirm(event);
    } else if (std::holds_alternative<TimeRequest>(message)) {
        throw BadLine("a service keeps its own time; 'time' is for 'leeway run --clock external'");
    } else {
        route_command(event);
    }
}

// An end is acknowledged even if its run is over. Otherwise its controller would repeat it for ever.
void Service::route_report(const LinkEvent& event, WireId id, bool is_end) {
    if (const std::optional<RunNumber> number = run_of(id)) {
        pass_on(event, *number);
        return;
    }
    if (id < 1 || id > shared_.last_id) {
        throw BadLine(fmt::format("no action was dispatched with id {}", id));
    }
    if (is_end && std::holds_alternative<Report>(event.request->message)) {
        note_late_end(id);
    }
    if (is_end) {
        answer(event.connection, write_ack(id));
    }
    confirm(event);
}

void Service::route_command(const LinkEvent& event) {
    const Request& request = *event.request;
    const auto* command = std::get_if<RunCommand>(&request.message);
    const auto* status = std::get_if<StatusRequest>(&request.message);
    const std::vector<RunNumber> active = active_runs();
    std::optional<RunNumber> number = find_run(request);
    number = number || active.size() != 1 ? number : active.front();

    if (number && std::ranges::count(active, *number) > 0) {
        pass_on(event, *number);
    } else if (status != nullptr) {
        MessageWriter reply = number ? describe_run(*number, "run") : list_runs();
        answer(event.connection, write_position_list(status->positions, write_health_list(status->health, reply)));
        confirm(event);
    } else if (!number && command != nullptr && command->kind == RunCommand::Kind::pause && !active.empty()) {
        std::ranges::for_each(active, [&](RunNumber each) { pass_on(event, each, true); });
        confirm(event);
    } else if (!number) {
        throw BadLine(active.empty() ? "no run is active" : "several runs are active; say which, with 'run' (--run)");
    } else if (!runs_.contains(*number)) {
        throw BadLine(fmt::format("run {} is over", *number));
    } else if (command != nullptr && command->kind == RunCommand::Kind::abort) {
        conclude(*number, {Outcome::cancelled, peers_.at(event.connection).hello->name + " took it out of the queue"});
        confirm(event);
    } else {
        throw BadLine(fmt::format("run {} is still queued, and can only be aborted", *number));
    }
}

// Returns the run that the request names, or nullopt if it names none. Throws BadLine if there is no such run.
std::optional<RunNumber> Service::find_run(const Request& request) const {
    if (const std::optional<WireId> id = id_in(request); id && !request.run) {
        if (const std::optional<RunNumber> number = run_of(*id)) {
            return number;
        }
        throw BadLine(fmt::format("no active run has id {}", *id));
    }
    if (!request.run || *request.run == name()) {
        return std::nullopt;
    }
    for (const auto& entry : run_index_.runs) {
        if (*request.run == std::to_string(entry.first) || *request.run == run_index_.run_name(entry.first)) {
            return entry.first;
        }
    }
    throw BadLine(
        fmt::format("there is no run '{}'; give its number from the list of runs", excerpt(*request.run, 60)));
}

std::optional<RunNumber> Service::run_of(WireId id) const {
    const auto found = std::ranges::find_if(
        runs_, [&](const auto& run) { return run.second.server().attempts().find(id) != nullptr; });
    return found == runs_.end() ? std::nullopt : std::optional(found->first);
}

std::vector<RunNumber> Service::active_runs() const {
    std::vector<RunNumber> numbers;
    for (const auto& [number, run] : runs_) {
        if (run.is_active) {
            numbers.push_back(number);
        }
    }
    return numbers;
}

void Service::pass_on(const LinkEvent& event, RunNumber number, bool is_one_of_many) {
    Run& run = runs_.at(number);
    if (event.request->is_one_of<Report, Unknown, StepCommandRequest>()) {
        run.news_at_last_report = latest_news_.last_serial();
    }
    LinkEvent& copy = run.inbox.emplace_back(event);
    if (is_one_of_many && event.request->wants_confirmation) {
        copy.request = std::make_shared<Request>(Request{event.request->message});
    }
}

void Service::confirm(const LinkEvent& event) {
    if (event.request->wants_confirmation) {
        answer(event.connection, MessageWriter("ok"));
    }
}

void Service::tell_all(const MessageWriter& message) {
    const std::string line = message.line();
    std::ranges::for_each(peers_, [&](const auto& peer) { outgoing_.push_back({peer.first, line}); });
}

void Service::greet(ConnectionId connection, const Hello& hello) {
    if (peers_.at(connection).hello) {
        throw BadLine(hello_once);
    }
    // The connection that was opened last gets the name, whichever hello comes first.
    const auto holder = std::ranges::find_if(
        peers_, [&](const auto& peer) { return peer.second.hello && peer.second.hello->name == hello.name; });
    if (holder != peers_.end()) {
        const ConnectionId loser = std::min(holder->first, connection);
        const std::string message = fmt::format("a new connection has taken the name {}", hello.name);
        outgoing_.push_back({loser, MessageWriter("replaced").text("message", message).line(), true});
        log_warning(fmt::format("{}; the one from {} is closed", message, peers_.at(loser).address));
        peers_.erase(loser);
        latest_news_.forget_from(loser);
        std::ranges::for_each(runs_, [&](auto& run) { run.second.joined.erase(loser); });
        if (loser == connection) {
            return;
        }
    }
    peers_.at(connection).hello = hello;
    if (hello.agents && agents_.size() < max_known_agents) {
        agents_.insert(hello.agents->begin(), hello.agents->end());
    }
    outgoing_.push_back(
        {connection,
         write_welcome(name(), Time(), options_.speed, options_.heartbeat_seconds).flag("service", true).line()});
    if (!is_observer(hello)) {
        log_info(fmt::format("{} has connected from {}", hello.name, peers_.at(connection).address));
    }
    std::ranges::for_each(active_runs(), [&](RunNumber number) { introduce(connection, runs_.at(number), true); });
}

// Gives a run the peer's hello, without the ids of the service's other runs. A peer that connected before the run began
// has none of this run's ids.
void Service::introduce(ConnectionId connection, Run& run, bool is_fresh_hello) {
    const Peer& peer = peers_.at(connection);
    Hello hello = peer.hello.value();
    if (hello.run && !is_own_name(*hello.run)) {
        hello.ended = is_fresh_hello ? hello.ended : hello.running.value_or(std::vector<WireId>());
    } else if (!is_fresh_hello) {
        hello.run.reset();
        hello.running.emplace();
    } else if (hello.run.reset(); hello.running) {
        std::erase_if(*hello.running,
                      [&](WireId id) { return id <= shared_.last_id && run.server().attempts().find(id) == nullptr; });
    }
    run.joined.insert(connection);
    run.inbox.push_back({LinkEvent::Kind::opened, connection, peer.address});
    run.inbox.push_back({LinkEvent::Kind::line, connection, "", std::make_shared<Request>(Request{std::move(hello)})});
    if (!peer.is_ready) {
        run.inbox.push_back(
            {LinkEvent::Kind::line, connection, "", std::make_shared<Request>(Request{HealthReport{false}})});
    }
}

void Service::handle_disconnect(const LinkEvent& event) {
    if (const std::optional<Hello>& hello = peers_.at(event.connection).hello; hello && !is_observer(*hello)) {
        log_info(fmt::format("{} has left ({})", hello->name, event.text));
    }
    peers_.erase(event.connection);
    latest_news_.forget_from(event.connection);
    for (auto& [number, run] : runs_) {
        if (run.joined.erase(event.connection) > 0) {
            run.inbox.push_back(event);
        }
    }
}

// A run that begins while a peer is silent learns of the peer only when it answers again.
void Service::set_silent(const LinkEvent& event) {
    peers_.at(event.connection).is_silent = event.kind == LinkEvent::Kind::silent;
    for (const RunNumber number : active_runs()) {
        if (Run& run = runs_.at(number); run.joined.contains(event.connection)) {
            run.inbox.push_back(event);
        } else if (event.kind == LinkEvent::Kind::revived) {
            introduce(event.connection, run, false);
        }
    }
}

// Returns whether `run` names this service or one of its runs. They share one id space, so a hello may name any.
bool Service::is_own_name(const std::string& run) const {
    return run == name() || run.starts_with(name() + '-');
}

// A controller reports on its machine whatever the plans are, so a value is kept for later runs even if no open run can
// use it. Even a value that causes an error is kept, because a later domain may have its name.
void Service::route_news(const LinkEvent& event, const Observation& observation) {
    if (event.request->run && (!is_own_name(*event.request->run) || find_run(*event.request))) {
        route_command(event);
        return;
    }
    bool is_kept = false;
    try {
        is_kept = latest_news_.note(event.connection, observation);
    } catch (const InputError& error) {
        throw BadLine(error.what());
    }
    bool is_used = false;
    for (const RunNumber number : active_runs()) {
        if (knows_of(runs_.at(number).server().task(), observation)) {
            pass_on(event, number, true);
            is_used = true;
        }
    }
    if (is_used) {
        confirm(event);
    } else if (!is_kept) {
        throw BadLine("no active run can use this value, and it is beyond the limits on what is kept for later runs");
    } else if (event.request->wants_confirmation || !latest_news_.is_warned_of(observation)) {
        answer_unused_news(event, observation);
    }
}

void Service::answer_unused_news(const LinkEvent& event, const Observation& observation) {
    const std::optional<NewsMismatch> mismatch = find_mismatch(open_tasks(), observation);
    const bool is_first = mismatch && !latest_news_.is_warned_of(observation);
    if (mismatch && mismatch->is_mistake) {
        if (is_first) {
            log_mismatch(event.connection, observation, *mismatch);
        }
        throw BadLine(describe_mismatch(observation, *mismatch));
    }
    if (is_first) {
        warn_of_news(event.connection, observation, *mismatch);
    }
    if (event.request->wants_confirmation) {
        MessageWriter confirmation = MessageWriter("ok").flag("unused", true);
        answer(event.connection,
               mismatch ? confirmation.text("reason", describe_mismatch(observation, *mismatch)) : confirmation);
    }
}

// Checks the stored values against the open runs. News that came while no run was open could not be checked then.
void Service::warn_of_kept_news() {
    const std::vector<const model::Task*> tasks = open_tasks();
    std::size_t count = 0;
    for (const auto& [sender, observation] : latest_news_.list_unwarned()) {
        if (const std::optional<NewsMismatch> mismatch = find_mismatch(tasks, observation)) {
            warn_of_news(sender, observation, *mismatch);
            if (++count == max_news_warnings) {
                return;
            }
        }
    }
}

void Service::warn_of_news(ConnectionId sender, const Observation& observation, const NewsMismatch& mismatch) {
    log_mismatch(sender, observation, mismatch);
    MessageWriter warning("warning");
    warning.text("kind", "controller").text("message", describe_mismatch(observation, mismatch));
    answer(sender, warning.integers("ids", {}).text("run", name()));
}

void Service::log_mismatch(ConnectionId sender, const Observation& observation, const NewsMismatch& mismatch) {
    latest_news_.note_warning(observation);
    log_warning(fmt::format("{}: {}", peers_.at(sender).hello->name, describe_mismatch(observation, mismatch)));
}

std::vector<const model::Task*> Service::open_tasks() const {
    std::vector<const model::Task*> tasks;
    std::ranges::for_each(runs_, [&](const auto& run) { tasks.push_back(&run.second.server().task()); });
    return tasks;
}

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
    settings.trace = store_->trace_name(number);
    run.session = std::make_unique<Session>(*run.prepared.task, *run.prepared.plan, settings, options_.wake);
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
    if (whole.problem.empty()) {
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
        std::ranges::move(run.session->take_turn(now, std::exchange(run.inbox, {})), std::back_inserter(outgoing_));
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
