#pragma once

#include <exception>
#include <memory>
#include <optional>
#include <vector>

#include "leeway/dispatcher/dispatcher.h"
#include "leeway/dispatcher/engine/engine.h"
#include "leeway/dispatcher/plan_parts.h"
#include "leeway/model/lookup.h"

namespace leeway::dispatcher {

inline constexpr Time max_time = Time::from_ticks(Time::max_units * Time::ticks_per_unit);

struct RepairSearch::State {
    std::shared_ptr<const Repair> repair;
    std::shared_ptr<const void> plan;  // The job refers to the plan's task, and may outlive its run.
    RepairJob job;
    RepairResult result;
};

// The ids that the user knows attempts by. They are the executive's own until a retirement numbers those anew.
struct UserIds {
    std::vector<AttemptId> of_attempt;  // In the order of the executive's ids, and so ascending.
    AttemptId last = 0;

    AttemptId to_user(AttemptId id) const { return of_attempt.at(static_cast<std::size_t>(id - 1)); }
    // Returns 0 for an attempt that is retired. Throws InputError for an id that was never released.
    AttemptId to_own(AttemptId id) const;
};

// The state of a Dispatcher.
struct Dispatcher::Run {
    Run(std::shared_ptr<const Plan::Parts> parts, std::shared_ptr<const Repair> given);

    const Executive& executive() const { return engine.executive(); }
    const model::Task& task() const { return executive().task(); }
    bool has_queued() const { return !queued.empty() || !queued_for_jobs.empty(); }
    bool has_input() const { return !has_stepped || has_queued() || result || is_paused != executive().is_paused(); }

    // Queues a report about the attempt with this id of the user's, unless that is retired.
    template <class Report, class... Fields>
    void report(AttemptId id, Fields... fields) {
        if (const AttemptId own = ids.to_own(id); own != 0) {
            queued.emplace_back(Report{own, std::move(fields)...});
        }
    }
    // Throws InputError for a time that a trace's reader would refuse, which would make the whole trace useless.
    Time recordable(Time time) const;
    void begin_trace(const std::string& path, const trace::Header& header);
    void open_trace();
    Decisions step(Time time);
    Release to_release(const Dispatch& order) const;

    std::shared_ptr<const Plan::Parts> plan;
    std::shared_ptr<const Repair> repair;
    std::unique_ptr<trace::Storage> storage;
    Engine engine;
    std::size_t kept_parts = default_kept_parts;
    UserIds ids;
    std::vector<Input> queued;
    std::vector<Input> queued_for_jobs;
    std::vector<JobStatus> changed_jobs;          // In the last step.
    std::vector<std::string> jobs_of_releases;    // Likewise; empty for a run of one plan.
    std::shared_ptr<RepairSearch::State> search;  // The search that has been given out.
    std::optional<RepairResult> result;           // The result of a search, until the next `step`.
    bool is_paused = false;  // The state that the user asked for. `step` passes it on to the executive.
    bool has_stepped = false;
    Time now;
    std::exception_ptr fault;        // Why the trace lacks some of the engine's decisions.
    std::vector<Dispatch> restored;  // The open releases in a restored trace, with the user's ids.
    std::optional<model::StepFinder> finder;

private:
    void command(RunCommand::Kind kind, bool is_automatic, std::vector<Output>& outputs);
    void apply_inputs(std::vector<Output>& outputs);
    void propose(const RepairResult& found, std::vector<Output>& outputs);
    Decisions to_decisions(const std::vector<Output>& outputs);
    void retire(Decisions& decisions);
    std::optional<RepairSearch> take_search();
};

}  // namespace leeway::dispatcher
