// New orders and plans: from the search, the planner, or a peer.

#include <fmt/core.h>

#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/server/protocol/protocol_server.h"
#include "leeway/dispatcher/server/protocol/status_writer.h"
#include "leeway/dispatcher/wire/line_splitter.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/model/reader.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

constexpr std::size_t max_plan_bytes = std::size_t{16} << 20U;
constexpr std::size_t max_complaint_bytes = 600;

std::string short_first_line(std::string_view text) {
    return excerpt(first_line(text), max_complaint_bytes);
}

}  // namespace

std::optional<RepairJob> ProtocolServer::take_job() {
    return interruption_ || !(clock_.is_running() || engine_.trigger().has_request()) ? std::nullopt
                                                                                      : engine_.take_job(plan_now());
}

void ProtocolServer::finish_job(WallTime now, const RepairResult& result) {
    now_ = std::max(now_, now);
    if (!record().done && !interruption_ && engine_.finish_job(result, [&] { propose(result); })) {
        review_waiting();
    }
}

void ProtocolServer::propose(const RepairResult& result) {
    if (!result.complaint.empty()) {
        owes_new_plan_ = engine_.trigger().has_request();
        const std::string_view complaint = result.complaint;
        warn({Warning::Kind::controller, "the plan stays as it is: " + short_first_line(complaint)});
        for (std::size_t at = complaint.find('\n'); at != std::string_view::npos; at = complaint.find('\n', at + 1)) {
            log_warning(short_first_line(complaint.substr(at + 1)));
        }
    }
    try {
        if (result.revision) {
            require_no_clash(*result.revision);
            feed(*result.revision);
        }
    } catch (const BadLine& rejection) {
        log_info(stamped(rejection.what()));
    }
}

void ProtocolServer::take(ConnectionId from, const ProblemRequest& request) {
    if (!peers_.at(from).status_limit.try_take(now_)) {
        throw BadLine("too many requests for a status or a problem; ask at most twice a second");
    }
    if (clock_.is_running()) {
        feed(Tick{});
    }
    std::string problem;
    try {
        problem = write_problem(engine_.context(plan_now()), request.goal);
    } catch (const InputError& error) {
        throw BadLine(short_first_line(error.what()));
    }
    const std::vector<std::string_view> parts = cut_into_parts(problem);
    for (const std::string_view& part : parts) {
        MessageWriter message("problem");
        send(from, message.time("time", plan_now()).text("text", part).flag("more", &part != &parts.back()).line());
    }
}

void ProtocolServer::take(ConnectionId from, const PlanRequest& request) {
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
    if (!text) {
        ask_planner(from, request);
        return;
    }
    if (text->size() > max_plan_bytes) {
        throw BadLine(fmt::format("a plan may have at most {} MiB", max_plan_bytes >> 20U));
    }
    Replanning replanning{*text, request.since.value_or(plan_now()), request.goal};
    for (const StepName& name : request.to_stop) {
        replanning.to_stop.push_back(find_step(name));
    }
    std::ranges::sort(replanning.to_stop);
    replanning.to_stop.erase(std::ranges::unique(replanning.to_stop).begin(), replanning.to_stop.end());
    try {
        require_no_clash(replanning);
        feed(replanning, from);
    } catch (const BadLine& rejection) {
        throw BadLine(short_first_line(rejection.what()));
    }
    review_waiting();
}

void ProtocolServer::ask_planner(ConnectionId from, const PlanRequest& request) {
    if (!settings_.repair.replans) {
        throw BadLine("this run has no planner to call (--replan); send a plan along");
    }
    if (request.since || !request.to_stop.empty()) {
        throw BadLine("'since' and 'cancel' go with the 'text' of a plan");
    }
    try {
        if (request.goal) {
            model::extend_task(task(), {}, request.goal);
        }
    } catch (const InputError& error) {
        throw BadLine(short_first_line(error.what()));
    }
    log_warning(
        stamped(name_of_peer(from) + (request.goal ? " asks for a plan to a new goal" : " asks for a new plan")));
    engine_.trigger().request(request.goal);
    owes_new_plan_ = true;
}

void ProtocolServer::require_no_clash(const Input& revision) const {
    const auto* replanning = std::get_if<Replanning>(&revision);
    if (settings_.shared == nullptr || replanning == nullptr) {
        return;
    }
    const auto read_steps = [&](const model::Signature& domain, const model::Objects& objects) {
        return model::reader_of(task()).read_steps({"the plan", replanning->plan}, domain, objects);
    };
    try {
        settings_.shared->require_no_clash(settings_.run, model::extend_task(task(), read_steps, std::nullopt));
    } catch (const InputError& error) {
        throw BadLine(error.what());
    }
}

void ProtocolServer::announce(const Revised& revised, std::optional<ConnectionId> submitter) {
    log_warning(stamped(describe(revised) + (submitter ? ", from " + name_of_peer(*submitter) : "")));
    const std::string line = line_with_run(write_revised(revised));
    for (const ConnectionId subscriber : subscribers_) {
        send(subscriber, line);
    }
    if (submitter && !subscribers_.contains(*submitter)) {
        send(*submitter, line);
    }
}

// Assigns the steps of a new plan to controllers. A controller that had no steps may have some now.
void ProtocolServer::route_new_plan() {
    step_finder_.reset();
    routing_ = Routing(task(), record());
    for (const auto& [id, controller] : controllers_.by_id()) {
        std::vector<std::string> complaints;
        const bool has_steps = !routing_.set_claim(id, routing_.read_claim(controller.offer, complaints)).empty();
        if (has_steps && !std::exchange(controllers_.at(id).is_recorded, true)) {
            engine_.record(plan_now(),
                           trace::Joined{controller.name,
                                         controller.connection ? peers_.at(*controller.connection).address : "",
                                         controller.offer.agents,
                                         controller.offer.actions,
                                         {},
                                         {controller.foreign_ids.begin(), controller.foreign_ids.end()}});
        }
        if (has_steps) {
            tell_pause(controller);
        }
    }
    owes_absence_warning_ = true;
}

void ProtocolServer::go_on_after(const Revised& revised) {
    if (revised.is_new_plan) {
        owes_new_plan_ = engine_.trigger().has_request();
        route_new_plan();
        update_coverage(task().steps().to_vector());
        if (const std::string unassigned_steps = describe_unassigned();
            !unassigned_steps.empty() && clock_.is_running()) {
            warn({Warning::Kind::controller, "the new plan has " + unassigned_steps});
        }
    }
    if (clock_.is_running()) {
        feed(Tick{});
    }
}

}  // namespace leeway::dispatcher
