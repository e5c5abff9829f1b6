#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/model/task.h"

namespace leeway::model {

// Builds a task from ground steps, for a format that has no domain of actions. It gives the task no reader.
// Names are turned to lower case. The caller checks its user's input: a misuse of the builder is an internal error.
class TaskBuilder {
public:
    struct Step {
        std::string action;
        std::vector<ObjectId> arguments;
        Time start;
        Time duration;  // Positive.
        std::vector<Condition> at_start;
        std::vector<Condition> throughout;
        std::vector<Condition> at_end;
        std::vector<Effect> start_effects;
        std::vector<Effect> end_effects;
    };

    TaskBuilder(std::string_view domain_name, std::string_view problem_name);
    // Goes on with a task from `build`. All its ids stay, but the next `build` takes a pass over the whole plan.
    explicit TaskBuilder(Task built);

    // The next three functions add what is new, and otherwise return the known id. A fact is false at first, and a
    // level is 0. A predicate, function or action takes the same number of arguments everywhere.
    ObjectId object(std::string_view name, std::string_view type = "object");
    Variable fact(std::string_view predicate, const std::vector<ObjectId>& arguments = {});
    Variable level(std::string_view function, const std::vector<ObjectId>& arguments = {});

    // Sets an initial value. A fact is 1 or 0.
    void set_initial(Variable variable, double value) { task_.initial_values[variable] = value; }

    // These make conditions and effects on levels. For a fact, write `Condition::literal` or `{Change::add, fact}`.
    Condition compare(Variable level, Comparator comparator, double value);
    Effect change(Variable level, Change change, double amount);

    // Steps must be added in the order of their start times.
    StepId add_step(const Step& step);
    void add_goal(Condition condition) { task_.goal.push_back(condition); }

    Task build() &&;

private:
    Variable variable(std::string_view name, bool is_function, std::span<const ObjectId> arguments);
    ExpressionId expression(const Term& term);
    void add_event(std::span<const Condition> conditions, std::span<const Effect> effects);

    Task task_;
};

}  // namespace leeway::model
