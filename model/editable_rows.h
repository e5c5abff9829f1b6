#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "leeway/support/rows.h"

namespace leeway::model {

// Works like `Rows`, but a row can be replaced or moved without touching the values of the others.
template <class IdType, class Value>
class EditableRows {
public:
    EditableRows() = default;
    EditableRows(const Rows<IdType, Value>& rows) {
        for (const IdType id : rows.ids()) {
            add_row(rows[id]);
        }
    }

    void push(Value value) { values_.push_back(value); }
    void close_row() { extents_.push_back(take_pushed()); }
    void add_row(std::span<const Value> values) {
        values_.insert(values_.end(), values.begin(), values.end());
        close_row();
    }
    // Makes the pushed values the row of `id`. Its old values stay in memory, and in `value_count`.
    void replace_row(IdType id) { extents_[id.index()] = take_pushed(); }
    // Moves `count` rows from the index `from` to the lower index `to`. The rows in between move up.
    void move_rows(std::size_t from, std::size_t count, std::size_t to) {
        std::rotate(extents_.data() + to, extents_.data() + from, extents_.data() + from + count);
    }

    std::span<const Value> operator[](IdType id) const {
        return {values_.data() + extents_[id.index()].first, extents_[id.index()].count};
    }
    std::span<Value> operator[](IdType id) {
        return {values_.data() + extents_[id.index()].first, extents_[id.index()].count};
    }
    std::size_t size() const { return extents_.size(); }
    std::size_t value_count() const { return values_.size(); }
    IdRange<IdType> ids() const { return IdRange<IdType>(size()); }

private:
    struct Extent {
        std::uint32_t first = 0;
        std::uint32_t count = 0;
    };

    Extent take_pushed() {
        const std::uint32_t first = std::exchange(closed_, static_cast<std::uint32_t>(values_.size()));
        return {first, closed_ - first};
    }

    std::vector<Extent> extents_;
    std::vector<Value> values_;
    std::uint32_t closed_ = 0;  // The values from here on are in no row yet.
};

// Groups the pairs by their ids, keeping their order within each row.
template <class IdType, class Value>
Rows<IdType, Value> rows_of(std::size_t row_count, const std::vector<std::pair<IdType, Value>>& pairs) {
    return Rows<IdType, Value>::grouped(row_count, [&](const auto& emit) {
        for (const auto& [id, value] : pairs) {
            emit(id, value);
        }
    });
}

}  // namespace leeway::model
