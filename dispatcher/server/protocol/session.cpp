#include "leeway/dispatcher/server/protocol/session.h"

#include <fmt/core.h>

#include "leeway/dispatcher/wire/log.h"
#include "leeway/support/errors.h"

namespace leeway::dispatcher {
namespace {

using std::chrono::microseconds;

// A larger disagreement between clocks means that one of them has been set.
constexpr microseconds max_drift = std::chrono::seconds(1);

double seconds_of(microseconds span) {
    return std::chrono::duration<double>(span).count();
}

}  // namespace

Session::Session(const model::Task& task, const DispatchPlan& plan, const RunSettings& settings)
    : server_(task, plan, settings), speed_(settings.speed) {}

void Session::begin_trace(trace::Storage& storage, const trace::Header& header) {
    writer_.emplace(storage, server_.task(), header);
}

void Session::restore(trace::Storage& storage, std::optional<WallTime> downtime) {
    begin_restoring(storage);
    catch_up();
    end_restoring(downtime);
}

void Session::begin_restoring(trace::Storage& storage) {
    restored_ = &storage;
    reader_.emplace(storage).bind(server_.task());
    last_time_ = Time();
}

void Session::catch_up() {
    trace::Reader& reader = reader_.value();
    while (const std::optional<trace::Record> record = reader.next()) {
        try {
            server_.restore(*record);
        } catch (const InputError& error) {
            reader.fail(error.what());
        }
        reader.follow(server_.task());
        last_time_ = std::max(*last_time_, record->time);
        is_finished_ = server_.record().done && std::holds_alternative<trace::Closed>(record->body);
        if (const auto* mark = std::get_if<trace::ClockMark>(&record->body)) {
            mark_.emplace(record->time, mark->reading);
        } else if (const auto* opened = std::get_if<trace::Opened>(&record->body)) {
            last_address_ = opened->listen;
        }
    }
}

void Session::end_restoring(std::optional<WallTime> downtime) {
    const trace::Reader& reader = reader_.value();
    downtime_ = downtime;
    if (!mark_ && !server_.record().attempts.empty()) {
        reader.fail("the trace has released actions, but never says when its clock started");
    }
    if (const std::string notice = reader.notice(); !notice.empty()) {
        log_warning(notice);
    }
    writer_.emplace(*restored_, reader.vocabulary(), reader.tail());
    reader_.reset();
}

// Returns the plan time at which a restored run resumes; nullopt if the plan's clock had not started.
std::optional<Time> Session::time_after_restart(const trace::ClockReading& now) const {
    if (!mark_) {
        return std::nullopt;
    }
    const PlanClock& clock = server_.clock();
    if (downtime_ || clock.is_external()) {
        return clock.after(*last_time_, downtime_.value_or(WallTime()));
    }
    const auto& [marked_time, marked] = *mark_;
    const double elapsed = seconds_of(trace::time_between(marked, now));
    if (const microseconds jump = trace::jump_between(marked, now); std::chrono::abs(jump) > max_drift) {
        log_warning(fmt::format("the date has jumped by {:.0f} s; going by the machine's uptime", seconds_of(jump)));
    }
    if (const double downtime = elapsed - ((*last_time_ - marked_time).units() / speed_);
        downtime < -seconds_of(max_drift)) {
        log_warning(
            fmt::format("the date is {:.0f} s before the trace's last record, so the time that has passed "
                        "since is unknown, and counts as none; --downtime can give it",
                        -downtime));
    }
    return std::max(*last_time_, clock.after(marked_time, wall_span(elapsed)));
}

void Session::open(const CurrentTime& now, const std::string& address, std::span<const LinkEvent> events) {
    const std::optional<Time> time = last_time_ ? time_after_restart(now.clocks) : std::nullopt;
    if (writer_) {
        writer_->add({time.value_or(Time()), trace::Opened{.listen = address}});
    }
    if (time && !server_.record().done) {
        log_info(fmt::format("the trace ends at {}, {:.3f} s ago; going on at {}", last_time_->text(),
                             (*time - *last_time_).units() / speed_, time->text()));
    }
    if (last_time_) {
        server_.restart(now.steady, time);
    }
    server_.handle(now.steady, events);
    server_.advance(now.steady);
    commit(now);
}

std::vector<Outgoing> Session::take_turn(const CurrentTime& now, std::span<const LinkEvent> events,
                                         const std::optional<RepairResult>& repair) {
    server_.handle(now.steady, events);
    if (repair) {
        server_.finish_job(now.steady, *repair);
    }
    server_.advance(now.steady);
    commit(now);
    return server_.take_outgoing();
}

void Session::commit(const CurrentTime& now) {
    if (!writer_) {
        return;
    }
    // The clock mark is written first, so that the trace never has a release without one.
    if (const PlanClock& clock = server_.clock(); clock.is_running()) {
        const Time time = clock.plan_time(now.steady);
        const auto has_drifted = [&] {
            const microseconds by_date = now.clocks.utc - mark_->second.utc;
            const microseconds by_uptime = now.clocks.uptime - mark_->second.uptime;
            const auto steady = std::chrono::floor<microseconds>(now.steady - marked_at_);
            return std::chrono::abs(by_date - steady) > max_drift || std::chrono::abs(by_uptime - steady) > max_drift;
        };
        if (std::exchange(owes_mark_, false) || has_drifted()) {
            mark_.emplace(time, now.clocks);
            marked_at_ = now.steady;
            writer_->add({time, trace::ClockMark{now.clocks}});
        }
    }
    writer_->follow(server_.task());
    for (const trace::Record& record : server_.take_records()) {
        writer_->add(record);
    }
    const bool was_gone = writer_->storage().is_gone();
    writer_->commit();
    if (writer_->storage().is_gone() && !was_gone) {
        log_warning(writer_->storage().name() + ": has been deleted; the run goes on, but can no longer be resumed");
    }
}

void Session::close(const CurrentTime& now) {
    if (writer_) {
        writer_->add({server_.clock().plan_time(now.steady), trace::Closed{server_.interruption().value_or("done")}});
        writer_->commit();
    }
}

}  // namespace leeway::dispatcher
