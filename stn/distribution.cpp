#include "leeway/stn/distribution.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <optional>
#include <utility>

#include "leeway/stn/time.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::stn {
namespace {

using Shape = Distribution::Kind;

constexpr auto shape_names = std::to_array<std::string_view>({"uniform", "normal", "lognormal", "recorded"});
// A smaller chance counts as none, since a double near 1 cannot tell it from rounding.
constexpr double least_chance = 1e-12;

[[noreturn]] void refuse_distribution(std::string_view expected, std::string_view text) {
    throw InputError(fmt::format("expected {}, not '{}'", expected, printable(text)));
}

void add_number(std::string_view text, Distribution& distribution) {
    const bool is_factor = text.ends_with('x') || text.ends_with('X');
    const std::optional<double> number = parse_number(text.substr(0, text.size() - (is_factor ? 1 : 0)));
    if (!number || *number < 0) {
        refuse_distribution(R"(a time of 0 or more, or a factor of the planned duration such as "1.5x")", text);
    }
    if (*number > Time::max_units) {
        refuse_distribution("a time within the limit of 10^12", text);
    }
    if (!distribution.numbers.empty() && is_factor != distribution.is_relative) {
        throw InputError("the numbers of one distribution must all be times, or all factors such as 1.2x");
    }
    distribution.is_relative = is_factor;
    distribution.numbers.push_back(is_factor ? *number : Time::parse(text).value_or(Time()).units());
}

double normal_cdf(double score) {
    return std::erfc(-score / std::numbers::sqrt2) / 2;
}

// Halley's method, from Tukey's approximation.
double normal_quantile(double chance) {
    const double tail = std::max(std::min(chance, 1 - chance), least_chance);
    double score = tail > 0.01 ? 4.91 * (std::pow(tail, 0.14) - std::pow(1 - tail, 0.14))
                               : -std::sqrt((-2 * std::log(tail)) - std::log(-4 * std::numbers::pi * std::log(tail)));
    for (int round = 0; round < 2; ++round) {
        const double step = (normal_cdf(score) - tail) * std::sqrt(2 * std::numbers::pi) * std::exp(score * score / 2);
        score -= step / (1 + (score * step / 2));
    }
    return chance < 0.5 ? score : -score;
}

// Returns the mean and the deviation of the logarithm.
std::pair<double, double> log_parameters(double mean, double deviation) {
    const double variance = std::log1p((deviation / mean) * (deviation / mean));
    return {std::log(mean) - (variance / 2), std::sqrt(variance)};
}

}  // namespace

Distribution parse_distribution(std::string_view text) {
    constexpr std::string_view forms = "uniform:LO:HI, normal:MEAN:SD, lognormal:MEAN:SD or recorded:A,B,...";
    const std::size_t colon = text.find(':');
    const auto* name = std::ranges::find(shape_names, lower_case(trimmed(text.substr(0, colon))));
    if (colon == std::string_view::npos || name == shape_names.end()) {
        refuse_distribution(forms, text);
    }
    Distribution distribution{static_cast<Shape>(name - shape_names.begin())};
    const char separator = distribution.kind == Shape::recorded ? ',' : ':';
    if (distribution.kind != Shape::recorded && std::ranges::count(text, ':') != 2) {
        refuse_distribution(forms, text);
    }
    for (std::size_t from = colon + 1; from <= text.size();) {
        const std::size_t to = std::min(text.find(separator, from), text.size());
        add_number(trimmed(text.substr(from, to - from)), distribution);
        from = to + 1;
    }
    if (distribution.kind == Shape::uniform && distribution.numbers[0] > distribution.numbers[1]) {
        refuse_distribution("uniform:LO:HI with LO <= HI", text);
    }
    if (distribution.kind == Shape::log_normal && distribution.numbers[0] == 0) {
        refuse_distribution("lognormal:MEAN:SD with the mean of the duration itself, such as 1x", text);
    }
    return distribution;
}

std::string write_distribution(const Distribution& distribution) {
    std::string text(shape_names.at(static_cast<std::size_t>(distribution.kind)));
    char separator = ':';
    for (const double number : distribution.numbers) {
        text += fmt::format("{}{}{}", separator, number, distribution.is_relative ? "x" : "");
        separator = distribution.kind == Shape::recorded ? ',' : ':';
    }
    return text;
}

