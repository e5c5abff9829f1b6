#include "leeway/dispatcher/core.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/pddl/describe.h"
#include "leeway/pddl/validation.h"

namespace leeway::dispatcher {
namespace {

using Phase = StepRecord::Phase;

std::string at_time(Time time, const std::string& message) {
    return fmt::format("at {}, {}", time.text(), message);
}

// An invalid id if no such attempt was dispatched.
StepId step_of_attempt(const std::vector<StepId>& attempts, AttemptId id) {
    return id >= 1 && id <= std::ssize(attempts) ? attempts[static_cast<std::size_t>(id - 1)] : StepId();
}

}  // namespace

Core::Core(const pddl::Task& task, const DispatchPlan& plan, Pacing pacing)
    : task_(task),
      plan_(plan),
      pacing_(pacing),
      index_(plan.ordered),
      record_{.steps = IdVector<StepId, StepRecord>(task.step_count())},
      guards_(task, plan.ordered, index_),
      windows_(task, plan, index_, record_),
      stamper_(task, plan.ordered.separation),
      inner_clock_(task, stamper_),
      monitor_(task, record_),
      agenda_(guards_.group_count()),
      is_on_time_(plan.on_time && pacing == Pacing::exact),
      is_uncovered_(task.step_count()),
      is_warned_of_(task.step_count()) {}

void Core::step(Time now, const Input& input, std::vector<Output>& outputs) {
    outputs_ = &outputs;
    now_ = std::max(now_, now);
    if (!record_.done) {
        pass_time(now_);
        report_troubles();
    }
    std::visit([this](const auto& message) { take(message); }, input);
    if (!record_.done) {
        pass_time(now_);  // A report can make a point inside its action due.
        report_troubles();
        release_what_is_due();
        conclude_if_over();
    }
}

std::optional<Time> Core::next_wake() const {
    if (record_.done) {
        return std::nullopt;
    }
    const std::optional<Time> suspicion = monitor_.earliest_suspicion();
    Time wake = suspicion ? *suspicion + stn::one_tick : agenda_.next_time().value_or(Time::max());
    wake = std::min(wake, next_clock_event());
    return wake == Time::max() ? std::nullopt : std::optional(wake);
}

bool Core::may_repeat(AttemptId id, Time now) const {
    const StepId step = step_of_attempt(attempts_, id);
    return !record_.done && step.valid() && monitor_.could_still_begin(step, std::max(now, now_));
}

// An invalid id unless the attempt is under way in a run that goes on.
StepId Core::find_under_way(AttemptId id) {
    const StepId step = step_of_attempt(attempts_, id);
    if (!step.valid()) {
        outputs_->emplace_back(Rejection{fmt::format("no action was dispatched with id {}", id)});
        return {};
    }
    return record_.steps[step].is_under_way() && !record_.done ? step : StepId();
}

void Core::take(const Started& started) {
    const StepId step = find_under_way(started.id);
    if (step.valid() && record_.steps[step].phase == Phase::released) {
        const StepRecord& entry = record_.steps[step];
        expect_end(step, entry.end + std::max(now_ - entry.start, Time()));
        note_start(step);
    }
}

void Core::take(const Progress& progress) {
    if (progress.remaining < Time()) {
        outputs_->emplace_back(Rejection{"the remaining time cannot be negative"});
    } else if (const StepId step = find_under_way(progress.id); step.valid()) {
        expect_end(step, now_ + progress.remaining);
        note_start(step);
    }
}

void Core::take(const Finished& finished) {
    const StepId step = find_under_way(finished.id);
    if (!step.valid()) {
        acknowledge_again(finished.id, Phase::finished);
        return;
    }
    const StepRecord& entry = record_.steps[step];
    if (entry.phase == Phase::released && is_envelope(step)) {
        outputs_->emplace_back(
            Warning{Warning::Kind::controller,
                    pddl::describe(task_, step) +
                        " finished without reporting 'started', so what had to happen during it was never released",
                    {entry.id}});
    }
    note_start(step);
    const Time reported =
        std::max(now_, entry.start + (plan_.ordered.durations[step] > Time() ? stn::one_tick : Time()));
    // A stamp can run ahead of the clock, and so overtake timed literals.
    Time stamp;
    for (std::size_t literals_before = task_.event_count(); literals_before != next_literal_;) {
        literals_before = next_literal_;
        stamp = stamper_.stamp_end(step, reported);
        pass_time(std::max(stamp, stamper_.clashing_literal(step, stamp).value_or(stamp)));
    }
    for (const EventId event : inner_clock_.take_all(step)) {  // It ended before they were due.
        pass_inner(event, stamp);
    }
    close(step, Phase::finished, stamp);
    monitor_.settle_suspicions(now_, troubles_);
    monitor_.apply_end(step, troubles_);
    stamper_.record(pddl::end_of(step), stamp);
    if (!monitor_.is_spoiled(step)) {
        guards_.observe(pddl::end_of(step), stamp);
    }
}

void Core::take(const Failed& failed) {
    const StepId step = find_under_way(failed.id);
    if (!step.valid()) {
        acknowledge_again(failed.id, Phase::failed);
        return;
    }
    inner_clock_.take_all(step);
    close(step, Phase::failed, std::max(now_, record_.steps[step].start));
    const std::string cause = failed.reason.empty() ? "" : ": " + failed.reason;
    troubles_.push_back({.kind = Warning::Kind::controller,
                         .step = step,
                         .time = now_,
                         .message = fmt::format("{} failed{}", pddl::describe(task_, step), cause),
                         .is_final = true});
    monitor_.abandon(step, now_, troubles_);
}

void Core::take(const Coverage& coverage) {
    for (const StepId step : coverage.steps) {
        is_uncovered_[step] = !coverage.is_covered;
        if (coverage.is_covered && holds_.contains(guards_.group_of(step))) {
            woken_.push_back(guards_.group_of(step));
        }
    }
}

void Core::take(const Stop& stop) {
    if (record_.done) {
        return;
    }
    if (stop.cause == Stop::Cause::cancelled) {
        conclude(Outcome::cancelled, at_time(now_, stop.reason));
    } else {
        conclude(Outcome::failed, failure_.value_or(at_time(now_, stop.reason)));
    }
}

void Core::acknowledge_again(AttemptId id, Phase reported) {
    const StepId step = step_of_attempt(attempts_, id);
    if (!step.valid()) {
        return;
    }
    const StepRecord& entry = record_.steps[step];
    if (!entry.is_over()) {
        outputs_->emplace_back(Rejection{fmt::format("the run is over; the end of action {} is not recorded", id)});
        return;
    }
    if (entry.phase != reported) {
        outputs_->emplace_back(Rejection{fmt::format("action {} is already recorded as {}, and stays so", id,
                                                     entry.phase == Phase::failed ? "failed" : "finished")});
    }
    outputs_->emplace_back(Ack{id});
}

// Whether pending steps are ordered both after its start and before its end.
bool Core::is_envelope(StepId step) const {
    bool has_pending_inside = false;
    for (const Ordering& ordering : index_.entering(pddl::end_of(step))) {
        has_pending_inside =
            has_pending_inside || (task_.is_of_step(ordering.before) &&
                                   record_.steps[task_.owner(pddl::step_of(ordering.before))].phase == Phase::pending);
    }
    return has_pending_inside && !index_.leaving(pddl::start_of(step)).empty();
}

// What is ordered after a start waits for the robot's word that it has begun, not just for its release.
void Core::note_start(StepId step) {
    if (record_.steps[step].phase == Phase::released) {
        record_.steps[step].phase = Phase::started;
        guards_.observe(pddl::start_of(step), record_.steps[step].start);
        const Time begun = std::max(now_, record_.steps[step].start);
        inner_clock_.start(step, {begun, std::max(record_.steps[step].end - begun, Time())});
    }
}

void Core::expect_end(StepId step, Time time) {
    if (time != record_.steps[step].end) {
        stamper_.cancel_expected(pddl::end_of(step), std::exchange(record_.steps[step].end, time));
        stamper_.expect(pddl::end_of(step), time);
        inner_clock_.expect_end(step, time);
        agenda_.wake(task_, pddl::end_of(step), woken_);
        windows_.on_expected_end(step);
    }
}

void Core::close(StepId step, Phase phase, Time time) {
    StepRecord& entry = record_.steps[step];
    stamper_.cancel_expected(pddl::end_of(step), entry.end);
    entry.phase = phase;
    entry.end = time;
    is_on_time_ = is_on_time_ && time == (*plan_.on_time)[step].end();
    --under_way_;
    agenda_.wake(task_, pddl::end_of(step), woken_);
    outputs_->emplace_back(Ack{entry.id});
}

// Of the timed literals and the points inside running actions; Time::max() if none is to come.
Time Core::next_clock_event() const {
    const Time literal = next_literal_ < task_.literal_times.size() ? task_.literal_times[next_literal_] : Time::max();
    return inner_clock_.next() ? std::min(literal, inner_clock_.next()->time) : literal;
}

void Core::pass_time(Time until) {
    for (Time time = next_clock_event(); time <= until && time != Time::max(); time = next_clock_event()) {
        monitor_.settle_suspicions(time, troubles_);
        if (const std::optional<InnerClock::Due> inner = inner_clock_.next(); inner && inner->time == time) {
            inner_clock_.remove(inner->event);
            pass_inner(inner->event, time);
        } else {
            pass_literal();
        }
    }
    monitor_.settle_suspicions(now_, troubles_);
    monitor_.advance_to(now_, troubles_);
}

void Core::pass_literal() {
    const EventId literal = task_.timed_event(next_literal_++);
    const Time time = task_.fixed_time(literal);
    monitor_.apply_literal(literal, troubles_);
    stamper_.record(literal, time);
    guards_.observe(literal, time);
    agenda_.wake(task_, literal, woken_);
}

void Core::pass_inner(EventId event, Time time) {
    monitor_.apply_observed(event, time, troubles_);
    stamper_.record(event, time);
    if (!monitor_.is_spoiled(pddl::step_of(event))) {
        guards_.observe(event, time);
    }
    agenda_.wake(task_, event, woken_);
}

void Core::report_troubles() {
    monitor_.settle_suspicions(now_, troubles_);
    for (const Trouble& trouble : troubles_) {
        announce(trouble);
    }
    troubles_.clear();
}

void Core::announce(const Trouble& trouble) {
    const bool is_first_failure = trouble.is_final && !failure_;
    if (is_first_failure) {
        failure_ = at_time(trouble.time, trouble.message);
    }
    // A pending step may be looked at many times; one warning is enough.
    const StepRecord& entry = record_.steps[trouble.step];
    if (entry.phase != Phase::pending) {
        outputs_->emplace_back(Warning{trouble.kind, trouble.message, {entry.id}});
    } else if (!is_warned_of_[trouble.step] || is_first_failure) {
        is_warned_of_[trouble.step] = true;
        outputs_->emplace_back(Warning{trouble.kind, trouble.message, {}});
    }
}

bool Core::has_release_ahead() const {
    const auto will_be_provided = [&](const auto& entry) {
        const std::optional<pddl::Condition>& missing = entry.second.trouble.missing;
        return missing && monitor_.timed_facts().may_provide(*missing, now_);
    };
    if (agenda_.next_time()) {
        return true;
    }
    if (next_literal_ == task_.literal_times.size()) {
        return false;
    }
    return std::ranges::any_of(holds_, will_be_provided) || guards_.would_be_freed_by_literals(next_literal_);
}

void Core::conclude_if_over() {
    if (under_way_ > 0 || monitor_.earliest_suspicion()) {
        return;
    }
    if (attempts_.size() == task_.step_count() && !failure_) {
        // The validator has the last word, on the whole of what was executed. It also applies the timed literals to
        // come.
        pddl::Schedule executed;
        for (const StepId step : task_.steps()) {
            executed.add(executed_interval(task_, record_, step));
        }
        const std::optional<pddl::Violation> violation = pddl::validate_execution(task_, executed);
        conclude(violation ? Outcome::failed : Outcome::success,
                 violation ? at_time(violation->time, violation->message) : "");
        return;
    }
    const bool is_untroubled = !failure_ && holds_.empty();
    const auto lacks_controller = [](const auto& entry) { return entry.second.kind == Hold::Kind::controller; };
    if ((is_untroubled && next_wake()) || std::ranges::any_of(holds_, lacks_controller) || has_release_ahead()) {
        return;
    }
    const auto troubled =
        std::ranges::find(holds_, Hold::Kind::trouble, [](const auto& entry) { return entry.second.kind; });
    const std::string obstacle =
        troubled != holds_.end() ? troubled->second.trouble.message : "nothing more can be released";
    conclude(Outcome::failed, failure_.value_or(at_time(now_, obstacle)));
}

void Core::conclude(Outcome outcome, std::string reason) {
    record_.done = Done{outcome, std::move(reason)};
    outputs_->emplace_back(*record_.done);
}

}  // namespace leeway::dispatcher
