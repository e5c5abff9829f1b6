#pragma once

#include "leeway/support/errors.h"

namespace leeway::model {

// The error for a fact or fluent whose objects exist, but are not of the declared types.
class ArgumentTypeError : public InputError {
public:
    using InputError::InputError;
};

}  // namespace leeway::model
