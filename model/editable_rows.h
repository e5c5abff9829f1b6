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
    void close_row() {
        starts_.push_back(static_cast<std::uint32_t>(values_.size()));
        if (!ends_.empty()) {
            ends_.push_back(starts_.back());
        }
    }
    void add_row(std::span<const Value> values) {
        values_.insert(values_.end(), values.begin(), values.end());
        close_row();
    }
    // Makes the pushed values the row of `id`. Its old values stay in memory, and in `value_count`.
    void replace_row(IdType id) {
        list_ends();
        starts_[id.index()] = std::exchange(starts_.back(), static_cast<std::uint32_t>(values_.size()));
        ends_[id.index()] = starts_.back();
    }
    // Moves `count` rows from the index `from` to the lower index `to`. The rows in between move up.
    void move_rows(std::size_t from, std::size_t count, std::size_t to) {
        if (count > 0 && from != to) {
            list_ends();
            std::rotate(starts_.data() + to, starts_.data() + from, starts_.data() + from + count);
            std::rotate(ends_.data() + to, ends_.data() + from, ends_.data() + from + count);
        }
    }

    std::span<const Value> operator[](IdType id) const { return {values_.data() + starts_[id.index()], length(id)}; }
    std::span<Value> operator[](IdType id) { return {values_.data() + starts_[id.index()], length(id)}; }
    std::size_t size() const { return starts_.size() - 1; }
    std::size_t value_count() const { return values_.size(); }
    IdRange<IdType> ids() const { return IdRange<IdType>(size()); }

private:
    std::size_t length(IdType id) const {
        return (ends_.empty() ? starts_[id.index() + 1] : ends_[id.index()]) - starts_[id.index()];
    }
    void list_ends() {
        if (ends_.empty()) {
            ends_.assign(starts_.begin() + 1, starts_.end());
        }
    }

    std::vector<std::uint32_t> starts_{0};  // The last entry is where the values that are in no row yet begin.
    std::vector<std::uint32_t> ends_;       // Empty until the first edit, to save memory: rows are adjacent till then.
    std::vector<Value> values_;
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
