#include "leeway/dispatcher/server/protocol/attempts.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/server/protocol/responses.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/model/describe.h"
#include "leeway/support/assertion.h"

namespace leeway::dispatcher {

trace::Delivery Attempts::dispatch(const Dispatch& order) {
    const ControllerId owner =
        order.queued_behind != 0 ? entry(order.queued_behind).controller : controllers_.routing().owner(order.step);
    assert_that(owner.valid(), "a released step has a controller");
    const KnownController& controller = controllers_.at(owner);
    SharedServiceState* shared = run_.settings.shared;
    WireId wire_id = std::max(last_wire_id(), shared != nullptr ? shared->last_id : 0) + 1;
    while (controller.foreign_ids.contains(wire_id)) {
        ++wire_id;
    }
    if (shared != nullptr) {
        shared->last_id = wire_id;
    }
    add(order, owner, wire_id);
    MessageWriter message = write_attempt("dispatch", order.id);
    send(order.id, order.queued_behind != 0 ? message.flag("queued", true) : message);
    update_expected_end(order.id);
    log_info(fmt::format("at {}, released {} to {} as id {}", order.time.text(), describe_step(order.id),
                         controller.name, wire_id));
    return {wire_id, controller.name};
}

void Attempts::add(const Dispatch& order, ControllerId controller, WireId wire_id) {
    controllers_.at(controller).has_attempts = true;
    open_.emplace(controller, order.id);
    attempts_.push_back({wire_id, order, controller});
    ++added_count_;
    last_wire_id_ = wire_id;
}

MessageWriter Attempts::write_attempt(std::string_view type, AttemptId id) const {
    const Dispatch& order = (*this)[id].order;
    const model::Task& task = run_.task();
    MessageWriter message(type);
    message.text("run", run_.settings.run).integer("id", (*this)[id].wire_id);
    message.text("action", task.action(order.step).name).texts("args", model::argument_names(task, order.step));
    message.time("time", order.time).time("duration", order.duration).time("latest_end", order.latest_end);
    if (const Job* job = run_.executive().jobs().job_of(order.step)) {
        message.text("job", job->status.name);
    }
    return message;
}

void Attempts::add_next(const NextSteps& next, MessageWriter& message) const {
    const model::Task& task = run_.task();
    std::vector<MessageWriter> steps;
    for (const StepId step : next.steps) {
        MessageWriter& each = steps.emplace_back();
        each.text("action", task.action(step).name).texts("args", model::argument_names(task, step));
        each.time("duration", run_.executive().network().planned(step)).flag("queued", steps.size() <= next.queued);
    }
    message.objects("next", steps);
}

void Attempts::send(AttemptId id, const MessageWriter& message) {
    peers_.send(controllers_.at(entry(id).controller).connection.value(), message);
}

void Attempts::send_dispatch(AttemptId id) {
    forget_next(id);
    send(id, write_attempt("dispatch", id));
}

void Attempts::send_recall(AttemptId id) {
    entry(id).is_recalled = true;
    MessageWriter message = write_attempt("recall", id);
    add_next(queued_behind(id), message);
    send(id, message);
}

NextSteps Attempts::queued_behind(AttemptId id) const {
    const std::vector<StepId> chain = run_.executive().queued().chain_from((*this)[id].order.step);
    return {{chain.begin() + 1, chain.end()}, chain.size() - 1};
}

void Attempts::send_next(AttemptId id, NextSteps next) {
    if (entry(id).sent_next != next) {
        MessageWriter message("next");
        add_next(entry(id).sent_next.emplace(std::move(next)), message.integer("id", entry(id).wire_id));
        send(id, message);
    }
}

void Attempts::cancel(const Cancel& order) {
    entry(order.id).cancel_reason = order.reason;
    log_warning(run_.stamped(
        fmt::format("cancelling {}, id {}: {}", describe_step(order.id), entry(order.id).wire_id, order.reason)));
    send_cancel(order.id);
}

void Attempts::send_cancel(AttemptId id) {
    constexpr double max_seconds_to_answer = 10;
    const Attempt& attempt = entry(id);
    if (const std::optional<ConnectionId> to = controllers_.at(attempt.controller).connection) {
        peers_.send(*to, MessageWriter("cancel").integer("id", attempt.wire_id).text("reason", attempt.cancel_reason));
        cancel_timeouts_.emplace(run_.now + wall_span(std::min(max_seconds_to_answer, run_.settings.patience_seconds)),
                                 id);
    }
}

void Attempts::acknowledge(AttemptId id, std::optional<ConnectionId> reporter) {
    const Attempt& attempt = entry(id);
    if (reporter) {
        peers_.send(*reporter, write_ack(attempt.wire_id));
    }
    const bool was_open = open_.erase({attempt.controller, id}) > 0;
    update_expected_end(id);
    // A failure is logged through the executive's warning.
    if (was_open && run_.record().attempt(id).ending == Ending::finished) {
        log_info(fmt::format("at {}, {} finished {}", step_record(id).end.text(),
                             controllers_.at(attempt.controller).name, describe_step(id)));
    }
}

void Attempts::mark_unknown(AttemptId id) {
    entry(id).is_unknown = true;
    run_.engine.record(run_.plan_now(), trace::Unknown{id});
    update_expected_end(id);
}

void Attempts::update_expected_end(AttemptId id) {
    if (const std::optional<Time> old = std::exchange(entry(id).expected_end, std::nullopt)) {
        expected_ends_.erase(expected_ends_.find(*old));
    }
    if (run_.record().is_open(id) && can_report(id)) {
        entry(id).expected_end = *expected_ends_.insert(step_record(id).end);
    }
}

std::optional<AttemptId> Attempts::expire_next_cancel() {
    while (!cancel_timeouts_.empty() && cancel_timeouts_.begin()->first <= run_.now) {
        const AttemptId id = cancel_timeouts_.extract(cancel_timeouts_.begin()).value().second;
        if (!run_.record().done && run_.record().is_open(id) && can_report(id)) {
            mark_unknown(id);
            return id;
        }
    }
    return std::nullopt;
}

std::optional<WallTime> Attempts::next_cancel_timeout() const {
    return cancel_timeouts_.empty() ? std::nullopt : std::optional(cancel_timeouts_.begin()->first);
}

const Attempt* Attempts::find(WireId wire_id) const {
    const auto found = std::ranges::lower_bound(attempts_, wire_id, {}, &Attempt::wire_id);
    return found != attempts_.end() && found->wire_id == wire_id ? &*found : nullptr;
}

const Attempt& Attempts::at(WireId wire_id) const {
    if (const Attempt* attempt = find(wire_id)) {
        return *attempt;
    }
    throw BadLine(is_retired(wire_id) ? fmt::format("id {} is long over", wire_id)
                                      : fmt::format("no action was dispatched with id {}", wire_id));
}

bool Attempts::is_of(ControllerId controller, WireId wire_id) const {
    const Attempt* attempt = find(wire_id);
    return attempt != nullptr && attempt->controller == controller;
}

bool Attempts::can_report(AttemptId id) const {
    return !(*this)[id].is_unknown && controllers_.is_present((*this)[id].controller);
}

std::vector<AttemptId> Attempts::open_ids() const {
    std::vector<AttemptId> ids(open_.size());
    std::ranges::transform(open_, ids.begin(), [](const auto& open) { return open.second; });
    std::ranges::sort(ids);
    return ids;
}

std::vector<AttemptId> Attempts::open_ids_of(ControllerId controller) const {
    std::vector<AttemptId> ids;
    for (auto open = open_.lower_bound({controller, 0}); open != open_.end() && open->first == controller; ++open) {
        ids.push_back(open->second);
    }
    return ids;
}

std::optional<Time> Attempts::last_expected_end() const {
    return expected_ends_.empty() ? std::nullopt : std::optional(*expected_ends_.rbegin());
}

std::string Attempts::describe_step(AttemptId id) const {
    return model::describe(run_.task(), (*this)[id].order.step);
}

std::string Attempts::describe(const std::vector<AttemptId>& ids) const {
    std::vector<std::string> steps(ids.size());
    std::ranges::transform(ids, steps.begin(), [this](AttemptId id) { return describe_step(id); });
    return list_briefly(std::move(steps), 3);
}

void Attempts::log_open_attempts() const {
    for (const AttemptId id : open_ids()) {
        const Attempt& attempt = (*this)[id];
        log_warning(fmt::format(
            "{} may still be under way at {}, as id {}; {}", describe_step(id),
            controllers_.at(attempt.controller).name, attempt.wire_id,
            attempt.cancel_reason.empty() ? "nothing has told it to stop" : "it has not answered its cancel"));
    }
}

void Attempts::restore(const trace::Summary& summary) {
    for (const trace::Summary::Attempt& attempt : summary.attempts) {
        const AttemptId id = std::ssize(attempts_) + 1;
        const ControllerId controller = controllers_.find_recorded(attempt.delivery.controller);
        add(summary.dispatch(run_.record(), id), controller, attempt.delivery.id);
        entry(id).is_unknown = attempt.is_unknown;
        if (const auto reason = summary.cancel_reasons.find(id); reason != summary.cancel_reasons.end()) {
            entry(id).cancel_reason = reason->second;
        }
        if (!run_.record().is_open(id)) {
            open_.erase({controller, id});
        }
    }
    last_wire_id_ = summary.last_id;
}

void Attempts::follow_retirement(const Selection& kept) {
    std::erase_if(attempts_, [&](const Attempt& attempt) { return kept.attempt(attempt.order.id) == 0; });
    for (Attempt& attempt : attempts_) {
        attempt.order.id = kept.attempt(attempt.order.id);
        attempt.order.step = kept.steps[attempt.order.step];
        controllers_.at(attempt.controller).has_attempts = true;
    }
    for (const auto& [controller, id] : std::exchange(open_, {})) {
        open_.emplace(controller, kept.attempt(id));
    }
    for (const auto& [time, id] : std::exchange(cancel_timeouts_, {})) {
        if (kept.attempt(id) != 0) {
            cancel_timeouts_.emplace(time, kept.attempt(id));
        }
    }
}

}  // namespace leeway::dispatcher
