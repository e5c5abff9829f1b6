#include "leeway/stn/time.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "leeway/support/errors.h"

namespace leeway::stn {
namespace {

constexpr int tick_decimals = 6;

bool is_digits(std::string_view text) {
    return std::ranges::all_of(text, [](char c) { return c >= '0' && c <= '9'; });
}

// Removes a leading sign, and says whether it was a minus.
bool take_sign(std::string_view& text) {
    const bool negative = text.starts_with('-');
    text.remove_prefix(negative || text.starts_with('+') ? 1 : 0);
    return negative;
}

std::optional<std::int64_t> parse_exponent(std::string_view text) {
    const bool negative = take_sign(text);
    std::int16_t value = 0;
    if (!is_digits(text) || std::from_chars(text.data(), text.data() + text.size(), value).ec != std::errc()) {
        return std::nullopt;
    }
    return negative ? -value : value;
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
    const double whole_units = std::trunc(units);
    return Time((std::llround(whole_units) * ticks_per_unit) + std::llround((units - whole_units) * ticks_per_unit));
}

// Digit by digit, because a double loses ticks from about nine billion units on.
std::optional<Time> Time::parse(std::string_view decimal) {
    const bool negative = take_sign(decimal);
    const std::size_t mark = decimal.find_first_of("eE");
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
    std::string text = fmt::format("{}{}.{:06}", ticks_ < 0 ? "-" : "", std::abs(ticks_ / ticks_per_unit),
                                   std::abs(ticks_ % ticks_per_unit));
    for (int decimals = tick_decimals; decimals > min_decimals && text.back() == '0'; --decimals) {
        text.pop_back();
    }
    if (text.back() == '.') {
        text.pop_back();
    }
    return text;
}

}  // namespace leeway::stn
