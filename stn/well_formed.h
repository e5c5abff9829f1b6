#pragma once

#include <string_view>

#include "leeway/stn/uncertain_network.h"

// For networks that a library's user has put together. All throw InputError for an index that names nothing.
namespace leeway::stn {

void require_timepoint(const Network& network, Timepoint point, std::string_view role);
void require_well_formed(const Network& network);
void require_well_formed(const UncertainNetwork& uncertain);

}  // namespace leeway::stn
