#include "leeway/dispatcher/repair/repair_search.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "leeway/dispatcher/compile/timing_constraints.h"
#include "leeway/dispatcher/executive/revision/compiled_revision.h"
#include "leeway/dispatcher/repair/search_timer.h"
#include "leeway/dispatcher/repair/turn_search.h"
#include "leeway/model/reader.h"
#include "leeway/partialize/optimize/optimize.h"
#include "leeway/partialize/optimize/solver.h"
#include "leeway/support/errors.h"

namespace leeway::dispatcher {
namespace {

using optimize::Budget;
using optimize::Solution;

bool has_failure_in(const RepairContext& context) {
    return std::ranges::any_of(context.steps.ids().to_vector(), [&](StepId step) { return context.has_failed(step); });
}

// The rest of a run as a problem for the optimiser.
class Remainder {
public:
    // A step that has failed is taken to end at the horizon, and one that is postponed to start there.
    Remainder(const RepairContext& context, Time horizon, optimize::Objective objective = {})
        : context_(context),
          task_(remainder_of(context, *context.task, context.execution)),
          ahead_(context.ahead),
          has_failure_(has_failure_in(context)) {
        request_ = {.objective = objective,
                    .may_reorder = true,
                    .epsilon = context.separation,
                    .adds_no_risk = context.ordering_mode == OrderingMode::delay_proof,
                    .is_under_way = true};
        if (objective == optimize::Objective::completion) {
            request_.plan_deadline = context.policy.deadline;
        }
        std::ranges::for_each(task_.steps().to_vector(), [&](StepId step) { place(step, horizon); });
        add_configured_times();
        keep_queued_first();
        for (const Ordering& deadline : context.soft_deadlines) {
            const StepId step = task_.owner(model::step_of(deadline.before));
            const Time rest_of_step =
                context.expected[step].end() - model::time_of(task_, context.expected, deadline.before);
            request_.deadlines.push_back({step, task_.fixed_time(deadline.after) + rest_of_step});
        }
    }

    const model::Task& task() const { return task_; }
    const optimize::Request& request() const { return request_; }
    bool has_failure() const { return has_failure_; }

    Solution current_solution(Budget& budget, bool may_abandon) const {
        const partialize::WorkObserver observer = budget.watch_partializer(may_abandon);
        auto ordered = partialize::partialize(task_, ahead_, request_.epsilon);
        if (auto* plan = std::get_if<OrderedPlan>(&ordered)) {
            budget.charge_passes(2, *plan);
            return optimize::assess(task_, request_, ahead_, std::move(*plan));
        }
        Solution invalid{.timeline = ahead_, .plan = partialize::find_orderings(task_, ahead_)};
        invalid.plan.separation = request_.epsilon;
        budget.charge_passes(2, invalid.plan);
        return invalid;
    }

    bool is_troubled(const Solution& solution) const {
        return has_failure_ || !solution.is_valid() || missed_deadlines(solution) > 0;
    }

    // Counts the configured deadlines that the solution misses.
    std::size_t missed_deadlines(const Solution& solution) const {
        const bool is_late = model::makespan(solution.earliest) > context_.policy.deadline.value_or(Time::max());
        return solution.cost.missed_deadlines + (is_late && !request_.plan_deadline ? 1 : 0);
    }

private:
    Timepoint origin() const { return Timepoint(task_.event_count()); }
    void constrain(Timepoint before, Timepoint after, Time gap) {
        request_.demands.push_back(
            {before, after, gap, {partialize::Reason::Kind::configured}, partialize::Spacing::fixed});
    }
    void pin(StepId step) {
        constrain(origin(), model::start_of(step), context_.expected[step].start);
        constrain(model::start_of(step), origin(), -context_.expected[step].start);
    }

    // Adds the step's time constraints. Each step that need not wait for a stuck step counts as a deadline met.
    void place(StepId step, Time horizon) {
        const model::Interval expected = context_.expected[step];
        if (context_.is_past(step)) {
            return;
        }
        if (!context_.is_begun(step)) {
            const bool is_stuck = context_.has_failed(step) || context_.postponed.contains(step);
            constrain(origin(), model::start_of(step), is_stuck ? horizon : expected.start);
        } else {
            ahead_.durations[step] = context_.has_failed(step) ? horizon - expected.start : expected.duration;
            model::rewind_flows(task_, step, expected.duration, context_.now() - expected.start);
            pin(step);
        }
        if (const std::optional<Time> deadline = context_.policy[step].deadline) {
            request_.deadlines.push_back({step, *deadline});
        }
        if (has_failure_ || !context_.postponed.empty()) {
            request_.deadlines.push_back({step, horizon});
        }
    }

