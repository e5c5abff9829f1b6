#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "leeway/sim/disturbance.h"
#include "leeway/sim/environment.h"
#include "leeway/support/min_heap.h"

namespace leeway::sim {

// An environment for any domain. Its robots start and stop at once, and give estimates only when they break down.
class DisturbedEnvironment : public Environment {
public:
    // The disturbance must outlive this object. `seed` replaces the disturbance's own seed.
    DisturbedEnvironment(const model::Task& task, const Disturbance& disturbance, std::uint64_t seed);

    std::optional<dispatcher::Input> take_order(const model::Task& task, const Order& order) override;
    std::optional<dispatcher::Input> take_cancel(Time now, AttemptId id) override;
    void follow_retirement(const dispatcher::Selection& kept) override;
    Time next_time() const override;
    std::optional<dispatcher::Input> advance() override;
    bool has_news_ahead() const override { return next_news_ != disturbance_->news.end(); }

protected:
    // Returns how an attempt goes, from the time of its order.
    virtual SampledOutcome sample(const model::Task& task, const Order& order);
    // Returns the duration that a factor applies to.
    Time planned_for(const model::Task& task, const Order& order) const;
    const Disturbance& disturbance() const { return *disturbance_; }
    const KeyedRandom& random() const { return random_; }

private:
    struct Report {
        enum class Kind : std::uint8_t { finished, failed, broken_down };

        Time time;
        AttemptId id = 0;
        Kind kind = Kind::finished;
        Time remaining;  // Of a breakdown: the time until the attempt ends.

        auto operator<=>(const Report&) const = default;
    };

    std::uint64_t key_of(const model::Task& task, const Order& order);
    void number_steps(std::size_t count);

    const Disturbance* disturbance_;
    KeyedRandom random_;
    std::size_t first_step_count_;
    IdVector<StepId, std::uint64_t> step_numbers_;  // In an open run, each step's place among all that it has had.
    std::uint64_t step_total_ = 0;
    std::multimap<Time, dispatcher::StateUpdate>::const_iterator next_news_;
    MinHeap<Report> reports_;
    std::vector<bool> is_cancelled_;  // Indexed by attempt id.
};

}  // namespace leeway::sim
