#pragma once

#include <string_view>

#include "leeway/dispatcher/wire/address.h"
#include "leeway/support/errors.h"
#include "leeway/support/json_fields.h"

namespace leeway::bridges {

// Parses `text`, which is all or part of `value`. The InputError for a bad address points at the value.
inline dispatcher::Address address_in(const JsonValue& value, std::string_view text) {
    try {
        return dispatcher::parse_address(text);
    } catch (const InputError& error) {
        value.fail(error.what());
    }
}

}  // namespace leeway::bridges
