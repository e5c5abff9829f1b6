#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "leeway/stn/network_file.h"
#include "leeway/support/errors.h"
#include "leeway/support/source_text.h"

// Public. Turns PDDL text into a plan that can be run.
namespace leeway::dispatcher {

// The error for well-formed texts whose plan is invalid, or cannot meet its configuration.
class InvalidPlan : public InputError {
public:
    using InputError::InputError;
};

// A plan that has been validated, partialized and compiled. It is immutable, cheap to copy and thread-safe.
class Plan {
public:
    // `plan` is a planner's output, or an ordered plan as JSON. The configuration may have the keys tolerance, epsilon,
    // sensed, trust_durations, deadline, margin, on_missed_deadline, bounds, actions and gaps.
    // Throws InvalidPlan, or InputError for a text that cannot be read.
    Plan(const SourceText& domain, const SourceText& problem, const SourceText& plan,
         const SourceText& configuration = {"the configuration", "{}"});
    // Reads the files at these paths, and then does what the constructor does.
    static Plan read(const std::string& domain, const std::string& problem, const std::string& plan,
                     const std::string& configuration = "");

    std::size_t action_count() const;
    // Returns the makespan if every action takes its planned duration.
    stn::Time makespan() const;
    // Returns messages for the user: each irregularity that was accepted in the input, each ordering that a run can
    // watch but not enforce, and why declared bounds would break the plan.
    const std::vector<std::string>& notices() const;

    // Returns the earliest schedule of the ordered plan, as `leeway partialize --plan-out` writes it.
    std::string schedule() const;
    // Returns the network that `leeway compile --out` writes. Throws InvalidPlan if a configured deadline cannot be met
    // even with planned durations.
    stn::NamedNetwork network() const;

private:
    friend class Dispatcher;
    friend class ExtendedPlan;
    friend class ExtendedDispatcher;
    struct Parts;

    explicit Plan(std::shared_ptr<const Parts> parts);

    std::shared_ptr<const Parts> parts_;
};

}  // namespace leeway::dispatcher
