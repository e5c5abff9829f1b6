#include "leeway/dispatcher/compile/named_network.h"

#include <utility>

#include "leeway/dispatcher/compile/controllability_result.h"
#include "leeway/stn/prune.h"

namespace leeway::dispatcher {

stn::NamedNetwork named_network(const model::Task& task, const DispatchPlan& plan, stn::Network minimal) {
    stn::NamedNetwork named{partialize::timepoint_names(task, plan.ordered), std::move(minimal)};
    if (plan.controllability) {
        stn::UncertainNetwork uncertain = to_uncertain_network(task, plan);
        if (!plan.controllability->conflict) {
            auto pruned = std::get<stn::PrunedNetwork>(stn::make_pruned_dispatchable(uncertain));
            if (!pruned.is_minimal) {
                named.notes.emplace_back(stn::not_minimal_note);
            }
            uncertain = std::move(pruned);
        }
        named.network = std::move(uncertain.network);
        named.links = std::move(uncertain.links);
        named.waits = std::move(uncertain.waits);
    }
    return named;
}

}  // namespace leeway::dispatcher
