#include "leeway/dispatcher/engine/repair_trigger.h"

#include <algorithm>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/dispatcher/executive/jobs/turn_problem.h"

namespace leeway::dispatcher {
namespace {

// The limit on consecutive rejected revisions. After it, no search is made until a new problem or obstacle appears.
constexpr std::size_t max_rejections = 3;
// An open run's default threshold follows the durations of so many of its latest steps.
constexpr std::size_t latest_steps = 200;

// Looks at the last `count` steps.
Time half_mean_duration(const Executive& executive, std::size_t count) {
    const std::size_t end = executive.task().step_count();
    double sum = 0;
    for (std::size_t step = end - std::min(count, end); step < end; ++step) {
        sum += executive.network().planned(StepId(step)).units();
    }
    const double mean = sum / static_cast<double>(std::clamp<std::size_t>(end, 1, count));
    return mean > 0 ? std::max(Time::from_units(mean / 2).value(), stn::one_tick) : Time::whole(1);
}

}  // namespace

RepairTrigger::RepairTrigger(Executive& executive, const Repair& repair)
    : executive_(&executive),
      reorders_(repair.reorders),
      replans_(repair.replans),
      given_threshold_(repair.threshold),
      threshold_(repair.threshold || !repair.is_on() ? repair.threshold.value_or(Time())
                                                     : half_mean_duration(executive, SIZE_MAX)) {
    // No planner makes its plan for this objective, so the first order has something to gain as well.
    is_due_ = reorders_ && repair.minimizes_completion;
}

void RepairTrigger::observe(const Input& input, std::span<const Output> outputs) {
    if (!reorders_ && !replans_) {
        return;
    }
    // An open run's steps also pass each other. If the warnings of that started a search, the two could undo each
    // other's order for ever.
    const bool heeds_warnings = !executive_->policy().takes_jobs;
    const bool has_obstacle = heeds_warnings && executive_->obstacle().has_value();
    bool is_trouble = !std::exchange(had_obstacle_, has_obstacle) && has_obstacle;
    for (const Output& output : outputs) {
        if (const auto* warning = std::get_if<Warning>(&output)) {
            is_trouble = is_trouble || (heeds_warnings && warning->kind != Warning::Kind::overrun);
        } else if (const auto* order = std::get_if<Dispatch>(&output)) {
            note_estimate(order->id);
        } else if (const auto* ack = std::get_if<Ack>(&output)) {
            note_estimate(ack->id);
            is_trouble = is_trouble || !executive_->record().attempt(ack->id).counts_as_done;
        } else if (const auto* revised = std::get_if<Revised>(&output)) {
            // A new job has only taken the first gap.
            is_due_ = is_due_ || (revised->is_extension() && executive_->policy().takes_jobs);
            known_drift_ = Time();
            return;  // The search already knew of the warnings that remain.
        }
    }
    if (const auto* progress = std::get_if<Progress>(&input); progress != nullptr && watched_.contains(progress->id)) {
        note_estimate(progress->id);
    }
    if (const auto* coverage = std::get_if<Coverage>(&input); coverage != nullptr && coverage->is_covered) {
        is_due_ = std::exchange(passes_absent_, false) || is_due_;
        absence_timer_.reset();
    }
    is_due_ = is_due_ || std::holds_alternative<JobCommand>(input);
    // News may open a way where the last search found none.
    is_trouble = is_trouble || (executive_->has_had_change() && executive_->is_in_trouble());
    is_troubled_ = is_troubled_ || is_trouble;
    is_due_ = is_due_ || is_trouble;
}

void RepairTrigger::note_estimate(AttemptId id) {
    if (!reorders_) {
        return;
    }
    const RunRecord& record = executive_->record();
    const StepId step = record.attempt(id).step;
    const Time end = record.is_open(id) ? record.steps[step].end : record.attempt(id).end;
    auto& [known_end, timer] = watched_.try_emplace(id, end, Time()).first->second;
    const Time drift = end - executive_->network().reference(model::end_of(step));
    if (end - known_end >= threshold_ || known_end - end >= threshold_ || drift - known_drift_ >= threshold_) {
        is_due_ = true;
        known_end = end;
        known_drift_ = std::max(known_drift_, drift);
    }
    timers_.erase({timer, id});
    if (record.is_open(id)) {
        timers_.emplace(timer = end + threshold_, id);
    } else {
        watched_.erase(id);
    }
}

// Makes a search due each time that an attempt's lateness has doubled.
void RepairTrigger::check_timers(Time now) {
    while (!timers_.empty() && timers_.begin()->first <= now) {
        const AttemptId id = timers_.extract(timers_.begin()).value().second;
        const Time overdue = now - executive_->record().steps[executive_->record().attempt(id).step].end;
        if (overdue < threshold_ || !executive_->record().is_open(id)) {  // A late start has moved its end.
            note_estimate(id);
            continue;
        }
        watched_.at(id) = {now + overdue, now + overdue};
        timers_.emplace(now + overdue, id);
        is_due_ = true;
    }
}

// Makes a search due only once a controller has been absent for `threshold_`: a brief disconnection changes no order.
void RepairTrigger::check_absence(Time now) {
    if (!reorders_ || !executive_->waits_for_controller()) {
        absence_timer_.reset();
    } else if (!absence_timer_) {
        absence_timer_ = now + threshold_;
    } else if (now >= *absence_timer_) {
        absence_timer_ = Time::max();
        is_due_ = passes_absent_ = true;
    }
}

void RepairTrigger::request(std::optional<std::string> goal) {
    is_due_ = is_requested_ = true;
    goal_ = goal ? std::move(goal) : goal_;
    rejections_ = 0;
}

void RepairTrigger::look_again() {
    is_due_ = is_troubled_ = reorders_ || replans_;
    for (const StepRecord& entry : executive_->record().steps) {
        if (entry.is_under_way()) {
            note_estimate(entry.id);
        }
    }
}

void RepairTrigger::note_retirement() {
    has_new_ids_ = true;
    watched_.clear();
    timers_.clear();
    look_again();
}

std::optional<RepairJob> RepairTrigger::take_job(Time now) {
    check_timers(now);
    check_absence(now);
    is_due_ = is_due_ && !executive_->record().done && !executive_->is_halting();
    if (is_job_running_ || !is_due_ || !executive_->is_settled()) {
        return std::nullopt;
    }
    is_due_ = false;
    is_job_running_ = true;
    replannings_ = executive_->record().replannings;
    has_new_ids_ = false;
    if (executive_->policy().takes_jobs) {
        threshold_ = given_threshold_.value_or(half_mean_duration(*executive_, latest_steps));
        return RepairJob{.threshold = threshold_, .turns = std::make_shared<const TurnProblem>(executive_->turns(now))};
    }
    was_requested_ = std::exchange(is_requested_, false);
    const bool may_replan = std::exchange(is_troubled_, false) && replans_;
    RepairJob job{executive_->context(now), may_replan, threshold_, was_requested_,
                  was_requested_ ? goal_ : std::nullopt};
    if (passes_absent_) {
        const std::vector<StepId> absent = executive_->uncovered_steps();
        job.context.held.insert(absent.begin(), absent.end());
    }
    return job;
}

void RepairTrigger::finish_job(const RepairResult& result, bool is_rejected) {
    is_job_running_ = false;
    rejections_ = is_rejected ? rejections_ + 1 : 0;
    const bool tries_again = is_rejected && (was_requested_ || rejections_ < max_rejections);
    if (tries_again || (result.is_still_troubled && !is_rejected)) {
        is_due_ = true;
        is_troubled_ = is_troubled_ || result.is_still_troubled || std::holds_alternative<Replanning>(*result.revision);
        is_requested_ = is_requested_ || (tries_again && was_requested_);
    }
    goal_ = is_requested_ ? goal_ : std::nullopt;
}

std::optional<Time> RepairTrigger::next_wake() const {
    const Time first =
        std::min(timers_.empty() ? Time::max() : timers_.begin()->first, absence_timer_.value_or(Time::max()));
    return first != Time::max() ? std::optional(first) : std::nullopt;
}

bool RepairTrigger::is_busy() const {
    return is_job_running_ || (is_due_ && executive_->is_settled());
}

bool RepairTrigger::is_outdated() const {
    return has_new_ids_ || executive_->record().replannings != replannings_;
}

}  // namespace leeway::dispatcher
