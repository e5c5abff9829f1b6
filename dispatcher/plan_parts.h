#pragma once

#include <string>
#include <vector>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/dispatcher/loading/dispatch_settings.h"
#include "leeway/dispatcher/loading/loaded_plan.h"
#include "leeway/dispatcher/plan.h"

namespace leeway::dispatcher {

struct Plan::Parts : LoadedPlan {
    // Throws as Plan's constructor does. `settings_name` says where the settings are from.
    Parts(Sources texts, const DispatchSettings& given, const std::string& settings_name);
    Parts(LoadedPlan loaded, DispatchSettings given, const std::string& settings_name);

    DispatchSettings settings;
    Time input_makespan;
    OrderedPlan ordered;  // The partializer's result, without configured constraints or delay-proofing.
    DispatchPlan compiled;
    std::vector<std::string> notices;
};

}  // namespace leeway::dispatcher
