#pragma once

#include <cstddef>
#include <span>
#include <unordered_map>
#include <utility>
#include <vector>

#include "leeway/support/rows.h"

namespace leeway {

// Flat `Rows` of which a few change again and again. A row is copied to a vector of its own when it is first edited, so
// that appending to it takes constant time. Every id has a row, which is empty at first if `Rows` had none.
template <class IdType, class Value>
class AppendableRows {
public:
    AppendableRows() = default;
    explicit AppendableRows(Rows<IdType, Value> rows) : flat_(std::move(rows)) {}

    std::span<const Value> operator[](IdType id) const {
        if (!edited_.empty()) {
            if (const auto row = edited_.find(id.index()); row != edited_.end()) {
                return row->second;
            }
        }
        return id.index() < flat_.size() ? flat_[id] : std::span<const Value>();
    }

    // Returns the row for changes. It stays valid when other rows are edited.
    std::vector<Value>& edit(IdType id) {
        const std::span<const Value> values = (*this)[id];
        return edited_.try_emplace(id.index(), values.begin(), values.end()).first->second;
    }

private:
    Rows<IdType, Value> flat_;
    std::unordered_map<std::size_t, std::vector<Value>> edited_;
};

}  // namespace leeway
