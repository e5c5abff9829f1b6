#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "leeway/model/state.h"

namespace leeway::planner {

// A constant plus a weighted sum of fluents.
struct LinearForm {
    double constant = 0;
    std::vector<std::pair<model::Variable, double>> weights;  // Ascending by fluent, and none is 0.

    double value_in(const model::State& state) const {
        double sum = constant;
        for (const auto& [fluent, weight] : weights) {
            sum += weight * state[fluent];
        }
        return sum;
    }
    void add(const LinearForm& other, double factor);
    bool operator==(const LinearForm&) const = default;
    bool operator<(const LinearForm& other) const {
        return constant != other.constant ? constant < other.constant : weights < other.weights;
    }
};

// Both functions replace the fluents that are not `changing` by their initial values. They return nothing if the
// result is not linear, or depends on ?duration.
std::optional<LinearForm> linearize(const model::Task& task, model::ExpressionId expression,
                                    const IdVector<model::Variable, bool>& changing);
// Returns the difference of the two sides, with the sign that makes a higher value better for an inequality.
std::optional<LinearForm> linearize(const model::Task& task, const model::Comparison& comparison,
                                    const IdVector<model::Variable, bool>& changing);

}  // namespace leeway::planner
