#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "leeway/support/sorting.h"

namespace leeway::sim {

// A value with a 95% confidence interval. A bound is missing if the sample is too small to give one.
struct Estimate {
    double value = 0;
    std::optional<double> low;
    std::optional<double> high;
};

// Estimates a rate with Wilson's score interval, which is also sound near 0 and 1. `trials` must be positive.
Estimate estimate_rate(std::size_t count, std::size_t trials);
// Estimates a quantile by nearest rank. The bounds are order statistics from the binomial distribution, which assumes
// nothing about the sample's shape. The sample must be sorted, and not empty.
Estimate estimate_quantile(std::span<const double> sample, double share);

// Returns that quantile without its bounds.
double quantile_of(std::span<const double> sample, double share);
// Estimates a mean by the normal approximation. The sample must not be empty.
Estimate estimate_mean(std::span<const double> sample);

struct Percentiles {
    Estimate p5;
    Estimate p50;
    Estimate p95;
};

// The sample must not be empty.
Percentiles estimate_percentiles(std::vector<double> sample);

// Sorts the entries by falling rate, and keeps the first `count`.
template <class Entry, class Rate>
void keep_most_frequent(std::vector<Entry>& entries, std::size_t count, Rate rate_of) {
    stable_sort_by(entries, [&](const Entry& entry) { return -std::invoke(rate_of, entry); });
    entries.resize(std::min(entries.size(), count));
}

struct Histogram {
    double from = 0;
    double width = 1;
    std::vector<std::size_t> counts;
};

// Makes at most 41 bins, each 1, 2 or 5 times a power of ten wide. The sample must be sorted, and not empty.
Histogram make_histogram(std::span<const double> sample);

}  // namespace leeway::sim
