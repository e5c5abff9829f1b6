#pragma once

#include <optional>
#include <vector>

#include "leeway/planner/plan_prefix.h"
#include "leeway/planner/relaxed_task.h"

namespace leeway::planner {

// What makes one way to an atom better than another: its cost is `time` times when it is reached, plus the effort of
// all steps on the way. A step's effort is `step`, plus `duration` times its duration. Times count in mean durations.
struct Preference {
    float step = 1;
    float duration = 0;
    float time = 0;
    float noise = 0;    // Each step's effort is scaled at random by up to this share.
    float caution = 1;  // What the relaxed plan uses up counts so many times, since it leaves out the ways back.
    // Whether what comes too late is out of reach. The relaxed task puts all of a step's conditions at its start and
    // all its effects at its end, so this can lose a plan.
    bool minds_deadlines = true;
};

// FF's heuristic (Hoffmann and Nebel 2001): a plan for the relaxed task, from the cheapest way to each atom. Where that
// plan uses up more of a fluent than there is, steps that replenish it are added, as in Sapa (Do and Kambhampati 2003).
class RelaxedPlan {
public:
    struct Use {
        RuleId rule;
        float count = 1;
    };

    // The task must outlive the heuristic.
    explicit RelaxedPlan(const RelaxedTask& task);

    void prefer(const Preference& preference, PortableRandom& random);
    void set_caution(float caution) { caution_ = caution; }
    // Finds the relaxed plan from the prefix's state. Returns false if there is none, so that the state is a dead end.
    // The steps from `first_free` on count as taking no time, so that an agent which has begun something keeps it.
    bool compute(const PlanPrefix& prefix, std::size_t first_free = SIZE_MAX);

    const RelaxedTask& task() const { return *task_; }
    // The rest is about the last state that was computed.
    // Returns the rules of the relaxed plan that are steps, the cheapest first.
    const std::vector<Use>& steps() const { return steps_; }
    double step_count() const { return step_count_; }
    double total_duration() const { return total_duration_; }
    // Return when the relaxed plan's first step can start, and when the last part of the goal is reached.
    double start_time() const { return start_time_; }
    double end_time() const { return end_time_; }
    // Returns the rules of the steps that may be applicable. The helpful ones are those of the relaxed plan.
    const std::vector<RuleId>& applicable() const { return applicable_; }
    bool is_applicable(RuleId rule) const { return rules_[rule].effort == 0 && rules_[rule].missing == 0; }
    // Returns the literals and comparisons that hold.
    const std::vector<Atom>& true_atoms() const { return true_atoms_; }
    bool is_subgoal(Atom atom) const { return atoms_[atom].is_subgoal; }
    // Returns whether the goal can be reached. `compute` may have stopped short of it.
    bool can_reach(const RelaxedTask::Goal& goal);
    // Returns when a goal that has been reached is so.
    float time_of(const RelaxedTask::Goal& goal) const;

private:
    struct AtomLabel {
        float cost = never;
        float time = 0;
        float effort = 0;  // It is 0 exactly if the atom holds already.
        RuleId supporter;
        float amount = 0;  // How far the supporter moves a fluent; for a comparison, how often it is needed.
        bool is_final = false;
        bool is_subgoal = false;
    };

    struct RuleLabel {
        float time = 0;
        float effort = 0;
        std::uint32_t missing = 0;
    };

    bool is_after(float time, float limit) const;
    void take_state(std::size_t first_free);
    void hold_if_ever(Atom atom, Variable fact, bool value);
    void hold(Atom atom, Time since);
    bool reach(Atom atom);
    void settle(Atom atom);
    void fire(RuleId rule);
    void offer(Atom atom, const AtomLabel& label);
    void offer_change(const RelaxedTask::Change& change, AtomLabel label);
    void offer_sum(const RelaxedTask::Bound& bound, AtomLabel label);
    void offer_bounds(Atom way);
    void offer_repeated(const RelaxedTask::Bound& bound, AtomLabel label, double gain);
    double amount_of(const RelaxedTask::Change& change, RuleId rule) const;
    void support(Atom atom);
    void use(RuleId rule, float count);
    void replenish();
    void sum_up();

    const RelaxedTask* task_;
    IdVector<RuleId, RuleLabel> fresh_rules_;
    IdVector<RuleId, float> efforts_;
    float time_cost_ = 0;
    float caution_ = 1;
    bool minds_deadlines_ = true;

    const PlanPrefix* prefix_ = nullptr;
    IdVector<Atom, AtomLabel> atoms_;
    IdVector<RuleId, RuleLabel> rules_;
    std::vector<std::uint64_t> queue_;  // A heap of costs, as bits, with their atoms.
    std::vector<Atom> true_atoms_;
    std::vector<Atom> pending_;
    std::vector<RuleId> applicable_;
    Work work_ = 0;

    std::vector<RuleId> used_;
    IdVector<RuleId, float> counts_;       // It is 0 for the rules that are not in `used_`.
    IdVector<FluentId, double> balances_;  // What the relaxed plan adds to each fluent.
    std::vector<Use> steps_;
    double step_count_ = 0;
    double total_duration_ = 0;
    double start_time_ = 0;
    double end_time_ = 0;
};

}  // namespace leeway::planner
