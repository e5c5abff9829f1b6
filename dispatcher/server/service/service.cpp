#include "leeway/dispatcher/server/service/service.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/server/protocol/responses.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/model/lookup.h"
#include "leeway/support/errors.h"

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

std::optional<WallTime> Service::next_wake() const {
    std::optional<WallTime> wake = owes_review_ ? std::optional(WallTime()) : std::nullopt;
    for (const auto& [number, run] : runs_) {
        wake = run.is_active ? sooner(wake, run.server().next_wake()) : wake;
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
    } else if (const auto* part = std::get_if<Submission>(&message)) {
        add_submission_part(event.connection, *part);
    } else if (const auto* runs = std::get_if<RunsRequest>(&message)) {
        MessageWriter list = list_runs();
        answer(event.connection, write_health_list(runs->health, list));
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
        answer(event.connection, write_health_list(status->health, reply));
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
    const auto [holder, is_new] = connections_by_name_.try_emplace(hello.name, connection);
    if (!is_new) {
        const ConnectionId loser = std::min(holder->second, connection);
        const std::string message = fmt::format("a new connection has taken the name {}", hello.name);
        outgoing_.push_back({loser, MessageWriter("replaced").text("message", message).line(), true});
        log_warning(fmt::format("{}; the one from {} is closed", message, peers_.at(loser).address));
        peers_.erase(loser);
        latest_news_.forget_from(loser);
        std::ranges::for_each(runs_, [&](auto& run) { run.second.joined.erase(loser); });
        holder->second = std::max(holder->second, connection);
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
    if (const std::optional<Hello>& hello = peers_.at(event.connection).hello) {
        connections_by_name_.erase(hello->name);
        if (!is_observer(*hello)) {
            log_info(fmt::format("{} has left ({})", hello->name, event.text));
        }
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

}  // namespace leeway::dispatcher
