#pragma once

#include "kit/random_plans.h"
#include "leeway/dispatcher/executive/executive.h"

namespace leeway::test {

// Returns a policy with retries, deadlines, release times and gaps. One step in `one_bounded_in` gets duration bounds.
dispatcher::Policy random_policy(const model::Task& task, RandomPlans& random, int one_bounded_in);

// Returns a random input: a report on a running action, news, or an operator's command.
dispatcher::Input random_input(const model::Task& task, const dispatcher::Executive& executive, RandomPlans& random);

}  // namespace leeway::test
