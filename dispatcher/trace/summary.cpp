#include "leeway/dispatcher/trace/summary.h"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>

#include "leeway/dispatcher/monitor/archive.h"
#include "leeway/support/errors.h"

namespace leeway::trace {
namespace {

void add_turn_to(Summary& summary, const Turn& turn) {
    summary.is_paused_for_batch = is_paused_for_batch_after(turn.input, turn.is_automatic, summary.is_paused_for_batch);
    const auto* started = std::get_if<dispatcher::Started>(&turn.input);
    const auto* progress = std::get_if<dispatcher::Progress>(&turn.input);
    if (started != nullptr || progress != nullptr) {
        summary.attempts.at(static_cast<std::size_t>((started != nullptr ? started->id : progress->id) - 1))
            .is_unknown = false;
    }
    auto delivery = turn.deliveries.begin();
    for (const dispatcher::Output& decision : turn.decisions) {
        if (const auto* order = std::get_if<dispatcher::Dispatch>(&decision)) {
            if (const auto known = summary.controllers.find(delivery->controller); known != summary.controllers.end()) {
                known->second.has_had_dispatch = true;
            }
            summary.last_id = delivery->id;
            summary.attempts.push_back({*delivery++, order->latest_end});
        }
    }
}

void transfer_microseconds(dispatcher::Archive& archive, std::chrono::microseconds& span) {
    auto count = span.count();
    archive(count);
    span = std::chrono::microseconds(count);
}

}  // namespace

void Summary::require_joined(const Record& record) const {
    const auto require = [this](const std::string& name) {
        if (!controllers.contains(name)) {
            throw InputError(fmt::format("no controller named '{}' has joined", name));
        }
    };
    if (const auto* left = std::get_if<Left>(&record.body); left != nullptr && left->is_forgotten) {
        require(left->name);
    } else if (const auto* turn = std::get_if<Turn>(&record.body); turn != nullptr && is_of_program) {
        std::ranges::for_each(turn->deliveries, require, &Delivery::controller);
    }
}

void Summary::add(const Record& record, std::span<const dispatcher::Output> outputs) {
    ++record_count;
    last_time = std::max(last_time, record.time);
    is_closed = std::holds_alternative<Closed>(record.body);
    if (const auto* turn = std::get_if<Turn>(&record.body)) {
        add_turn_to(*this, *turn);
    } else if (const auto* opened = std::get_if<Opened>(&record.body)) {
        ++openings;
        last_opening = *opened;
        is_of_program = is_of_program || !opened->listen.empty();
    } else if (const auto* mark = std::get_if<ClockMark>(&record.body)) {
        last_mark.emplace(record.time, mark->reading);
    } else if (const auto* joined = std::get_if<Joined>(&record.body)) {
        controllers.try_emplace(joined->name, Controller{++joinings}).first->second.joined = {
            .name = joined->name, .agents = joined->agents, .actions = joined->actions, .foreign = joined->foreign};
        is_of_program = true;
    } else if (const auto* left = std::get_if<Left>(&record.body); left != nullptr && left->is_forgotten) {
        // A controller's attempts may all have been retired.
        const auto is_its_own = [&](const Attempt& attempt) { return attempt.delivery.controller == left->name; };
        if (const auto known = controllers.find(left->name);
            known != controllers.end() &&
            (!known->second.has_had_dispatch || std::ranges::none_of(attempts, is_its_own))) {
            controllers.erase(known);
        }
    } else if (const auto* unknown = std::get_if<Unknown>(&record.body)) {
        attempts.at(static_cast<std::size_t>(unknown->id - 1)).is_unknown = true;
    }
    for (const dispatcher::Output& output : outputs) {
        if (const auto* cancel = std::get_if<dispatcher::Cancel>(&output)) {
            cancel_reasons[cancel->id] = cancel->reason;
        }
    }
}

dispatcher::Dispatch Summary::dispatch(const dispatcher::RunRecord& run, AttemptId id) const {
    const dispatcher::AttemptRecord& attempt = run.attempt(id);
    return {id, attempt.step, attempt.start, attempt.duration,
            attempts.at(static_cast<std::size_t>(id - 1)).latest_end};
}

void Summary::transfer(dispatcher::Archive& archive) {
    archive.section("trace");
    archive(record_count, last_time, openings, joinings, last_id, is_closed, is_of_program, is_paused_for_batch);
    archive.list_if(
        cancel_reasons, [&](const auto& entry) { return archive.keeps_attempt(entry.first); },
        [&](std::pair<AttemptId, std::string>& entry) {
            archive.attempt(entry.first);
            archive(entry.second);
        });
    if (archive.is_set(last_opening)) {
        archive(last_opening->author.version, last_opening->author.rules, last_opening->listen);
    }
    if (archive.is_set(last_mark)) {
        archive(last_mark->first, last_mark->second.boot);
        transfer_microseconds(archive, last_mark->second.utc);
        transfer_microseconds(archive, last_mark->second.uptime);
    }
    archive.list(controllers, [&](std::pair<std::string, Controller>& entry) {
        Joined& joined = entry.second.joined;
        archive(joined.name, joined.agents, joined.actions, joined.foreign, entry.second.rank,
                entry.second.has_had_dispatch);
        entry.first = joined.name;
    });
    const auto is_kept = [&](const Attempt& attempt) { return archive.keeps_attempt(&attempt - attempts.data() + 1); };
    archive.list_if(attempts, is_kept, [&](Attempt& attempt) {
        archive(attempt.delivery.id, attempt.delivery.controller, attempt.latest_end, attempt.is_unknown);
    });
}

}  // namespace leeway::trace
