// What a snapshot holds of the executive, and of the parts in this folder. See monitor/archive.h.

#include <map>
#include <utility>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/dispatcher/executive/jobs/work_in_hand.h"
#include "leeway/dispatcher/executive/revision/plan_tail.h"
#include "leeway/dispatcher/executive/revision/revision_snapshots.h"
#include "leeway/dispatcher/monitor/archive.h"

namespace leeway::dispatcher {
namespace {

// Transfers the number in a warning's key as the id that it stands for.
template <class IdType>
void transfer_key_as(Archive& archive, std::size_t& number) {
    IdType id(number);
    archive(id);
    number = id.index();
}

}  // namespace

void Executive::save(Archive& archive) {
    Revisions revisions{extensions_, record_.revised_task, record_.revised_plan, first_variable_count_};
    transfer_revisions(archive, revisions, *task_, *plan_);
    transfer(archive);
}

void Executive::save_work_in_hand(Archive& archive, Selection& kept) {
    kept = select_work_in_hand(extensions_, jobs_, network_, monitor_, record_);
    archive.select(kept);
    save(archive);
}

void Executive::load(Archive& archive, std::unique_ptr<Executive>& executive, Pacing pacing) {
    Revisions revisions;
    const model::Task& first_task = *executive->task_;
    const std::size_t first_variable_count = first_task.variables.size();
    transfer_revisions(archive, revisions, first_task, *executive->plan_);
    const bool is_short_run = executive->is_short_run_;
    if (revisions.plan) {
        executive = std::make_unique<Executive>(revisions.task ? *revisions.task : first_task, *revisions.plan, pacing);
    }
    executive->extensions_ = std::move(revisions.extensions);
    executive->record_.revised_task = revisions.task;
    executive->record_.revised_plan = revisions.plan;
    executive->first_variable_count_ = first_variable_count;
    executive->is_short_run_ = is_short_run;
    executive->transfer(archive);
    if (is_short_run) {
        executive->jobs_.forget_ended();
    }
    // A job's goal is ground again when the job ends, which takes an appender.
    if (executive->tail_ && executive->policy().takes_jobs) {
        executive->make_room(max_job_steps);
        executive->move_to_extensible_task();
    }
    executive->check_invariants();
}

// A part may rebuild its caches from the parts before it.
void Executive::transfer(Archive& archive) {
    archive.section("record");
    archive(record_, now_, has_begun_, is_paused_, awaits_news_, next_invariant_crossing_, has_had_change_,
            defers_releases_, owes_predictions_, troubles_);
    archive.index(next_literal_, task_->literal_times.size() + 1);
    completion_.count_steps(record_);
    completion_.transfer(archive);
    ledger_.transfer(archive);
    unmodelled_.transfer(archive);

    archive.section("warnings");
    warning_registry_.transfer(archive);
    late_constraints_.transfer(archive);

    archive.section("overruns");
    overruns_.transfer(archive);
    transfer_parts_with_events(archive);

    archive.section("jobs");
    jobs_.transfer(archive);
    bookings_.transfer(archive);
    queued_.transfer(archive);
}

// These parts have the ids of events in them, which depend on how many spare ids the task has.
void Executive::transfer_parts_with_events(Archive& archive) {
    archive.section("network");
    network_.transfer(archive);
    deadlines_.transfer(archive);

    archive.section("timers");
    separator_.transfer(archive);
    intermediate_timers_.transfer(archive);

    monitor_.transfer(archive);
    archive.section("lookahead");
    lookahead_.transfer(archive);
    archive.section("releases");
    decider_.transfer(archive);

    archive.section("tail");
    bool has_tail = tail_ != nullptr;
    archive(has_tail);
    if (has_tail) {
        tail_ = tail_ ? tail_ : std::make_shared<PlanTail>();
        tail_->transfer(archive);
    }
    timetable_.transfer(archive);
}

void RunCompletion::transfer(Archive& archive) {
    archive(obstacle_);
}

void FailureLedger::transfer(Archive& archive) {
    archive.list(failures_, [&](std::pair<StepId, Failure>& entry) {
        archive(entry.first, entry.second.number, entry.second.message);
    });
    archive.list(cancels_, [&](std::pair<AttemptId, OpenCancel>& entry) {
        archive.attempt(entry.first);
        archive(entry.second.reason);
        archive.choice(entry.second.after_failure, AfterFailure::hold);
        Archive::require(record_->has_attempt(entry.first), "it lacks an attempt");
    });
    archive(failure_count_, is_given_up_, unwanted_);
    if (archive.is_set(halt_)) {
        archive.choice(halt_->outcome, Outcome::cancelled);
        archive(halt_->reason);
    }
}

void UnmodelledFacts::transfer(Archive& archive) {
    archive(unknown_, contradicted_);
}

void WarningRegistry::transfer(Archive& archive) {
    std::map<Key, Warning> listed = standing_;
    std::erase_if(listed, [](const auto& entry) { return entry.first.topic == Topic::predicted; });
    const auto is_kept = [&](const auto& entry) {
        const auto& [topic, first, second] = entry.first;
        if (topic == Topic::deadline || topic == Topic::margin) {
            return archive.keeps_ordering(first);
        }
        if (topic == Topic::built_in) {
            return archive.keeps(model::Variable(first));
        }
        return topic == Topic::constraint || archive.keeps(StepId(first));
    };
    archive.list_if(listed, is_kept, [&](std::pair<Key, Warning>& entry) {
        Key& key = entry.first;
        archive.choice(key.topic, Topic::constraint);
        if (key.topic == Topic::hold || key.topic == Topic::duration) {
            transfer_key_as<StepId>(archive, key.first);
        } else if (key.topic == Topic::built_in) {
            transfer_key_as<model::Variable>(archive, key.first);
        } else if (key.topic == Topic::constraint) {
            archive(key.first);
        } else {
            archive.ordering(key.first);
        }
        archive(entry.second);
    });
    standing_.merge(listed);
    archive(count_);
}

void ReleaseDecider::transfer(Archive& archive) {
    const auto transfer_group = [&](Group& group) { guards().transfer_group(archive, group); };
    wakeups_.transfer(archive, guards());
    archive.list(holds_, [&](std::pair<Group, Hold>& entry) {
        transfer_group(entry.first);
        archive.choice(entry.second.kind, WaitReason::Kind::withdrawn);
        archive(entry.second.trouble);
    });
    const auto is_kept = [&](Group group) { return guards().is_kept(archive, group); };
    archive.list_if(woken_, is_kept, transfer_group);
    archive.list_if(postponed_, is_kept, transfer_group);
    archive.table(is_uncovered_);
    archive(is_on_time_);
    is_on_time_ = is_on_time_ && plan_->on_time;
}

}  // namespace leeway::dispatcher
