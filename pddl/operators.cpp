#include "leeway/pddl/operators.h"

#include <array>
#include <cstddef>

namespace leeway::pddl {
namespace {

using namespace std::string_view_literals;

// Each in the order of its enumeration.
constexpr std::array comparator_names{"<"sv, "<="sv, "="sv, ">="sv, ">"sv, "="sv};
constexpr std::array operation_names{""sv, ""sv, "?duration"sv, "total-time"sv, "+"sv, "-"sv, "*"sv, "/"sv, "-"sv};
constexpr std::array change_names{""sv, "not"sv, "increase"sv, "decrease"sv, "assign"sv};

template <class Enum, std::size_t Size>
std::optional<Enum> named(const std::array<std::string_view, Size>& names, Enum first, std::string_view word) {
    for (auto index = static_cast<std::size_t>(first); index < Size; ++index) {
        if (names[index] == word) {
            return static_cast<Enum>(index);
        }
    }
    return std::nullopt;
}

}  // namespace

std::optional<Comparator> comparator_named(std::string_view word) {
    return named(comparator_names, Comparator::less, word);
}

std::optional<Operation> arithmetic_named(std::string_view word) {
    return named(operation_names, Operation::add, word);
}

std::optional<Change> numeric_change_named(std::string_view word) {
    return named(change_names, Change::increase, word);
}

std::string_view name_of(Comparator comparator) {
    return comparator_names[static_cast<std::size_t>(comparator)];
}

std::string_view name_of(Operation operation) {
    return operation_names[static_cast<std::size_t>(operation)];
}

std::string_view name_of(Change change) {
    return change_names[static_cast<std::size_t>(change)];
}

Comparator negated(Comparator comparator) {
    using enum Comparator;
    constexpr std::array opposites{at_least, greater, unequal, less, at_most, equal};
    return opposites[static_cast<std::size_t>(comparator)];
}

Comparator mirrored(Comparator comparator) {
    using enum Comparator;
    constexpr std::array mirrors{greater, at_least, equal, at_most, less, unequal};
    return mirrors[static_cast<std::size_t>(comparator)];
}

}  // namespace leeway::pddl
