#include "settings.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "leeway/pddl/syntax.h"
#include "leeway/support/errors.h"
#include "leeway/support/json_document.h"
#include "leeway/support/text.h"

namespace leeway::cli {
namespace {

using stn::Time;

[[noreturn]] void expect(std::string_view what, std::string_view found) {
    throw InputError(fmt::format("expected {}, not '{}'", what, printable(found)));
}

Time time_from(std::string_view text, Time least, std::string_view what) {
    const std::optional<Time> time = Time::parse(text);
    if (!time || *time < least) {
        expect(what, text);
    }
    return *time;
}

double number_from(std::string_view text, double least, double most) {
    const std::optional<double> number = pddl::parse_number(text);
    if (!number || *number < least || *number > most) {
        expect(fmt::format("a number from {:g} to {:g}", least, most), text);
    }
    return *number;
}

void set_delay(Settings& settings, std::string_view text) {
    const std::size_t colon = text.find(':');
    const std::optional<double> low = pddl::parse_number(text.substr(0, colon));
    const std::optional<double> high =
        colon == std::string_view::npos ? low : pddl::parse_number(text.substr(colon + 1));
    if (!low || !high || *low < 0 || *low > *high) {
        expect("factors LO:HI with 0 <= LO <= HI, such as 0.8:1.5", text);
    }
    settings.disturbance.min_factor = *low;
    settings.disturbance.max_factor = *high;
}

void set_seed(Settings& settings, std::string_view text) {
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), settings.disturbance.seed);
    if (error != std::errc() || end != text.data() + text.size()) {
        expect("a whole number from 0 to 2^64 - 1", text);
    }
}

void set_trust(Settings& settings, std::string_view text) {
    if (text != "true" && text != "false") {
        expect("true or false", text);
    }
    settings.caution = text == "true" ? dispatcher::Caution::trust_durations : dispatcher::Caution::delay_proof;
}

void add_late(Settings& settings, std::string_view text, const std::string& origin) {
    const std::size_t sign = text.rfind('=');
    if (sign == std::string_view::npos) {
        expect("ACTION=T, such as '(drive truck a b)=20'", text);
    }
    settings.late.push_back(
        {{std::string(text.substr(0, sign)), origin}, time_from(text.substr(sign + 1), Time::min(), "a time")});
}

// One parser serves a flag and its key in the file, so that the two cannot drift apart.
void set(Settings& settings, std::string_view key, std::string_view text, const std::string& origin) {
    if (key == "tolerance") {
        settings.partialization.tolerance = time_from(text, stn::one_tick, "a time of at least 0.000001");
    } else if (key == "epsilon") {
        settings.partialization.epsilon = time_from(text, stn::one_tick, "a time of at least 0.000001");
    } else if (key == "trust_durations") {
        set_trust(settings, text);
    } else if (key == "delay") {
        set_delay(settings, text);
    } else if (key == "seed") {
        set_seed(settings, text);
    } else if (key == "late") {
        add_late(settings, text, origin);
    } else if (key == "instant_duration") {
        settings.disturbance.instant_duration = time_from(text, Time(), "a time of 0 or more");
    } else if (key == "lanes") {
        settings.lanes = {lower_case(text), origin};
    } else if (key == "listen") {
        settings.listen = dispatcher::parse_address(text);
    } else if (key == "planner") {
        settings.planner.emplace(text);
    } else if (key == "planner_timeout") {
        settings.planner_timeout_seconds = number_from(text, 0.001, 1e9);
    } else if (key == "speed") {
        settings.speed = number_from(text, 1e-6, 1e6);
    } else {
        settings.patience_seconds = number_from(text, 0, 1e9);
    }
}

std::string text_of(const JsonValue& value) {
    if (value.type() == JsonType::boolean) {
        return value.as_bool() ? "true" : "false";
    }
    if (value.type() != JsonType::number && value.type() != JsonType::string) {
        value.fail(fmt::format("'{}' takes one value, written as for its flag", value.key()));
    }
    return std::string(value.type() == JsonType::number ? value.as_decimal() : value.as_string());
}

}  // namespace

Settings read_configuration(const SourceText& source) {
    Settings settings;
    const JsonDocument document(source);
    document.root().allow_only_keys({"tolerance", "epsilon", "trust_durations", "delay", "seed", "late",
                                     "instant_duration", "lanes", "listen", "speed", "patience", "planner",
                                     "planner_timeout"});
    const auto take = [&](std::string_view key, const JsonValue& value, const std::string& text) {
        try {
            set(settings, key, text, value.position());
        } catch (const InputError& error) {
            value.fail(error.what());
        }
    };
    for (const JsonValue& member : document.root().members()) {
        if (member.key() != "late") {
            take(member.key(), member, text_of(member));
            continue;
        }
        for (const JsonValue& action : member.members()) {
            take("late", action, fmt::format("{}={}", action.key(), action.as_decimal()));
        }
    }
    return settings;
}

Settings read_settings(const Arguments& arguments) {
    Settings settings;
    if (!arguments.config.empty()) {
        settings = read_configuration(SourceText::read(arguments.config));
    }
    if (arguments.settings.contains("late")) {
        settings.late.clear();
    }
    for (const auto& [key, values] : arguments.settings) {
        std::string flag = "--" + key;
        std::ranges::replace(flag, '_', '-');
        try {
            for (const std::string& value : values) {
                set(settings, key, value, flag);
            }
        } catch (const InputError& error) {
            throw InputError(fmt::format("{}: {}", flag, error.what()));
        }
    }
    return settings;
}

}  // namespace leeway::cli
