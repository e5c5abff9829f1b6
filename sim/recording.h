#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/dispatcher/trace/record.h"

namespace leeway::sim {

using model::StepId;
using stn::Time;

// Something that happened in a recorded run, other than a duration.
struct Incident {
    enum class Kind : std::uint8_t {
        failure,
        estimate,  // A controller's report of the time left.
        reading,
        fact,
        cancellation,  // `cancellation`, `retry` and `settlement` are an operator's commands for one step.
        retry,
        settlement,
        pause,
        new_plan,
        new_order,
        abort,
        absence,  // Some steps had no controller.
        restart,
        unseen_end,  // An attempt was stopped or never ended, so only a lower bound of its duration is known.
    };

    Kind kind = Kind::failure;
    Time time;
    std::string subject;      // The step, fact or fluent, if it has one.
    dispatcher::Input input;  // As recorded.
};

// A digest of the starts and ends that have changed a variable so far. Their order does not affect it.
struct WriteDigest {
    std::size_t count = 0;
    std::size_t hash = 0;

    bool operator==(const WriteDigest&) const = default;
};

// Keeps a digest for each variable of one run.
class WriteDigests {
public:
    // Adds the event's writes. Call it for the start of each attempt, and for the end of each attempt that finishes.
    void add(const model::Task& task, model::EventId event);
    WriteDigest of(model::Variable variable) const;

private:
    std::map<model::Variable, WriteDigest> digests_;
};

// What the environment did in a run. Steps are found by name, so it can be replayed with another plan or settings.
class Recording {
public:
    using IncidentId = std::size_t;

    struct Attempt {
        Time start;
        Time duration;
        bool has_ended = false;             // Whether it ended by itself. If not, it needed more than `duration`.
        std::optional<IncidentId> ending;   // A failure, or an unseen end.
        std::vector<IncidentId> incidents;  // Estimates, and an operator's commands until the next attempt.
    };
    using Attempts = std::vector<Attempt>;

    // An incident that belongs to no attempt.
    struct Scheduled {
        IncidentId incident = 0;
        WriteDigest writes;              // For news: the writes to its variable until then.
        std::optional<Time> resumed_at;  // For a pause: when the run was resumed.
    };

    // Adds a trace's record, which the executive has just handled.
    void add(const trace::Record& record, const dispatcher::Executive& executive);
    // Ends the attempts that are still running when the trace ends.
    void close(Time time, const model::Task& task, const dispatcher::RunRecord& record);

    const std::vector<Incident>& incidents() const { return incidents_; }
    const std::vector<Scheduled>& schedule() const { return schedule_; }
    // Returns a step's attempts, or null. `occurrence` counts steps with the same name, in order of release, from 0.
    const Attempts* attempts_of(const std::string& step, std::size_t occurrence) const;

private:
    IncidentId note(Incident::Kind kind, Time time, std::string subject = "", dispatcher::Input input = {});
    void add_input(Time time, const dispatcher::Input& input, const model::Task& task,
                   const dispatcher::RunRecord& record);
    void add_run_command(Time time, dispatcher::RunCommand command);
    void end_attempt(dispatcher::AttemptId id, Time time, const model::Task& task, const dispatcher::RunRecord& record);

    std::vector<Incident> incidents_;
    std::vector<Scheduled> schedule_;
    std::map<StepId, Attempts> attempts_;
    std::map<std::string, std::vector<StepId>> steps_by_name_;
    std::map<dispatcher::AttemptId, std::size_t> open_;  // Each running attempt's index among its step's attempts.
    std::optional<std::size_t> active_pause_;            // Index into `schedule_` of the pause in effect.
    WriteDigests writes_;
    bool is_opened_ = false;
};

}  // namespace leeway::sim
