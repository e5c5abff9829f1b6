#pragma once

#include <set>
#include <stop_token>
#include <string>
#include <vector>

#include "leeway/dispatcher/executive/jobs/stuck_work.h"
#include "leeway/model/schedule.h"

namespace leeway::dispatcher {

// What a planner needs for one job, as a value: the world that accepted work will leave, and when that work uses what.
// It has the problem's own objects and those that the job names, so its size does not follow the run's age.
struct JobProblem {
    // A fact or fluent that differs from the site's, or that accepted work uses. Times count from now.
    struct Entry {
        model::GroundSymbol symbol;
        std::vector<model::ObjectId> arguments;
        double value = 0;
        Time written;
        Time read;
        std::vector<model::Interval> loans;
        Allowance allowance = Allowance::anything;
    };

    const model::Task* site = nullptr;   // The run's first task. It never changes, so other threads may read it.
    std::vector<model::Object> objects;  // Their ids follow those of the site's.
    std::vector<Entry> entries;
    std::vector<std::string> other_facts;  // Reported facts that the run's task does not know.
    std::string name;
    std::string goal;
    Time now;
    Time separation;
    std::set<model::ObjectId> absent;  // The agents that are withdrawn, or have failed.
    std::set<model::ObjectId> busy;    // Those that have enough work waiting.
    std::string failed_job;            // A job that has failed, and restricts some entries. It may be empty.
    std::stop_token interrupt;         // It asks the planner to stop, for another job.
    bool is_last_try = false;          // See `JobPlan`.
};

// The parts of an open run that a job's problem is made from.
struct JobSurroundings {
    const model::Task& site;
    const model::Task& task;
    const JobRegistry& jobs;
    const RunRecord& record;
    const Bookings& bookings;
    const Timetable& timetable;
    std::function<double(Variable)> last_value;
};

// Takes a pass over the task's variables, and one over the work in hand.
JobProblem make_job_problem(const Job& job, const JobSurroundings& run, Time now);

}  // namespace leeway::dispatcher
