#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace leeway {

// Shortens a list for a message: the items after the first `max_named` become one, such as "7 more".
inline std::vector<std::string> abridged(std::vector<std::string> items, std::size_t max_named) {
    if (const std::size_t count = items.size(); count > max_named) {
        items.resize(max_named);
        items.push_back(std::to_string(count - max_named) + " more");
    }
    return items;
}

}  // namespace leeway
