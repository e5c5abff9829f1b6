#pragma once

#include <string>
#include <vector>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/dispatcher/plan.h"

namespace leeway::dispatcher {

struct Plan::Parts {
    model::Task task;
    OrderedPlan ordered;  // The partializer's result, without configured constraints or delay-proofing.
    DispatchPlan compiled;
    std::vector<std::string> notices;
};

}  // namespace leeway::dispatcher
