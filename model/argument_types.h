#pragma once

#include <span>

#include "leeway/model/task.h"
#include "leeway/support/errors.h"

namespace leeway::model {

// The error for a fact or fluent whose objects exist, but are not of the declared types.
class ArgumentTypeError : public InputError {
public:
    using InputError::InputError;
};

// Throws ArgumentTypeError unless some declaration of the symbol accepts these objects. There must be one object for
// each parameter. The problem reader skips this check, because published problems often have wrong types.
void require_argument_types(const Task& task, GroundSymbol symbol, std::span<const ObjectId> arguments);

}  // namespace leeway::model
