#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "leeway/support/id.h"
#include "leeway/support/text.h"

namespace leeway::pddl {

// Things that have a `name`, by id and by that name.
template <class IdType, class Thing>
class Named {
public:
    // An invalid id if there is no such name.
    IdType find(std::string_view name) const {
        const auto found = ids_.find(name);
        return found == ids_.end() ? IdType() : found->second;
    }

    IdType find_or_add(std::string_view name) {
        const auto [entry, is_new] = ids_.try_emplace(std::string(name), things_.size());
        if (is_new) {
            things_.add(Thing{.name = std::string(name)});
        }
        return entry->second;
    }

    // "unknown object 'x'", with the nearest name if there is one.
    std::string unknown(std::string_view kind, std::string_view name) const {
        std::vector<std::string_view> names;
        names.reserve(size());
        for (const Thing& thing : things_) {
            if (thing.name != name) {
                names.emplace_back(thing.name);
            }
        }
        return "unknown " + std::string(kind) + " '" + std::string(name) + "'" + suggestion(name, names);
    }

    const Thing& operator[](IdType id) const { return things_[id]; }
    Thing& operator[](IdType id) { return things_[id]; }
    std::size_t size() const { return things_.size(); }
    IdRange<IdType> ids() const { return things_.ids(); }

private:
    struct Hash : std::hash<std::string_view> {
        using is_transparent = void;
    };

    IdVector<IdType, Thing> things_;
    std::unordered_map<std::string, IdType, Hash, std::equal_to<>> ids_;
};

}  // namespace leeway::pddl
