#include "leeway/dispatcher/executive/jobs/job_registry.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "leeway/dispatcher/monitor/archive.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

// FNV-1a. Snapshots store it, so it must never change. Runs of white space count as one, and not at a text's ends.
std::uint64_t digest_of_job(const AddJob& job) {
    std::uint64_t digest = 0xCBF29CE484222325;
    const auto take = [&](unsigned char byte) { digest = (digest ^ byte) * 0x100000001B3; };
    const std::string numbers = fmt::format("{} {}", job.due ? job.due->text() : "", job.priority);
    for (const std::string* text : {&job.objects, &job.init, &job.goal, &job.plan, &numbers}) {
        bool owes_space = false;
        for (const char c : trimmed(*text)) {
            const bool is_space = c == ' ' || c == '\t' || c == '\r' || c == '\n';
            if (!is_space && owes_space) {
                take(' ');
            }
            owes_space = is_space;
            if (!is_space) {
                take(static_cast<unsigned char>(c));
            }
        }
        take(0);
    }
    return digest;
}

void transfer_status(Archive& archive, JobStatus& job) {
    archive.choice(job.state, JobState::dropped);
    archive(job.name, job.is_over, job.is_late, job.agent, job.priority, job.due, job.added, job.begun, job.end,
            job.reason);
}

void transfer_job(Archive& archive, Job& job) {
    transfer_status(archive, job.status);
    archive(job.digest, job.first, job.step_count, job.goal, job.safe_ends);
    if (archive.is_set(job.ending)) {
        archive.choice(*job.ending, JobState::dropped);
    }
    if (archive.version() < 2) {
        job.still_since = job.status.begun.value_or(job.status.added);
        return;
    }
    archive(job.still_since, job.overtaken);
    if (archive.is_set(job.planning)) {
        archive(job.planning->number, job.planning->named, job.planning->is_blocked, job.planning->awaited);
    }
}

}  // namespace

const JobStatus* JobRegistry::find(std::string_view name) const {
    if (const auto found = first_steps_.find(name); found != first_steps_.end()) {
        return &in_hand_.at(found->second).status;
    }
    if (const Job* job = unplanned_.find(name)) {
        return &job->status;
    }
    const auto found = ended_.find(name);
    return found == ended_.end() ? nullptr : &found->second.status;
}

const JobStatus* JobRegistry::find_repeated(const AddJob& job) const {
    if (job.name.empty() || job.name.size() > max_job_name_bytes || printable(job.name) != job.name ||
        trimmed(job.name) != job.name || job.name.find_first_of("\t\n") != std::string::npos) {
        throw InputError(fmt::format(
            "a job's name has 1 to {} bytes, with no control character, and no space at an end", max_job_name_bytes));
    }
    if (job.objects.size() + job.init.size() + job.goal.size() + job.plan.size() > max_job_bytes) {
        throw JobError(RefusalCause::too_large,
                       fmt::format("a job's texts may have {} KiB in all", max_job_bytes >> 10U));
    }
    if (const JobStatus* earlier = find(job.name)) {
        const Job* open = in_hand(job.name) != nullptr ? in_hand(job.name) : unplanned_.find(job.name);
        const std::uint64_t digest = open != nullptr ? open->digest : ended_.at(job.name).digest;
        if (digest != digest_of_job(job)) {
            throw JobError(RefusalCause::name_taken, "the name is taken by another job");
        }
        return earlier;
    }
    if (is_closed_) {
        throw JobError(RefusalCause::closed, "the run is closed");
    }
    if (priorities_.size() >= max_jobs_in_hand || steps_in_hand_ >= max_steps_in_hand) {
        throw JobError(
            RefusalCause::too_many_jobs,
            fmt::format("the run has {} jobs with {} steps in hand, and takes no more beyond {} or {}; try again when "
                        "some are over",
                        priorities_.size(), steps_in_hand_, max_jobs_in_hand, max_steps_in_hand));
    }
    if (job.due && *job.due < Time()) {
        throw InputError("a due time cannot be negative");
    }
    return nullptr;
}

Job JobRegistry::make_job(const AddJob& job, Time now) {
    ++totals_->added;
    priorities_.insert(job.priority);
    return {.status = {.name = job.name, .priority = job.priority, .due = job.due, .added = now},
            .digest = digest_of_job(job),
            .goal = job.goal,
            .still_since = now};
}

