#include "leeway/dispatcher/server/protocol/session.h"

#include <fmt/core.h>

#include "leeway/dispatcher/wire/log.h"

#include <algorithm>

namespace leeway::dispatcher {
namespace {

using std::chrono::microseconds;

// A larger disagreement between clocks means that one of them has been set.
constexpr microseconds max_drift = std::chrono::seconds(1);

double seconds_of(microseconds span) {
    return std::chrono::duration<double>(span).count();
}

}  // namespace

void Session::restore(trace::Storage& storage, std::optional<WallTime> downtime) {
    begin_restoring(storage);
    catch_up();
    end_restoring(downtime);
}

void Session::begin_restoring(trace::Storage& storage) {
    engine_.begin_restoring(storage);
    std::ranges::for_each(engine_.take_notices(), log_warning);
    if (engine_.skipped_records() > 0) {
        log_info(fmt::format("starting from the snapshot at {}, after {} records", last_time().text(),
                             engine_.skipped_records()));
    }
}

void Session::end_restoring(std::optional<WallTime> downtime) {
    const trace::Reader& reader = engine_.reader();
    downtime_ = downtime;
    reader.with_position([this] { server_.restore(); });
    if (!engine_.summary().last_mark && !server_.record().attempts.empty()) {
        reader.fail("the trace has released actions, but never says when its clock started");
    }
    if (const std::string notice = reader.notice(); !notice.empty()) {
        log_warning(notice);
    }
    engine_.end_restoring();
}

// Returns the plan time at which a restored run resumes; nullopt if the plan's clock had not started.
std::optional<Time> Session::time_after_restart(const trace::ClockReading& now) const {
    const auto& mark = engine_.summary().last_mark;
    if (!mark) {
        return std::nullopt;
    }
    const PlanClock& clock = server_.clock();
    if (downtime_ || clock.is_external()) {
        return clock.after(last_time(), downtime_.value_or(WallTime()));
    }
    const auto& [marked_time, marked] = *mark;
    const double elapsed = seconds_of(trace::time_between(marked, now));
    if (const microseconds jump = trace::jump_between(marked, now); std::chrono::abs(jump) > max_drift) {
        log_warning(fmt::format("the date has jumped by {:.0f} s; going by the machine's uptime", seconds_of(jump)));
    }
    if (const double downtime = elapsed - ((last_time() - marked_time).units() / server_.settings().speed);
        downtime < -seconds_of(max_drift)) {
        log_warning(
            fmt::format("the date is {:.0f} s before the trace's last record, so the time that has passed "
                        "since is unknown, and counts as none; --downtime can give it",
                        -downtime));
    }
    return std::max(last_time(), clock.after(marked_time, wall_span(elapsed)));
}

void Session::open(const CurrentTime& now, const std::string& address, std::span<const LinkEvent> events) {
    const std::optional<Time> time = engine_.restored_time() ? time_after_restart(now.clocks) : std::nullopt;
    engine_.record_first({time.value_or(Time()), trace::Opened{.listen = address}});
    if (time && !server_.record().done) {
        log_info(fmt::format("the trace ends at {}, {:.3f} s ago; going on at {}", last_time().text(),
                             (*time - last_time()).units() / server_.settings().speed, time->text()));
    }
    if (engine_.restored_time()) {
        server_.restart(now.steady, time);
    }
    // The first waits have to be in place before the first release.
    if (const std::optional<RepairJob> job = engine_.is_choosing_waits() && !time ? take_job() : std::nullopt) {
        server_.finish_job(now.steady, server_.settings().repair.find_revision(*job, {}));
    }
    server_.handle(now.steady, events);
    server_.advance(now.steady);
    commit(now);
    last_turn_ = now.steady;
    if (const RunSettings& settings = server_.settings(); settings.make_forecaster) {
        forecasts_.start(settings.make_forecaster(settings.trace));
    }
}

std::vector<Outgoing> Session::take_turn(const CurrentTime& now, std::span<const LinkEvent> events,
                                         const std::optional<RepairResult>& repair) {
    server_.handle(now.steady, events);
    if (repair) {
        server_.finish_job(now.steady, *repair);
    }
    if (std::optional<LiveForecast> forecast = forecasts_.take_result(now.steady)) {
        server_.take_forecast(now.steady, std::move(*forecast));
    }
    server_.advance(now.steady);
    commit(now);
    last_turn_ = now.steady;
    return server_.take_outgoing();
}

void Session::begin_due_jobs() {
    if (std::optional<RepairJob> job = take_job()) {
        worker_.begin(std::bind_front(server_.settings().repair.find_revision, std::move(*job)));
    }
    server_.record().done ? forecasts_.stop()
                          : forecasts_.begin_if_due(last_turn_, server_.clock().plan_time(last_turn_));
}

void Session::take_due_snapshots() {
    server_.retire_if_due();
    engine_.take_due_snapshot();
    std::ranges::for_each(engine_.take_notices(), log_warning);
}

void Session::commit(const CurrentTime& now) {
    const trace::Storage* storage = engine_.storage();
    if (storage == nullptr) {
        return;
    }
    // The clock mark is written first, so that the trace never has a release without one.
    if (const PlanClock& clock = server_.clock(); clock.is_running()) {
        const Time time = clock.plan_time(now.steady);
        const auto has_drifted = [&] {
            const trace::ClockReading& marked = engine_.summary().last_mark->second;
            const microseconds by_date = now.clocks.utc - marked.utc;
            const microseconds by_uptime = now.clocks.uptime - marked.uptime;
            const auto steady = std::chrono::floor<microseconds>(now.steady - marked_at_);
            return std::chrono::abs(by_date - steady) > max_drift || std::chrono::abs(by_uptime - steady) > max_drift;
        };
        if (std::exchange(owes_mark_, false) || has_drifted()) {
            marked_at_ = now.steady;
            engine_.record_first({time, trace::ClockMark{now.clocks}});
        }
    }
    const bool was_gone = storage->is_gone();
    engine_.commit();
    if (storage->is_gone() && !was_gone) {
        log_warning(storage->name() + ": has been deleted; the run goes on, but can no longer be resumed");
    }
}

void Session::close(const CurrentTime& now) {
    engine_.record(server_.clock().plan_time(now.steady), trace::Closed{server_.interruption().value_or("done")});
    engine_.commit();
}

}  // namespace leeway::dispatcher
