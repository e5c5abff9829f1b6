
#include <algorithm>
#include <limits>

#include "leeway/dispatcher/loading/loaded_plan.h"
#include "leeway/model/describe.h"
#include "leeway/partialize/earliest_schedule.h"
#include "leeway/partialize/given_schedule.h"
#include "leeway/partialize/implication.h"
#include "leeway/support/sorting.h"

namespace leeway::dispatcher {
namespace {

using model::StepId;
using partialize::OrderedPlan;
using partialize::Ordering;

// Returns the plan with its steps sorted by start time. `new_ids` gets each step's new id.
model::PrintedPlan sorted_by_time(const model::PrintedPlan& plan, std::vector<StepId>& new_ids) {
    std::vector<StepId> order = plan.steps.ids().to_vector();
    stable_sort_by(order, [&](StepId step) { return plan.steps[step].start; });
    model::PrintedPlan sorted{.has_times = plan.has_times, .precision = plan.precision, .notices = plan.notices};
    new_ids.resize(order.size());
    for (const StepId step : order) {
        new_ids[step.index()] = sorted.steps.add(plan.steps[step]);
        sorted.arguments.add_row(plan.arguments[step]);
    }
    return sorted;
}

model::Violation missing_ordering(const model::Task& task, const OrderedPlan& plan, const Ordering& missing) {
    const StepId step = model::step_of(task.is_of_step(missing.after) ? missing.after : missing.before);
    const bool has_step = step.index() < task.step_count();
    return {.step = has_step ? step : StepId(),
            .time = has_step ? task.plan.steps[step].start : model::Time(),
            .condition = missing.reason.variable.valid() ? model::describe(task, missing.reason.variable) : "",
            .message = std::string("its orderings allow a schedule that Leeway cannot vouch for; missing") +
                       (missing.spacing == partialize::Spacing::apart ? ", with a gap above 0: " : ": ") +
                       describe(task, plan, missing)};
}

class OrderedPlanVerifier {
public:
    OrderedPlanVerifier(Sources sources, const partialize::Options& options)
        : loaded_{std::move(sources)}, options_(options) {}

    LoadedPlan run() && {
        read_task([&](const auto& domain, const auto& objects) {
            given_ = partialize::read_given_plan(loaded_.sources.plan, domain, objects);
            return given_.printed;
        });
        const model::Schedule schedule =
            schedule_given_plan(loaded_.sources.plan, given_, loaded_.task, options_.epsilon);
        if (given_.derived_from) {
            verify_through(*given_.derived_from);
        }
        if (!given_.derived_from || !has_durations(schedule)) {
            const std::vector<std::string> adjustments = verify_through(model::at_times(given_.printed, schedule));
            loaded_.task.notices.insert(loaded_.task.notices.end(), adjustments.begin(), adjustments.end());
        }
        return std::move(loaded_);
    }

private:
    void read_task(const auto& read_plan) {
        loaded_.task = dispatcher::read_task(loaded_.sources, read_plan, options_.sensed);
    }

    bool has_durations(const model::Schedule& schedule) const {
        const auto* result = std::get_if<partialize::Partialization>(&*loaded_.verdict);
        return result != nullptr && std::ranges::all_of(schedule.ids().to_vector(), [&](StepId step) {
                   return result->plan.durations[step_ids_[step.index()]] == schedule[step].duration;
               });
    }

    // Replaces the task and the verdict by those of this witness schedule. Returns the validator's notices.
    std::vector<std::string> verify_through(const model::PrintedPlan& witness) {
        read_task([&](const auto&, const auto&) { return sorted_by_time(witness, step_ids_); });
        std::vector<std::string> adjustments;
        loaded_.strict_violation.reset();
        loaded_.verdict = validate_and_partialize(loaded_.task, options_, adjustments);
        if (auto* result = std::get_if<partialize::Partialization>(&*loaded_.verdict)) {
            if (std::optional<model::Violation> violation = take_given_orderings(*result)) {
                loaded_.verdict = std::move(*violation);
            }
        }
        return adjustments;
    }

    std::optional<model::Violation> take_given_orderings(partialize::Partialization& result) {
        const model::Task& task = loaded_.task;
        OrderedPlan given = place_orderings(loaded_.sources.plan, given_, task, step_ids_, options_.epsilon);
        given.durations = result.plan.durations;
        auto combined = combine_if_implied(task, std::move(result.plan), given);
        if (std::holds_alternative<Ordering>(combined) && partialize::Closure::fits(given)) {
            const partialize::Closure guide(task, given);
            auto guided = partialize::partialize(task, result.input, options_.epsilon, &guide);
            if (auto* needed = std::get_if<OrderedPlan>(&guided)) {
                combined = combine_if_implied(task, std::move(*needed), given);
            }
        }
        if (const auto* missing = std::get_if<Ordering>(&combined)) {
            return missing_ordering(task, given, *missing);
        }
        result.plan = std::get<OrderedPlan>(std::move(combined));
        result.plan.separation = given_.separation.value_or(result.plan.separation);
        const std::optional<model::Schedule> earliest = earliest_schedule(task, result.plan);
        if (!earliest) {
            return model::Violation{
                .message = "with the domain's durations, its orderings leave no room to keep conflicting events apart"};
        }
        measure(*earliest, result.input);
        return std::nullopt;
    }

    // Sets the makespan and metric from the earliest schedule. The witness schedule is internal, and may be far longer.
    void measure(const model::Schedule& earliest, model::Timeline& input) {
        model::PrintedPlan witness = std::exchange(loaded_.task.plan, model::at_times(loaded_.task.plan, earliest));
        const model::Judgement strict = model::validate_strictly(loaded_.task, options_.tolerance);
        loaded_.task.plan = std::move(witness);
        input.makespan = model::makespan(earliest);
        input.metric = std::numeric_limits<double>::quiet_NaN();
        if (const auto* timeline = std::get_if<model::Timeline>(&strict)) {
            input.metric = timeline->metric;
        } else {
            loaded_.strict_violation = std::get<model::Violation>(strict);
        }
    }

    LoadedPlan loaded_;
    const partialize::Options& options_;
    partialize::GivenPlan given_;
    std::vector<StepId> step_ids_;  // The ids that the last witness schedule gave the steps.
};

}  // namespace

LoadedPlan verify_ordered_plan(Sources sources, const partialize::Options& options) {
    return OrderedPlanVerifier(std::move(sources), options).run();
}

}  // namespace leeway::dispatcher
