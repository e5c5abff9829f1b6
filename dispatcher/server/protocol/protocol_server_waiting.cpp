#include <fmt/core.h>

#include "leeway/dispatcher/server/protocol/protocol_server.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/model/describe.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

// Listing missing controllers takes a pass over the plan, and a fleet that connects at once needs only one warning.
constexpr WallTime absence_warning_interval = std::chrono::milliseconds(250);
// Allowance before an end counts as overdue, since nearly every end is a little late.
constexpr WallTime overdue_grace = std::chrono::seconds(1);

// Returns a list such as "a, b, c and 7 more".
template <class Item, class Describe>
std::string list_briefly(const std::vector<Item>& items, std::size_t max_shown, const Describe& describe) {
    std::vector<std::string> words;
    for (const Item& item : std::span(items).first(std::min(items.size(), max_shown))) {
        words.emplace_back(describe(item));
    }
    if (items.size() > max_shown) {
        words.push_back(fmt::format("{} more", items.size() - max_shown));
    }
    return listed(words);
}

}  // namespace

std::optional<WallTime> ProtocolServer::next_wake() const {
    if (record().done || interruption_) {
        return is_over() ? std::nullopt : grace_until_;
    }
    if (!clock_.is_running()) {
        return owes_absence_warning_ ? std::optional(next_absence_warning_) : std::nullopt;
    }
    const std::optional<Time> plan_wake = engine_.next_wake();
    const std::optional<WallTime> wake =
        sooner(sooner(grace_until_, plan_wake ? clock_.wall_time(*plan_wake) : std::nullopt),
               cancels_due_.empty() ? std::nullopt : std::optional(cancels_due_.begin()->first));
    if (stalled_since_) {
        return sooner(wake, *stalled_since_ + wall_span(settings_.patience_seconds));
    }
    const std::optional<WallTime> overdue = overdue_time();
    return overdue && *overdue > now_ ? sooner(wake, overdue) : wake;
}

void ProtocolServer::review_waiting() {
    if (is_in_batch_) {
        return;
    }
    // A service introduces all its controllers at once, and a later one may be a better owner for a step.
    if (!clock_.is_running() && !record().done && (settings_.shared == nullptr || !is_taking_events_)) {
        wait_for_controllers();
    }
    expire_cancels();
    if (!clock_.is_running() || record().done || !is_stalled()) {
        stalled_since_.reset();
        return;
    }
    if (!stalled_since_) {
        stalled_since_ = now_;
        warn({Warning::Kind::controller,
              fmt::format("the run can go no further: {}; waiting {} s for news", explain_stall(),
                          settings_.patience_seconds),
              attempts_.open_ids()});
    }
    if (now_ >= *stalled_since_ + wall_span(settings_.patience_seconds)) {
        feed(Stop{Stop::Cause::no_way_forward,
                  fmt::format("no news came for {} s: {}", settings_.patience_seconds, explain_stall())});
    }
}

void ProtocolServer::wait_for_controllers() {
    // A service's run that begins paused does not start its clock, so that it does not use up its deadlines.
    if (routing_.is_complete() && settings_.shared != nullptr && executive_.is_paused()) {
        owes_absence_warning_ = false;
    } else if (routing_.is_complete() && describe_unready().empty()) {
        log_info("every action has a controller: the clock starts");
        clock_.start(now_, told_time_);
        std::vector<StepId> silent_steps;
        for (const auto& [id, controller] : controllers_.by_id()) {
            std::ranges::copy(controller.is_silent ? routing_.steps_owned_by(id) : std::vector<StepId>(),
                              std::back_inserter(silent_steps));
        }
        update_coverage(silent_steps);
        feed(Tick{});
    } else if (owes_absence_warning_ && now_ >= next_absence_warning_) {
        warn_of_absences();
    }
}

// Tells each subscriber which controllers are missing: once, and again when that changes.
void ProtocolServer::warn_of_absences() {
    owes_absence_warning_ = false;
    next_absence_warning_ = now_ + absence_warning_interval;
    const std::string unassigned_steps = describe_unassigned();
    const Warning warning{
        Warning::Kind::controller,
        "the clock has not started: " + (unassigned_steps.empty() ? describe_unready() : unassigned_steps)};
    if (std::exchange(last_absence_warning_, warning.message) != warning.message) {
        warn(warning);
    } else {
        for (const ConnectionId subscriber : subscribers_) {
            if (!peers_.at(subscriber).has_had_absence_warning) {
                send(subscriber, warning_line(warning));
            }
        }
    }
    for (const ConnectionId subscriber : subscribers_) {
        peers_.at(subscriber).has_had_absence_warning = true;
    }
}

