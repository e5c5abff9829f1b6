#include "leeway/dispatcher/executive/timing/epsilon_separator.h"

#include <algorithm>

namespace leeway::dispatcher {
namespace {

// A gap that is wide enough for VAL to tell two events apart, and small enough for VAL to accept in a duration.
constexpr Time default_nudge = Time::from_ticks(200);

}  // namespace

void LastAccessTimes::grow() {
    std::array<Time, model::all_uses.size()> never;
    never.fill(Time::min());
    last_.resize(task_->variables.size(), never);
    last_confirmed_.resize(last_.size());
    last_news_.resize(last_news_.empty() ? 0 : last_.size());
}

void LastAccessTimes::record(EventId event, Time time) {
    for (const model::Access& access : task_->accesses[event]) {
        for (const model::Use use : model::all_uses) {
            Time& last = last_[access.variable][static_cast<std::size_t>(use)];
            last = access.uses.has(use) ? std::max(last, time) : last;
        }
    }
}

void LastAccessTimes::confirm(EventId event, Time time) {
    for (const model::Access& access : task_->accesses[event]) {
        last_confirmed_[access.variable] = std::max(last_confirmed_[access.variable], time);
    }
}

Time LastAccessTimes::record_news(model::Variable variable, Time now) {
    last_news_.resize(last_.size());
    return last_news_[variable] = std::max(now, last_confirmed_[variable]);
}

Time LastAccessTimes::earliest(EventId event, Time gap) const {
    Time earliest;
    for (const model::Access& access : task_->accesses[event]) {
        earliest = last_news_.empty() ? earliest : std::max(earliest, last_news_[access.variable]);
        const model::Uses conflicting = access.uses.conflicting();
        for (const model::Use use : model::all_uses) {
            const Time last = last_[access.variable][static_cast<std::size_t>(use)];
            if (conflicting.has(use)) {
                earliest = std::max(earliest, last + gap);
            } else if (use == model::Use::bracket ? access.uses.writes()
                                                  : access.uses.has(model::Use::bracket) && use != model::Use::read) {
                earliest = std::max(earliest, last);
            }
        }
    }
    return earliest;
}

EpsilonSeparator::EpsilonSeparator(const model::Task& task, Time separation)
    : task_(&task),
      separation_(separation),
      nudge_(std::min(separation, default_nudge)),
      past_(task),
      ahead_(task),
      literals_(ahead_) {}

void EpsilonSeparator::grow(StepId first) {
    past_.grow();
    if (reserved_) {
        reserved_->grow();
    }
    ahead_.grow(first);
    literals_.grow(first);
}

Time EpsilonSeparator::stamp_release(std::span<const StepId> steps, std::span<const Time> durations, Time earliest,
                                     Time latest) const {
    const Time stamp = first_clear(steps, durations, earliest, separation_);
    return stamp > latest && earliest - separation_ <= latest ? first_clear(steps, durations, earliest, nudge_) : stamp;
}

Time EpsilonSeparator::first_clear(std::span<const StepId> steps, std::span<const Time> durations, Time earliest,
                                   Time gap) const {
    Time stamp = earliest;
    const auto keep_clear = [&](EventId event, Time offset) {
        stamp = std::max(stamp, past_.earliest(event, gap) - offset);
        while (const auto clash = ahead_.find_clash(event, stamp + offset, gap)) {
            stamp = clash->time + gap - offset;
        }
    };
    for (Time before = Time::min(); before != stamp;) {
        before = stamp;
        for (std::size_t at = 0; at < steps.size(); ++at) {
            keep_clear(model::start_of(steps[at]), Time());
            keep_clear(model::end_of(steps[at]), durations[at]);
            for (const StepId span : task_->spans_inside[steps[at]]) {
                keep_clear(model::end_of(span), model::time_in(*task_, {{}, durations[at]}, model::end_of(span)));
            }
        }
    }
    return stamp;
}

Time EpsilonSeparator::stamp_end(StepId step, Time time) const {
    return std::max(time, past_.earliest(model::end_of(step), nudge_));
}

std::optional<Time> EpsilonSeparator::clashing_literal(StepId step, Time stamp) const {
    const auto clash = literals_.find_clash(model::end_of(step), stamp, nudge_);
    return clash ? std::optional(clash->time) : std::nullopt;
}

Time EpsilonSeparator::reserve(StepId step, Time stamp) {
    if (!reserved_) {
        reserved_.emplace(*task_);
    }
    const EventId first_event = task_->opening_event(step);
    const Time place = std::max(stamp, reserved_->earliest(first_event, separation_));
    reserved_->record(first_event, place);
    return place;
}

}  // namespace leeway::dispatcher
