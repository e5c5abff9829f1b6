#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "leeway/stn/network_file.h"
#include "leeway/support/errors.h"
#include "leeway/support/source_text.h"

// Public. From PDDL text to something that can be run.
namespace leeway::dispatcher {

// The texts are well formed, but the plan does not work, or cannot keep to its configuration.
class InvalidPlan : public InputError {
public:
    using InputError::InputError;
};

// A plan that has been validated, de-ordered and compiled. It never changes; copies are cheap, and threads may share
// it.
class Plan {
public:
    // `plan` is a planner's output, or an ordered plan as JSON. The configuration may have the keys tolerance, epsilon,
    // sensed, trust_durations, deadline, margin, on_missed_deadline, bounds, actions and gaps.
    // Throws InvalidPlan, or InputError for a text that cannot be read.
    Plan(const SourceText& domain, const SourceText& problem, const SourceText& plan,
         const SourceText& configuration = {"the configuration", "{}"});
    // Likewise, from files.
    static Plan read(const std::string& domain, const std::string& problem, const std::string& plan,
                     const std::string& configuration = "");

    std::size_t action_count() const;
    // If every action takes its planned time.
    stn::Time makespan() const;
    // For the user: each liberty that was taken in reading, each ordering that a run can watch but not enforce, and
    // why declared bounds would break the plan.
    const std::vector<std::string>& notices() const;

    // What `leeway partialize --plan-out` writes: the earliest schedule of the orderings that matter.
    std::string schedule() const;
    // What `leeway compile --out` writes. Throws InvalidPlan if a configured deadline cannot be met even on time.
    stn::NamedNetwork network() const;

private:
    friend class Dispatcher;
    struct Parts;

    std::shared_ptr<const Parts> parts_;
};

}  // namespace leeway::dispatcher
