#include "leeway/cli/settings/world_settings.h"

#include <algorithm>
#include <tuple>

#include "leeway/support/secrets.h"
#include "leeway/support/text.h"

namespace leeway::cli {
namespace {

using sim::Distribution;
using stn::Time;

// Splits "WHAT=VALUE" at the last '='.
std::pair<NameSetting, std::string_view> split_pair(std::string_view text, const std::string& origin,
                                                    std::string_view expected) {
    const std::size_t sign = text.rfind('=');
    if (sign == std::string_view::npos) {
        expect(expected, text);
    }
    return {{std::string(without_outer_spaces(text.substr(0, sign))), origin},
            without_outer_spaces(text.substr(sign + 1))};
}

void add_news(WorldSettings& world, std::string_view text, const std::string& origin) {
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
    world.news.push_back(
        {nonnegative_time_from(without_outer_spaces(text.substr(0, colon))), variable, is_fact, *number, age});
}

void take_lengths(const std::vector<std::string_view>& texts, Distribution& distribution) {
    distribution.is_relative = !length_from(texts.front()).absolute;
    for (const std::string_view text : texts) {
        const dispatcher::Length length = length_from(text);
        if (length.absolute.has_value() == distribution.is_relative) {
            throw InputError("the numbers of one distribution must all be times, or all factors such as 1.2x");
        }
        distribution.numbers.push_back(length.absolute ? length.absolute->units() : length.factor);
    }
}

bool looks_like_length(std::string_view text) {
    return text.find_first_not_of("0123456789.+-eExX") == std::string_view::npos;
}

void add_duration(WorldSettings& world, std::string_view text, const std::string& origin) {
    constexpr std::string_view expected =
        "uniform:LO:HI, normal:MEAN:SD, lognormal:MEAN:SD, recorded:A,B,... or recorded:TRACE";
    const std::size_t sign = text.find('=');
    if (sign == std::string_view::npos) {
        expect("ACTION=DISTRIBUTION, such as 'drive=lognormal:1x:0.2x'", text);
    }
    DurationSetting setting{{std::string(without_outer_spaces(text.substr(0, sign))), origin}};
    text = without_outer_spaces(text.substr(sign + 1));
    const std::size_t colon = text.find(':');
    if (colon == std::string_view::npos) {
        expect(expected, text);
    }
    Distribution& distribution = setting.distribution;
    distribution.kind = static_cast<Distribution::Kind>(
        choice_from(text.substr(0, colon), {"uniform", "normal", "lognormal", "recorded"}));
    const bool is_recorded = distribution.kind == Distribution::Kind::recorded;
    const std::vector<std::string_view> parts = split(text.substr(colon + 1), is_recorded ? ',' : ':');
    if (is_recorded && std::ranges::none_of(parts, looks_like_length)) {
        setting.traces.assign(parts.begin(), parts.end());
    } else if (is_recorded || parts.size() == 2) {
        take_lengths(parts, distribution);
    } else {
        expect(expected, text);
    }
    if (distribution.kind == Distribution::Kind::uniform && distribution.numbers[0] > distribution.numbers[1]) {
        expect("uniform:LO:HI with LO <= HI", text);
    }
    if (distribution.kind == Distribution::Kind::log_normal && distribution.numbers[0] == 0) {
        expect("lognormal:MEAN:SD with the mean of the duration itself, such as 1x", text);
    }
    world.durations.push_back(std::move(setting));
}

}  // namespace

bool set_world(WorldSettings& world, std::string_view key, std::string_view text, const std::string& origin) {
    sim::Disturbance& disturbance = world.disturbance;
    if (key == "delay") {
        std::tie(disturbance.min_factor, disturbance.max_factor) = factors_from(text);
    } else if (key == "seed") {
        disturbance.seed = seed_from(text);
    } else if (key == "duration") {
        add_duration(world, text, origin);
    } else if (key == "failure_rate") {
        const auto [action, rate] = split_pair(text, origin, "ACTION=RATE, such as load=0.02");
        world.failure_rates.push_back({action, number_from(rate, 0, 1)});
    } else if (key == "late") {
        const auto [action, time] = split_pair(text, origin, "ACTION=T, such as '(drive truck a b)=20'");
        world.late.push_back({action, time_from(time, Time::min(), "a time")});
    } else if (key == "failing") {
        const auto [action, count] = split_pair(text, origin, "ACTION=N, such as '(drive truck a b)=1'");
        world.failing.push_back({action, count_from(count, 0, 1000)});
    } else if (key == "breakdowns") {
        std::tie(disturbance.breakdown_chance, disturbance.breakdown_length) = chance_and_length_from(text);
    } else if (key == "news") {
        add_news(world, text, origin);
    } else if (key == "instant_duration") {
        disturbance.instant_duration = nonnegative_time_from(text);
    } else {
        return false;
    }
    return true;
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

void anchor_paths(WorldSettings& world, const std::string& file) {
    for (DurationSetting& setting : world.durations) {
        std::ranges::for_each(setting.traces, [&](std::string& path) { path = beside(file, path); });
    }
}

}  // namespace leeway::cli
