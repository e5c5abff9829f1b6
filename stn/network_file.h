#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "leeway/stn/network.h"
#include "leeway/support/source_text.h"

namespace leeway::stn {

// What in a file gave rise to an edge.
enum class Statement : std::uint8_t { max, min, origin_rule };

struct NamedNetwork {
    IdVector<Timepoint, std::string> names;  // Distinct, in UTF-8.
    Network network;
    std::vector<Statement> statements;  // One for each edge if the network was read; only for wording conflicts.
};

// Reads the format of docs/networks.md. The origin rule becomes edges. Throws InputError.
NamedNetwork read_network(const SourceText& source);

// Reading the result gives the same names and the same edges, perhaps in another order. Throws InputError for a
// weight beyond Time::max_units, which could not be read back.
std::string write_network(const NamedNetwork& named);

}  // namespace leeway::stn
