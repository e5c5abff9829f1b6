#include "leeway/stn/time.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <utility>

#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::stn {
namespace {

constexpr int tick_decimals = 6;

bool is_digits(std::string_view text) {
    return std::ranges::all_of(text, is_digit);
}

// Removes a leading sign, and returns whether it was a minus.
bool take_sign(std::string_view& text) {
    const bool negative = text.starts_with('-');
    text.remove_prefix(negative || text.starts_with('+') ? 1 : 0);
    return negative;
}

std::optional<std::int64_t> parse_exponent(std::string_view text) {
    const bool negative = take_sign(text);
    const std::optional<std::int16_t> value = is_digits(text) ? parse_as<std::int16_t>(text) : std::nullopt;
    return value ? std::optional<std::int64_t>(negative ? -*value : *value) : std::nullopt;
}

// Parses the common case quickly: a few digits and perhaps a point, with no rounding. Returns nothing otherwise.
std::optional<std::int64_t> parse_plain(std::string_view text) {
    constexpr std::size_t max_length = 12;
    if (text.empty() || text.size() > max_length || text == ".") {
        return std::nullopt;
    }
    std::int64_t digits = 0;
    std::size_t point = text.size() - 1;
    bool has_point = false;
    for (std::size_t at = 0; at < text.size(); ++at) {
        if (is_digit(text[at])) {
            digits = (digits * 10) + (text[at] - '0');
        } else if (text[at] == '.' && !std::exchange(has_point, true)) {
            point = at;
        } else {
            return std::nullopt;
        }
    }
    constexpr std::array<std::int64_t, tick_decimals + 1> scales{1'000'000, 100'000, 10'000, 1000, 100, 10, 1};
    const std::size_t decimals = text.size() - 1 - point;
    return decimals < scales.size() ? std::optional(digits * scales.at(decimals)) : std::nullopt;
}

}  // namespace

void throw_time_overflow() {
    throw InputError(fmt::format("times add up to more than fits; the limit is {} plan units", Time::max_units));
}

std::optional<Time> Time::from_units(double units) {
    if (std::isnan(units) || std::abs(units) > static_cast<double>(max_units)) {
        return std::nullopt;
    }
    // Scaling only the fraction keeps large whole numbers exact.
    const auto whole_units = static_cast<std::int64_t>(units);
    const double fraction = units - static_cast<double>(whole_units);
    return Time((whole_units * ticks_per_unit) + (fraction == 0 ? 0 : std::llround(fraction * ticks_per_unit)));
}

// Works digit by digit, because a double loses ticks from about nine billion units on.
std::optional<Time> Time::parse(std::string_view decimal) {
    if (const std::optional<std::int64_t> ticks = parse_plain(decimal)) {
        return Time(*ticks);
    }
    const bool negative = take_sign(decimal);
    const std::size_t mark = std::min(decimal.find('e'), decimal.find('E'));
    const std::optional<std::int64_t> exponent =
        mark == std::string_view::npos ? 0 : parse_exponent(decimal.substr(mark + 1));
    const std::string_view mantissa = decimal.substr(0, mark);
    const std::string_view integer = mantissa.substr(0, mantissa.find('.'));
    const std::string_view fraction = mantissa.substr(std::min(integer.size() + 1, mantissa.size()));
    if (!exponent || !is_digits(integer) || !is_digits(fraction) || (integer.empty() && fraction.empty())) {
        return std::nullopt;
    }
    const auto digit = [&](std::int64_t place) -> std::int64_t {
        const auto at = static_cast<std::size_t>(place);
        if (at < integer.size()) {
            return integer[at] - '0';
        }
        return at - integer.size() < fraction.size() ? fraction[at - integer.size()] - '0' : 0;
    };
    constexpr std::int64_t max_ticks = max_units * ticks_per_unit;
    const std::int64_t places = std::ssize(integer) + *exponent + tick_decimals;
    std::int64_t ticks = 0;
    for (std::int64_t place = 0; place < places; ++place) {
        if (ticks > max_ticks / 10) {
            return std::nullopt;
        }
        ticks = (ticks * 10) + digit(place);
    }
    ticks += places >= 0 && digit(places) >= 5 ? 1 : 0;
    return ticks > max_ticks ? std::nullopt : std::optional(Time(negative ? -ticks : ticks));
}

std::string Time::text(int min_decimals) const {
    std::array<char, 32> digits{};
    char* end = digits.data();
    if (ticks_ < 0) {
        *end++ = '-';
    }
    char* const point = std::to_chars(end, end + 20, std::abs(ticks_ / ticks_per_unit)).ptr;
    // A leading 1 keeps the zeros, and is then overwritten by the point.
    end = std::to_chars(point, point + 10, ticks_per_unit + std::abs(ticks_ % ticks_per_unit)).ptr;
    *point = '.';
    while (end - point > min_decimals + 1 && end[-1] == '0') {
        --end;
    }
    return {digits.data(), end - point > 1 ? end : point};
}

}  // namespace leeway::stn
