#include "leeway/dispatcher/controller/bridges/template.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::bridges {
namespace {

// Appends a JSON value to `json`, without white space. Its strings go to `on_string` instead.
template <class OnString>
void write_value(const JsonValue& value, std::string& json, const OnString& on_string) {
    const bool is_object = value.type() == JsonType::object;
    if (is_object || value.type() == JsonType::array) {
        json += is_object ? '{' : '[';
        std::string_view separator;
        for (const JsonValue& child : is_object ? value.members() : value.items()) {
            json.append(std::exchange(separator, ",")).append(is_object ? json_quoted(child.key()) + ':' : "");
            write_value(child, json, on_string);
        }
        json += is_object ? '}' : ']';
    } else if (value.type() == JsonType::string) {
        on_string(value);
    } else if (value.type() == JsonType::boolean) {
        json += value.as_bool() ? "true" : "false";
    } else {
        json += value.type() == JsonType::number ? value.as_decimal() : "null";
    }
}

// Returns the number of the argument that a blank names, from 1, or 0 if it names none.
std::size_t argument_of(std::string_view blank) {
    return parse_as<std::size_t>(blank.substr(0, blank.find('.'))).value_or(0);
}

std::string json_of_blank(const std::string& blank, const Blanks& blanks) {
    const std::size_t number = argument_of(blank);
    if (number == 0) {
        const std::string json =
            blank == "id" ? std::to_string(blanks.assignment.id) : fmt::format("{}", blanks.seconds);
        return blank == "agent" ? json_quoted(blanks.agent) : json;
    }
    if (number > blanks.assignment.args.size()) {
        throw InputError(fmt::format("the configuration asks for its argument {}, and it has {}", number,
                                     blanks.assignment.args.size()));
    }
    const std::string& argument = blanks.assignment.args[number - 1];
    if (blank.find('.') == std::string::npos) {
        return json_quoted(argument);
    }
    const std::string field = blank.substr(blank.find('.') + 1);
    const auto place = blanks.places.find(argument);
    if (place == blanks.places.end() || !place->second.contains(field)) {
        throw InputError(fmt::format("the configuration has no place '{}' with a field '{}'", argument, field));
    }
    return place->second.at(field);
}

std::string unquoted(const std::string& json) {
    const SourceText source("", json);
    return json.starts_with('"') ? std::string(JsonDocument(source).root().as_string()) : json;
}

}  // namespace

Places read_places(const JsonValue& section) {
    Places places;
    const std::optional<JsonValue> all = section.optional_member("places");
    for (const JsonValue& place : all ? all->members() : std::vector<JsonValue>()) {
        const auto [entry, is_new] = places.try_emplace(lower_case(place.key()));
        if (!is_new) {
            place.fail_at_key("this place stands twice; case does not count");
        }
        for (const JsonValue& field : place.members()) {
            std::string& json = entry->second[std::string(field.key())];
            write_value(field, json, [&](const JsonValue& text) { json += json_quoted(text.as_string()); });
        }
    }
    return places;
}

Template::Template(const JsonValue& value) {
    write_value(value, tail_, [this](const JsonValue& text) { add_string(text); });
}

void Template::add_string(const JsonValue& value) {
    std::vector<Piece> pieces;
    for (std::string_view rest = value.as_string(); !rest.empty() || pieces.empty();) {
        const std::size_t open = std::min(rest.find('{'), rest.size());
        const std::size_t close = rest.find('}');
        if (open > 0 || rest.empty() || rest.starts_with("{{")) {
            pieces.push_back({std::string(rest.substr(0, std::max<std::size_t>(open, 1)))});
            rest.remove_prefix(rest.starts_with("{{") ? 2 : open);
            continue;
        }
        const std::string blank(rest.substr(1, close - 1));
        if (close == std::string_view::npos ||
            (argument_of(blank) == 0 && blank != "agent" && blank != "id" && blank != "duration")) {
            value.fail("expected a blank such as {1}, {2.x}, {agent}, {id} or {duration}; a brace itself is {{");
        }
        pieces.push_back({blank, true});
        rest.remove_prefix(close + 1);
    }
    segments_.push_back({std::exchange(tail_, ""), std::move(pieces)});
}

std::string Template::fill(const std::vector<Piece>& pieces, const Blanks& blanks) {
    std::string text;
    for (const Piece& piece : pieces) {
        text += piece.is_blank ? unquoted(json_of_blank(piece.text, blanks)) : piece.text;
    }
    return text;
}

std::string Template::json(const Blanks& blanks) const {
    std::string json;
    for (const auto& [before, pieces] : segments_) {
        const bool is_one_blank = pieces.size() == 1 && pieces.front().is_blank;
        json +=
            before + (is_one_blank ? json_of_blank(pieces.front().text, blanks) : json_quoted(fill(pieces, blanks)));
    }
    return json + tail_;
}

}  // namespace leeway::bridges