RandomDuration::RandomDuration(Distribution distribution) {
    std::vector<double>& numbers = distribution.numbers;
    if (distribution.kind == Shape::recorded) {
        std::ranges::sort(numbers);
    } else if (distribution.kind == Shape::uniform ? numbers[0] == numbers[1] : numbers[1] == 0) {
        distribution.kind = Shape::recorded;
        numbers.resize(1);
    } else if (distribution.kind == Shape::normal) {
        low_ = normal_cdf(-numbers[0] / numbers[1]);
    }
    distribution_ = std::make_shared<const Distribution>(std::move(distribution));
}

RandomDuration RandomDuration::between(double least, double most) {
    return RandomDuration({Shape::uniform, {least, most}, false});
}

RandomDuration RandomDuration::for_planned(double planned) const {
    if (distribution_->is_relative && planned == 0) {
        return between(0, 0);
    }
    RandomDuration scaled = *this;
    scaled.scale_ = distribution_->is_relative ? planned : 1;
    return scaled;
}

RandomDuration RandomDuration::within(double least, double most) const {
    RandomDuration part = *this;
    part.low_ = std::max(low_, whole_cdf((elapsed_ + least - resolution) / scale_));
    part.high_ = std::min(high_, whole_cdf((elapsed_ + most) / scale_));
    if (part.high_ - part.low_ < least_chance) {
        throw InputError("the distribution has no duration within the bounds");
    }
    return part;
}

RandomDuration RandomDuration::after(double elapsed) const {
    // The action has not ended at this very instant, but may.
    RandomDuration rest = *this;
    rest.elapsed_ += elapsed;
    rest.low_ = std::max(low_, whole_cdf((rest.elapsed_ - resolution) / scale_));
    if (rest.high_ - rest.low_ >= 1000 * least_chance) {
        return rest;
    }
    return overdue(elapsed, elapsed - median());
}

RandomDuration RandomDuration::estimated(double elapsed, double remaining) const {
    RandomDuration rest = *this;
    if (remaining <= 0) {
        rest = overdue(elapsed, -remaining);
    } else if (const double usual = median(); usual > 0) {
        rest.scale_ *= remaining / usual;
    } else {
        rest = between(remaining, remaining);
    }
    rest.elapsed_ = -elapsed;
    return rest;
}

RandomDuration RandomDuration::overdue(double elapsed, double excess) {
    return between(0, 2 * std::max(excess, elapsed / 20));
}

double RandomDuration::quantile(double chance) const {
    // The chances stay inside their part, whose ends may be those of neighbouring samples.
    const double whole = std::clamp(low_ + (chance * (high_ - low_)), low_ + (least_chance / 2), high_);
    return std::max((scale_ * whole_quantile(whole)) - elapsed_, 0.0);
}

double RandomDuration::chance_up_to(double length) const {
    return std::clamp((whole_cdf((elapsed_ + length + (resolution / 4)) / scale_) - low_) / (high_ - low_), 0.0, 1.0);
}

double RandomDuration::whole_cdf(double value) const {
    const std::vector<double>& numbers = distribution_->numbers;
    switch (distribution_->kind) {
        case Shape::uniform:
            return std::clamp((value - numbers[0]) / (numbers[1] - numbers[0]), 0.0, 1.0);
        case Shape::normal:
            return normal_cdf((value - numbers[0]) / numbers[1]);
        case Shape::log_normal: {
            const auto [mean, deviation] = log_parameters(numbers[0], numbers[1]);
            return value <= 0 ? 0 : normal_cdf((std::log(value) - mean) / deviation);
        }
        default:
            return static_cast<double>(std::ranges::upper_bound(numbers, value) - numbers.begin()) /
                   static_cast<double>(numbers.size());
    }
}

double RandomDuration::whole_quantile(double chance) const {
    const std::vector<double>& numbers = distribution_->numbers;
    switch (distribution_->kind) {
        case Shape::uniform:
            return numbers[0] + (chance * (numbers[1] - numbers[0]));
        case Shape::normal:
            return numbers[0] + (numbers[1] * normal_quantile(chance));
        case Shape::log_normal: {
            const auto [mean, deviation] = log_parameters(numbers[0], numbers[1]);
            return std::exp(mean + (deviation * normal_quantile(chance)));
        }
        default: {
            const double rank = std::ceil((chance - (least_chance / 4)) * static_cast<double>(numbers.size()));
            return numbers[std::clamp<std::size_t>(static_cast<std::size_t>(rank), 1, numbers.size()) - 1];
        }
    }
}

}  // namespace leeway::stn
