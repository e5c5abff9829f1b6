#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

namespace leeway::model {

enum class Comparator : std::uint8_t { less, at_most, equal, at_least, greater, unequal };

// A term of an expression. Expressions are stored in prefix order: an operation, then its operands.
enum class Operation : std::uint8_t { number, fluent, duration, total_time, add, subtract, multiply, divide, negate };

// What an effect does to its fact or fluent.
enum class Change : std::uint8_t { add, remove, increase, decrease, assign, scale_up, scale_down };

// The trajectory constraints of PDDL3.
enum class Modality : std::uint8_t {
    at_end,
    always,
    sometime,
    at_most_once,
    within,
    hold_after,
    hold_during,
    sometime_before,
    sometime_after,
    always_within
};

// Conversions between these enumerations and PDDL's words. `unequal` has no word of its own.
std::optional<Comparator> comparator_named(std::string_view word);
std::optional<Operation> arithmetic_named(std::string_view word);
std::optional<Change> numeric_change_named(std::string_view word);
std::optional<Modality> modality_named(std::string_view word);
std::string_view name_of(Modality modality);
std::string_view name_of(Comparator comparator);
std::string_view name_of(Operation operation);

// Returns the comparator that holds exactly where `comparator` does not.
Comparator negated(Comparator comparator);
// Returns the equivalent comparator for swapped sides.
Comparator mirrored(Comparator comparator);

// Return how many times, and how many conditions, a constraint of this modality takes. The times come first.
std::size_t time_count(Modality modality);
inline std::size_t condition_count(Modality modality) {
    return modality >= Modality::sometime_before ? 2 : 1;
}

// Consumes one expression, ground or lifted. Returns its degree in the fluents for which `varies` holds, at most 2.
template <class Term, class Varies>
int take_degree(const Term*& next, const Varies& varies) {
    const Term& term = *next++;
    int degree = term.operation == Operation::fluent && varies(term.fluent) ? 1 : 0;
    for (std::uint32_t operand = 0; operand < term.operand_count; ++operand) {
        const int part = take_degree(next, varies) * (term.operation == Operation::divide && operand > 0 ? 2 : 1);
        degree = std::min(2, term.operation == Operation::multiply ? degree + part : std::max(degree, part));
    }
    return degree;
}

inline bool is_upper_bound(Comparator comparator) {
    return comparator == Comparator::less || comparator == Comparator::at_most;
}
inline bool is_strict(Comparator comparator) {
    return comparator == Comparator::less || comparator == Comparator::greater;
}

inline bool is_shift(Change change) {
    return change == Change::increase || change == Change::decrease;
}
inline bool is_numeric(Change change) {
    return change != Change::add && change != Change::remove;
}

}  // namespace leeway::model
