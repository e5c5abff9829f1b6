#include "leeway/dispatcher/core/foresight.h"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <tuple>

#include "leeway/pddl/describe.h"

namespace leeway::dispatcher {
namespace {

constexpr std::size_t all_touches = std::numeric_limits<std::size_t>::max();
// Where durations feed an effect, every end is a small departure. To look all the way each time would be quadratic.
constexpr std::size_t touches_after_an_end = 64;

auto identity_of(const Ordering& ordering) {
    return std::tuple(ordering.before, ordering.after, ordering.reason.variable);
}

}  // namespace

Foresight::Foresight(const pddl::Task& task, const Guards& guards, Monitor& monitor, RunNetwork& network,
                     const RunRecord& record, Alarms& alarms)
    : task_(&task), guards_(&guards), monitor_(&monitor), network_(&network), record_(&record), alarms_(&alarms) {}

void Foresight::prepare() {
    if (!subjects_) {
        subjects_.emplace(*task_, *guards_);
        network_->prepare_for_changes();
    }
}

Foresight::Outlook& Foresight::outlook_of(Subject subject) {
    return outlooks_.try_emplace(subject, Outlook{TouchOrder(*guards_)}).first->second;
}

void Foresight::on_news(pddl::Variable variable) {
    prepare();
    reported_.insert(variable);
    for (const Subject subject : subjects_->affected_by(variable)) {
        due_[subject] = all_touches;
        outlook_of(subject).has_fixed_input_changed |= !task_->is_changed[variable];
    }
}

void Foresight::on_applied(EventId event) {
    for (const pddl::Access& access : outlooks_.empty() ? std::span<const pddl::Access>() : task_->accesses[event]) {
        for (const Subject subject : subjects_->affected_by(access.variable)) {
            if (const auto known = outlooks_.find(subject); known != outlooks_.end() && known->second.is_troubled()) {
                due_[subject] = all_touches;
            }
        }
    }
}

void Foresight::on_duration(StepId step) {
    const auto note = [&](const pddl::Effect& effect) {
        prepare();
        for (const Subject subject : subjects_->affected_by(effect.target)) {
            due_.try_emplace(subject, touches_after_an_end);
        }
    };
    std::ranges::for_each(task_->flows[step], note);
    for (const pddl::Effect& effect : task_->effects[pddl::end_of(step)]) {
        if (pddl::is_numeric(effect.change) && task_->reads_duration(effect.value)) {
            note(effect);
        }
    }
}

void Foresight::on_setback(StepId step) {
    on_duration(step);
    // A reading keeps a start's effect from being taken back, even one that only confirmed the model.
    for (const pddl::Effect& effect : task_->effects[pddl::start_of(step)]) {
        if (pddl::is_numeric(effect.change)) {
            prepare();
            std::ranges::for_each(subjects_->affected_by(effect.target),
                                  [this](Subject subject) { outlook_of(subject); });
        }
    }
    if (!subjects_) {
        return;
    }
    for (auto entry = obstacles_.lower_bound({step, Subject(0)}); entry != obstacles_.end() && entry->first == step;
         ++entry) {
        due_[entry->second] = all_touches;
    }
    const auto look_again = [&](EventId event) {
        for (const pddl::Access& access : task_->accesses[event]) {
            for (const Subject subject : subjects_->affected_by(access.variable)) {
                if (const auto known = outlooks_.find(subject); known != outlooks_.end()) {
                    known->second.first_unapplied = 0;
                    due_[subject] = all_touches;
                }
            }
        }
    };
    look_again(pddl::start_of(step));
    task_->for_each_event_after_start(step, look_again);
}

void Foresight::review(Time now, std::vector<StepId>& affected) {
    while (!due_.empty()) {
        const auto [subject, limit] = *due_.begin();
        look_ahead(subject, outlook_of(subject).is_troubled() ? all_touches : limit, now, affected);
        due_.erase(subject);  // Only now: the durations that it has just set are no news to itself.
    }
}

std::vector<Touch> Foresight::gather_touches(Subject subject, std::size_t limit) {
    Outlook& outlook = outlook_of(subject);
    const std::span<const Involvement> all = subjects_->involvements(subject);
    const auto is_applied = [&](const Involvement& each) {
        return each.event.valid() && monitor_->is_applied(each.event);
    };
    while (outlook.first_unapplied < all.size() && is_applied(all[outlook.first_unapplied])) {
        ++outlook.first_unapplied;
    }
    pending_.clear();
    std::vector<std::pair<Group, std::size_t>> firsts;
    bool is_overwritten = false;
    for (const Involvement& each : all.subspan(outlook.first_unapplied)) {
        if (is_applied(each)) {
            continue;
        }
        const Group group = each.event.valid() ? guards_->group_of(each.event) : Group();
        if (firsts.empty() || firsts.back().first != group) {
            if (is_overwritten || firsts.size() == limit) {
                break;
            }
            firsts.emplace_back(group, pending_.size());
        }
        pending_.push_back(each);
        is_overwritten = is_overwritten || (each.overwrites && !outlook.has_fixed_input_changed);
    }
    std::vector<Touch> touches;
    for (std::size_t at = 0; at < firsts.size(); ++at) {
        const std::size_t last = at + 1 < firsts.size() ? firsts[at + 1].second : pending_.size();
        touches.push_back({firsts[at].first, std::span(pending_).first(last).subspan(firsts[at].second)});
    }
    return touches;
}

void Foresight::look_ahead(Subject subject, std::size_t limit, Time now, std::vector<StepId>& affected) {
    Outlook& outlook = outlook_of(subject);
    const auto forecast_for = [&](std::size_t count) {
        return make_forecast(*task_, *monitor_, *network_, *subjects_, subject, outlook.order,
                             gather_touches(subject, count), now);
    };
    Forecast fresh = forecast_for(limit);
    if (limit != all_touches && !fresh.shortfalls.empty()) {
        fresh = forecast_for(all_touches);  // Help may come from further on.
    }
    change_orderings(outlook.forecast, fresh, affected);
    change_shortfalls(subject, outlook.forecast, fresh, affected);
    for (const auto& [step, duration] : fresh.durations) {
        if (duration) {
            change_duration(step, *duration, affected);
        } else {
            alarms_->raise({Alarms::Topic::duration, step.index()},
                           {Warning::Kind::resource,
                            fmt::format("the duration of {} will come out negative, undefined or too large",
                                        pddl::describe(*task_, step))});
        }
    }
    outlook.forecast = std::move(fresh);
}

// Leaves in `fresh` those that the network has taken.
void Foresight::change_orderings(const Forecast& old, Forecast& fresh, std::vector<StepId>& affected) {
    std::ranges::sort(fresh.orderings, {}, identity_of);
    const auto repeats = std::ranges::unique(fresh.orderings, {}, identity_of);
    fresh.orderings.erase(repeats.begin(), repeats.end());
    for (const Ordering& ordering : old.orderings) {
        if (!std::ranges::binary_search(fresh.orderings, identity_of(ordering), {}, identity_of)) {
            network_->remove(ordering);
            affected.push_back(pddl::step_of(ordering.after));
        }
    }
    std::erase_if(fresh.orderings, [&](const Ordering& ordering) {
        return !std::ranges::binary_search(old.orderings, identity_of(ordering), {}, identity_of) &&
               !network_->add(ordering);
    });
}

void Foresight::change_shortfalls(Subject subject, const Forecast& old, const Forecast& fresh,
                                  std::vector<StepId>& affected) {
    const auto key_of = [&](const Shortfall& each) {
        return Alarms::Key{Alarms::Topic::shortfall, subject.index(), each.key};
    };
    for (const Shortfall& shortfall : old.shortfalls) {
        const bool has_come_true =
            std::ranges::any_of(shortfall.steps, [&](StepId step) { return monitor_->is_spoiled(step); });
        if (!std::ranges::binary_search(fresh.shortfalls, shortfall.key, {}, &Shortfall::key)) {
            has_come_true ? alarms_->drop(key_of(shortfall)) : alarms_->withdraw(key_of(shortfall));
        }
        for (const StepId step : shortfall.steps) {
            obstacles_.erase({step, subject});
            affected.push_back(step);
        }
    }
    for (const Shortfall& shortfall : fresh.shortfalls) {
        Warning warning{shortfall.kind, shortfall.message};
        for (const StepId step : shortfall.steps) {
            obstacles_.emplace(step, subject);
            if (record_->steps[step].is_under_way()) {
                warning.ids.push_back(record_->steps[step].id);
            }
        }
        alarms_->raise(key_of(shortfall), std::move(warning));
    }
}

void Foresight::change_duration(StepId step, Time duration, std::vector<StepId>& affected) {
    const Alarms::Key key{Alarms::Topic::duration, step.index()};
    const bool is_new = duration != network_->planned(step);
    if (!network_->set_planned(step, duration)) {
        alarms_->raise(
            key, {Warning::Kind::resource,
                  fmt::format("{} will take {}, not {}, which does not fit the actions that it must overlap",
                              pddl::describe(*task_, step), duration.text(), network_->plan_duration(step).text())});
        return;
    }
    alarms_->withdraw(key);
    if (is_new) {
        affected.push_back(step);
        on_duration(step);
    }
}

const Shortfall* Foresight::obstacle_to(StepId step) const {
    const auto entry = obstacles_.lower_bound({step, Subject(0)});
    if (entry == obstacles_.end() || entry->first != step) {
        return nullptr;
    }
    return &*std::ranges::find_if(outlooks_.at(entry->second).forecast.shortfalls,
                                  [&](const Shortfall& each) { return std::ranges::count(each.steps, step) > 0; });
}

}  // namespace leeway::dispatcher
