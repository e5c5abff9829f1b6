#pragma once

#include "kit/random_plans.h"
#include "leeway/dispatcher/executive/executive.h"

namespace leeway::test {

// Returns a policy with retries, deadlines, release times and gaps. One step in `one_bounded_in` gets duration bounds.
dispatcher::Policy random_policy(const model::Task& task, RandomPlans& random, int one_bounded_in);

// Returns a random input: a report on a running action, news, or an operator's command.
dispatcher::Input random_input(const model::Task& task, const dispatcher::Executive& executive, RandomPlans& random);

// Returns one to three of the task's own steps, to be done once more. Most such plans are invalid.
dispatcher::Extension random_extension(const model::Task& task, RandomPlans& random);

}  // namespace leeway::test
