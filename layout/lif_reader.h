#pragma once

#include "leeway/layout/layout.h"
#include "leeway/support/json_document.h"

namespace leeway::layout {

// Reads LIF 1.0. Throws InputError, with the position.
Layout read_lif(const SourceText& file);

// Reads the `type` of a vehicle's entry. It may be left out if the layout has only one. Throws InputError.
std::string read_vehicle_type(const Layout& layout, const JsonValue& vehicle);

}  // namespace leeway::layout
