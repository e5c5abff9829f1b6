#include "leeway/model/operators.h"

#include <array>

namespace leeway::model {
namespace {

using namespace std::string_view_literals;

// Each array is in the order of its enumeration.
constexpr std::array comparator_names{"<"sv, "<="sv, "="sv, ">="sv, ">"sv, "="sv};
constexpr std::array operation_names{""sv, ""sv, "?duration"sv, "total-time"sv, "+"sv, "-"sv, "*"sv, "/"sv, "-"sv};
constexpr std::array change_names{""sv, "not"sv, "increase"sv, "decrease"sv, "assign"sv, "scale-up"sv, "scale-down"sv};
constexpr std::array modality_names{"at end"sv,         "always"sv,       "sometime"sv,    "at-most-once"sv,
                                    "within"sv,         "hold-after"sv,   "hold-during"sv, "sometime-before"sv,
                                    "sometime-after"sv, "always-within"sv};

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

std::optional<Modality> modality_named(std::string_view word) {
    return named(modality_names, Modality::always, word);
}

std::string_view name_of(Modality modality) {
    return modality_names[static_cast<std::size_t>(modality)];
}

std::size_t time_count(Modality modality) {
    using enum Modality;
    if (modality == hold_during) {
        return 2;
    }
    return modality == within || modality == hold_after || modality == always_within ? 1 : 0;
}

std::string_view name_of(Comparator comparator) {
    return comparator_names[static_cast<std::size_t>(comparator)];
}

std::string_view name_of(Operation operation) {
    return operation_names[static_cast<std::size_t>(operation)];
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

}  // namespace leeway::model
