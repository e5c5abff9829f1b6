#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "leeway/dispatcher/monitor/run_record.h"

namespace leeway::sim {

using pddl::StepId;
using stn::Time;

// Something besides a duration that befell a recorded run.
struct Incident {
    enum class Kind : std::uint8_t {
        failure,
        estimate,  // A controller's report of the time left.
        reading,
        fact,
        cancellation,  // This and the next two are an operator's, for one step.
        retry,
        settlement,
        pause,
        new_plan,
        new_order,
        abort,
        absence,  // Of a controller.
        restart,
        unseen_end,  // An attempt was stopped or never ended, so only a lower bound of its duration is known.
    };

    Kind kind = Kind::failure;
    Time time;
    std::string subject;      // The step, fact or fluent, if it has one.
    dispatcher::Input input;  // As recorded.
};

// Identifies which starts and ends have changed a variable so far, in whichever order.
struct WriteDigest {
    std::size_t count = 0;
    std::size_t hash = 0;

    bool operator==(const WriteDigest&) const = default;
};

// Keeps a digest for each variable of one run.
class WriteDigests {
public:
    // For the start of each attempt, and the end of each that finishes.
    void add(const pddl::Task& task, pddl::EventId event);
    WriteDigest of(pddl::Variable variable) const;

private:
    std::map<pddl::Variable, WriteDigest> digests_;
};

// What the world did in a run, by the names of steps, so that it can be done again under another plan or settings.
class Recording {
public:
    using IncidentId = std::size_t;

    struct Attempt {
        Time start;
        Time duration;
        bool has_ended = false;             // By itself. If not, it took longer than `duration`.
        std::optional<IncidentId> ending;   // A failure, or an unseen end.
        std::vector<IncidentId> incidents;  // Estimates, and an operator's commands until the next attempt.
    };
    using Attempts = std::vector<Attempt>;

    // An incident that belongs to no attempt.
    struct Scheduled {
        IncidentId incident = 0;
        WriteDigest writes;              // For news: what its variable had been through.
        std::optional<Time> resumed_at;  // For a pause.
    };

    // Takes each input that came from outside the dispatcher, with the task and the record after it.
    void add(Time time, const dispatcher::Input& input, std::span<const dispatcher::Output> decisions,
             const pddl::Task& task, const dispatcher::RunRecord& record);
    void add_restart(Time time) { note(Incident::Kind::restart, time); }
    // For the attempts that are still under way when the trace ends.
    void close(Time time, const pddl::Task& task, const dispatcher::RunRecord& record);

    const std::vector<Incident>& incidents() const { return incidents_; }
    const std::vector<Scheduled>& schedule() const { return schedule_; }
    // Steps that read the same count in the order of their releases, from 0. Null if there were fewer.
    const Attempts* attempts_of(const std::string& step, std::size_t occurrence) const;

private:
    IncidentId note(Incident::Kind kind, Time time, std::string subject = "", dispatcher::Input input = {});
    void add_input(Time time, const dispatcher::Input& input, const pddl::Task& task,
                   const dispatcher::RunRecord& record);
    void add_run_command(Time time, dispatcher::RunCommand control);
    void end_attempt(dispatcher::AttemptId id, Time time, const pddl::Task& task, const dispatcher::RunRecord& record);

    std::vector<Incident> incidents_;
    std::vector<Scheduled> schedule_;
    std::map<StepId, Attempts> attempts_;
    std::map<std::string, std::vector<StepId>> steps_by_name_;
    std::map<dispatcher::AttemptId, std::size_t> open_;  // With their places among their steps' attempts.
    std::optional<std::size_t> standing_pause_;          // Its place in the schedule.
    WriteDigests writes_;
};

}  // namespace leeway::sim
