#pragma once

#include <optional>
#include <span>
#include <vector>

#include "leeway/partialize/optimize/encoding.h"

namespace leeway::optimize {

// The implementation of `encode`.
class Encoder {
public:
    Encoder(const SolutionDecomposition& decomposition, const Scope& scope);

    Model run() &&;

private:
    using Node = Circuit::Node;
    using Reason = partialize::Reason;
    using Freedom = Scope::Freedom;
    using Accesses = std::span<const partialize::FactAccess>;

    // An event in one role, and its place in the solution.
    struct PlacedRole {
        partialize::EventRole event_role;
        std::pair<std::uint32_t, std::uint8_t> place;
    };

    // The writes to a fact, by the value that they give it.
    struct Writes {
        std::vector<partialize::FactAccess> adds;
        std::vector<partialize::FactAccess> removals;

        Accesses giving(bool value) const { return value ? adds : removals; }
    };

    // What the model does with the orderings that a variable has in the solution.
    enum class Treatment : std::uint8_t { kept, dropped, choices_dropped, dropped_in_slice };

    // encoding.cpp
    Treatment encode_variable(Variable variable);
    bool has_free_event(Variable variable) const;
    bool stays(const Ordering& ordering) const;
    bool reserve(double gates);
    Node before(const PlacedRole& first, const PlacedRole& second, Reason reason);
    bool is_relied_on_inside(EventId event, StepId step) const;
    void require(Node node) { model_.choices.require(node, model_.fixed.orderings); }
    void require_some_order(const PlacedRole& a, const PlacedRole& b, Reason reason);

    // encoding_facts.cpp
    PlacedRole placed(const partialize::FactAccess& access) const;
    bool encode_lock(const Lock& lock);
    bool encode_supporters(Variable fact);
    bool encode_fact(Variable fact);
    Accesses slice_of(Variable fact) const;
    // `own` is the first write of the need's own step that supports it, if there is one.
    Node is_link_needed(Variable fact, const partialize::FactAccess& supporter, const partialize::FactAccess& need,
                        const partialize::FactAccess* own, bool initial_value, Accesses threats);
    // Requires a causal link for `need`, or for the goal if `need` is null.
    void require_support(Variable fact, bool value, bool initial_value, const partialize::FactAccess* need,
                         const Writes& writes);

    // encoding_levels.cpp
    static PlacedRole placed(partialize::EventRole event_role, partialize::PlanPosition position);
    static PlacedRole placed(const partialize::Write& write) { return placed({write.event}, write.position); }
    bool encode_levels(Variable leader);
    Node has_margin(partialize::NeedId id);
    Node has_margin_after(const partialize::Write* assignment, const partialize::Need& need, partialize::Weight weight);

    const SolutionDecomposition& decomposition_;
    const model::Task& task_;
    const Scope& scope_;
    Model model_;
    double gates_left_;
    IdVector<Variable, Treatment> treatments_;
    IdVector<Variable, std::pair<std::uint32_t, std::uint32_t>> slices_;  // The first and last rank.
};

}  // namespace leeway::optimize
