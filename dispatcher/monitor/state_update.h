#pragma once

#include <string>

#include "leeway/model/variables.h"
#include "leeway/stn/time.h"

namespace leeway::dispatcher {

// News: a measured value of a fluent or a fact, which corrects the model. A fact is 1 or 0.
struct StateUpdate {
    model::Variable variable;
    double value = 0;
    std::string other_fact;  // In place of the variable: a fact that the plan does not mention, but a later one may.
    stn::Time age;           // How long before this input the value was measured, in plan time.
};

}  // namespace leeway::dispatcher
