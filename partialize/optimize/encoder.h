#pragma once

#include <optional>
#include <span>
#include <vector>

#include "leeway/partialize/optimize/encoding.h"

namespace leeway::optimize {

// The work behind `encode`.
class Encoder {
public:
    Encoder(const SolutionDecomposition& decomposition, const Scope& scope);

    Model run() &&;

private:
    using Node = Circuit::Node;
    using Reason = partialize::Reason;
    using Freedom = Scope::Freedom;
    using Touches = std::span<const partialize::FactTouch>;

    // An event in one role, and its place in the solution.
    struct Mention {
        partialize::EventRole event_role;
        std::pair<std::uint32_t, std::uint8_t> place;
    };

    // The writes to a fact, by the value that they give it.
    struct Writes {
        std::vector<partialize::FactTouch> adds;
        std::vector<partialize::FactTouch> removals;

        Touches giving(bool value) const { return value ? adds : removals; }
    };

    // Of the orderings that a variable has in the solution.
    enum class Fate : std::uint8_t { kept, dropped, choices_dropped, dropped_in_slice };

    // encoding.cpp
    Fate encode_variable(Variable variable);
    bool has_free_event(Variable variable) const;
    bool stays(const Ordering& ordering) const;
    bool reserve(double gates);
    Node before(const Mention& first, const Mention& second, Reason reason);
    bool is_relied_on_inside(EventId event, StepId step) const;
    void require(Node node) { model_.choices.require(node, model_.fixed.orderings); }
    void require_some_order(const Mention& a, const Mention& b, Reason reason);

    // encoding_facts.cpp
    Mention mention(const partialize::FactTouch& touch) const;
    bool encode_lock(const Lock& lock);
    bool encode_supporters(Variable fact);
    bool encode_fact(Variable fact);
    Touches slice_of(Variable fact) const;
    // `own` is the first write of the need's own step that supports it, if there is one.
    Node is_not_idle(Variable fact, const partialize::FactTouch& supporter, const partialize::FactTouch& need,
                     const partialize::FactTouch* own, bool initial_value, Touches threats);
    // With no need, for the goal.
    void require_support(Variable fact, bool value, bool initial_value, const partialize::FactTouch* need,
                         const Writes& writes);

    // encoding_levels.cpp
    static Mention mention(partialize::EventRole event_role, partialize::PlanPosition moment);
    static Mention mention(const partialize::Write& write) { return mention({write.event}, write.moment); }
    bool encode_levels(Variable leader);
    Node enough(partialize::NeedId id);
    Node enough_after(const partialize::Write* assignment, const partialize::Need& need, partialize::Weight weight);

    const SolutionDecomposition& decomposition_;
    const pddl::Task& task_;
    const Scope& scope_;
    Model model_;
    double gates_left_;
    IdVector<Variable, Fate> fates_;
    IdVector<Variable, std::pair<std::uint32_t, std::uint32_t>> slices_;  // The first and last rank.
};

}  // namespace leeway::optimize
