#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "leeway/stn/time.h"
#include "leeway/support/id.h"

namespace leeway::web {

// Writes a number rounded to six decimals, or null if it is not finite.
std::string json_number(double value);

// Writes one JSON list, item by item.
class JsonList {
public:
    // Appends `value`, which must be JSON already.
    JsonList& json(std::string_view value);
    JsonList& text(std::string_view value);
    JsonList& number(double value) { return json(json_number(value)); }
    JsonList& time(std::optional<stn::Time> value) { return json(value ? value->text(0) : "null"); }
    template <class Tag>
    JsonList& id(Id<Tag> value) {
        return json(value.valid() ? std::to_string(value.index()) : "null");
    }

    std::string line() const { return '[' + items_ + ']'; }

private:
    std::string items_;
};

}  // namespace leeway::web
