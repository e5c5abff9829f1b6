#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <set>
#include <vector>

#include "kit/level_execution.h"

// Robots and sensors that carry out a LevelPlan, and know the true levels. It shares no code with the product.
namespace leeway::test {

// How an execution departs from the plan, and what is reported of it.
struct LevelScenario {
    struct Estimate {
        std::size_t step = 0;
        Ticks after_start = 0;
        Ticks remaining = 0;
    };

    struct Measurement {
        enum class Anchor : std::uint8_t { origin, start, end };

        std::size_t level = 0;
        Anchor anchor = Anchor::origin;
        std::size_t step = 0;  // The step whose start or end is the anchor.
        Ticks offset = 0;      // The time from the anchor to the measurement.
        Ticks age = 0;         // The time from the measurement to its delivery.
        double leak = 0;       // See LevelReading. At time 0, the problem's initial level is off by this much.
        double error = 0;      // Added to the value that is reported.
    };

    std::vector<Ticks> durations;  // By step.
    std::vector<Estimate> estimates;
    std::vector<Measurement> measurements;
};

struct LevelReport {
    enum class Kind : std::uint8_t { started, finished, progress, reading };

    Kind kind = Kind::started;
    std::size_t step = 0;
    Ticks remaining = 0;          // The time left, in a progress report.
    std::size_t measurement = 0;  // For a reading: the index of its measurement in the scenario.
    LevelReading reading;
};

class LevelWorld {
public:
    // The plan and the scenario must outlive the world.
    LevelWorld(const LevelPlan& plan, const LevelScenario& scenario);

    void start(std::size_t step, Ticks time);
    void cancel(std::size_t step, Ticks time);
    // Records a step's end as the executive saw it: perhaps a little after its report, and perhaps as a failure.
    void record_end(std::size_t step, Ticks time, bool has_failed);

    // Returns the time of the next event, or nothing if no event is left.
    std::optional<Ticks> next_time() const;
    // Applies the next event, and returns its report, if it has one.
    std::optional<LevelReport> advance();

    // Returns the execution with the true durations and all measurements so far.
    const LevelExecution& execution() const { return execution_; }
    // Returns the execution as reported by `now`: only delivered readings, and expected ends for running steps.
    LevelExecution as_reported(Ticks now) const;

private:
    struct Pending {
        enum class Kind : std::uint8_t { start, end, estimate, measurement, delivery };

        Ticks time = 0;
        Kind kind = Kind::start;
        std::size_t index = 0;    // The index of a step, an estimate or a measurement.
        std::size_t reading = 0;  // For a delivery: the index of its reading.

        auto operator<=>(const Pending&) const = default;
    };

    void schedule_measurements(LevelScenario::Measurement::Anchor anchor, std::size_t step, Ticks time);
    void measure(std::size_t index, Ticks time);

    const LevelPlan& plan_;
    const LevelScenario& scenario_;
    LevelExecution execution_;
    std::vector<Ticks> expected_ends_;  // By step.
    std::set<Pending> pending_;
    Ticks last_end_ = 0;
    int order_ = 0;
};

}  // namespace leeway::test
