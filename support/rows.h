#pragma once

#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "leeway/support/id.h"

namespace leeway {

// Where a row's values lie among all the values of a `Rows`.
struct RowExtent {
    std::uint32_t begin = 0;
    std::uint32_t end = 0;
};

// A list of values for each id, in two flat arrays (compressed sparse rows). Rows can be edited without touching the
// values of other rows. The first edit takes a pass over the rows, and doubles the size of their index.
template <class IdType, class Value>
class Rows {
public:
    // Groups what `produce(emit)` passes to `emit(id, value)`, keeping its order within each row.
    // `produce` runs twice, to count and to fill, and must emit the same both times.
    template <class Produce>
    static Rows grouped(std::size_t row_count, const Produce& produce) {
        Rows rows;
        std::vector<std::uint32_t>& starts = rows.bounds_;
        starts = std::vector<std::uint32_t>(row_count + 2);
        produce([&](IdType id, const Value&) { ++starts[id.index() + 2]; });
        std::partial_sum(starts.begin(), starts.end(), starts.begin());
        rows.values_.resize(starts.back());
        produce([&](IdType id, const Value& value) { rows.values_[starts[id.index() + 1]++] = value; });
        starts.pop_back();
        return rows;
    }

    // Rows can also be written one after the other: push the values, then close the row.
    void push(Value value) { values_.push_back(std::move(value)); }
    void push_all(std::span<const Value> values) { values_.insert(values_.end(), values.begin(), values.end()); }
    IdType close_row() {
        const auto end = static_cast<std::uint32_t>(values_.size());
        bounds_.push_back(end);
        if (shift_ != 0) [[unlikely]] {
            bounds_.push_back(end);
        }
        return IdType(size() - 1);
    }
    IdType add_row(std::span<const Value> values) {
        push_all(values);
        return close_row();
    }
    void reserve(std::size_t row_count, std::size_t value_count) {
        bounds_.reserve((row_count << shift_) + 1);
        values_.reserve(value_count);
    }

    // Makes the pushed values the row of `id`, which exists or is the next. Replaced values stay in `value_count`.
    void close_row(IdType id) {
        if (id.index() == size()) {
            close_row();
        } else {
            replace_row(id);
        }
    }
    // Gives the row the values that it had at an earlier call of `extent`. The default extent is empty.
    void set_extent(IdType id, RowExtent extent) {
        separate_rows();
        bounds_[2 * id.index()] = extent.begin;
        bounds_[(2 * id.index()) + 1] = extent.end;
    }
    // Inserts empty rows before the index `at`. The later rows get higher ids.
    void insert_rows(std::size_t at, std::size_t count) {
        if (count > 0) {
            separate_rows();
            bounds_.insert(bound_of(at), 2 * count, 0);
        }
    }
    void erase_rows(std::size_t at, std::size_t count) {
        if (count > 0) {
            separate_rows();
            bounds_.erase(bound_of(at), bound_of(at + count));
        }
    }
    // Keeps the first `count` values. No row may still use a later one.
    void truncate_values(std::size_t count) {
        values_.erase(values_.begin() + static_cast<std::ptrdiff_t>(count), values_.end());
        bounds_.back() = static_cast<std::uint32_t>(count);
    }
    // Keeps the first `count` rows, and their values. No row may have been edited.
    void truncate(std::size_t count) {
        bounds_.erase(bound_of(count) + 1, bounds_.end());
        truncate_values(bounds_.back());
    }

    RowExtent extent(IdType id) const {
        const std::uint32_t* const bounds = bounds_.data() + (id.index() << shift_);
        return {bounds[0], bounds[1]};
    }
    std::span<const Value> operator[](IdType id) const {
        const RowExtent row = extent(id);
        return {values_.data() + row.begin, row.end - row.begin};
    }
    std::span<Value> operator[](IdType id) {
        const RowExtent row = extent(id);
        return {values_.data() + row.begin, row.end - row.begin};
    }

    std::size_t size() const { return (bounds_.size() - 1) >> shift_; }
    std::size_t value_count() const { return values_.size(); }
    IdRange<IdType> ids() const { return IdRange<IdType>(size()); }

private:
    auto bound_of(std::size_t row) { return bounds_.begin() + static_cast<std::ptrdiff_t>(row << shift_); }

    [[gnu::noinline]] void replace_row(IdType id) {
        const auto end = static_cast<std::uint32_t>(values_.size());
        separate_rows();
        set_extent(id, {std::exchange(bounds_.back(), end), end});
    }

    void separate_rows() {
        if (shift_ == 0) {
            bounds_.resize((2 * bounds_.size()) - 1);
            for (std::size_t at = bounds_.size() - 1; at > 0; --at) {
                bounds_[at] = bounds_[(at + 1) / 2];
            }
            shift_ = 1;
        }
    }

    // A row's begin is at its index shifted left by `shift_`, and its end follows. Until the first edit the shift is 0,
    // so that one row's end is the next one's begin. The last entry is where the values that are in no row yet begin.
    std::vector<std::uint32_t> bounds_{0};
    std::vector<Value> values_;
    std::uint16_t shift_ = 0;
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

}  // namespace leeway
