#include "leeway/sim/statistics.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace leeway::sim {
namespace {

constexpr double tail = 0.025;
constexpr double deviations_to_tail = 1.959963984540054;

// Returns the least k for which a binomial count is at most k with this probability or more.
std::size_t binomial_quantile(std::size_t trials, double chance, double probability) {
    // Use logarithms, since the first terms are too small for a double.
    double log_term = static_cast<double>(trials) * std::log1p(-chance);
    double sum = 0;
    for (std::size_t count = 0; count < trials; ++count) {
        sum += std::exp(log_term);
        if (sum >= probability) {
            return count;
        }
        log_term +=
            std::log(static_cast<double>(trials - count) / static_cast<double>(count + 1) * chance / (1 - chance));
    }
    return trials;
}

}  // namespace

Estimate estimate_rate(std::size_t count, std::size_t trials) {
    const auto size = static_cast<double>(trials);
    const double rate = static_cast<double>(count) / size;
    const double pull = deviations_to_tail * deviations_to_tail / size;
    const double middle = (rate + (pull / 2)) / (1 + pull);
    const double reach = std::sqrt((rate * (1 - rate) * pull) + (pull * pull / 4)) / (1 + pull);
    return {rate, count == 0 ? 0 : middle - reach, count == trials ? 1 : middle + reach};
}

double quantile_of(std::span<const double> sample, double share) {
    const double rank = std::ceil((share * static_cast<double>(sample.size())) - 1e-9);
    return sample[std::max<std::size_t>(static_cast<std::size_t>(rank), 1) - 1];
}

Estimate estimate_mean(std::span<const double> sample) {
    const auto size = static_cast<double>(sample.size());
    const double mean = std::accumulate(sample.begin(), sample.end(), 0.0) / size;
    if (sample.size() < 2) {
        return {mean};
    }
    double squares = 0;
    std::ranges::for_each(sample, [&](double value) { squares += (value - mean) * (value - mean); });
    const double reach = deviations_to_tail * std::sqrt(squares / (size - 1) / size);
    return {mean, mean - reach, mean + reach};
}

Estimate estimate_quantile(std::span<const double> sample, double share) {
    const auto at_rank = [&](std::size_t rank) {
        return rank >= 1 && rank <= sample.size() ? std::optional(sample[rank - 1]) : std::nullopt;
    };
    return {quantile_of(sample, share), at_rank(binomial_quantile(sample.size(), share, tail)),
            at_rank(binomial_quantile(sample.size(), share, 1 - tail) + 1)};
}

Percentiles estimate_percentiles(std::vector<double> sample) {
    std::ranges::sort(sample);
    return {estimate_quantile(sample, 0.05), estimate_quantile(sample, 0.5), estimate_quantile(sample, 0.95)};
}

Histogram make_histogram(std::span<const double> sample) {
    constexpr double max_bins = 40;
    constexpr double narrowest = 0.001;
    const double least = std::max((sample.back() - sample.front()) / max_bins, narrowest);
    const double power = std::pow(10, std::floor(std::log10(least)));
    Histogram histogram;
    for (const double multiple : {10, 5, 2, 1}) {
        histogram.width = multiple == 10 || multiple * power >= least ? multiple * power : histogram.width;
    }
    const double first_bin = std::floor(sample.front() / histogram.width);
    histogram.from = first_bin * histogram.width;
    for (const double value : sample) {
        const auto bin = static_cast<std::size_t>(std::floor(value / histogram.width) - first_bin);
        histogram.counts.resize(bin + 1);
        ++histogram.counts.back();
    }
    return histogram;
}

}  // namespace leeway::sim
