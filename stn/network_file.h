#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "leeway/stn/uncertain_network.h"
#include "leeway/support/source_text.h"

// Public. Networks as text. What one release writes, every later one reads.
namespace leeway::stn {

// The kind of statement in a file that produced an edge.
enum class Statement : std::uint8_t { max, min, origin_rule };

struct NamedNetwork {
    IdVector<Timepoint, std::string> names;  // Distinct, in UTF-8.
    Network network;
    std::vector<Statement> statements;  // One for each edge, if read from a file. Only for describing conflicts.
    std::vector<ContingentLink> links;  // If there are any links, `network` alone is incomplete.
    std::vector<Wait> waits;
    std::vector<std::string> notes;  // Messages for the user, where the file was not read literally.
    // For each edge that was derived from planned durations, by its index: the ends of those durations. The marks are
    // written for people and other tools. Reading passes over them, and takes such an edge as any other.
    std::map<std::size_t, std::vector<Timepoint>> estimates;

    UncertainNetwork uncertain() const { return {network, links, waits}; }
};

// Reads any of the formats of docs/networks.md. The origin rule becomes edges. Throws InputError, or
// EnvironmentError for GraphML in a build without it.
NamedNetwork read_network(const SourceText& source);

// Writes Leeway's own format. Reading the result gives the same names, links and waits, and the same edges, perhaps in
// another order. Throws InputError for a time beyond Time::max_units, which could not be read back.
std::string write_network(const NamedNetwork& named);

}  // namespace leeway::stn
