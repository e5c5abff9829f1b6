#pragma once

#include <functional>
#include <map>
#include <set>
#include <string_view>
#include <utility>

#include "leeway/dispatcher/executive/jobs/job.h"

namespace leeway::dispatcher {

// The jobs that wait for a plan, the most urgent first, and then by arrival.
class UnplannedJobs {
public:
    using Rank = std::pair<std::int64_t, std::uint64_t>;

    const std::map<Rank, Job>& all() const { return jobs_; }
    // Both overloads return null if there is no such job.
    const Job* find(std::string_view name) const {
        const auto found = ranks_.find(name);
        return found == ranks_.end() ? nullptr : &jobs_.at(found->second);
    }
    Job* find(std::string_view name) {
        const auto found = ranks_.find(name);
        return found == ranks_.end() ? nullptr : &jobs_.at(found->second);
    }
    template <class Visit>
    void for_each(const Visit& visit) {
        for (auto& [rank, job] : jobs_) {
            visit(job);
        }
    }

    Job& add(Job job) {
        const Rank rank(~job.status.priority, job.planning.value().number);
        ranks_.emplace(job.status.name, rank);
        if (job.status.due && !job.status.is_late) {
            due_times_.emplace(*job.status.due, rank);
        }
        return jobs_.emplace(rank, std::move(job)).first->second;
    }

    Job take(const Job& job) {
        const Rank rank = ranks_.extract(job.status.name).mapped();
        due_times_.erase({job.status.due.value_or(stn::Time()), rank});
        return std::move(jobs_.extract(rank).mapped());
    }

    // Returns the first due time of a job that is not late yet.
    std::optional<stn::Time> next_due_time() const {
        return due_times_.empty() ? std::nullopt : std::optional(due_times_.begin()->first);
    }
    // Marks a job whose due time has come as late, and returns it; null if there is none.
    const Job* take_late(stn::Time now) {
        if (next_due_time().value_or(stn::Time::max()) > now) {
            return nullptr;
        }
        Job& job = jobs_.at(due_times_.extract(due_times_.begin()).value().second);
        job.status.is_late = true;
        return &job;
    }

private:
    std::map<Rank, Job> jobs_;
    std::map<std::string, Rank, std::less<>> ranks_;
    std::set<std::pair<stn::Time, Rank>> due_times_;
};

}  // namespace leeway::dispatcher
