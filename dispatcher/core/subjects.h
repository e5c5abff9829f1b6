#pragma once

#include <cstdint>
#include <span>

#include "leeway/dispatcher/core/guards.h"

namespace leeway::dispatcher {

// Facts and fluents whose futures have to be worked out together, because they meet in a condition, an effect or a
// duration. Most are alone: a truck's fuel, a door. One that the plan never changes joins nothing that it does.
using Subject = Id<struct SubjectTag>;

// One thing that an event has to do with a subject.
struct Involvement {
    // In the order in which they count at one instant.
    enum class Role : std::uint8_t { closes, times, needs, writes, opens };

    EventId event;  // Invalid for a goal.
    Role role = Role::needs;
    bool overwrites = false;  // It leaves the subject's one variable a value that owes nothing to the one before.
    pddl::Condition condition;
};

// Takes a pass over the plan to build.
class Subjects {
public:
    Subjects(const pddl::Task& task, const Guards& guards);

    std::size_t size() const { return involvements_.size(); }
    // None if nothing reads it.
    std::span<const Subject> affected_by(pddl::Variable variable) const { return affected_[variable]; }
    // By the rank of their groups, with the goals last.
    std::span<const Involvement> involvements(Subject subject) const { return involvements_[subject]; }
    // Its fluents that the plan changes.
    std::span<const pddl::Variable> levels(Subject subject) const { return levels_[subject]; }

private:
    Rows<pddl::Variable, Subject> affected_;
    Rows<Subject, Involvement> involvements_;
    Rows<Subject, pddl::Variable> levels_;
};

}  // namespace leeway::dispatcher
