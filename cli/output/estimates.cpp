#include "leeway/cli/output/estimates.h"

#include <fmt/core.h>

#include <cmath>
#include <limits>
#include <utility>

namespace leeway::cli {

using sim::Estimate;

void set_estimate(Report& report, const std::string& key, const Estimate& estimate) {
    report.set(key, estimate.value);
    constexpr double unknown = std::numeric_limits<double>::quiet_NaN();
    report.set(key + "_ci", std::vector{estimate.low.value_or(unknown), estimate.high.value_or(unknown)});
}

void set_percentiles(Report& report, const std::string& key, const std::optional<sim::Percentiles>& percentiles) {
    using sim::Percentiles;
    for (const auto& [ending, field] :
         {std::pair("_p5", &Percentiles::p5), {"_p50", &Percentiles::p50}, {"_p95", &Percentiles::p95}}) {
        if (percentiles) {
            set_estimate(report, key + ending, (*percentiles).*field);
        } else {
            report.set({{key + ending, nullptr}, {key + ending + "_ci", nullptr}});
        }
    }
}

std::string percent(double rate) {
    if ((rate > 0 && rate < 0.0005) || (rate < 1 && rate >= 0.9995)) {
        return rate < 0.5 ? "<0.1%" : ">99.9%";
    }
    return fmt::format("{:.1f}%", 100 * rate);
}

std::string rate_text(const Estimate& rate) {
    return fmt::format("{:>6} ({:.1f}-{:.1f})", percent(rate.value), 100 * *rate.low, 100 * *rate.high);
}

std::string time_text(const Estimate& time) {
    if (std::isinf(time.value)) {
        return "never";
    }
    const auto end = [](std::optional<double> value) {
        return value && std::isfinite(*value) ? fmt::format("{:.1f}", *value) : "?";
    };
    return fmt::format("{:.1f} ({}-{})", time.value, end(time.low), end(time.high));
}

std::string percentiles_text(const sim::Percentiles& percentiles) {
    return fmt::format("median {}, 95th percentile {}", time_text(percentiles.p50), time_text(percentiles.p95));
}

}  // namespace leeway::cli