    // No step that has not begun may take a fact away from a queued step, or use one before that has changed it.
    void keep_queued_first() {
        std::multimap<model::Variable, std::pair<StepId, bool>> uses;  // Each with whether the queued step writes.
        const auto for_each_fact = [this](StepId step, const auto& visit) {
            task_.for_each_event(step, [&](EventId event) {
                for (const model::Access& access : task_.accesses[event]) {
                    if (!task_.variables.is_fluent(access.variable)) {
                        visit(access.variable, access.uses.writes());
                    }
                }
            });
        };
        for (const auto& link : context_.queued) {
            for_each_fact(link.second, [&](auto fact, bool writes) { uses.insert({fact, {link.second, writes}}); });
        }
        for (const StepId step : task_.steps()) {
            if (uses.empty() || context_.is_begun(step) || context_.is_past(step) || context_.steps[step].is_queued) {
                continue;
            }
            for_each_fact(step, [&](auto fact, bool writes) {
                for (auto [use, end] = uses.equal_range(fact); use != end; ++use) {
                    if (writes || use->second.second) {
                        constrain(model::start_of(use->second.first), model::start_of(step), context_.separation);
                    }
                }
            });
        }
    }

    // Returns whether an upper bound from a past event is already missed. Such a bound must not rule out every order.
    bool is_missed(const Ordering& bound) const {
        return task_.is_of_step(bound.before) && task_.is_of_step(bound.after) &&
               model::time_of(task_, context_.expected, bound.before) + bound.gap >
                   model::time_of(task_, context_.expected, bound.after);
    }

    void add_configured_times() {
        OrderedPlan demands{.origin = origin(), .orderings = context_.given, .separation = context_.separation};
        add_releases_and_gaps(task_, context_.policy, demands);
        for (const Ordering& ordering : demands.orderings) {
            const auto is_past = [&](Timepoint point) {
                return point == origin() || context_.execution.is_past[point];
            };
            if (is_past(ordering.after) &&
                (is_past(ordering.before) || ordering.is_precedence() || is_missed(ordering))) {
                continue;
            }
            // A postponed step would exceed any maximum gap from a step that has begun.
            if (context_.is_eased && !context_.policy.stops_on_missed_deadline && !ordering.is_precedence() &&
                task_.is_of_step(ordering.after) &&
                context_.execution.is_past[model::start_of(model::step_of(ordering.after))]) {
                continue;
            }
            request_.demands.push_back(ordering);
            for (const Timepoint side : {ordering.before, ordering.after}) {
                if (task_.is_of_step(side) && context_.is_past(model::step_of(side))) {
                    pin(model::step_of(side));
                }
            }
        }
    }

