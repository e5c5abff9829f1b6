#include "leeway/cli/settings/values.h"

#include <algorithm>
#include <charconv>

#include "leeway/support/text.h"

namespace leeway::cli {
namespace {

using stn::Time;

// Splits the text, and trims the spaces around each part. Returns at least one part.
std::vector<std::string_view> split(std::string_view text, char separator) {
    std::vector<std::string_view> parts;
    for (std::size_t from = 0; from <= text.size();) {
        const std::size_t to = std::min(text.find(separator, from), text.size());
        parts.push_back(without_outer_spaces(text.substr(from, to - from)));
        from = to + 1;
    }
    return parts;
}

bool looks_like_length(std::string_view text) {
    return text.find_first_not_of("0123456789.+-eExX") == std::string_view::npos;
}

}  // namespace

Time nonnegative_time_from(std::string_view text) {
    return time_from(text, Time(), "a time of 0 or more");
}

std::uint64_t seed_from(std::string_view text) {
    std::uint64_t seed = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), seed);
    const std::string_view rest(end, text.data() + text.size());
    if (error != std::errc() ||
        !(rest.empty() || (rest.starts_with('.') && rest.find_first_not_of('0', 1) == std::string_view::npos))) {
        expect("a whole number from 0 to 2^64 - 1", text);
    }
    return seed;
}

std::pair<double, Time> chance_and_length_from(std::string_view text) {
    const std::size_t colon = text.find(':');
    const std::optional<double> chance = parse_number(text.substr(0, colon));
    if (colon == std::string_view::npos || !chance || *chance < 0 || *chance > 1) {
        expect("CHANCE:T with a chance from 0 to 1, such as 0.05:30", text);
    }
    return {*chance, nonnegative_time_from(text.substr(colon + 1))};
}

std::string_view without_outer_spaces(std::string_view text) {
    text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
    return text.substr(0, text.find_last_not_of(' ') + 1);
}

std::pair<NameSetting, std::string_view> split_pair(std::string_view text, const std::string& origin,
                                                    std::string_view expected) {
    const std::size_t sign = text.rfind('=');
    if (sign == std::string_view::npos) {
        expect(expected, text);
    }
    return {{std::string(without_outer_spaces(text.substr(0, sign))), origin},
            without_outer_spaces(text.substr(sign + 1))};
}

NewsSetting news_from(std::string_view text, const std::string& origin) {
    constexpr std::string_view expected =
        "TIME:WHAT=VALUE[,age=AGE], such as '5:(fuel truck)=3' or '5:(open door)=false,age=2'";
    Time age;
    if (const std::size_t comma = text.rfind(','); comma != std::string_view::npos) {
        const std::vector<std::string_view> last = split(text.substr(comma + 1), '=');
        if (last.size() == 2 && lower_case(last.front()) == "age") {
            age = time_from(last.back(), Time(), "an age of 0 or more");
            text = text.substr(0, comma);
        }
    }
    const std::size_t colon = text.find(':');
    if (colon == std::string_view::npos) {
        expect(expected, text);
    }
    const auto [variable, value] = split_pair(text.substr(colon + 1), origin, expected);
    const std::string word = lower_case(value);
    const bool is_fact = word == "true" || word == "false";
    const std::optional<double> number = is_fact ? std::optional(word == "true" ? 1.0 : 0.0) : parse_number(value);
    if (!number) {
        expect("a number, true or false", value);
    }
    return {nonnegative_time_from(without_outer_spaces(text.substr(0, colon))), variable, is_fact, *number, age};
}

DurationSetting duration_from(std::string_view text, const std::string& origin) {
    const std::size_t sign = text.find('=');
    if (sign == std::string_view::npos) {
        expect("ACTION=DISTRIBUTION, such as 'drive=lognormal:1x:0.2x'", text);
    }
    DurationSetting setting{{std::string(without_outer_spaces(text.substr(0, sign))), origin}};
    text = without_outer_spaces(text.substr(sign + 1));
    constexpr std::string_view recorded = "recorded:";
    const std::vector<std::string_view> parts = split(text.substr(std::min(recorded.size(), text.size())), ',');
    if (lower_case(text).starts_with(recorded) && std::ranges::none_of(parts, looks_like_length)) {
        setting.traces.assign(parts.begin(), parts.end());
    } else {
        setting.distribution = stn::parse_distribution(text);
    }
    return setting;
}

std::string distribution_text(const JsonValue& value) {
    if (value.type() != JsonType::array) {
        return text_of(value);
    }
    std::string text;
    for (const JsonValue& item : value.items()) {
        text += text.empty() ? "recorded:" : ",";
        text += item.type() == JsonType::string ? item.as_string() : item.as_decimal();
    }
    return text;
}

}  // namespace leeway::cli
