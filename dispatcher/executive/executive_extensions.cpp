// Appending steps to a run. Every part grows in place, so the cost follows the new steps and not the plan.

#include <algorithm>
#include <deque>
#include <string>
#include <utility>
#include <variant>

#include "leeway/dispatcher/compile/renumbered_plan.h"
#include "leeway/dispatcher/executive/executive.h"
#include "leeway/dispatcher/executive/revision/plan_extension.h"
#include "leeway/dispatcher/monitor/archive.h"
#include "leeway/model/describe.h"
#include "leeway/support/assertion.h"
#include "leeway/support/errors.h"

namespace leeway::dispatcher {
namespace {

// The least number of spare ids that a run makes room for.
constexpr std::size_t min_spare_steps = 64;

// An archive in memory: a queue that the writer fills and the reader empties.
class MemoryArchive final : public Archive {
public:
    struct Queues {
        std::deque<std::int64_t> integers;
        std::deque<double> reals;
        std::deque<std::string> texts;
    };

    MemoryArchive(bool is_reading, Queues& queues, const model::Task& task, const OrderedPlan& plan)
        : Archive(is_reading, snapshot_version, {}), queues_(&queues) {
        set_task(task);
        set_plan(plan);
    }

    void section(std::string_view /*name*/) override {}
    void integer(std::int64_t& value) override { pass(queues_->integers, value); }
    void real(double& value) override { pass(queues_->reals, value); }
    void text(std::string& value) override { pass(queues_->texts, value); }

private:
    template <class Value>
    void pass(std::deque<Value>& queue, Value& value) {
        if (!is_reading()) {
            queue.push_back(value);
            return;
        }
        assert_that(!queue.empty(), "a part reads what it has written");
        value = std::move(queue.front());
        queue.pop_front();
    }

    Queues* queues_;
};

}  // namespace

void Executive::take(const Extension& extension) {
    if (!require_one_plan() || !may_revise()) {
        return;
    }
    const StepId first(task_->step_count());
    const std::shared_ptr<PlanTail> tail_before = tail_;
    CompiledSteps steps;
    try {
        const model::PrintedPlan printed =
            model::reader_of(*task_).read_steps({"the plan", extension.plan}, task_->domain, task_->objects);
        steps = compile_addition({extension.plan}, printed.steps.size());
    } catch (const InputError& error) {
        tail_ = tail_before;  // A run that is restored does not repeat what was refused, and must have the same state.
        refuse_revision(std::string("the steps cannot be appended: ") + error.what());
        return;
    }
    grow(first, steps);
    ++record_.replannings;
}

void Executive::make_room(std::size_t steps) {
    if (!extensible_ || extensible_->task()->spare_steps < steps) {
        // The room grows with the plan, so the passes that it takes cost each step a constant on average. An open run
        // has room for all that comes before its next retirement.
        const std::size_t usual = policy().takes_jobs && !is_short_run_
                                      ? std::max(policy().retire_after, jobs_.steps_in_hand()) + (2 * steps)
                                      : min_spare_steps;
        extensible_ = std::make_shared<ExtensibleTask>(*task_, std::max({usual, task_->step_count() / 2, 2 * steps}));
    }
}

// Leaves the steps in the run's task, with the appender's transaction open. Throws InputError.
CompiledSteps Executive::compile_addition(const Addition& addition, std::size_t max_steps) {
    if (!tail_) {
        tail_ = std::make_shared<PlanTail>(network_, context_in_place(now_));
    }
    make_room(max_steps);
    const model::Task& extended = *extensible_->task();
    const std::size_t known_variables = task_->variables.size();
    const auto last_value = [&](model::Variable variable) {
        if (variable.index() < known_variables) {
            return tail_->last_value(network_, variable, monitor_.state()[variable]);
        }
        const bool is_reported = !unmodelled_.unknown().empty() && !extended.variables.is_fluent(variable) &&
                                 unmodelled_.unknown().contains(model::describe(extended, variable));
        return is_reported ? 1 : extended.initial_values[variable];
    };
    const auto is_in_use = [this](model::Variable variable) { return tail_->is_in_use(network_, variable); };
    CompiledSteps steps = extensible_->add(addition, {*plan_, now_, last_value, is_in_use, max_steps});
    if (&extended == task_) {
        return steps;
    }
    // Only steps that are taken may move the run, since drivers hold on to its task until they hear of a revision.
    extensible_->appender().roll_back();
    move_to_extensible_task();
    return extensible_->add(addition, {*plan_, now_, last_value, is_in_use, max_steps});
}

// Moves the run's state to the task with spare ids. A snapshot has no ids in it, so that changes no later decision.
void Executive::move_to_extensible_task() {
    MemoryArchive::Queues queues;
    MemoryArchive writer(false, queues, *task_, plan_->ordered);
    transfer_parts_with_events(writer);

    extensible_plan_ = std::make_shared<DispatchPlan>(renumbered(*plan_, *task_, *extensible_->task()));
    // Keep the old task and plan alive: the old parts point to them until they are replaced.
    const std::shared_ptr<const model::Task> old_task = std::exchange(record_.revised_task, extensible_->task());
    const std::shared_ptr<const DispatchPlan> old_plan = std::exchange(record_.revised_plan, extensible_plan_);
    task_ = record_.revised_task.get();
    plan_ = record_.revised_plan.get();
    network_ = RunNetwork(*task_, *plan_);
    deadlines_ = Deadlines(*task_, network_, plan_->policy.margin, record_, warning_registry_);
    separator_.change_task(*task_);
    intermediate_timers_ = IntermediateEventTimers(*task_, separator_, network_);
    monitor_ = Monitor(*task_, plan_->policy, record_);
    monitor_.set_loan_test(std::bind_front(&Bookings::has_loan, &bookings_));
    lookahead_ = LookaheadMonitor(*task_, monitor_, network_, record_, warning_registry_);
    decider_.change_plan(*task_, *plan_);
    timetable_ = Timetable(network_);
    tail_.reset();

    MemoryArchive reader(true, queues, *task_, plan_->ordered);
    try {
        transfer_parts_with_events(reader);
    } catch (const InputError& error) {
        throw std::logic_error(std::string("internal error: the run's own state is refused: ") + error.what());
    }
}

void Executive::grow(StepId first, const CompiledSteps& steps) {
    model::Appender& appender = extensible_->appender();
    const std::vector<EventId> relisted = appender.relisted();
    const std::vector<model::Variable> newly_changed = appender.newly_changed();
    const std::set<model::Variable> undecided =
        extend_plan({*extensible_plan_, *tail_, network_, record_, now_}, steps, appender);
    appender.commit();

    record_.steps.resize(task_->step_count());
    monitor_.grow(first, relisted);
    network_.grow();
    deadlines_.grow(PlanPart(*task_, *plan_, plan_->sizes_before_extensions.size()));
    separator_.grow(first);
    for (const EventId event : relisted) {
        if (network_.is_fixed(event)) {
            separator_.record(event, network_.time(event));
        }
    }
    decider_.grow();
    lookahead_.grow(first, newly_changed);
    std::ranges::for_each(undecided, [this](model::Variable variable) { lookahead_.on_news(variable); });
    take_facts_known_now();
    defers_releases_ = true;
    extensions_.push_back(steps.extension);
    outputs_.emplace_back(Revised{.is_new_plan = true, .added = steps.extension.step_count});
}

}  // namespace leeway::dispatcher
