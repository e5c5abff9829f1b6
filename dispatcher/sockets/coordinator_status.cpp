#include <algorithm>

#include "leeway/dispatcher/sockets/coordinator.h"
#include "leeway/dispatcher/sockets/message_writer.h"
#include "leeway/pddl/describe.h"

namespace leeway::dispatcher {
namespace {

constexpr std::size_t max_listed = 100;
constexpr std::size_t max_waiting_listed = 20;
// A fresh status takes a pass over the plan, during which all other peers wait.
constexpr WallTime fresh_status_interval = std::chrono::milliseconds(500);
constexpr int fresh_status_burst = 10;

template <class Item>
std::span<const Item> first_few(const std::vector<Item>& items) {
    return std::span(items).first(std::min(items.size(), max_listed));
}

std::string_view state_of(const Attempt& attempt, const StepRecord& entry) {
    if (attempt.is_unknown) {
        return "unknown";
    }
    return entry.phase == StepRecord::Phase::started ? "started" : "dispatched";
}

}  // namespace

void Coordinator::take(ConnectionId from, const StatusRequest& /*request*/) {
    WallTime& paid_until = peers_.at(from).statuses_paid_until;
    if (paid_until <= now_ + ((fresh_status_burst - 1) * fresh_status_interval)) {
        paid_until = std::max(paid_until, now_) + fresh_status_interval;
        last_status_ = status_line();
    }
    send(from, last_status_);
}

std::string Coordinator::status_line() const {
    const Status status = core_.status(plan_now(), max_waiting_listed);
    std::vector<MessageWriter> running;
    for (const Status::Running& entry : first_few(status.running)) {
        const Attempt& attempt = attempts_[entry.id];
        MessageWriter& item = running.emplace_back();
        item.integer("id", attempt.wire_id).text("step", pddl::describe(task_, entry.step));
        item.text("controller", controllers_.at(attempt.controller).name);
        item.text("state", state_of(attempt, record_of(entry.id)));
        item.time("since", entry.since).time("expected_end", entry.expected_end);
    }
    std::vector<MessageWriter> waiting;
    for (const Status::Waiting& entry : status.waiting) {
        MessageWriter& item = waiting.emplace_back();
        item.text("step", pddl::describe(task_, entry.step)).text("reason", entry.reason);
        item.time("earliest", entry.earliest).time("latest", entry.latest);
    }
    std::vector<MessageWriter> missing;
    const std::vector<Vacancy> vacancies = routing_.find_vacancies(record());
    for (const Vacancy& vacancy : first_few(vacancies)) {
        MessageWriter& item = missing.emplace_back();
        item.text("name", vacancy.name).count("actions", vacancy.step_count);
        item.text("example", pddl::describe(task_, vacancy.example));
    }

    MessageWriter message("status");
    message.text("run", settings_.run).flag("clock_started", clock_.is_running()).time("time", status.time);
    message.count("finished", status.finished).count("failed", status.failed);
    message.count("under_way", status.running.size()).count("pending", status.pending);
    message.time("projected_end", status.projected_end);
    if (!status.failure.empty()) {
        message.text("failure", status.failure);
    }
    if (stalled_since_) {
        message.text("stalled", explain_stall());
    }
    const std::vector<std::string> absent = absent_names();
    message.objects("missing", missing).texts("away", first_few(absent));
    return message.objects("running", running).objects("waiting", waiting).line();
}

}  // namespace leeway::dispatcher