    const RepairContext& context_;
    model::Task task_;
    model::Timeline ahead_;
    optimize::Request request_;
    bool has_failure_ = false;
};

// Returns the time to which failed and held steps are postponed. Their real delay is unknown, so the horizon is as late
// as the timed literals allow.
Time choose_horizon(const RepairContext& context, Budget& budget, bool may_abandon) {
    constexpr int max_halvings = 12;
    Time distance = stn::one_tick;
    for (const StepId step : context.steps.ids()) {
        const Time wait = context.expected[step].end() - context.now();
        distance += context.is_past(step) ? Time() : std::max(wait, context.planned[step]) + context.separation;
    }
    const bool has_stuck_step = !context.postponed.empty() || has_failure_in(context);
    for (int round = 0; round < max_halvings && has_stuck_step && !context.task->literal_times.empty(); ++round) {
        if (budget.is_spent() ||
            Remainder(context, context.now() + distance).current_solution(budget, may_abandon).is_valid()) {
            break;
        }
        distance = Time::from_ticks((distance.ticks() / 2) + 1);
    }
    return context.now() + distance;
}

bool is_worth_a_change(const Remainder& rest, const Solution& better, const Solution& current, Time threshold) {
    if (!better.is_valid() || !current.is_valid()) {
        return better.is_valid();
    }
    const double least_gain = threshold.units() / 2;
    return rest.missed_deadlines(better) < rest.missed_deadlines(current) ||
           Time::from_ticks(current.cost.value - better.cost.value).units() >= least_gain ||
           current.cost.tie_break - better.cost.tie_break >= threshold.units();
}

// An assessment of the current order, and a better order if one was found.
struct Review {
    bool is_valid = false;
    bool has_failure = false;
    std::size_t missed_deadlines = 0;
    bool is_troubled = false;
    std::optional<Reordering> better;
    bool is_better_troubled = false;
};

// Returns whether the revision misses a deadline even if all goes as planned from now on.
bool misses_a_deadline(const CompiledRevision& compiled) {
    const DispatchPlan& plan = *compiled.plan;
    const auto is_missed = [&](const Ordering& ordering) {
        return compiled.task->is_timed(ordering.after) &&
               plan.windows.earliest[ordering.before] > compiled.task->fixed_time(ordering.after);
    };
    return count_missed_deadlines(*compiled.task, plan) > 0 || std::ranges::any_of(plan.ordered.orderings, is_missed);
}

enum class Aim : std::uint8_t { judge, improve, pass_troubles };

// Assesses the current order and, unless `aim` is `judge`, searches for a better one. Each call has its own budget. If
// the planner may be called, the assessment is finished however long it takes.
Review review_order(const RepairJob& job, Aim aim, const RepairOptions& options, const std::stop_token& stop) {
    std::optional<RepairContext> eased;
    const RepairContext& context =
        aim == Aim::pass_troubles ? eased.emplace(without_troubles(job.context)) : job.context;
    const bool is_for_planner = job.may_replan && aim != Aim::pass_troubles;
    const SearchTimer timer(options, stop);
    Budget budget(options.budget_seconds, timer.token());
    const Remainder rest(
        context, choose_horizon(context, budget, !is_for_planner),
        options.minimizes_completion ? optimize::Objective::completion : optimize::Objective::makespan);
    const double spent_before = budget.spent_seconds();
    const Solution current = rest.current_solution(budget, !is_for_planner);
    // Checking a new order costs about as much again. It comes last, so its share is set aside now.
    budget.charge(budget.spent_seconds() - spent_before);
    Review review{current.is_valid(), rest.has_failure(), current.is_valid() ? rest.missed_deadlines(current) : 0,
                  rest.is_troubled(current)};
    if (aim == Aim::judge) {
        return review;
    }
    if (budget.is_spent() && !(is_for_planner && review.is_troubled)) {
        throw optimize::BudgetSpent();
    }
    const Solution better = optimize::improve(rest.task(), current, rest.request(), budget);
    if (!is_worth_a_change(rest, better, current, job.threshold)) {
        return review;
    }
    Reordering reordering{.passes_troubles = aim == Aim::pass_troubles};
    for (const StepId step : rest.task().steps()) {
        if (!context.is_past(step)) {
            reordering.steps.emplace_back(step, better.earliest[step]);
        }
    }
    try {
        const CompiledRevision compiled = compile_reordering(job.context, reordering);
        // A step that is moved later may miss its deadline, and that would stop the whole run.
        if (reordering.passes_troubles && context.policy.stops_on_missed_deadline && misses_a_deadline(compiled)) {
            return review;
        }
    } catch (const InputError&) {
        return review;  // The executive would reject it even if nothing happened meanwhile.
    }
    review.better = std::move(reordering);
    review.is_better_troubled = rest.is_troubled(better);
    return review;
}

// Calls the planner. Some planners take no timed literals, and POPF finds no plan if a timed literal achieves a goal.
// So a planner that gives up is called again, as if the running steps had ended; compiling the revision then orders the
// new plan after the ends that it needs. The second problem also omits the constraints that the run will miss.
std::string ask_planner(const RepairJob& job, const Planner& planner, const std::stop_token& stop) {
    const SourceText& domain = model::reader_of(*job.context.task).domain_text();
    const std::string exact = write_problem(job.context, job.goal);
    try {
        return planner(domain, SourceText("problem.pddl", exact), stop);
    } catch (const PlannerGaveUp&) {
        RepairContext ended = without_doomed(job.context);
        for (const StepId step : ended.steps.ids()) {
            if (ended.steps[step].is_under_way()) {
                ended.expected[step].start = ended.now() - ended.expected[step].duration;
            }
        }
        const std::string plain = write_problem(ended, job.goal);
        if (plain == exact) {
            throw;
        }
        return planner(domain, SourceText("problem.pddl", plain), stop);
    }
}

// Gets and checks a new plan. `to_beat` is the number of deadlines that the old plan misses, if it has no other fault.
RepairResult replan(const RepairJob& job, std::optional<std::size_t> to_beat, const RepairOptions& options,
                    const std::stop_token& stop) {
    const RepairContext& context = job.context;
    Replanning replanning{ask_planner(job, options.planner, stop), context.now(), job.goal, {}, context.dispatches};
    CompiledRevision compiled;
    try {
        compiled = compile_replanning(context, replanning);
    } catch (const InputError& error) {
        return {.complaint = std::string("the planner's plan is not valid: ") + error.what()};
    }
    const std::size_t missed = count_missed_deadlines(*compiled.task, *compiled.plan) + compiled.unchecked_constraints;
    if (!job.is_requested && (compiled.missed_windows > 0 || missed >= to_beat.value_or(SIZE_MAX))) {
        return {.complaint = "the planner's plan would miss deadlines too"};
    }
    return {std::move(replanning)};
}

std::size_t deadlines_missed_so_far(const RepairContext& context) {
    return static_cast<std::size_t>(std::ranges::count_if(context.steps.ids().to_vector(), [&](StepId step) {
        return context.is_past(step) && context.steps[step].end > context.policy[step].deadline.value_or(Time::max());
    }));
}

// Returns the number of deadlines that the current plan misses, if it has no other fault.
std::optional<std::size_t> count_if_only_late(const RepairJob& job, const Review& review, const RepairOptions& options,
                                              const std::stop_token& stop) {
    if (review.has_failure) {
        return std::nullopt;
    }
    if (review.is_valid) {
        return review.missed_deadlines + deadlines_missed_so_far(job.context) + job.context.execution.waived.size();
    }
    if (std::ranges::includes(job.context.execution.waived, job.context.doomed)) {
        return std::nullopt;
    }
    const RepairJob eased{without_doomed(job.context), true, job.threshold};
    const Review rest = review_order(eased, Aim::judge, options, stop);
    return rest.is_valid ? std::optional(rest.missed_deadlines + deadlines_missed_so_far(job.context) +
                                         eased.context.execution.waived.size())
                         : std::nullopt;
}

// Runs a search and catches its errors, so that the run goes on with its current plan.
RepairResult attempt(const std::function<RepairResult()>& search, const std::stop_token& stop) {
    try {
        return search();
    } catch (const optimize::BudgetSpent&) {
        return {.complaint = stop.stop_requested() ? "" : "the repair budget is too small for a plan of this size"};
    } catch (const std::exception& error) {
        return {.complaint = error.what()};
    }
}

// Tries in turn: an order that repairs the problem, a new plan, and an order that only lets other steps go first.
RepairResult find_repair(const RepairJob& job, const RepairOptions& options, const std::stop_token& stop) {
    if (job.is_requested) {
        return replan(job, std::nullopt, options, stop);
    }
    const RepairContext& context = job.context;
    const bool has_failure_in_time =
        has_failure_in(context) && !context.task->literal_times.empty() && !context.policy.stops_on_missed_deadline;
    const bool is_stuck = !context.held.empty() || has_failure_in_time;
    const bool is_repairable = !context.unmet_needs.empty() || !context.doomed.empty();
    // The plain search would move a stuck step forward again: it sees no hold, and keeps that step's time limits.
    const Aim aim = options.reorders && (is_repairable || !is_stuck) ? Aim::improve : Aim::judge;
    Review review;
    try {
        review = review_order(job, aim, options, stop);
    } catch (const InputError&) {
        // An open `always-within` obligation prevents the search. The second search omits it if it will be missed.
        if (context.doomed.empty() || !options.reorders) {
            throw;
        }
    }
    if (review.better) {
        return {*review.better, "", job.may_replan && review.is_better_troubled};
    }
    RepairResult result;
    if (job.may_replan && review.is_troubled) {
        result =
            attempt([&] { return replan(job, count_if_only_late(job, review, options, stop), options, stop); }, stop);
    }
    if (!result.revision && options.reorders &&
        (is_stuck || is_repairable || (!review.is_valid && !context.policy.gaps.empty()))) {
        const RepairResult passing =
            attempt([&] { return RepairResult{review_order(job, Aim::pass_troubles, options, stop).better}; }, stop);
        result.revision = passing.revision;
        result.complaint = result.complaint.empty() ? passing.complaint : result.complaint;
    }
    return result;
}

}  // namespace

Repair make_repair(RepairOptions options) {
    if (options.reorders) {
        optimize::require_solver();
    }
    Repair repair{options.reorders, options.planner != nullptr, options.threshold};
    repair.budget_seconds = options.budget_seconds;
    repair.minimizes_completion = options.minimizes_completion;
    repair.find_revision = [options = std::move(options)](const RepairJob& job, const std::stop_token& stop) {
        return attempt([&] { return (job.turns ? find_turns : find_repair)(job, options, stop); }, stop);
    };
    return repair;
}

std::shared_ptr<const Repair> repair_with(RepairOptions options) {
    // These are the limits of the settings in a trace's header.
    if (std::isnan(options.budget_seconds) || options.budget_seconds < 0.001 || options.budget_seconds > 1e6) {
        throw InputError("the budget of a repair must be from 0.001 to 1000000 seconds");
    }
    if (options.threshold && (*options.threshold <= Time() ||
                              *options.threshold > Time::from_ticks(Time::max_units * Time::ticks_per_unit))) {
        throw InputError("the threshold of a repair must be above 0, and at most " + std::to_string(Time::max_units));
    }
    return std::make_shared<const Repair>(make_repair(std::move(options)));
}

}  // namespace leeway::dispatcher
