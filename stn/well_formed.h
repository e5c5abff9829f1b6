#pragma once

#include <string_view>

#include "leeway/stn/uncertain_network.h"

// Checks for networks that a user of the library has built. Each throws InputError for a bad index or link.
namespace leeway::stn {

void require_timepoint(const Network& network, Timepoint point, std::string_view role);
void require_well_formed(const Network& network);
void require_well_formed(const UncertainNetwork& uncertain);

}  // namespace leeway::stn
