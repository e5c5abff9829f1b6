#pragma once

#include <cstdint>
#include <map>
#include <optional>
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

    struct Reading {
        stn::Time time;
        double value = 0;
    };

    // How far readings differ from a model in which a step's effects come all at once, at its start and its end.
    struct Share {
        pddl::Variable fluent;
        double unseen_of_start = 0;
        double seen_of_end = 0;
        bool has_left_start_behind = false;  // A reading has been outside what the start effect spans.
        double level_before = 0;             // In the model, before the step began.
        Reading last;
    };

    // A change that the model has, but that a reading just before the step's end had not shown. It may have come all at
    // once, or never.
    struct Unconfirmed {
        pddl::StepId step;  // Of several, the one with the greatest part.
        double change = 0;
        double last_seen = 0;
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
    double attribute(pddl::StepId step, pddl::Variable fluent, double change, Reading reading, double progress,
                     const pddl::World& world);
    // Of the fluents that were read while the step ran.
    std::span<const Share> shares(pddl::StepId step) const { return steps_[step].shares; }

    // Once the step has ended, and its end has taken the fluent from `before` to `after`.
    void compare_with_readings(pddl::StepId step, pddl::Interval interval, const Share& share, double before,
                               double after);
    bool has_unconfirmed() const { return !unconfirmed_.empty(); }
    // The next reading settles it, and so does an assignment.
    std::optional<Unconfirmed> unconfirmed(pddl::Variable fluent) const;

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
    std::map<pddl::Variable, Unconfirmed> unconfirmed_;
};

}  // namespace leeway::dispatcher
