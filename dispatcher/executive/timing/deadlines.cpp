#include "leeway/dispatcher/executive/timing/deadlines.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <ranges>

#include "leeway/dispatcher/executive/timing/projection.h"
#include "leeway/model/describe.h"

namespace leeway::dispatcher {

using Topic = WarningRegistry::Topic;

namespace {

// Finds why `last` is as late as it is. `known` caches the chains that several deadlines share.
DeadlineWatch::Miss trace_back(const RunNetwork& network, const Projection& projection, Timepoint last,
                               std::map<Timepoint, DeadlineWatch::Miss>& known) {
    std::vector<Timepoint> chain;
    Timepoint link = last;
    for (; link.valid() && !known.contains(link); link = projection.pushed_by(link)) {
        chain.push_back(link);
    }
    DeadlineWatch::Miss miss = link.valid() ? known.at(link) : DeadlineWatch::Miss{.source = chain.back()};
    for (const Timepoint next : std::views::reverse(chain)) {
        if (!miss.stretched.valid() && network.is_stretched_end(next)) {
            miss.stretched = model::step_of(next);
        }
        network.for_each_added_before(next, [&](const Ordering& added) {
            miss.added = miss.added == nullptr && added.before == projection.pushed_by(next) ? &added : miss.added;
        });
        known.emplace(next, miss);
    }
    miss.earliest = projection.earliest(last);
    miss.event = projection.last_event_to(last);
    return miss;
}

}  // namespace

Deadlines::Deadlines(const model::Task& task, RunNetwork& network, Time margin, const RunRecord& record,
                     WarningRegistry& warning_registry)
    : task_(&task),
      network_(&network),
      record_(&record),
      warning_registry_(&warning_registry),
      margin_(margin),
      watch_(network, Time()) {
    if (margin > Time()) {
        margin_watch_.emplace(network, margin);
    }
}

void Deadlines::grow(const PlanPart& part) {
    watch_.add_deadlines(part.orderings());
    if (margin_watch_) {
        margin_watch_->add_deadlines(part.orderings());
    }
}

std::optional<std::string> Deadlines::review(Time now) {
    std::optional<std::string> certain;
    changes_.clear();
    watch_.review(network_->changed(), now, changes_);
    const std::size_t first_of_margin = changes_.size();
    if (margin_watch_) {
        margin_watch_->review(network_->changed(), now, changes_);
    }
    network_->changed().clear();
    for (const auto& [deadline, miss] : std::span(changes_).first(first_of_margin)) {
        if (!miss) {
            recover(*deadline);
            continue;
        }
        Warning warning = warning_of(*deadline, *miss, now, true);
        if (!certain && !network_->is_on_estimate(*deadline)) {
            certain = warning.message;
        }
        warning_registry_->drop(key_of(Topic::margin, *deadline));  // The worse warning replaces it.
        warning_registry_->raise(key_of(Topic::deadline, *deadline), std::move(warning));
    }
    for (const auto& [deadline, miss] : std::span(changes_).subspan(first_of_margin)) {
        const WarningRegistry::Key key = key_of(Topic::margin, *deadline);
        // A worse warning has replaced this one, or the deadline was met, however narrowly.
        if (watch_.is_missed(*deadline) || (!miss && network_->is_fixed(deadline->before))) {
            warning_registry_->drop(key);
        } else if (miss) {
            warning_registry_->raise(key, warning_of(*deadline, *miss, now, false));
        } else {
            warning_registry_->withdraw(key);
        }
    }
    return certain;
}

void Deadlines::forget(const Ordering& deadline) {
    warning_registry_->drop(key_of(Topic::deadline, deadline));
    warning_registry_->drop(key_of(Topic::margin, deadline));
}

void Deadlines::recover(const Ordering& deadline) {
    const WarningRegistry::Key key = key_of(Topic::deadline, deadline);
    if (network_->is_on_estimate(deadline) && network_->standing(deadline.after) != Standing::expected) {
        warning_registry_->drop(key);  // The other action has ended first after all.
        return;
    }
    warning_registry_->withdraw(key);
    if (margin_watch_ && margin_watch_->is_missed(deadline)) {
        warning_registry_->raise(
            key_of(Topic::margin, deadline),
            {Warning::Kind::deadline,
             fmt::format("{}, and has less than {} to spare",
                         describe_deadline(*task_, *network_, deadline, deadline.before), margin_.text(0))});
    }
}

std::optional<Time> Deadlines::next_wake() const {
    const std::optional<Time> wake = watch_.next_wake();
    const std::optional<Time> earlier = margin_watch_ ? margin_watch_->next_wake() : std::nullopt;
    return earlier && (!wake || *earlier < *wake) ? earlier : wake;
}

std::vector<Deadlines::CarriedWarning> Deadlines::export_warnings(const model::Renumbering& renumbering) {
    const OrderedPlan& plan = network_->plan();
    std::vector<CarriedWarning> warnings;
    for (const auto& [key, warning] : std::map(warning_registry_->standing())) {
        if (key.topic == Topic::deadline || key.topic == Topic::margin) {
            const Ordering& deadline = plan.orderings[key.first];
            warnings.push_back({key.topic, plan.is_helper(deadline.before) ? Timepoint() : renumbering(deadline.before),
                                renumbering(network_->limit_of(deadline)), warning});
            warning_registry_->drop(key);
        }
    }
    return warnings;
}

std::optional<std::string> Deadlines::import_warnings(std::span<const CarriedWarning> warnings, Time now) {
    const OrderedPlan& plan = network_->plan();
    std::vector<std::pair<Topic, const Ordering*>> restored;
    for (const auto& [topic, before, after, warning] : warnings) {
        const Ordering* same = nullptr;
        for (const Ordering& ordering :
             before.valid() ? network_->edges().leaving(before) : network_->edges().entering(after)) {
            const bool is_same = before.valid() ? ordering.after == after : plan.is_helper(ordering.before);
            same = is_same && !warning_registry_->standing().contains(key_of(topic, ordering)) ? &ordering : same;
        }
        const WarningRegistry::Key key =
            same != nullptr ? key_of(topic, *same) : WarningRegistry::Key{topic, plan.orderings.size()};
        warning_registry_->restore(key, warning);
        if (same != nullptr) {
            restored.emplace_back(topic, same);
        } else if (before.valid() && network_->is_fixed(before) && !is_dropped(before)) {
            warning_registry_->drop(key);  // The warning has come true.
        } else {
            warning_registry_->withdraw(key);
        }
    }
    std::optional<std::string> certain = review(now);
    for (const auto& [topic, deadline] : restored) {
        if (!(topic == Topic::margin ? margin_watch_.value() : watch_).is_missed(*deadline)) {
            warning_registry_->withdraw(key_of(topic, *deadline));
        }
    }
    return certain;
}

bool Deadlines::is_dropped(Timepoint timepoint) const {
    return task_->is_of_step(timepoint) && record_->steps[task_->owner(timepoint)].phase == StepRecord::Phase::dropped;
}

bool Deadlines::has_warned_of(StepId step, EventId literal) const {
    bool has_warned = false;
    const auto look_from = [&](Timepoint point) {
        for (const Ordering& ordering : network_->edges().leaving(point)) {
            has_warned = has_warned || (network_->limit_of(ordering) == literal && watch_.is_missed(ordering));
        }
    };
    task_->for_each_event(step, [&](EventId event) {
        look_from(event);
        for (const Ordering& ordering : network_->edges().leaving(event)) {
            if (network_->plan().is_helper(ordering.after)) {
                look_from(ordering.after);
            }
        }
    });
    return has_warned;
}

// A warning's message names the cause at the time when it was raised. That cause may have passed since.
std::vector<Warning> Deadlines::current_warnings(Time now) const {
    std::vector<Warning> warnings;
    std::optional<Projection> best_case;
    std::map<Timepoint, DeadlineWatch::Miss> chains;
    for (const auto& [key, warning] : warning_registry_->standing()) {
        warnings.push_back(warning);
        if (key.topic == Topic::deadline || key.topic == Topic::margin) {
            const Ordering& deadline = network_->plan().orderings[key.first];
            if (!network_->deadline(deadline)) {
                continue;  // A run that is being stopped reviews no deadlines.
            }
            const Projection& projection =
                best_case ? *best_case : best_case.emplace(*task_, *network_, RunNetwork::Lengths::best_case, now);
            const DeadlineWatch::Miss miss = trace_back(*network_, projection, deadline.before, chains);
            warnings.back().message = warning_of(deadline, miss, now, key.topic == Topic::deadline).message;
        }
    }
    std::ranges::sort(warnings, {}, &Warning::number);
    return warnings;
}

WarningRegistry::Key Deadlines::key_of(Topic topic, const Ordering& deadline) const {
    return {topic, network_->edges().id_of(deadline).index()};
}

Warning Deadlines::warning_of(const Ordering& deadline, const DeadlineWatch::Miss& miss, Time now,
                              bool is_certain) const {
    Warning warning{Warning::Kind::deadline, describe_deadline(*task_, *network_, deadline, miss.event)};
    std::string cause = describe_floor(*task_, *network_, miss.source, now);
    if (miss.added != nullptr) {
        cause = fmt::format("{} now has to wait for {}, on account of {}, and {}",
                            model::describe(*task_, model::step_of(miss.added->after)),
                            model::describe(*task_, miss.added->before),
                            model::describe(*task_, miss.added->reason.variable), cause);
    }
    if (miss.stretched.valid()) {
        cause = fmt::format("{} will now take {}, not {}, and {}", model::describe(*task_, miss.stretched),
                            network_->planned(miss.stretched).text(0), network_->plan_duration(miss.stretched).text(0),
                            cause);
    }
    if (!is_certain) {
        warning.message += fmt::format(", and has less than {} to spare: {}", margin_.text(0), cause);
    } else if (miss.source == deadline.before) {
        warning.message += ", but " + cause;
    } else if (network_->is_pushed_by_clock(miss.source) && network_->time(miss.source) < now) {
        warning.message += ", and can no longer make that: " + cause;
    } else {
        warning.message += fmt::format(", but cannot come before {}: {}", miss.earliest.text(), cause);
    }
    for (const Timepoint timepoint : {miss.source, miss.event, deadline.after}) {
        const AttemptId id = task_->is_of_step(timepoint) ? record_->steps[task_->owner(timepoint)].id : 0;
        if (id != 0 && std::ranges::count(warning.ids, id) == 0) {
            warning.ids.push_back(id);
        }
    }
    return warning;
}

std::string describe_deadline(const model::Task& task, const RunNetwork& network, const Ordering& deadline,
                              Timepoint event) {
    const OrderedPlan& plan = network.plan();
    const std::string due = network.deadline(deadline)->text();
    if (const std::string* job = network.job_ending_at(deadline.before)) {
        return fmt::format("the job '{}' is due by {}", *job, due);
    }
    if (deadline.after == plan.origin && plan.is_helper(deadline.before)) {
        return fmt::format("the end of the plan{} is due by {}",
                           plan.is_helper(event) ? "" : ", with " + model::describe(task, model::step_of(event)) + ",",
                           due);
    }
    const std::string head =
        fmt::format("{} is due by {}", plan.is_helper(event) ? "a group of events" : model::describe(task, event), due);
    if (deadline.after == plan.origin || task.is_milestone(deadline.after)) {
        return fmt::format("{} ({})", head, partialize::describe(task, deadline.reason));
    }
    if (!deadline.is_precedence()) {
        return fmt::format("{}, at most {} after {}", head, (-deadline.gap).text(0),
                           model::describe(task, deadline.after));
    }
    if (task.is_timed(deadline.after)) {
        return fmt::format("{}, before {}", head, model::describe(task, network.limit_of(deadline)));
    }
    return fmt::format("{}, before the expected {} ({})", head, model::describe(task, deadline.after),
                       partialize::describe(task, deadline.reason));
}

std::string describe_floor(const model::Task& task, const RunNetwork& network, Timepoint timepoint, Time now) {
    if (timepoint == network.plan().origin) {
        return "a release time has to be waited for";
    }
    if (task.is_timed(timepoint)) {
        return model::describe(task, timepoint) + " has to be waited for";
    }
    const std::string step = model::describe(task, model::step_of(timepoint));
    const Time time = network.time(timepoint);
    switch (network.standing(timepoint)) {
        case Standing::pending:
            return time > now ? fmt::format("{} is not retried before {}", step, time.text())
                              : step + " has not been released";
        case Standing::expected:
            return time >= now ? fmt::format("{} is expected at {}", model::describe(task, timepoint), time.text())
                               : step + " has not ended";
        case Standing::failed:
            return step + " has failed";
        default:
            return fmt::format("{} came at {}", model::describe(task, timepoint), time.text());
    }
}

}  // namespace leeway::dispatcher
