#include "leeway/dispatcher/server/web/json_list.h"

#include <fmt/core.h>

#include <cmath>

#include "leeway/support/text.h"

namespace leeway::web {

std::string json_number(double value) {
    if (!std::isfinite(value)) {
        return "null";
    }
    return fmt::format("{}", std::abs(value) < 1e9 ? std::round(value * 1e6) / 1e6 : value);
}

JsonList& JsonList::json(std::string_view value) {
    items_.append(items_.empty() ? "" : ",").append(value);
    return *this;
}

JsonList& JsonList::text(std::string_view value) {
    return json(json_quoted(value));
}

}  // namespace leeway::web
