#include "leeway/dispatcher/executive/jobs/dependent_jobs.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <optional>

#include "leeway/model/describe.h"
#include "leeway/model/slice.h"
#include "leeway/model/uses.h"

namespace leeway::dispatcher {
namespace {

// A job's events are ordered after those of earlier jobs that they interfere with, but for loans, which leave no trace.
// So the jobs can be played one after the other.
class JobPlayer {
public:
    JobPlayer(const JobsInHand& run, LostChanges changed)
        : run_(run), task_(run.network.task()), changed_(std::move(changed)) {}

    // Returns why the job cannot be carried out, if that is so. Its effects then count as gone too.
    std::optional<std::string> play(const Job& job) {
        const std::vector<EventId> events = events_ahead(job);
        const model::Slice slice =
            model::slice(task_, job.first, job.step_count, [this](Variable variable) { return value_of(variable); });
        model::TransitionModel model(slice.task);
        model::BasicVariables basics(slice.task);
        const auto is_lost = [&](model::Condition condition, EventId event) {
            const auto has_changed = [&](Variable own) {
                const Variable variable = slice.original[own];
                const auto lost = changed_.find(variable);
                return lost != changed_.end() && lost->second < job.first && !run_.bookings.value_after_loan(variable);
            };
            return !model.state().holds(condition, model.duration_of(event)) &&
                   std::ranges::any_of(basics.all_of(condition), has_changed);
        };
        for (const EventId event : events) {
            const EventId own(event.index() - (2 * job.first.index()));
            const StepId step = model::step_of(own);
            model.set_duration(step, run_.network.length(model::step_of(event)));
            std::vector<model::Condition> needs(slice.task.conditions[own].begin(), slice.task.conditions[own].end());
            if (slice.task.is_end(own)) {
                std::ranges::copy(slice.task.invariants[step], std::back_inserter(needs));
            }
            if (const auto lost = std::ranges::find_if(needs, [&](auto need) { return is_lost(need, own); });
                lost != needs.end()) {
                note_gone(events);
                return fmt::format("{} needs {}, which will no longer hold", model::describe(slice.task, step),
                                   model::describe(slice.task, *lost));
            }
            model.apply(std::span(&own, 1));
            model.commit();
        }
        keep_results(job, slice, model, events);
        return std::nullopt;
    }

    void update(PlanTail& tail) const {
        for (const auto& [variable, step] : changed_) {
            tail.restart(variable, value_of(variable));
        }
        for (const EventId event : played_) {
            for (const model::Access& access : task_.accesses[event]) {
                if (changed_.contains(access.variable)) {
                    tail.note_overwrite(task_, event, access.variable);
                }
            }
        }
    }

private:
    double value_of(Variable variable) const {
        const auto found = values_.find(variable);
        return found != values_.end()
                   ? found->second
                   : run_.bookings.value_after_loan(variable).value_or(run_.monitor.state()[variable]);
    }

    std::vector<EventId> events_ahead(const Job& job) const {
        std::vector<EventId> events;
        for (const StepId step : job.steps()) {
            task_.for_each_event(step, [&](EventId event) {
                if (!run_.monitor.is_applied(event)) {
                    events.push_back(event);
                }
            });
        }
        const Guards& guards = run_.network.guards();
        std::ranges::stable_sort(events, {}, [&](EventId event) { return guards.rank(guards.group_of(event)); });
        return events;
    }

    void note_gone(std::span<const EventId> events) {
        for (const EventId event : events) {
            for (const model::Effect& effect : task_.effects[event]) {
                if (!run_.bookings.has_loan(model::step_of(event), effect.target)) {
                    StepId& first = changed_[effect.target];  // An invalid id is the greatest.
                    first = std::min(first, model::step_of(event));
                }
            }
        }
    }

    void keep_results(const Job& job, const model::Slice& slice, const model::TransitionModel& model,
                      std::span<const EventId> events) {
        const std::vector<StepId> steps = job.steps();
        for (const Variable own : slice.original.ids()) {
            const Variable variable = slice.original[own];
            const auto borrows = [&](StepId step) { return run_.bookings.has_loan(step, variable); };
            if (!std::ranges::any_of(steps, borrows)) {
                values_[variable] = model.state()[own];
            }
        }
        played_.insert(played_.end(), events.begin(), events.end());
    }

    const JobsInHand& run_;
    const model::Task& task_;
    LostChanges changed_;  // The variables whose values may differ from those that the jobs were checked with.
    std::map<Variable, double> values_;
    std::vector<EventId> played_;
};

}  // namespace

std::vector<std::pair<StepId, std::string>> find_dependent_jobs(const JobsInHand& run, LostChanges lost,
                                                                PlanTail& tail) {
    JobPlayer player(run, std::move(lost));
    std::vector<std::pair<StepId, std::string>> invalid;
    for (const auto& [first, job] : run.jobs.in_hand()) {
        if (std::optional<std::string> reason = player.play(job)) {
            invalid.emplace_back(first, std::move(*reason));
        }
    }
    player.update(tail);
    return invalid;
}

void relist_users(const JobsInHand& run, const std::set<Variable>& variables, PlanTail& tail) {
    const model::Task& task = run.network.task();
    std::ranges::for_each(variables, [&](Variable variable) { tail.forget_users(variable); });
    std::set<Variable> borrowed;
    const auto add_user = [&](EventId event) {
        for (const model::Access& access : task.accesses[event]) {
            if (variables.contains(access.variable) && !borrowed.contains(access.variable)) {
                tail.add_user(event, access);
            }
        }
    };
    for (std::size_t literal = 0; literal < task.literal_times.size(); ++literal) {
        add_user(task.timed_event(literal));
    }
    std::map<const Job*, std::vector<Loan>> loans = run.bookings.loans_by_job();
    for (const auto& [first, job] : run.jobs.in_hand()) {
        borrowed.clear();
        for (const Loan& loan : loans[&job]) {
            if (borrowed.insert(loan.resource); variables.contains(loan.resource)) {
                tail.append_loan(loan.resource, model::end_of(loan.last));
            }
        }
        for (const StepId step : job.steps()) {
            if (const Phase phase = run.record.steps[step].phase; phase != Phase::finished && phase != Phase::dropped) {
                task.for_each_event(step, add_user);
            }
        }
    }
}

}  // namespace leeway::dispatcher
