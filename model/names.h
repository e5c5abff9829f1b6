#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/support/id.h"
#include "leeway/support/text.h"

namespace leeway::model {

// A table of things that have a `name`, indexed by id and by name. A name must not change once it is added.
template <class IdType, class Thing>
class Named {
public:
    // Returns an invalid id if there is no such name.
    IdType find(std::string_view name) const { return slots_.empty() ? IdType() : slots_[slot(name)]; }

    IdType find_or_add(std::string_view name) {
        if (size() * 2 >= slots_.size()) {
            slots_.assign(std::max<std::size_t>(slots_.size() * 4, 16), IdType());
            for (const IdType known : ids()) {
                slots_[slot(things_[known].name)] = known;
            }
        }
        IdType& id = slots_[slot(name)];
        if (!id.valid()) {
            id = things_.add(Thing{.name = std::string(name)});
        }
        return id;
    }

    // Keeps the first `count` things. The latest goes first, since no earlier name was probed past its slot.
    void truncate(std::size_t count) {
        for (; size() > count; things_.resize(size() - 1)) {
            slots_[slot(things_[IdType(size() - 1)].name)] = IdType();
        }
    }

    // Returns a message such as "unknown object 'x'", which suggests a similar name if there is one.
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
    std::size_t slot(std::string_view name) const {
        const std::size_t mask = slots_.size() - 1;
        std::size_t at = std::hash<std::string_view>()(name) & mask;
        while (slots_[at].valid() && things_[slots_[at]].name != name) {
            at = (at + 1) & mask;
        }
        return at;
    }

    IdVector<IdType, Thing> things_;
    std::vector<IdType> slots_;  // An open-addressing hash table. Its size is a power of two, at most half used.
};

}  // namespace leeway::model
