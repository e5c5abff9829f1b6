#include "leeway/dispatcher/monitor/execution_log.h"

#include <algorithm>
#include <map>
#include <ranges>
#include <set>
#include <utility>

#include "leeway/model/schedule.h"
#include "leeway/model/uses.h"
#include "leeway/support/sorting.h"

namespace leeway::dispatcher {
namespace {

// Gives each start the real duration of its attempt, and marks it as checked only if the attempt finished.
void complete_starts(const model::Task& task, std::vector<Occurrence>& occurrences) {
    IdVector<StepId, const Occurrence*> endings(task.step_count());
    for (Occurrence& each : std::views::reverse(occurrences)) {
        if (!task.is_of_step(each.event) || task.is_inner(each.event) || each.kind == Occurrence::Kind::take_back) {
            continue;
        }
        const Occurrence*& ending = endings[model::step_of(each.event)];
        if (each.kind == Occurrence::Kind::stop || task.is_end(each.event)) {
            ending = &each;
        } else if (const Occurrence* last = std::exchange(ending, nullptr)) {
            each.is_checked = last->kind == Occurrence::Kind::event && last->is_checked;
            each.duration = each.is_checked ? last->duration : std::max(each.duration, last->time - each.time);
        }
    }
}

// Does the work of `for_validation`. Each occurrence keeps its position.
std::vector<Occurrence> completed(const model::Task& task, std::vector<Occurrence> occurrences) {
    complete_starts(task, occurrences);
    IdVector<StepId, const Occurrence*> starts(task.step_count());
    IdVector<StepId, Time> last_of_step(task.step_count());
    std::vector<bool> has_literal(task.literal_times.size());
    Time last;
    for (Occurrence& each : occurrences) {
        if (task.is_timed(each.event)) {
            has_literal[task.literal_of(each.event)] = true;
        }
        if (!task.is_of_step(each.event)) {
            continue;
        }
        const StepId step = task.owner(each.event);
        if (task.is_inner(each.event) && starts[step]->is_checked) {
            each.duration = starts[step]->duration;
            each.time = model::time_in(task, {starts[step]->time, each.duration}, each.event);
            continue;
        }
        // A timestamp can be a little ahead of the clock, and a failure must not be sorted before earlier events.
        each.time = std::max(each.time, each.kind == Occurrence::Kind::event ? last_of_step[step] : last);
        last = std::max(last, last_of_step[step] = each.time);
        each.is_checked = each.is_checked && !task.is_inner(each.event);
        starts[step] = each.kind == Occurrence::Kind::event && task.is_release(each.event) ? &each : starts[step];
    }
    for (std::size_t literal = 0; literal < has_literal.size(); ++literal) {
        if (!has_literal[literal] && !task.is_milestone(task.timed_event(literal))) {
            occurrences.push_back({.event = task.timed_event(literal), .time = task.literal_times[literal]});
        }
    }
    return occurrences;
}

// Returns the last time up to which the validator needs nothing that is still to come: every attempt that had begun by
// then has ended, and all of the last `recent` occurrences are later.
Time find_horizon(const model::Task& task, std::span<const Occurrence> occurrences, std::size_t recent) {
    std::map<StepId, Time> open;
    for (const Occurrence& each : occurrences) {
        if (each.kind == Occurrence::Kind::event && task.is_release(each.event)) {
            open[model::step_of(each.event)] = each.time;
        } else if (each.kind == Occurrence::Kind::stop || task.is_end(each.event)) {
            open.erase(model::step_of(each.event));
        }
    }
    Time first = std::ranges::min(occurrences.last(recent), {}, &Occurrence::time).time;
    for (const auto& [step, start] : open) {
        first = std::min(first, start);
    }
    return first - stn::one_tick;
}

// Marks the news up to `until` that later news of its variable replaces before any event uses that variable. News at
// one of `kept_times` is not marked.
std::vector<bool> mark_replaced_news(const model::Task& task, std::span<const Occurrence> occurrences, Time until,
                                     const std::set<Time>& kept_times) {
    std::vector<std::size_t> order;
    for (std::size_t at = 0; at < occurrences.size(); ++at) {
        if (occurrences[at].time <= until) {
            order.push_back(at);
        }
    }
    stable_sort_by(order, [&](std::size_t at) { return occurrences[at].time; });

    std::vector<bool> is_replaced(occurrences.size());
    std::vector<bool> has_later_news(task.variables.size());
    model::AccessLister lister(task, model::AccessLister::Fixed::listed);
    for (const std::size_t at : std::views::reverse(order)) {
        const Occurrence& each = occurrences[at];
        if (each.kind == Occurrence::Kind::news) {
            is_replaced[at] = has_later_news[each.variable.index()] && !kept_times.contains(each.time);
            has_later_news[each.variable.index()] = true;
            continue;
        }
        for (const model::Access& access : lister.list(each.event)) {
            has_later_news[access.variable.index()] = false;
        }
    }
    return is_replaced;
}

}  // namespace

void ExecutionLog::add(const Occurrence& occurrence) {
    occurrences_.push_back(occurrence);
    is_plain_ = is_plain_ && occurrence.kind == Occurrence::Kind::event && occurrence.is_checked;
}

void ExecutionLog::change_task(const model::Task& task, const model::Renumbering& renumbering) {
    task_ = &task;
    for (Occurrence& each : occurrences_) {
        each.event = renumbering(each.event);
    }
    for (std::optional<ExecutionValidator>* validator : {&retired_, &validator_}) {
        if (*validator) {
            (*validator)->change_task(task, renumbering);
        }
    }
}

std::vector<Occurrence> ExecutionLog::for_validation(const model::Task& task) const {
    return completed(task, occurrences_);
}

void ExecutionLog::compact(std::size_t least_news) {
    const std::vector<Occurrence> fresh(occurrences_.begin() + static_cast<std::ptrdiff_t>(compacted_count_),
                                        occurrences_.end());
    occurrences_.resize(compacted_count_);
    std::size_t news = 0;
    for (const Occurrence& each : fresh) {
        occurrences_.push_back(each);
        // A round visits the whole log, so the rounds get rarer as the log grows.
        if (each.kind == Occurrence::Kind::news && ++news >= std::max(least_news, compacted_count_ / 4)) {
            check_until(find_horizon(*task_, occurrences_, (least_news + 1) / 2));
            compacted_count_ = occurrences_.size();
            news = 0;
        }
    }
}

// Validates the log up to `horizon`, and then drops the news that has been replaced.
void ExecutionLog::check_until(Time horizon) {
    if (horizon <= checked_until_) {
        return;
    }
    const std::vector<Occurrence> all = completed(*task_, occurrences_);
    play(all, horizon);
    const std::vector<bool> is_replaced = mark_replaced_news(*task_, all, horizon, validator_->constraint_changes());
    checked_count_ -= static_cast<std::size_t>(std::ranges::count(is_replaced, true));
    std::size_t kept = 0;
    for (std::size_t at = 0; at < occurrences_.size(); ++at) {
        if (!is_replaced[at]) {
            occurrences_[kept++] = occurrences_[at];
        }
    }
    occurrences_.resize(kept);
}

Time ExecutionLog::retire_past() {
    is_plain_ = false;
    if (occurrences_.empty()) {
        return Time::min();
    }
    const std::size_t recent = std::min(news_per_round / 2, (occurrences_.size() / 16) + 1);
    const Time horizon = std::max(find_horizon(*task_, occurrences_, recent), checked_until_);
    const std::vector<Occurrence> all = completed(*task_, occurrences_);
    play(all, horizon);
    std::size_t at = 0;
    std::erase_if(occurrences_, [&](const Occurrence& /*each*/) { return all[at++].time <= horizon; });
    retired_ = std::exchange(validator_, std::nullopt);
    checked_until_ = Time::min();
    checked_count_ = compacted_count_ = 0;
    return horizon;
}

// Takes the validator on to `until`. If something has been added before the time that it has reached, it starts again.
void ExecutionLog::play(std::span<const Occurrence> all, Time until) {
    const auto is_checked = [this](const Occurrence& each) { return each.time <= checked_until_; };
    if (!validator_ || std::cmp_not_equal(std::ranges::count_if(all, is_checked), checked_count_)) {
        validator_ = retired_ ? *retired_ : ExecutionValidator(*task_, {}, ExecutionValidator::Coincidence::invalid);
        checked_until_ = Time::min();
        checked_count_ = 0;
    }
    std::vector<Occurrence> later;
    std::ranges::copy_if(all, std::back_inserter(later),
                         [&](const Occurrence& each) { return !is_checked(each) && each.time <= until; });
    checked_until_ = until;
    checked_count_ += later.size();
    if (!violation_) {
        violation_ = validator_->follow_more(std::move(later));
    }
}

std::optional<model::Violation> ExecutionLog::validate(Time end, std::size_t least_news) const {
    ExecutionLog log = *this;
    log.compact(least_news);
    log.play(completed(*task_, std::move(log.occurrences_)), Time::max());
    return log.violation_ ? log.violation_ : log.validator_->check_end(end);
}

}  // namespace leeway::dispatcher
