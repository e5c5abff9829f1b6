#include "leeway/dispatcher/server/protocol/watchdog.h"

#include <fmt/core.h>

#include "leeway/dispatcher/server/protocol/responses.h"
#include "leeway/dispatcher/wire/log.h"

namespace leeway::dispatcher {

std::optional<WallTime> Watchdog::next_wake() const {
    if (!run_.clock.is_running()) {
        return owes_absence_warning() ? std::optional(next_absence_warning_) : std::nullopt;
    }
    const std::optional<WallTime> wake = sooner(grace_until_, attempts_.next_cancel_timeout());
    if (stalled_since()) {
        return sooner(wake, patience_end());
    }
    const std::optional<WallTime> overdue = overdue_time();
    return overdue && *overdue > run_.now ? sooner(wake, overdue) : wake;
}

void Watchdog::review() {
    if (turns_.is_in_batch()) {
        return;
    }
    if (!run_.clock.is_running() && !run_.record().done && !is_start_deferred_) {
        wait_for_controllers();
    }
    while (const std::optional<AttemptId> id = attempts_.expire_next_cancel()) {
        turns_.warn(fmt::format("{} has not answered the cancel of {}, so its outcome is unknown",
                                controllers_.at(attempts_[*id].controller).name, attempts_.describe({*id})),
                    {*id});
    }
    if (!run_.clock.is_running() || run_.record().done || !is_stalled()) {
        stalled_since_.reset();
        return;
    }
    const double patience = run_.settings.patience_seconds;
    if (!stalled_since()) {
        stalled_since_ = run_.now;
        attempt_changes_ = attempts_.change_count();
        turns_.warn(fmt::format("the run can go no further: {}; waiting {} s for news", explain_stall(), patience),
                    attempts_.open_ids());
    }
    if (run_.now >= patience_end()) {
        turns_.feed(
            Stop{Stop::Cause::no_way_forward, fmt::format("no news came for {} s: {}", patience, explain_stall())});
    }
}

void Watchdog::wait_for_controllers() {
    const bool is_complete = controllers_.routing().is_complete();
    // A service's run that begins paused does not start its clock, so that it does not use up its deadlines.
    if (is_complete && run_.is_in_service() && run_.executive().is_paused()) {
        controller_changes_ = controllers_.change_count();
    } else if (is_complete && controllers_.describe_unready().empty()) {
        log_info(run_.executive().policy().takes_jobs ? "the run is open, and its clock starts"
                                                      : "every action has a controller: the clock starts");
        run_.clock.start(run_.now, run_.told_time);
        std::vector<StepId> silent_steps;
        for (const auto& [id, controller] : controllers_.by_id()) {
            if (controller.is_silent) {
                std::ranges::copy(controllers_.routing().steps_owned_by(id), std::back_inserter(silent_steps));
            }
        }
        turns_.update_coverage(silent_steps);
        turns_.tick();
    } else if (owes_absence_warning() && run_.now >= next_absence_warning_) {
        warn_of_absences();
    }
}

// Tells each subscriber which controllers are missing: once, and again when that changes.
void Watchdog::warn_of_absences() {
    // Listing them takes a pass over the plan, and a fleet that connects at once needs only one warning.
    constexpr std::chrono::milliseconds min_interval(250);
    controller_changes_ = controllers_.change_count();
    next_absence_warning_ = run_.now + min_interval;
    const std::string unassigned = controllers_.describe_unassigned();
    const std::string message =
        "the clock has not started: " + (unassigned.empty() ? controllers_.describe_unready() : unassigned);
    const bool is_new = std::exchange(last_absence_warning_, message) != message;
    if (is_new) {
        turns_.warn(message);
    }
    for (const ConnectionId subscriber : peers_.subscribers()) {
        if (!std::exchange(peers_.at(subscriber).has_had_absence_warning, true) && !is_new) {
            peers_.send(subscriber, turns_.message_for({Warning::Kind::controller, message}));
        }
    }
}

bool Watchdog::is_stalled() const {
    const Executive& executive = run_.executive();
    if (executive.policy().takes_jobs && !executive.jobs().is_closed() && !executive.is_halting()) {
        return false;  // The next job may need none of what is stuck.
    }
    if (grace_until_ || run_.engine.is_searching() || (executive.is_paused() && !executive.is_halting())) {
        return false;
    }
    if (attempts_.last_expected_end()) {
        const std::optional<WallTime> overdue = overdue_time();
        if (!overdue || run_.now < *overdue) {
            return false;
        }
    } else if (!attempts_.has_open() && !controllers_.has_uncovered_steps()) {
        return executive.obstacle().has_value();
    }
    return !executive.has_release_ahead();
}

// Returns when the last expected end report is overdue. A run that may still succeed has no such timeout.
std::optional<WallTime> Watchdog::overdue_time() const {
    constexpr std::chrono::seconds allowance(1);  // Nearly every end is a little late.
    const std::optional<Time> end = attempts_.last_expected_end();
    const std::optional<WallTime> due = end && run_.executive().is_doomed() ? run_.clock.wall_time(*end) : std::nullopt;
    return due ? std::optional(*due + allowance) : std::nullopt;
}

std::optional<WallTime> Watchdog::stalled_since() const {
    return attempt_changes_ == attempts_.change_count() ? stalled_since_ : std::nullopt;
}

double Watchdog::patience_left(WallTime now) const {
    const WallTime left = std::max(patience_end() - now, WallTime());
    return std::chrono::duration<double>(std::chrono::floor<std::chrono::milliseconds>(left)).count();
}

std::string Watchdog::explain_stall() const {
    std::vector<AttemptId> unknown;
    std::vector<AttemptId> overdue;
    for (const AttemptId id : attempts_.open_ids()) {
        if (attempts_[id].is_unknown) {
            unknown.push_back(id);
        } else if (attempts_.can_report(id)) {
            overdue.push_back(id);
        }
    }
    const std::vector<std::string> absent = absent_names();
    std::string causes;
    for (const std::string& cause :
         {run_.executive().obstacle().value_or(""),
          absent.empty() ? "" : list_briefly(absent) + (absent.size() == 1 ? " is away" : " are away"),
          controllers_.describe_unready(),
          unknown.empty() ? "" : fmt::format("the outcome of {} is unknown", attempts_.describe(unknown)),
          overdue.empty() ? "" : attempts_.describe(overdue) + (overdue.size() == 1 ? " is" : " are") + " overdue",
          controllers_.describe_unassigned()}) {
        causes += (causes.empty() || cause.empty() ? "" : "; ") + cause;
    }
    return causes;
}

std::vector<std::string> Watchdog::absent_names() const {
    std::vector<std::string> names;
    for (const auto& [name, id] : controllers_.by_name()) {
        if (!controllers_.is_present(id) &&
            (!attempts_.open_ids_of(id).empty() || controllers_.count_pending_steps(id) > 0)) {
            names.push_back(name);
        }
    }
    return names;
}

RunSummary Watchdog::summary(WallTime now) const {
    using State = RunSummary::State;
    const PlanClock& clock = run_.clock;
    RunSummary summary{.time = clock.plan_time(now), .is_repairing = run_.engine.trigger().is_busy()};
    if (const std::optional<Done>& done = run_.record().done) {
        summary.state = State::done;
        summary.outcome = done->outcome;
        return summary;
    }
    summary.forecast = run_.forecast;
    summary.state = clock.is_running() ? State::running : State::waiting;
    summary.speed = clock.is_running() && !clock.is_external() ? run_.settings.speed : 0;
    if (stalled_since()) {
        summary.state = State::stalled;
        summary.obstacle = explain_stall();
        summary.patience_left = patience_left(now);
    } else if (run_.executive().is_paused()) {
        summary.state = State::paused;
    } else if (!clock.is_running()) {
        summary.obstacle = last_absence_warning_;
    }
    for (const auto& [id, controller] : controllers_.by_id()) {
        if (controller.is_silent) {
            summary.silent.push_back(controller.name);
        }
    }
    return summary;
}

}  // namespace leeway::dispatcher
