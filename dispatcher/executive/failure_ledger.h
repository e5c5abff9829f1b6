#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "leeway/dispatcher/executive/messages.h"
#include "leeway/dispatcher/monitor/run_record.h"

namespace leeway::dispatcher {

class Archive;

// What becomes of a step that has failed.
enum class AfterFailure : std::uint8_t { by_policy, hold };

// Keeps what has gone wrong in a run and is not resolved: the failures, the cancels with no answer, and the halt.
// It gives each Cancel and the Halt once.
class FailureLedger {
public:
    FailureLedger(RunRecord& record, std::vector<Output>& outputs) : record_(&record), outputs_(&outputs) {}

    // Records a failure, unless the step has one already. An invalid step stands for the whole run.
    void note_failure(StepId step, Time time, const std::string& message);
    void clear_failure(StepId step) { failures_.erase(step); }
    // Clears the failures that a revision resolves. It is valid from the current state, so only the steps that have
    // really failed keep theirs.
    void clear_for_revision();
    bool has_failures() const { return !failures_.empty(); }
    bool has_failure(StepId step) const { return failures_.contains(step); }
    // A step that ends while the run is stopping has no failure of its own.
    std::string failure_of(StepId step) const {
        return has_failure(step) ? failures_.at(step).message : "it has been stopped";
    }
    std::optional<std::string> first_failure() const;
    // Returns the pending steps that have a failure: a timed literal has made one of their conditions false.
    std::vector<StepId> doomed_steps() const;

    // Records that neither news nor an operator could make the run succeed.
    void give_up() { is_given_up_ = true; }
    // Returns whether the run is given up, and no new plan can be expected to save it.
    bool is_hopeless(bool expects_new_plans) const {
        return is_given_up_ && (!expects_new_plans || has_failure(StepId()));
    }

    // Cancels a running step. The step keeps its resources until its controller answers.
    void cancel(StepId step, const std::string& reason, AfterFailure after_failure);
    // Returns the reason of the attempt's unanswered cancel; null if it has none.
    const std::string* cancel_reason(AttemptId id) const;
    bool is_cancelling(AttemptId id) const { return cancels_.contains(id); }
    // Removes the cancel, if any, of an attempt that has ended. Returns what becomes of its step if it has failed.
    AfterFailure close_cancel(AttemptId id);

    // Cancels a running step that a new plan does without. The step is *unwanted* until `take_unwanted`.
    void cancel_unwanted(StepId step);
    bool is_unwanted(StepId step) const { return unwanted_.contains(step); }
    bool take_unwanted(StepId step) { return unwanted_.erase(step) > 0; }
    bool cancels_only_unwanted() const { return cancels_.size() == unwanted_.size(); }

    // Stops the run, unless it is stopping already, and cancels all running steps.
    void begin_halt(Outcome outcome, const std::string& reason);
    const std::optional<Halt>& halt() const { return halt_; }
    // Cancels a running step if the run is stopping.
    void cancel_if_halting(StepId step);

    // Checks the ledger against the record. It visits every step.
    void check_invariants() const;

    void transfer(Archive& archive);

private:
    struct Failure {
        std::size_t number = 0;  // Counts up in the order of the failures.
        std::string message;
    };

    struct OpenCancel {
        std::string reason;
        AfterFailure after_failure = AfterFailure::by_policy;
    };

    RunRecord* record_;
    std::vector<Output>* outputs_;
    std::map<StepId, Failure> failures_;
    std::size_t failure_count_ = 0;
    bool is_given_up_ = false;
    std::map<AttemptId, OpenCancel> cancels_;
    std::set<StepId> unwanted_;
    std::optional<Halt> halt_;
};

}  // namespace leeway::dispatcher
