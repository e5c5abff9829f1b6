#pragma once

#include <vector>

#include "leeway/stn/distribution.h"
#include "leeway/stn/network_file.h"
#include "leeway/support/json_document.h"

// The formats of other projects, as docs/networks.md describes them. `read_network` tells them apart.
// `durations` is as for a NetworkBuilder.
namespace leeway::stn {

NamedNetwork read_heatlab(const SourceText& source, const JsonValue& root, std::vector<RandomDuration>* durations);

// Reads the CSTNU Tool's dialect of GraphML. Throws EnvironmentError in a build without LEEWAY_GRAPHML.
NamedNetwork read_graphml(const SourceText& source, std::vector<RandomDuration>* durations);

}  // namespace leeway::stn
