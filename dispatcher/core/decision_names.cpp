#include "leeway/dispatcher/core/decision_names.h"

#include <algorithm>

namespace leeway::dispatcher {

std::string_view name_of(Warning::Kind kind) {
    return warning_kind_names.at(static_cast<std::size_t>(kind));
}

std::string_view name_of(Outcome outcome) {
    return outcome_names.at(static_cast<std::size_t>(outcome));
}

std::optional<Outcome> outcome_named(std::string_view name) {
    const auto* found = std::ranges::find(outcome_names, name);
    return found == outcome_names.end() ? std::nullopt
                                        : std::optional(static_cast<Outcome>(found - outcome_names.begin()));
}

}  // namespace leeway::dispatcher
