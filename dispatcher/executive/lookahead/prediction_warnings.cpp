#include "leeway/dispatcher/executive/lookahead/prediction_warnings.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/model/describe.h"

namespace leeway::dispatcher {
namespace {

// The margin that ends a warning doubles each time the warning returns, between these multiples of the amount missing.
constexpr double least_margin = 2;
constexpr double greatest_margin = 16;

}  // namespace

void PredictionWarnings::update(std::span<const PredictedViolation> violations, const Probe& probe) {
    std::erase_if(standing_, [&](const auto& entry) {
        const auto& [key, predicted] = entry;
        if (std::ranges::binary_search(violations, key, {}, &PredictedViolation::key)) {
            return false;
        }
        if (std::ranges::any_of(predicted.steps, [&](StepId step) { return monitor_->is_spoiled(step); })) {
            warning_registry_->drop(key_of(key));  // The warning has come true.
            return true;
        }
        if (stays(predicted, probe)) {
            return false;
        }
        warning_registry_->withdraw(key_of(key));
        return true;
    });
    for (const PredictedViolation& predicted : violations) {
        if (predicted.is_certain || standing_.contains(predicted.key)) {
            raise(predicted);
        }
    }
}

bool PredictionWarnings::stays(const PredictedViolation& gone, const Probe& probe) {
    const double margin = margins_[gone.key];
    if (margin <= 0 || !std::ranges::binary_search(probe(margin), gone.key, {}, &PredictedViolation::key)) {
        return false;
    }
    warning_registry_->raise(
        key_of(gone.key),
        {gone.kind, fmt::format("{} is going to hold{}, but only just; it has fallen short more than once",
                                model::describe(*task_, gone.condition),
                                gone.steps.empty() ? "" : " for " + model::describe(*task_, gone.steps.front()))});
    return true;
}

void PredictionWarnings::raise(const PredictedViolation& predicted) {
    const bool is_new = standing_.insert_or_assign(predicted.key, predicted).second;
    if (const auto known = margins_.find(predicted.key); known != margins_.end() && predicted.amount > 0) {
        const double doubled = std::min(known->second * (is_new ? 2 : 1), greatest_margin * predicted.amount);
        known->second = std::max({known->second, doubled, least_margin * predicted.amount});
    }
    Warning warning{predicted.kind, predicted.message};
    for (const StepId step : predicted.steps) {
        if (record_->steps[step].is_under_way()) {
            warning.ids.push_back(record_->steps[step].id);
        }
    }
    warning_registry_->raise(key_of(predicted.key), std::move(warning));
}

}  // namespace leeway::dispatcher
