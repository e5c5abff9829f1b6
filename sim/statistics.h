#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

namespace leeway::sim {

// With a confidence interval of 95%. An end is missing where the sample is too small to give one.
struct Estimate {
    double value = 0;
    std::optional<double> low;
    std::optional<double> high;
};

// With Wilson's score interval, which is sound near 0 and 1 too. There must be trials.
Estimate estimate_rate(std::size_t count, std::size_t trials);
// By nearest rank, between the order statistics that the binomial distribution gives: that assumes nothing of the
// shape. The sample must be sorted, and not empty.
Estimate estimate_quantile(std::span<const double> sample, double share);

struct Histogram {
    double from = 0;
    double width = 1;
    std::vector<std::size_t> counts;
};

// At most 41 bins, 1, 2 or 5 times a power of ten wide. Likewise for the sample.
Histogram make_histogram(std::span<const double> sample);

}  // namespace leeway::sim
