#include "leeway/dispatcher/settings/values.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace leeway::dispatcher {

void expect(std::string_view what, std::string_view found) {
    throw InputError(fmt::format("expected {}, not '{}'", what, printable(found)));
}

stn::Time time_from(std::string_view text, stn::Time least, std::string_view what) {
    const std::optional<stn::Time> time = stn::Time::parse(text);
    if (!time || *time < least) {
        expect(!time && parse_number(text) ? "a time within the limit of 10^12" : what, text);
    }
    return *time;
}

double number_from(std::string_view text, double least, double most) {
    const std::optional<double> number = parse_number(text);
    if (!number || *number < least || *number > most) {
        expect(fmt::format("a number from {:g} to {:g}", least, most), text);
    }
    return *number;
}

std::uint32_t count_from(std::string_view text, std::size_t least, std::size_t most) {
    const std::optional<double> count = parse_number(text);
    if (!count || *count < static_cast<double>(least) || *count > static_cast<double>(most) ||
        *count != std::floor(*count)) {
        expect(fmt::format("a whole number from {} to {}", least, most), text);
    }
    return static_cast<std::uint32_t>(*count);
}

Length length_from(std::string_view text) {
    constexpr std::string_view expected = R"(a time of 0 or more, or a factor of the planned duration such as "1.5x")";
    if (!text.ends_with('x') && !text.ends_with('X')) {
        return {time_from(text, stn::Time(), expected)};
    }
    const std::optional<double> factor = parse_number(text.substr(0, text.size() - 1));
    if (!factor || *factor < 0) {
        expect(expected, text);
    }
    return {.factor = *factor};
}

std::pair<double, double> factors_from(std::string_view text) {
    const std::size_t colon = text.find(':');
    const std::optional<double> low = parse_number(text.substr(0, colon));
    const std::optional<double> high = colon == std::string_view::npos ? low : parse_number(text.substr(colon + 1));
    if (!low || !high || *low < 0 || *low > *high) {
        expect("factors LO:HI with 0 <= LO <= HI, such as 0.8:1.5", text);
    }
    return {*low, *high};
}

std::size_t choice_from(std::string_view text, const std::vector<std::string_view>& choices) {
    const auto found = std::ranges::find(choices, lower_case(text));
    if (found == choices.end()) {
        std::string list;
        for (const std::string_view choice : choices) {
            list.append(list.empty() ? "" : " or ").append(choice);
        }
        expect(list, text);
    }
    return static_cast<std::size_t>(found - choices.begin());
}

std::string text_of(const JsonValue& value) {
    if (value.type() == JsonType::boolean) {
        return value.as_bool() ? "true" : "false";
    }
    if (value.type() != JsonType::number && value.type() != JsonType::string) {
        value.fail(fmt::format("'{}' takes one value: a number or a string", value.key()));
    }
    return std::string(value.type() == JsonType::number ? value.as_decimal() : value.as_string());
}

}  // namespace leeway::dispatcher