Job& JobRegistry::place(Job job, const model::Task& task, StepId first) {
    job.first = first;
    job.step_count = task.step_count() - first.index();
    job.status.reason.clear();
    if (const model::ObjectId agent = model::agent_of(task.plan, job.steps()); agent.valid()) {
        job.status.agent = task.objects[agent].name;
    }
    first_steps_.emplace(job.status.name, first);
    steps_in_hand_ += job.step_count;
    return in_hand_[first] = std::move(job);
}

Job JobRegistry::remove(const Job& job) {
    if (job.step_count == 0) {
        return unplanned_.take(job);
    }
    steps_in_hand_ -= job.step_count;
    first_steps_.erase(job.status.name);
    return std::move(in_hand_.extract(StepId(job.first)).mapped());
}

Job& JobRegistry::add(const AddJob& job, const model::Task& task, StepId first, Time now) {
    return place(make_job(job, now), task, first);
}

Job& JobRegistry::add_unplanned(const AddJob& job, std::vector<model::ObjectId> named, Time now) {
    Job added = make_job(job, now);
    added.planning = {goal_job_count_++, std::move(named)};
    added.status.reason = "it has no plan yet";
    return unplanned_.add(std::move(added));
}

Job& JobRegistry::give_steps(const Job& job, const model::Task& task, StepId first) {
    Job planned = remove(job);
    planned.planning->is_blocked = false;
    planned.planning->awaited.clear();
    return place(std::move(planned), task, first);
}

Job& JobRegistry::take_steps(const Job& job, const std::string& reason, Time now) {
    Job waiting = remove(job);
    waiting.first = {};
    waiting.step_count = 0;
    waiting.safe_ends.clear();
    waiting.status.agent.clear();
    waiting.status.end.reset();
    waiting.status.is_late = now >= waiting.status.due.value_or(Time::max());
    waiting.status.reason = reason;
    return unplanned_.add(std::move(waiting));
}

// The warning is repeated each time that the count has doubled.
std::vector<const Job*> JobRegistry::count_overtaking(const Job& done, const RunRecord& record) {
    constexpr std::size_t first_warning = 10;
    std::vector<const Job*> starved;
    const auto count = [&](Job& job) {
        if (job.status.priority >= done.status.priority || job.still_since > done.status.added ||
            job.status.state == JobState::failed || (job.planning && job.planning->is_blocked) ||
            std::ranges::any_of(job.steps(), [&](StepId step) { return record.steps[step].is_under_way(); })) {
            return;
        }
        ++job.overtaken;
        if (job.overtaken % first_warning == 0 && std::has_single_bit(job.overtaken / first_warning)) {
            starved.push_back(&job);
        }
    };
    if (*priorities_.begin() < done.status.priority) {
        std::ranges::for_each(std::views::values(in_hand_), count);
        unplanned_.for_each(count);
    }
    return starved;
}

void JobRegistry::end(const Job& job) {
    const JobStatus& status = job.status;
    if (status.state == JobState::done) {
        ++totals_->done;
        totals_->late += status.is_late ? 1 : 0;
        totals_->waiting += (status.begun.value() - status.added).units();
        totals_->flow += (status.end.value() - status.added).units();
        totals_->lateness += status.is_late ? (status.end.value() - status.due.value()).units() : 0;
    } else if (status.state == JobState::failed) {
        ++totals_->failed;
        note_failure(describe(status));
    } else {
        ++totals_->dropped;
    }
    remember({status, job.digest});
    priorities_.erase(priorities_.find(status.priority));
    remove(job);
}

void JobRegistry::remember(Ended job) {
    if (ended_names_.size() == remembered_jobs) {
        ended_.erase(ended_names_.front());
        ended_names_.pop_front();
    }
    ended_names_.push_back(job.status.name);
    Archive::require(ended_.emplace(ended_names_.back(), std::move(job)).second, "it has a job twice");
}

void JobRegistry::forget_ended() {
    ended_.clear();
    ended_names_.clear();
}

Job& JobRegistry::set_priority(Job& job, std::int64_t priority) {
    priorities_.erase(priorities_.find(job.status.priority));
    priorities_.insert(priority);
    if (job.step_count > 0) {
        job.status.priority = priority;
        return job;
    }
    Job waiting = unplanned_.take(job);
    waiting.status.priority = priority;
    return unplanned_.add(std::move(waiting));
}

std::vector<JobStatus> JobRegistry::last_ended(std::size_t count) const {
    std::vector<JobStatus> jobs;
    for (std::size_t at = ended_.size() - std::min(count, ended_.size()); at < ended_.size(); ++at) {
        jobs.push_back(ended_.at(ended_names_[at]).status);
    }
    return jobs;
}

