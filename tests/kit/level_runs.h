#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "kit/level_world.h"
#include "leeway/dispatcher/executive/executive.h"
#include "leeway/sim/baseline.h"

// Runs the product in a LevelWorld, and records what it decided in the world's own terms.
namespace leeway::test {

struct LevelDecision {
    enum class Kind : std::uint8_t { release, cancel, success, failure };

    Ticks time = 0;
    Kind kind = Kind::release;
    std::size_t step = 0;
};

struct LevelRun {
    struct Release {
        std::size_t step = 0;
        LevelExecution reported;  // What the dispatcher had been told, including this release.
    };

    // The dispatcher's state just after an input, or just before the next.
    struct Snapshot {
        Ticks time = 0;
        bool follows_report = false;  // False if only time has passed.
        LevelExecution reported;
        std::vector<bool> is_warned_of;  // By level: whether an active warning names it.
    };

    LevelExecution execution;  // What really happened.
    LevelExecution reported;
    bool has_succeeded = false;
    std::string transcript;  // The inputs, each with its outputs.

    // A run with a baseline strategy leaves the fields below empty.
    std::vector<LevelDecision> decisions;
    std::vector<Release> releases;
    std::vector<Snapshot> snapshots;
    std::vector<std::optional<LevelReading>> delivered;  // Indexed like the scenario's measurements.
};

// A plan as the product has read and compiled it.
class CompiledLevelPlan {
public:
    // Throws if the product finds the plan invalid.
    explicit CompiledLevelPlan(LevelPlan plan);

    const LevelPlan& plan() const { return plan_; }
    // Returns the three PDDL texts, and which changes are gradual.
    std::string text() const;

    // Runs the plan until neither the dispatcher nor the world has anything left to do.
    LevelRun run(const LevelScenario& scenario, dispatcher::Pacing pacing) const;
    LevelRun run(const LevelScenario& scenario, sim::Baseline baseline) const;

private:
    LevelPlan plan_;
    model::Task task_;
    model::Timeline timeline_;
    dispatcher::DispatchPlan dispatch_plan_;
};

}  // namespace leeway::test
