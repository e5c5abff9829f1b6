#pragma once

#include <map>
#include <string>
#include <vector>

#include "dispatcher/runner/script_file.h"
#include "leeway/dispatcher/executive/executive.h"

// The task and the settings of a script, for the runner and for tests in C++.
namespace leeway::test {

struct Setup {
    dispatcher::OrderingMode ordering_mode = dispatcher::OrderingMode::delay_proof;
    dispatcher::Pacing pacing = dispatcher::Pacing::logical;
    std::string configuration = "{}";  // The text of a configuration file.
    bool is_open = false;
};

// A task's domain, problem and plan, or the parts that `simple_task` takes in place of the domain and problem.
class TaskText {
public:
    // Throws InputError if the statements are malformed. Their PDDL is not read yet.
    explicit TaskText(const std::vector<Statement>& statements);

    model::Task read() const;

private:
    std::string part(const std::string& keyword) const;

    std::map<std::string, std::string> parts_;  // By keyword.
};

Setup setup_from(const std::vector<Statement>& statements);

// Returns the task that the lines describe. They may use the examples in executive/scripts/examples.script.
model::Task example_task(const std::string& lines);

dispatcher::DispatchPlan compile_with(const model::Task& task, const Setup& setup);

}  // namespace leeway::test
