#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <stop_token>
#include <utility>

#include "leeway/partialize/optimize/request.h"
#include "leeway/partialize/work_observer.h"

namespace leeway::optimize {

// The exception that abandons a call of the partializer: see `Budget::watch_partializer`.
struct BudgetSpent : std::exception {
    const char* what() const noexcept override { return "the search has run out of time"; }
};

// The time that one thread's search may take. Work is counted in the seconds that it takes on a typical CPU, so that a
// search which ends by that count gives the same result on any machine. A stop request ends a search in either mode.
class Budget {
public:
    enum class Mode : std::uint8_t {
        counted,  // The budget is spent when the counted work reaches it.
        timed,    // The caller watches a clock, and requests the stop.
    };

    // The cost of one unit of each kind of work.
    static constexpr double seconds_per_lock_visit = 4e-9;    // A vertex or an arc, in the lock search.
    static constexpr double seconds_per_hold_visit = 1.2e-8;  // A vertex or a hold, in the hold search.
    static constexpr double seconds_per_solver_step = 5e-7;   // One unit of Z3's resource count.
    static constexpr double seconds_per_solver_term = 5e-6;   // A term, from encoding it to freeing it.
    static constexpr double seconds_per_pass_element = 1e-6;  // A timepoint or an ordering, in partializing a plan.
    static constexpr double seconds_per_partializer_step = 1.5e-8;  // A step that WorkObserver reports.

    explicit Budget(double seconds, std::stop_token stop = {}, Mode mode = Mode::counted)
        : seconds_(seconds), stop_(std::move(stop)), mode_(mode) {}

    void charge(double seconds) { spent_seconds_ += seconds; }
    // Rounds the count up, for work that has a minimum charge.
    void charge_until(double seconds) { spent_seconds_ = std::max(spent_seconds_, seconds); }
    // Charges for work that costs about as much as partializing the plan so many times.
    void charge_passes(double passes, const OrderedPlan& plan) {
        charge(passes * seconds_per_pass_element * static_cast<double>(plan.timepoint_count + plan.orderings.size()));
    }

    // While the result exists, the partializer's work on this thread is charged. If `may_abandon`, the partializer
    // throws BudgetSpent soon after the budget is spent.
    [[nodiscard]] partialize::WorkObserver watch_partializer(bool may_abandon = true) {
        return partialize::WorkObserver([this, may_abandon](std::size_t steps) {
            charge(seconds_per_partializer_step * static_cast<double>(steps));
            if (may_abandon && is_spent()) {
                throw BudgetSpent();
            }
        });
    }

    double spent_seconds() const { return spent_seconds_; }
    double seconds_left() const { return seconds_ - spent_seconds_; }
    const std::stop_token& stop() const { return stop_; }
    bool is_stopped() const { return stop_.stop_requested(); }
    bool is_spent() const { return is_stopped() || (mode_ == Mode::counted && spent_seconds_ >= seconds_); }

    // Returns the size limit for a solver model. Z3 cannot be interrupted while it loads or frees a model, so that must
    // be a small part of the budget. The upper limit bounds the memory.
    std::size_t max_terms() const {
        return static_cast<std::size_t>(std::clamp(seconds_ * 50'000, 10'000.0, 200'000.0));
    }

private:
    double seconds_;
    double spent_seconds_ = 0;
    std::stop_token stop_;
    Mode mode_;
};

}  // namespace leeway::optimize
