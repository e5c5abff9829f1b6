#include "leeway/model/transition_model.h"

namespace leeway::model {

void TransitionModel::derive_from_writes() {
    if (task_->derivations.strata.size() == 0) {
        return;
    }
    std::set<StratumId> stale;
    for (const Write& each : writes_) {
        const std::span<const StratumId> dependants = task_->derivations.dependants[each.effect.target];
        stale.insert(dependants.begin(), dependants.end());
    }
    derive(std::move(stale));
}

// Derives the stale strata again, in order, and then only the strata that their changes affect.
void TransitionModel::derive(std::set<StratumId> stale) {
    while (!stale.empty()) {
        const StratumId stratum = stale.extract(stale.begin()).value();
        const std::size_t first_reset = trail_.size();
        derive_stratum(stratum);
        for (const Undo& reset : std::span(trail_).subspan(first_reset)) {
            if ((reset.value != 0) != state_.is_true(reset.variable)) {
                const std::span<const StratumId> dependants = task_->derivations.dependants[reset.variable];
                stale.insert(dependants.begin(), dependants.end());
            }
        }
    }
}

// Computes the stratum's least fixed point, starting with all its facts false.
void TransitionModel::derive_stratum(StratumId stratum) {
    const std::span<const Variable> facts = task_->derivations.strata[stratum];
    for (const Variable fact : facts) {
        set(fact, 0);
    }
    std::size_t derived = 0;
    for (std::size_t before = facts.size(); derived != before;) {
        before = derived;
        for (const Variable fact : facts) {
            if (!state_.is_true(fact) && state_.holds(task_->derivations.bodies[fact], Time())) {
                state_[fact] = static_cast<double>(++derived);
            }
        }
    }
}

}  // namespace leeway::model
