#include "leeway/layout/layout.h"

#include <algorithm>

#include "leeway/support/text.h"

namespace leeway::layout {

const Action* NodeUse::find_action(std::string_view type) const {
    const auto found = std::ranges::find(actions, type, &Action::type);
    return found != actions.end() ? &*found : nullptr;
}

std::string pddl_name(std::string_view text, std::string_view prefix) {
    const auto is_letter = [](char sign) { return sign >= 'a' && sign <= 'z'; };
    std::string name = lower_case(text);
    std::ranges::replace_if(
        name, [&](char sign) { return !is_letter(sign) && (sign < '0' || sign > '9') && sign != '-'; }, '_');
    return !name.empty() && is_letter(name.front()) ? name : std::string(prefix) + name;
}

std::string quoted_id(std::string_view id) {
    return "'" + printable(excerpt(id, 100)) + "'";
}

}  // namespace leeway::layout
