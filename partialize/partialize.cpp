#include "leeway/partialize/partialize.h"

#include <fmt/core.h>

#include "leeway/partialize/gaps.h"
#include "leeway/partialize/needed_orderings.h"
#include "leeway/partialize/reduction.h"

namespace leeway::partialize {
namespace {

using Result = std::variant<Partialization, model::Violation>;

Result partialize_judged(const model::Task& task, model::Judgement judgement, Time epsilon) {
    auto* timeline = std::get_if<model::Timeline>(&judgement);
    if (timeline == nullptr) {
        return std::get<model::Violation>(std::move(judgement));
    }
    auto ordered = partialize(task, *timeline, epsilon);
    if (auto* plan = std::get_if<OrderedPlan>(&ordered)) {
        return Partialization{std::move(*timeline), std::move(*plan)};
    }
    return std::get<model::Violation>(std::move(ordered));
}

Time separation_of(const Result& result) {
    const auto* partialization = std::get_if<Partialization>(&result);
    return partialization != nullptr ? partialization->plan.separation : Time();
}

}  // namespace

OrderedPlan find_orderings(const model::Task& task, const model::Timeline& timeline, const Closure* guide) {
    OrderingBuilder builder(task, timeline, guide);
    const Protection protection(task, timeline, builder);
    order_facts(task, timeline, protection, builder);
    order_fluents(task, timeline, protection, builder);
    order_for_constraints(task, timeline, protection.log(), builder);
    keep_offsets_in_flows(task, timeline, builder);
    tie_inner_spans(task, builder);
    return std::move(builder).finish();
}

std::variant<OrderedPlan, model::Violation> partialize(const model::Task& task, const model::Timeline& timeline,
                                                       Time epsilon, const Closure* guide) {
    OrderedPlan plan = find_orderings(task, timeline, guide);
    plan.separation = epsilon;
    reduce(task, plan);
    if (std::optional<model::Violation> violation = fit_gaps(task, plan)) {
        return std::move(*violation);
    }
    return plan;
}

Result validate_and_partialize(const model::Task& task, const Options& options, std::vector<std::string>& notices) {
    std::vector<std::string> adjustments;
    Result result = partialize_judged(task, model::validate(task, options.tolerance, adjustments), options.epsilon);

    // A plan can be so tight that it works only with its durations as they were rounded.
    const Time simultaneity = model::simultaneity(options.tolerance);
    if (separation_of(result) <= simultaneity && separation_of(result) < options.epsilon) {
        Result literal = partialize_judged(task, model::validate_strictly(task, options.tolerance), options.epsilon);
        if (separation_of(literal) > separation_of(result)) {
            result = std::move(literal);
            adjustments = {"the plan fits only with its durations as printed; taking those"};
        }
    }
    if (std::holds_alternative<Partialization>(result)) {
        notices.insert(notices.end(), adjustments.begin(), adjustments.end());
        if (separation_of(result) <= simultaneity) {
            notices.push_back(fmt::format(
                "events {} apart are simultaneous at a tolerance of {}; VAL needs a smaller one for the plans written",
                separation_of(result).text(), options.tolerance.text()));
        }
        if (separation_of(result) < options.epsilon) {
            notices.push_back(fmt::format("the plan is too tight for gaps of {}; some events are only {} apart",
                                          options.epsilon.text(), separation_of(result).text()));
        }
    }
    return result;
}

}  // namespace leeway::partialize
