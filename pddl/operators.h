#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace leeway::pddl {

enum class Comparator : std::uint8_t { less, at_most, equal, at_least, greater, unequal };

// A term of an expression. Expressions are stored in prefix order: an operation, then its operands.
enum class Operation : std::uint8_t { number, fluent, duration, total_time, add, subtract, multiply, divide, negate };

// What an effect does to its fact or fluent.
enum class Change : std::uint8_t { add, remove, increase, decrease, assign };

// The words of PDDL for these, in both directions. `unequal` has none of its own.
std::optional<Comparator> comparator_named(std::string_view word);
std::optional<Operation> arithmetic_named(std::string_view word);
std::optional<Change> numeric_change_named(std::string_view word);
std::string_view name_of(Comparator comparator);
std::string_view name_of(Operation operation);
std::string_view name_of(Change change);

// Holds where `comparator` does not.
Comparator negated(Comparator comparator);
// Holds for swapped sides.
Comparator mirrored(Comparator comparator);

inline bool is_numeric(Change change) {
    return change != Change::add && change != Change::remove;
}

}  // namespace leeway::pddl
