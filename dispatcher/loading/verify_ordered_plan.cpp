#include "leeway/dispatcher/loading/verify_ordered_plan.h"

#include <algorithm>
#include <limits>

#include "leeway/model/describe.h"
#include "leeway/partialize/earliest_schedule.h"
#include "leeway/partialize/given_schedule.h"
#include "leeway/partialize/implication.h"
#include "leeway/pddl/grounding.h"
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
    OrderedPlanVerifier(const SourceText& domain, const SourceText& problem, const SourceText& source,
                        const partialize::Options& options)
        : domain_(domain), problem_(problem), source_(source), options_(options) {}

    VerifiedPlan run() {
        const model::Schedule schedule = read();
        if (given_.derived_from) {
            VerifiedPlan verified = verify_through(*given_.derived_from);
            if (has_durations(verified, schedule)) {
                return verified;
            }
        }
        VerifiedPlan verified = verify_through(model::at_times(given_.printed, schedule));
        verified.task.notices.insert(verified.task.notices.end(), adjustments_.begin(), adjustments_.end());
        return verified;
    }

private:
    model::Schedule read() {
        const model::Task task = pddl::read_task(
            domain_, problem_,
            [&](const auto& domain, const auto& objects) {
                given_ = partialize::read_given_plan(source_, domain, objects);
                return given_.printed;
            },
            options_.sensed);
        return schedule_given_plan(source_, given_, task, options_.epsilon);
    }

    bool has_durations(const VerifiedPlan& verified, const model::Schedule& schedule) const {
        const auto* result = std::get_if<partialize::Partialization>(&verified.verdict);
        return result != nullptr && std::ranges::all_of(schedule.ids().to_vector(), [&](StepId step) {
                   return result->plan.durations[step_ids_[step.index()]] == schedule[step].duration;
               });
    }

    VerifiedPlan verify_through(const model::PrintedPlan& witness) {
        VerifiedPlan verified{.task = pddl::read_task(
                                  domain_, problem_,
                                  [&](const auto&, const auto&) { return sorted_by_time(witness, step_ids_); },
                                  options_.sensed)};
        adjustments_.clear();
        verified.verdict = validate_and_partialize(verified.task, options_, adjustments_);
        if (auto* result = std::get_if<partialize::Partialization>(&verified.verdict)) {
            if (std::optional<model::Violation> violation = take_given_orderings(verified, *result)) {
                verified.verdict = std::move(*violation);
            }
        }
        return verified;
    }

    std::optional<model::Violation> take_given_orderings(VerifiedPlan& verified,
                                                         partialize::Partialization& result) const {
        const model::Task& task = verified.task;
        OrderedPlan given = place_orderings(source_, given_, task, step_ids_, options_.epsilon);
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
        measure(verified, *earliest, result.input);
        return std::nullopt;
    }

    // Sets the makespan and metric from the earliest schedule. The witness schedule is internal, and may be far longer.
    void measure(VerifiedPlan& verified, const model::Schedule& earliest, model::Timeline& input) const {
        model::PrintedPlan witness = std::exchange(verified.task.plan, model::at_times(verified.task.plan, earliest));
        const model::Judgement strict = model::validate_strictly(verified.task, options_.tolerance);
        verified.task.plan = std::move(witness);
        input.makespan = model::makespan(earliest);
        input.metric = std::numeric_limits<double>::quiet_NaN();
        if (const auto* timeline = std::get_if<model::Timeline>(&strict)) {
            input.metric = timeline->metric;
        } else {
            verified.strict_violation = std::get<model::Violation>(strict);
        }
    }

    const SourceText& domain_;
    const SourceText& problem_;
    const SourceText& source_;
    const partialize::Options& options_;
    partialize::GivenPlan given_;
    // The step ids and validation notices of the witness schedule that was tried last.
    std::vector<StepId> step_ids_;
    std::vector<std::string> adjustments_;
};

}  // namespace

VerifiedPlan verify_ordered_plan(const SourceText& domain, const SourceText& problem, const SourceText& plan,
                                 const partialize::Options& options) {
    return OrderedPlanVerifier(domain, problem, plan, options).run();
}

}  // namespace leeway::dispatcher
