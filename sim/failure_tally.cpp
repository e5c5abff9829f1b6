#include "leeway/sim/failure_tally.h"

#include "leeway/sim/statistics.h"

namespace leeway::sim {
namespace {

// Removes the numbers from a reason. Digits in a name, as in "truck2", stay.
std::string without_numbers(const std::string& reason) {
    std::string rest;
    for (const char c : reason) {
        const bool is_in_number = (c >= '0' && c <= '9') || c == '.' || c == '-';
        if (!is_in_number || rest.empty() || rest.back() != ' ') {
            rest += c;
        }
    }
    return rest;
}

}  // namespace

void FailureTally::add(std::size_t run, const std::string& reason) {
    auto& [count, first] = counts_[without_numbers(reason)];
    if (count++ == 0 || run < first.run) {
        first = {reason, run};
    }
}

std::vector<RunFailure> FailureTally::most_frequent(std::size_t runs) const {
    constexpr std::size_t max_listed = 10;
    std::vector<RunFailure> failures;
    failures.reserve(counts_.size());
    for (const auto& [kind, entry] : counts_) {
        failures.push_back({entry.second.reason, entry.second.run, estimate_rate(entry.first, runs).value});
    }
    keep_most_frequent(failures, max_listed, &RunFailure::rate);
    return failures;
}

}  // namespace leeway::sim
