#pragma once

#include "leeway/stn/network_file.h"
#include "leeway/support/json_document.h"

// The formats of other projects, as docs/networks.md describes them. `read_network` tells them apart.
namespace leeway::stn {

NamedNetwork read_heatlab(const SourceText& source, const JsonValue& root);

// The CSTNU Tool's dialect. A build without LEEWAY_GRAPHML refuses it.
NamedNetwork read_graphml(const SourceText& source);

}  // namespace leeway::stn
