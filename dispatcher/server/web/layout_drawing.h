#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "leeway/layout/geometry.h"

namespace leeway::layout {
struct Layout;
}

// What the page draws of a layout. A trace's header carries it, so its format is a stored one: see docs/traces.md.
namespace leeway::web {

// Returns one line of JSON. `vehicles` are agents' names in lower case.
std::string write_layout_drawing(const layout::Layout& layout, const std::vector<std::string>& vehicles);

// The names in a drawing that stand for a plan's objects.
struct DrawnObjects {
    std::map<std::string, layout::Point> places;
    std::set<std::string> vehicles;
};

// An empty text is a drawing of nothing. Throws InputError.
DrawnObjects read_drawn_objects(const std::string& drawing);

}  // namespace leeway::web
