#pragma once

#include <string>
#include <vector>

#include "leeway/dispatcher/controller/bridges/vda_factsheet.h"
#include "leeway/dispatcher/controller/bridges/vda_settings.h"

namespace leeway::bridges::vda {

// Returns a message for each thing that the configuration or the layout asks of a vehicle, and that its factsheet rules
// out. Each cause is given once, with the first thing that needs it.
std::vector<std::string> find_refusals(const Factsheet& factsheet, const Settings& settings,
                                       const VehicleSettings& own);

}  // namespace leeway::bridges::vda
