#include "leeway/planner/planner.h"

#include <algorithm>
#include <utility>

#include "leeway/model/reader.h"
#include "leeway/partialize/earliest_schedule.h"
#include "leeway/planner/first_plan.h"
#include "leeway/planner/improvement.h"

namespace leeway::planner {
namespace {

// Returns the earliest schedule of the plan, if the validator accepts both.
std::optional<Plan> validate_and_schedule(const model::Task& problem, const std::string& text, Time separation) {
    const model::Task task = with_plan(problem, text);
    const Time tolerance = std::min(separation, model::default_tolerance);
    const model::Judgement judgement = model::validate_strictly(task, tolerance);
    const auto* timeline = std::get_if<model::Timeline>(&judgement);
    if (timeline == nullptr) {
        return std::nullopt;
    }
    const auto ordered = partialize::partialize(task, *timeline, separation);
    const auto* orderings = std::get_if<partialize::OrderedPlan>(&ordered);
    const std::optional<model::Schedule> earliest =
        orderings != nullptr ? partialize::earliest_schedule(task, *orderings) : std::nullopt;
    if (!earliest) {
        return std::nullopt;
    }
    Plan plan{model::write_plan(task, *earliest), task.step_count(), model::makespan(*earliest)};
    const bool is_valid =
        std::holds_alternative<model::Timeline>(model::validate_strictly(with_plan(problem, plan.text), tolerance));
    return is_valid ? std::optional(std::move(plan)) : std::nullopt;
}

class Planning {
public:
    Planning(const model::Task& problem, const Options& options)
        : problem_(problem),
          options_(options),
          budget_(options.limits, [this] { return report(); }),
          timing_{options.separation} {}

    std::variant<Plan, Failure> run() && {
        try {
            search(ground_reachable(problem_, budget_));
        } catch (const TooManySteps& error) {
            failure_ = {Failure::Cause::too_large, {}, error.what()};
        } catch (const OutOfTime&) {
            failure_.cause = Failure::Cause::out_of_time;
        }
        if (best_) {
            return std::move(*best_);
        }
        return std::move(failure_);
    }

private:
    void search(const model::Task& ground) {
        ground_steps_ = ground.step_count();
        const SearchTask task(ground, ground.steps().to_vector(), ground.goal, timing_, budget_);
        const RelaxedTask relaxed(task, RelaxedTask::Overlap::none, budget_);
        PlanPrefix prefix(task, budget_);
        RelaxedPlan heuristic(relaxed);
        const Acceptor accept = [&](const Sequence& steps) { return keep_if_valid(ground, steps); };
        failure_.detail = describe_overlap_hint(ground, relaxed.overlap_hint);
        if (find_first_plan(prefix, heuristic, accept) != SearchEnd::found) {
            failure_ = explain_exhaustion(task, budget_);
            if (failure_.cause == Failure::Cause::unreachable || ground.literal_times.empty() ||
                find_first_plan(prefix, heuristic, accept, unlimited_work, true) != SearchEnd::found) {
                return;
            }
        }
        improve(prefix, heuristic, accept, options_.max_improvement);
    }

    bool keep_if_valid(const model::Task& ground, const Sequence& steps) {
        constexpr Work work_per_step = 3000;
        std::optional<Plan> plan = validate_and_schedule(problem_, write_sequence(ground, steps), options_.separation);
        if (plan &&
            (!best_ || std::pair(plan->makespan, plan->step_count) < std::pair(best_->makespan, best_->step_count))) {
            best_ = plan;
        }
        budget_.charge((steps.size() * (work_per_step + (20 * derivation_size(problem_)))) +
                       (problem_.variables.size() * 20));
        return plan.has_value();
    }

    bool report() const {
        return !options_.on_progress || options_.on_progress({ground_steps_, best_ ? &*best_ : nullptr});
    }

    const model::Task& problem_;
    const Options& options_;
    Budget budget_;
    Timing timing_;
    std::size_t ground_steps_ = 0;
    std::optional<Plan> best_;
    Failure failure_;
};

}  // namespace

model::Task with_plan(const model::Task& problem, const std::string& text, const std::optional<std::string>& goal) {
    const auto read = [&](const model::Signature& domain, const model::Objects& objects) {
        return text.empty() ? model::PrintedPlan()
                            : model::reader_of(problem).read_steps({"the plan", text}, domain, objects);
    };
    return model::extend_task(problem, read, goal);
}

std::variant<Plan, Failure> find_plan(const model::Task& problem, const Options& options) {
    return Planning(problem, options).run();
}

}  // namespace leeway::planner
