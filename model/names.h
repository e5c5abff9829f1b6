#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/model/id_index.h"
#include "leeway/support/id.h"
#include "leeway/support/text.h"

namespace leeway::model {

// A table of things that have a `name`, indexed by id and by name. A name must not change once it is added.
template <class IdType, class Thing>
class Named {
public:
    // Returns an invalid id if there is no such name.
    IdType find(std::string_view name) const {
        return index_.find(hash_of(name), [&](IdType known) { return things_[known].name == name; });
    }

    IdType find_or_add(std::string_view name) {
        IdType id = find(name);
        if (!id.valid()) {
            id = things_.add(Thing{.name = std::string(name)});
            index_.add(hash_of(name), id);
        }
        return id;
    }

    void reserve(std::size_t count) { things_.reserve(count); }
    // Keeps the first `count` things.
    void truncate(std::size_t count) {
        for (std::size_t index = count; index < size(); ++index) {
            index_.remove(hash_of(things_[IdType(index)].name), IdType(index));
        }
        things_.resize(count);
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
    static std::uint64_t hash_of(std::string_view name) {
        std::uint64_t hash = 0;
        for (const char c : name) {
            hash = hash_more(hash, static_cast<unsigned char>(c));
        }
        return hash;
    }

    IdVector<IdType, Thing> things_;
    IdIndex<IdType> index_;
};

}  // namespace leeway::model
