#pragma once

#include <cstddef>
#include <optional>
#include <span>

#include "leeway/partialize/fluent_history.h"

namespace leeway::partialize {

// The writes of one kind to one fluent, in the input's order, with running totals of their sizes.
class WritePrefixSums {
public:
    struct Entry {
        PlanPosition position;
        EventId event;
        double total = 0;  // The sum of this entry and all before it.
    };

    explicit WritePrefixSums(std::span<const Entry> entries) : entries_(entries) {}

    std::size_t size() const { return entries_.size(); }
    const Entry& operator[](std::size_t index) const { return entries_[index]; }
    // Returns the number of entries before the position.
    std::size_t count_before(PlanPosition position) const;
    std::optional<std::size_t> find(PlanPosition position, EventId event) const;
    // Returns the sum of the entries [first, last).
    double sum(std::size_t first, std::size_t last) const { return total_before(last) - total_before(first); }
    double sum_between(PlanPosition from, PlanPosition to) const { return sum(count_before(from), count_before(to)); }

    // Return the far end of the longest range from `first` (or back from `last`) that sums to at most `allowance`.
    std::size_t stretch_forward(std::size_t first, std::size_t last, double allowance) const;
    std::size_t stretch_back(std::size_t first, std::size_t last, double allowance) const;

private:
    double total_before(std::size_t index) const { return index == 0 ? 0 : entries_[index - 1].total; }

    std::span<const Entry> entries_;
};

// The prefix sums of all fluents, by kind of write.
class PrefixSumTable {
public:
    enum class Kind : std::uint8_t { increases, decreases, assignments };
    using Key = Id<struct PrefixSumsTag>;

    explicit PrefixSumTable(const Rows<model::Variable, Write>& writes);

    static Key key(model::Variable fluent, Kind kind) {
        return Key((fluent.index() * kinds) + static_cast<std::size_t>(kind));
    }
    static model::Variable fluent_of(Key key) { return model::Variable(key.index() / kinds); }
    WritePrefixSums operator[](Key key) const { return WritePrefixSums(entries_[key]); }
    WritePrefixSums assignments(model::Variable fluent) const { return (*this)[key(fluent, Kind::assignments)]; }

private:
    static constexpr std::size_t kinds = 3;
    Rows<Key, WritePrefixSums::Entry> entries_;
};

}  // namespace leeway::partialize
