#pragma once

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "leeway/pddl/remainder.h"

namespace leeway::dispatcher {

// What each unfinished step has done to the model, and how much of its effects readings have shown. With that, a
// failed attempt can be taken back, and a reading in mid-action counts nothing twice.
class EffectLog {
public:
    using Values = pddl::Values;

    // How far readings differ from a model in which a step's effects come all at once, at its start and its end.
    struct Share {
        pddl::Variable fluent;
        double unseen_of_start = 0;
        double seen_of_end = 0;
        bool has_left_start_behind = false;  // A reading has been outside what the start effect spans.
    };

    explicit EffectLog(const pddl::Task& task);

    void change_task(const pddl::Task& task, const pddl::Renumbering& renumbering);

    // Before the events are applied, and then once it is certain of each.
    void prepare(std::span<const pddl::EventId> events, const pddl::World& world);
    void record(pddl::EventId event);
    void record_news(pddl::Variable variable);
    void forget(pddl::StepId step) { steps_[step] = {}; }
    // Invalid if it has its initial value, or one from news.
    pddl::EventId last_writer(pddl::Variable variable) const { return last_writer_[variable]; }

    // The values that take back what the step did, except where something has replaced its work.
    Values reversal(pddl::StepId step, const pddl::State& state) const;

    // Puts a change that a reading shows down to a running step, as far as its effects explain it; returns the rest.
    // `progress` is the share of its duration that has passed.
    double attribute(pddl::StepId step, pddl::Variable fluent, double change, double progress,
                     const pddl::World& world);
    // Of the fluents that were read while the step ran.
    std::span<const Share> shares(pddl::StepId step) const { return steps_[step].shares; }

private:
    struct Write {
        pddl::EventId event;
        pddl::Variable variable;
        bool is_shift = false;
        double value = 0;          // The amount of a shift, or else the value before.
        std::uint32_t resets = 0;  // Of the variable, by then.
    };

    struct Entry {
        std::vector<Write> writes;
        std::vector<Share> shares;
    };

    double shift_by(pddl::EventId event, const pddl::Effect& effect, const pddl::World& world) const;

    const pddl::Task* task_;
    IdVector<pddl::StepId, Entry> steps_;
    IdVector<pddl::Variable, pddl::EventId> last_writer_;
    IdVector<pddl::Variable, std::uint32_t> resets_;  // How often it was given a value, not just shifted.
    std::vector<Write> prepared_;
};

}  // namespace leeway::dispatcher
