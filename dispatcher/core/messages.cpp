#include "leeway/dispatcher/core/messages.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/support/text.h"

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

std::string describe(const Revised& revised) {
    const std::string what = revised.is_new_plan ? fmt::format("a new plan adds {} and drops {}",
                                                               counted(revised.added, "action"), revised.dropped)
                                                 : "what has not begun goes in a new order";
    return fmt::format("{}; the projected end is {}", what, revised.projected_end.text());
}

}  // namespace leeway::dispatcher