void ProtocolServer::expire_cancels() {
    for (; !cancels_due_.empty() && cancels_due_.begin()->first <= now_; cancels_due_.erase(cancels_due_.begin())) {
        const AttemptId id = cancels_due_.begin()->second;
        if (!record().done && record().is_open(id) && !attempts_[id].is_unknown &&
            controllers_.is_present(attempts_[id].controller)) {
            mark_unknown(id);
            update_expectation(id);
            warn({Warning::Kind::controller,
                  fmt::format("{} has not answered the cancel of {}, so its outcome is unknown",
                              controllers_.at(attempts_[id].controller).name, describe_attempts({id})),
                  {id}});
        }
    }
}

bool ProtocolServer::is_stalled() const {
    if (grace_until_ || engine_.trigger().is_busy() || (executive_.is_paused() && !executive_.is_halting())) {
        return false;
    }
    if (attempts_.last_expected_end()) {
        const std::optional<WallTime> overdue = overdue_time();
        if (!overdue || now_ < *overdue) {
            return false;
        }
    } else if (!attempts_.has_open() && uncovered_.empty()) {
        return executive_.obstacle().has_value();
    }
    return !executive_.has_release_ahead();
}

// Returns when the last expected end report is overdue. A run that may still succeed has no such timeout.
std::optional<WallTime> ProtocolServer::overdue_time() const {
    const std::optional<Time> last_end = attempts_.last_expected_end();
    const std::optional<WallTime> due = last_end && executive_.is_doomed() ? clock_.wall_time(*last_end) : std::nullopt;
    return due ? std::optional(*due + overdue_grace) : std::nullopt;
}

std::string ProtocolServer::explain_stall() const {
    std::vector<AttemptId> unknown;
    std::vector<AttemptId> overdue;
    for (const AttemptId id : attempts_.open_ids()) {
        if (attempts_[id].is_unknown) {
            unknown.push_back(id);
        } else if (controllers_.is_present(attempts_[id].controller)) {
            overdue.push_back(id);
        }
    }
    std::string causes;
    const auto add = [&](const std::string& cause) { causes.append(causes.empty() ? "" : "; ").append(cause); };
    if (executive_.obstacle()) {
        add(*executive_.obstacle());
    }
    if (const std::vector<std::string> names = absent_names(); !names.empty()) {
        add(list_briefly(names, 8, std::identity()) + (names.size() == 1 ? " is away" : " are away"));
    }
    if (const std::string unready = describe_unready(); !unready.empty()) {
        add(unready);
    }
    if (!unknown.empty()) {
        add(fmt::format("the outcome of {} is unknown", describe_attempts(unknown)));
    }
    if (!overdue.empty()) {
        add(describe_attempts(overdue) + (overdue.size() == 1 ? " is overdue" : " are overdue"));
    }
    if (const std::string unassigned_steps = describe_unassigned(); !unassigned_steps.empty()) {
        add(unassigned_steps);
    }
    return causes;
}

// Describes the steps that have no controller. Returns an empty string if there are none.
std::string ProtocolServer::describe_unassigned() const {
    const std::vector<UnassignedSteps> unassigned_steps = routing_.find_unassigned(record());
    if (unassigned_steps.empty()) {
        return "";
    }
    std::size_t step_count = 0;
    for (const UnassignedSteps& unassigned : unassigned_steps) {
        step_count += unassigned.step_count;
    }
    return fmt::format(
        "no controller for {} ({}, such as {})",
        list_briefly(unassigned_steps, 8, [](const UnassignedSteps& unassigned) { return unassigned.name; }),
        counted(step_count, "action"), model::describe(task(), unassigned_steps.front().example));
}

// Names the controllers that have pending steps but are not ready. Returns an empty string if there are none.
std::string ProtocolServer::describe_unready() const {
    std::vector<std::string> names;
    for (const auto& [name, id] : controllers_.by_name()) {
        if (!controllers_.at(id).is_ready && count_pending_steps(id) > 0) {
            names.push_back(name);
        }
    }
    return names.empty()
               ? ""
               : list_briefly(names, 8, std::identity()) + (names.size() == 1 ? " is" : " are") + " not ready";
}

std::string ProtocolServer::describe_attempts(const std::vector<AttemptId>& ids) const {
    return list_briefly(ids, 3, [&](AttemptId id) { return model::describe(task(), attempts_[id].order.step); });
}

// Returns the names of the absent controllers that have running or pending steps.
std::vector<std::string> ProtocolServer::absent_names() const {
    std::vector<std::string> names;
    for (const auto& [name, id] : controllers_.by_name()) {
        if (!controllers_.is_present(id) && (!attempts_.open_ids_of(id).empty() || count_pending_steps(id) > 0)) {
            names.push_back(name);
        }
    }
    return names;
}

}  // namespace leeway::dispatcher
