#pragma once

#include <map>
#include <string_view>
#include <utility>
#include <vector>

#include "leeway/dispatcher/executive/executive.h"

namespace leeway::sim {

// Changes to try on a copy of a run.
struct WhatIf {
    std::vector<std::pair<stn::Time, dispatcher::Input>> inputs;
    std::map<model::StepId, stn::Time> extra;  // Added to a step's duration.
    bool repairs = false;

    // Adds a sentence such as "truck2 is out for 30", about the run as it stands at `now`. Throws InputError.
    void add(std::string_view sentence, const dispatcher::Executive& executive, stn::Time now);
};

}  // namespace leeway::sim
