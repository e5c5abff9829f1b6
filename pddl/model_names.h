#pragma once

#include "leeway/model/reader.h"

namespace leeway::pddl {

// PDDL is lowered to the model's types. The lifted forms of conditions and effects are in `lifted`.
using namespace model;

}  // namespace leeway::pddl