const Job* JobRegistry::job_of(StepId step) const {
    const auto after = in_hand_.upper_bound(step);
    const Job* job = after == in_hand_.begin() ? nullptr : &std::prev(after)->second;
    return job != nullptr && step.index() < job->first.index() + job->step_count ? job : nullptr;
}

Job* JobRegistry::job_of(StepId step) {
    const Job* job = std::as_const(*this).job_of(step);
    return job == nullptr ? nullptr : &in_hand_.at(job->first);
}

const Job* JobRegistry::in_hand(std::string_view name) const {
    const auto found = first_steps_.find(name);
    return found == first_steps_.end() ? nullptr : &in_hand_.at(found->second);
}

Job* JobRegistry::in_hand(std::string_view name) {
    const Job* job = std::as_const(*this).in_hand(name);
    return job == nullptr ? nullptr : job_of(job->first);
}

void JobRegistry::set_withdrawn(model::ObjectId agent, bool is_withdrawn) {
    if (is_withdrawn) {
        withdrawn_.insert(agent);
    } else {
        withdrawn_.erase(agent);
    }
}

const Job* JobRegistry::first_failed() const {
    const auto found =
        std::ranges::find(in_hand_, JobState::failed, [](const auto& entry) { return entry.second.status.state; });
    return found != in_hand_.end() ? &found->second : nullptr;
}

std::set<model::ObjectId> JobRegistry::absent_agents(const model::Task& task) const {
    std::set<model::ObjectId> absent = withdrawn_;
    for (const auto& [first, job] : in_hand_) {
        if (job.status.state == JobState::failed && !job.status.agent.empty()) {
            absent.insert(task.objects.find(job.status.agent));
        }
    }
    return absent;
}

std::set<model::ObjectId> JobRegistry::busy_agents(const model::Task& task, std::int64_t priority) const {
    std::map<std::string_view, std::size_t> counts;
    std::set<model::ObjectId> busy;
    for (const auto& [first, job] : in_hand_) {
        if (job.is_movable() && job.status.priority >= priority && !job.status.agent.empty() &&
            ++counts[job.status.agent] == max_waiting_per_agent) {
            busy.insert(task.objects.find(job.status.agent));
        }
    }
    return busy;
}

model::ObjectId JobRegistry::withholder_of(const model::Task& task, StepId step) const {
    const Job* job = withdrawn_.empty() ? nullptr : job_of(step);
    if (job == nullptr || job->status.begun) {
        return {};
    }
    for (const StepId each : job->steps()) {
        for (const model::ObjectId object : task.plan.arguments[each]) {
            if (withdrawn_.contains(object)) {
                return object;
            }
        }
    }
    return {};
}

void JobRegistry::transfer(Archive& archive) {
    archive.list(in_hand_, [&](std::pair<StepId, Job>& entry) {
        Job& job = entry.second;
        transfer_job(archive, job);
        Archive::require(job.first.valid() && job.first.index() + job.step_count <= archive.task().step_count(),
                         "it lacks the steps of a job");
        entry.first = job.first;
    });
    std::vector<Ended> ended;
    std::ranges::for_each(ended_names_, [&](const std::string& name) { ended.push_back(ended_.at(name)); });
    archive.list(ended, [&](Ended& job) {
        transfer_status(archive, job.status);
        archive(job.digest);
    });
    archive(totals_->added, totals_->done, totals_->failed, totals_->dropped, totals_->late, totals_->waiting,
            totals_->flow, totals_->lateness, withdrawn_, is_closed_, first_failure_);
    std::vector<Job> waiting;
    std::ranges::copy(std::views::values(unplanned_.all()), std::back_inserter(waiting));
    if (archive.version() >= 2) {
        archive(goal_job_count_);
        archive.list(waiting, [&](Job& job) {
            transfer_job(archive, job);
            Archive::require(job.planning && job.step_count == 0, "it has a job that cannot be planned");
        });
    }
    if (!archive.is_reading()) {
        return;
    }
    std::ranges::for_each(waiting, [this](Job& job) { unplanned_.add(std::move(job)); });
    for_each([this](const Job& job) { priorities_.insert(job.status.priority); });
    for (const auto& [first, job] : in_hand_) {
        first_steps_.emplace(job.status.name, first);
        steps_in_hand_ += job.step_count;
    }
    std::ranges::for_each(ended, [this](Ended& job) { remember(std::move(job)); });
}

}  // namespace leeway::dispatcher
