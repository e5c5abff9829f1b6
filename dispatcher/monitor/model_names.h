#pragma once

#include "leeway/model/task.h"

namespace leeway::dispatcher {

using model::EventId;
using model::StepId;
using model::Variable;
using stn::Time;

class Archive;

}  // namespace leeway::dispatcher
