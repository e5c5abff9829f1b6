#pragma once

#include <string>
#include <string_view>

// A transport job in the terms of the domain that `write_domain` makes.
namespace leeway::layout {

struct TransportTexts {
    std::string objects;
    std::string init;
    std::string goal;
};

// Returns a station's name in PDDL. It depends only on the id, so a run needs no layout to find it.
std::string station_name(std::string_view id);

// Returns the PDDL of a job that brings one load from a station to another. Each job's load has a name of its own.
TransportTexts write_transport(std::string_view job, std::string_view from, std::string_view to);

}  // namespace leeway::layout
