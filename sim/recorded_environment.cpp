#include "leeway/sim/recorded_environment.h"

#include <algorithm>

#include "leeway/model/describe.h"
#include "leeway/model/lookup.h"
#include "leeway/support/errors.h"

namespace leeway::sim {

RecordedEnvironment::RecordedEnvironment(const Recording& recording, const model::Task& task, TypicalDuration typical,
                                         bool takes_new_plans)
    : recording_(&recording), task_(&task), typical_(std::move(typical)), has_repeated_(recording.incidents().size()) {
    for (const Recording::Scheduled& entry : recording.schedule()) {
        const Incident& incident = recording.incidents()[entry.incident];
        Item item{incident.input, entry.incident, 0, entry.writes};
        if (auto* plan = std::get_if<dispatcher::Replanning>(&item.input)) {
            if (!takes_new_plans) {
                continue;
            }
            plan->known_dispatches.reset();  // This run numbers its own dispatches.
        } else if (incident.kind == Incident::Kind::pause && !entry.resumed_at) {
            continue;  // With a pause and no resume, the run would never end.
        }
        schedule(incident.time, std::move(item));
        if (entry.resumed_at) {
            schedule(*entry.resumed_at, {dispatcher::RunCommand{dispatcher::RunCommand::Kind::resume}});
        }
    }
}

void RecordedEnvironment::schedule(Time time, Item item) {
    const bool is_report = item.attempt != 0 && !std::holds_alternative<dispatcher::StepCommand>(item.input);
    queue_.emplace(std::pair(time, is_report ? Rank::report : Rank::outside), std::move(item));
}

std::optional<dispatcher::Input> RecordedEnvironment::take_order(const model::Task& task, const Order& order) {
    const auto [entry, is_first] = steps_.try_emplace(order.step);
    StepState& step = entry->second;
    if (is_first) {
        const std::string name = model::describe(task, order.step);
        step.recorded = recording_->attempts_of(name, occurrences_[name]++);
    }
    step.latest = order.id;
    if (step.recorded == nullptr || order.attempt > step.recorded->size()) {
        schedule(order.time + typical_(task, order), {dispatcher::Finished{order.id}, std::nullopt, order.id});
        return dispatcher::Started{order.id};
    }
    const Recording::Attempt& attempt = (*step.recorded)[order.attempt - 1];
    for (const Recording::IncidentId id : attempt.incidents) {
        const Incident& incident = recording_->incidents()[id];
        Item item{incident.input, id, order.id};
        if (auto* progress = std::get_if<dispatcher::Progress>(&item.input)) {
            progress->id = order.id;
        } else {
            std::get<dispatcher::StepCommand>(item.input).step = order.step;
        }
        schedule(order.time + std::max(incident.time - attempt.start, Time()), std::move(item));
    }
    // An attempt that was stopped runs past its recorded stop, so that the same cause would stop it again.
    const Time duration =
        attempt.has_ended ? attempt.duration : std::max(attempt.duration + stn::one_tick, typical_(task, order));
    open_.at(order.id).unseen_end = attempt.has_ended ? std::nullopt : attempt.ending;
    const bool fails = attempt.has_ended && attempt.ending;
    schedule(order.time + duration, fails ? Item{dispatcher::Failed{order.id}, attempt.ending, order.id}
                                          : Item{dispatcher::Finished{order.id}, std::nullopt, order.id});
    return dispatcher::Started{order.id};
}

bool RecordedEnvironment::has_news_ahead() const {
    return std::ranges::any_of(queue_, [](const auto& entry) { return entry.first.second == Rank::outside; });
}

// An operator's command is obsolete once its step is tried again, and a report once its attempt is over.
bool RecordedEnvironment::is_obsolete(const Item& item) const {
    if (const auto* step_command = std::get_if<dispatcher::StepCommand>(&item.input)) {
        return steps_.at(step_command->step).latest != item.attempt;
    }
    return item.attempt != 0 && !open_.contains(item.attempt);
}

std::optional<dispatcher::Input> RecordedEnvironment::advance() {
    Item item = std::move(queue_.extract(queue_.begin()).mapped());
    if (std::holds_alternative<dispatcher::StateUpdate>(item.input) ? !prepare_news(item) : is_obsolete(item)) {
        return std::nullopt;
    }
    delivered_ = std::move(item);
    return delivered_->input;
}

// Looks up the news's variable in this run, and returns whether the news is due now. Early news is set aside.
bool RecordedEnvironment::prepare_news(Item& item) {
    const Incident& incident = recording_->incidents()[item.incident.value()];
    auto& news = std::get<dispatcher::StateUpdate>(item.input);
    try {
        news.variable =
            model::find_observed(*task_, incident.subject, incident.kind == Incident::Kind::fact, news.value);
    } catch (const InputError&) {
        return false;  // Another problem or plan may not have this variable.
    }
    news.other_fact = news.variable.valid() ? "" : incident.subject;
    const WriteDigest writes = writes_.of(news.variable);
    if (writes.count < item.writes.count) {
        early_news_[news.variable].push_back(item);
    }
    return writes == item.writes;
}

void RecordedEnvironment::observe(Time now, std::span<const dispatcher::Output> decisions, const model::Task& task) {
    task_ = &task;
    const std::optional<Item> cause = std::exchange(delivered_, std::nullopt);
    bool is_refused = false;
    for (const dispatcher::Output& decision : decisions) {
        if (const auto* order = std::get_if<dispatcher::Dispatch>(&decision)) {
            open_[order->id] = {order->step};
            add_writes(now, model::start_of(order->step));
        } else if (const auto* ack = std::get_if<dispatcher::Ack>(&decision);
                   ack != nullptr && open_.contains(ack->id)) {
            const OpenAttempt attempt = open_.extract(ack->id).mapped();
            if (cause && std::holds_alternative<dispatcher::Finished>(cause->input)) {
                add_writes(now, model::end_of(attempt.step));
            } else if (attempt.unseen_end) {
                has_repeated_[*attempt.unseen_end] = true;
            }
        }
        is_refused = is_refused || std::holds_alternative<dispatcher::Rejection>(decision);
    }
    if (cause && cause->incident && !is_refused) {
        has_repeated_[*cause->incident] = true;
    }
}

void RecordedEnvironment::add_writes(Time now, model::EventId event) {
    writes_.add(*task_, event);
    for (const model::Access& access : task_->accesses[event]) {
        const auto waiting = early_news_.find(access.variable);
        while (waiting != early_news_.end() && !waiting->second.empty() &&
               waiting->second.front().writes.count <= writes_.of(access.variable).count) {
            schedule(now, std::move(waiting->second.front()));
            waiting->second.pop_front();
        }
    }
}

}  // namespace leeway::sim
