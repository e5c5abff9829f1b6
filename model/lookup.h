#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/model/task.h"
#include "leeway/support/errors.h"

// Finds the parts of a task from their PDDL text. Case, spacing and the outer parentheses do not matter. On bad input,
// every function here throws InputError, with a message that has no position.
namespace leeway::model {

// The error for a fact or fluent whose objects exist, but are not of the declared types.
class ArgumentTypeError : public InputError {
public:
    using InputError::InputError;
};

// Finds a fluent such as "(fuel truck1)". Throws if neither the problem nor the plan mentions it.
Variable find_fluent(const Task& task, std::string_view text);
// Finds a fact such as "(open door1)". Returns an invalid id if the task does not use it. Throws for a derived fact.
Variable find_fact(const Task& task, std::string_view text, bool value);
// Finds the fact or fluent that news is about. A fact is true unless `value` is 0. If the task does not have the atom,
// arguments of the wrong type are refused. `find_fact` accepts them, because it also serves stored traces.
Variable find_observed(const Task& task, std::string_view text, bool is_fact, double value);

// Returns the text in standard spelling, such as "(open door1)".
std::string canonical(std::string_view text);

struct GroundAction {
    ActionId action;
    std::vector<ObjectId> arguments;
    std::string name;  // "(drive t a b)"
};

// Finds any ground action that the domain and the objects allow, whether or not a plan has it.
GroundAction find_action(const Signature& domain, const Objects& objects, std::string_view text);

// An index of steps by their text. Building it takes one pass over the plan.
class StepFinder {
public:
    explicit StepFinder(const Task& task);

    // Returns the steps named "(drive t a b)", at least one, by start time. "(drive t a b)#2" selects only the second.
    std::vector<StepId> find_all(std::string_view text) const;
    // Returns the one step with this text. Throws if several steps share it.
    StepId find_one(std::string_view text) const;

private:
    std::map<std::string, std::vector<StepId>> steps_;
};

}  // namespace leeway::model
