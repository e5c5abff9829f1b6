#include "leeway/dispatcher/executive/lookahead/predicted_violation.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "leeway/model/describe.h"

namespace leeway::dispatcher {
namespace {

class PredictionWriter {
public:
    using Failure = TrialExecution::Failure;
    using Role = VariableGroupUse::Role;

    PredictionWriter(const model::Task& task, const RunNetwork& network, std::span<const VariableGroupUse> all)
        : task_(task), network_(network), all_(all) {}

    // Returns the failure's key. All failures from one broken causal link share a key.
    std::size_t key_of(const Failure& failure) const {
        if (failure.need.condition.is_literal()) {
            return 2 * failure.need.condition.fact().index();
        }
        return (2 * (failure.need.event.valid() ? step_to_hold(failure).index() : task_.step_count())) + 1;
    }

    PredictedViolation violation_of(std::size_t key, const std::vector<const Failure*>& failures) const {
        const auto certain = std::ranges::find_if(failures, &Failure::is_certain);
        const Failure& first = certain != failures.end() ? **certain : *failures.front();
        PredictedViolation predicted{key,
                                     warning_kind_of(task_, first.need.condition),
                                     {},
                                     first.need.condition,
                                     first.message,
                                     first.shortfall,
                                     first.is_certain};
        for (const Failure* failure : failures) {
            if (failure->need.event.valid()) {
                predicted.steps.push_back(step_to_hold(*failure));
            }
        }
        predicted.steps.erase(std::unique(predicted.steps.begin(), predicted.steps.end()), predicted.steps.end());
        if (first.need.condition.is_literal() && first.is_certain) {
            predicted.message = describe_link(first.need, predicted.steps, !failures.back()->need.event.valid());
        } else if (first.is_certain && first.need.event.valid() &&
                   predicted.steps.front() != task_.owner(first.need.event)) {
            predicted.message += fmt::format(", after {}", model::describe(task_, first.culprit));
        }
        return predicted;
    }

private:
    StepId step_to_hold(const Failure& failure) const {
        const StepId needer = task_.owner(failure.need.event);
        const bool blames_writer = failure.need.role != Role::needs && !network_.is_pending(model::start_of(needer)) &&
                                   task_.is_of_step(failure.culprit) && !failure.need.condition.is_literal();
        return blames_writer ? task_.owner(failure.culprit) : needer;
    }

    std::string describe_link(const VariableGroupUse& need, const std::vector<StepId>& steps, bool is_goal) const {
        constexpr std::size_t max_named = 10;
        std::vector<std::string> names;
        for (const StepId step : std::span(steps).first(std::min(steps.size(), max_named))) {
            names.push_back(model::describe(task_, step));
        }
        if (steps.size() > max_named) {
            names.push_back(fmt::format("{} more", steps.size() - max_named));
        }
        if (is_goal) {
            names.emplace_back("the goal");
        }
        const std::string condition = model::describe(task_, need.condition);
        if (task_.is_derived(need.condition.fact())) {
            return fmt::format("{} will not hold for {}", condition, listed(names));
        }
        const EventId supporter = find_supporter(need);
        return fmt::format("the causal link on {} from {} to {} is broken", condition,
                           supporter.valid() ? model::describe(task_, supporter) : "the initial state", listed(names));
    }

    // Returns the last event before `need` in the plan that achieves its condition.
    EventId find_supporter(const VariableGroupUse& need) const {
        EventId supporter;
        for (const VariableGroupUse& each : all_) {
            if (each.role != Role::writes && each.event == need.event) {
                break;
            }
            const auto provides = [&](const model::Effect& effect) {
                return effect.target == need.condition.fact() &&
                       (effect.change == model::Change::add) == need.condition.wanted();
            };
            if (each.role == Role::writes && std::ranges::any_of(task_.effects[each.event], provides)) {
                supporter = each.event;
            }
        }
        return supporter;
    }

    const model::Task& task_;
    const RunNetwork& network_;
    std::span<const VariableGroupUse> all_;
};

}  // namespace

std::vector<PredictedViolation> group_failures(const model::Task& task, const RunNetwork& network,
                                               std::span<const VariableGroupUse> all,
                                               std::span<const TrialExecution::Failure> failures) {
    const PredictionWriter writer(task, network, all);
    std::map<std::size_t, std::vector<const TrialExecution::Failure*>> by_key;
    for (const TrialExecution::Failure& failure : failures) {
        by_key[writer.key_of(failure)].push_back(&failure);
    }
    std::vector<PredictedViolation> violations;
    violations.reserve(by_key.size());
    for (const auto& [key, group] : by_key) {
        violations.push_back(writer.violation_of(key, group));
    }
    return violations;
}

}  // namespace leeway::dispatcher
