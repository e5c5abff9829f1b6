#include "leeway/cli/settings/values.h"
#include "leeway/support/text.h"

#include <algorithm>
#include <charconv>

namespace leeway::cli {

stn::Time nonnegative_time_from(std::string_view text) {
    return time_from(text, stn::Time(), "a time of 0 or more");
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

std::pair<double, stn::Time> chance_and_length_from(std::string_view text) {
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

}  // namespace leeway::cli
