#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <utility>
#include <vector>

// Public. Typed indices. As with std::vector, none is checked against its range.
namespace leeway {

// An index that cannot be mistaken for one of another kind. A default-constructed id is invalid.
template <class Tag>
class Id {
public:
    constexpr Id() = default;
    constexpr explicit Id(std::size_t index) : index_(static_cast<std::uint32_t>(index)) {}

    constexpr std::size_t index() const { return index_; }
    constexpr bool valid() const { return index_ != none; }
    constexpr auto operator<=>(const Id&) const = default;

private:
    static constexpr std::uint32_t none = std::numeric_limits<std::uint32_t>::max();
    std::uint32_t index_ = none;
};

// The ids 0 to count - 1, for a range-based loop.
template <class IdType>
class IdRange {
public:
    struct Iterator {
        std::size_t index;
        IdType operator*() const { return IdType(index); }
        void operator++() { ++index; }
        bool operator==(const Iterator&) const = default;
    };

    explicit IdRange(std::size_t count) : count_(count) {}
    Iterator begin() const { return {0}; }
    Iterator end() const { return {count_}; }

    std::vector<IdType> to_vector() const {
        std::vector<IdType> ids;
        ids.reserve(count_);
        for (const IdType id : *this) {
            ids.push_back(id);
        }
        return ids;
    }

private:
    std::size_t count_;
};

// A vector that is indexed by one kind of id.
template <class IdType, class Value>
class IdVector {
public:
    IdVector() = default;
    explicit IdVector(std::size_t count, const Value& value = Value()) : values_(count, value) {}

    decltype(auto) operator[](IdType id) { return values_[id.index()]; }
    decltype(auto) operator[](IdType id) const { return values_[id.index()]; }

    IdType add(Value value) {
        values_.push_back(std::move(value));
        return IdType(values_.size() - 1);
    }
    void reserve(std::size_t count) { values_.reserve(count); }
    void resize(std::size_t count, const Value& value = Value()) { values_.resize(count, value); }

    std::size_t size() const { return values_.size(); }
    bool empty() const { return values_.empty(); }
    IdRange<IdType> ids() const { return IdRange<IdType>(size()); }
    auto begin() { return values_.begin(); }
    auto end() { return values_.end(); }
    auto begin() const { return values_.begin(); }
    auto end() const { return values_.end(); }
    bool operator==(const IdVector&) const = default;

private:
    std::vector<Value> values_;
};

}  // namespace leeway
