#pragma once

#include <algorithm>

#include "leeway/support/id.h"

namespace leeway {

// Union-find with path halving. A set's representative is its least member.
template <class IdType>
class DisjointSets {
public:
    explicit DisjointSets(std::size_t count) {
        for (const IdType id : IdRange<IdType>(count)) {
            parents_.add(id);
        }
    }

    IdType find(IdType id) {
        for (; parents_[id] != id; id = parents_[id]) {
            parents_[id] = parents_[parents_[id]];
        }
        return id;
    }

    void join(IdType a, IdType b) {
        const auto [least, other] = std::minmax({find(a), find(b)});
        parents_[other] = least;
    }

private:
    IdVector<IdType, IdType> parents_;
};

}  // namespace leeway
