#include "leeway/dispatcher/server/service/service.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/json/message_reader.h"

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
            answer(event.connection, MessageWriter("error").text("message", fault.what()));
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
        answer(event.connection, MessageWriter("ack").integer("id", id));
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

}  // namespace leeway::dispatcher
