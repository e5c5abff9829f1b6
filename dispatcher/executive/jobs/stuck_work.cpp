#include "leeway/dispatcher/executive/jobs/stuck_work.h"

#include <algorithm>
#include <ranges>
#include <set>
#include <utility>

namespace leeway::dispatcher {
namespace {

// A step waits for the steps of earlier jobs that it interferes with, and for any job that holds what it has to borrow.
class StuckWork {
public:
    StuckWork(const model::Task& task, const RunRecord& record, const Bookings& bookings)
        : task_(task), record_(record), loans_(bookings.loans_by_job()) {}

    std::map<Variable, Allowance> find(const JobRegistry& jobs) && {
        for (std::size_t known = SIZE_MAX; std::exchange(known, held_.size()) != held_.size();) {
            allowed_.clear();
            std::ranges::for_each(std::views::values(jobs.in_hand()), [this](const Job& job) { take(job); });
        }
        std::ranges::for_each(held_, [this](Variable resource) { allowed_[resource] = Allowance::nothing; });
        return std::move(allowed_);
    }

private:
    // Calls `visit(variable, need)` with the least allowance that each of the step's accesses takes.
    template <class Visit>
    void for_each_need(const Job& job, StepId step, const Visit& visit) {
        task_.for_each_event(step, [&](EventId event) {
            for (const auto& [variable, uses] : task_.accesses[event]) {
                if (std::ranges::count(loans_[&job], variable, &Loan::resource) > 0) {
                    visit(variable, Allowance::borrowing);
                } else if (uses != model::Uses{model::Use::shift}) {  // A counter holds nobody up.
                    visit(variable, uses.writes() ? Allowance::anything : Allowance::reading);
                }
            }
        });
    }

    bool is_stuck(const Job& job, StepId step) {
        bool must_wait = false;
        for_each_need(job, step, [&](Variable variable, Allowance need) {
            const auto found = allowed_.find(variable);
            const Allowance allowed = found != allowed_.end() ? found->second : Allowance::anything;
            must_wait = must_wait || (allowed != Allowance::anything && allowed != need) || held_.contains(variable);
        });
        const Phase phase = record_.steps[step].phase;
        return phase == Phase::failed || (phase == Phase::pending && must_wait);
    }

    void take(const Job& job) {
        const std::vector<StepId> steps = job.steps();
        const auto first = std::ranges::find_if(steps, [&](StepId step) { return is_stuck(job, step); });
        if (first == steps.end()) {
            return;
        }
        const bool has_begun = record_.steps[*first].phase == Phase::failed;
        for (const Loan& loan : loans_[&job]) {
            if ((loan.first < *first || (loan.first == *first && has_begun)) && loan.last >= *first) {
                held_.insert(loan.resource);
            }
        }
        for (const StepId step : std::span(first, steps.end())) {
            if (const Phase phase = record_.steps[step].phase; phase == Phase::pending || phase == Phase::failed) {
                for_each_need(job, step, [this](Variable variable, Allowance need) {
                    Allowance& allowed = allowed_[variable];
                    const bool is_alike = allowed == Allowance::anything || allowed == need;
                    allowed = is_alike && need != Allowance::anything ? need : Allowance::nothing;
                });
            }
        }
    }

    const model::Task& task_;
    const RunRecord& record_;
    std::map<const Job*, std::vector<Loan>> loans_;
    std::set<Variable> held_;
    std::map<Variable, Allowance> allowed_;  // By the jobs that have been taken so far.
};

}  // namespace

std::map<Variable, Allowance> find_restrictions(const model::Task& task, const JobRegistry& jobs,
                                                const RunRecord& record, const Bookings& bookings) {
    return jobs.first_failed() != nullptr ? StuckWork(task, record, bookings).find(jobs)
                                          : std::map<Variable, Allowance>();
}

}  // namespace leeway::dispatcher
