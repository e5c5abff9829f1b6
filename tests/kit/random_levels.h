#pragma once

#include <cstddef>
#include <cstdint>
#include <random>

#include "kit/level_world.h"

namespace leeway::test {

// A generator of level plans and their scenarios. A seed gives the same result on every platform.
class RandomLevels {
public:
    // What a scenario may have.
    struct Options {
        bool has_delays = true;  // Includes early ends.
        bool has_leaks = true;
        bool has_readings_in_mid_action = true;
    };

    explicit RandomLevels(std::uint32_t seed) : random_(seed) {}

    // Returns a valid plan with no two events at one time. Many of its conditions hold with no margin.
    LevelPlan plan();
    LevelScenario scenario(const LevelPlan& plan, Options options);

    int between(int least, int most) {
        return least + static_cast<int>(random_() % static_cast<unsigned>(most - least + 1));
    }
    std::size_t index_below(std::size_t count) { return random_() % count; }
    bool one_in(int count) { return between(1, count) == 1; }

private:
    void add_steps(LevelPlan& plan, std::size_t robots);
    void add_changes(LevelPlan& plan, std::size_t level);
    void add_conditions(LevelPlan& plan, std::size_t level);
    LevelChange change(LevelChange::Kind kind, std::size_t level, double sign);
    void add_delays(const LevelPlan& plan, LevelScenario& scenario);
    LevelScenario::Measurement measurement(const LevelPlan& plan, const LevelScenario& scenario, bool is_in_mid_action);
    Ticks time_below(Ticks limit);

    std::mt19937 random_;
};

}  // namespace leeway::test
