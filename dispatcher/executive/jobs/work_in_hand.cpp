#include "leeway/dispatcher/executive/jobs/work_in_hand.h"

#include <algorithm>
#include <ranges>

namespace leeway::dispatcher {
namespace {

IdVector<StepId, bool> mark_needed_steps(const JobRegistry& jobs, const RunNetwork& network, const Monitor& monitor,
                                         std::span<const TaskExtension> extensions) {
    const model::Task& task = network.task();
    IdVector<StepId, bool> is_needed(task.step_count());
    for (const StepId step : task.steps()) {
        is_needed[step] = jobs.job_of(step) != nullptr || !network.guards().has_passed(model::end_of(step));
    }
    for (const Occurrence& occurrence : monitor.execution_log().occurrences()) {
        if (const StepId step = task.owner(occurrence.event); step.valid()) {
            is_needed[step] = true;
        }
    }
    // A doubt names its step until news ends it. No news comes for a fact of a job that is gone.
    IdVector<model::ObjectId, bool> is_of_job(task.objects.size());
    for (const TaskExtension& extension : extensions) {
        std::ranges::for_each(extension.objects, [&](model::ObjectId object) { is_of_job[object] = true; });
    }
    for (const auto& [fact, step] : monitor.doubts()) {
        if (std::ranges::none_of(task.variables.objects(fact),
                                 [&](auto object) -> bool { return is_of_job[object]; })) {
            is_needed[step] = true;
        }
    }
    return is_needed;
}

// Later jobs can name the objects of earlier ones, and not the other way round.
void select_steps_and_objects(std::span<const TaskExtension> extensions, const JobRegistry& jobs,
                              const model::Task& task, IdVector<StepId, bool> is_needed, Selection& kept) {
    kept.objects.resize(task.objects.size(), true);
    IdVector<model::ObjectId, bool> is_named(task.objects.size());
    jobs.for_each([&](const Job& job) {
        for (const model::ObjectId object : job.planning ? job.planning->named : std::span<const model::ObjectId>()) {
            is_named[object] = true;
        }
    });
    for (const TaskExtension& extension : std::views::reverse(extensions)) {
        const auto steps =
            std::views::iota(extension.first_step.index(), extension.first_step.index() + extension.step_count);
        const bool keeps_steps =
            std::ranges::any_of(steps, [&](std::size_t at) -> bool { return is_needed[StepId(at)]; });
        std::ranges::for_each(steps, [&](std::size_t at) { is_needed[StepId(at)] = keeps_steps; });
        const bool keeps_objects = keeps_steps || std::ranges::any_of(extension.objects, [&](auto object) -> bool {
                                       return is_named[object];
                                   });
        std::ranges::for_each(extension.objects, [&](auto object) { kept.objects[object] = keeps_objects; });
        for (const model::ObjectId object : keeps_objects ? extension.named : std::span<const model::ObjectId>()) {
            is_named[object] = true;
        }
    }
    std::size_t count = 0;
    for (const StepId step : task.steps()) {
        kept.steps.add(is_needed[step] ? StepId(count++) : StepId());
    }
}

void select_variables(const model::Task& task, Selection& kept) {
    for (const Variable variable : task.variables.ids()) {
        kept.variables.add(!task.variables.is_latch(variable) &&
                           std::ranges::all_of(task.variables.arguments(variable),
                                               [&](auto object) -> bool { return kept.objects[object]; }));
    }
    for (const StepId step : task.steps()) {
        for (const model::Latch& latch : task.latches[step]) {
            kept.variables[latch.flag] = kept.steps[step].valid();
        }
    }
}

void select_network(const RunNetwork& network, Selection& kept) {
    const OrderedPlan& plan = network.plan();
    std::size_t count = 0;
    for (std::size_t helper = plan.origin.index() + 1; helper < plan.timepoint_count; ++helper) {
        kept.helpers.push_back(network.guards().has_passed(Timepoint(helper)) ? Selection::none : count++);
    }
    count = 0;
    for (const Ordering& ordering : plan.orderings) {
        const bool stays =
            kept.has(network.task(), plan, ordering.before) && kept.has(network.task(), plan, ordering.after);
        kept.orderings.push_back(stays ? count++ : Selection::none);
    }
}

}  // namespace

Selection select_work_in_hand(std::span<const TaskExtension> extensions, const JobRegistry& jobs,
                              const RunNetwork& network, const Monitor& monitor, const RunRecord& record) {
    Selection kept;
    select_steps_and_objects(extensions, jobs, network.task(), mark_needed_steps(jobs, network, monitor, extensions),
                             kept);
    select_variables(network.task(), kept);
    select_network(network, kept);
    AttemptId count = 0;
    for (const AttemptRecord& attempt : record.attempts) {
        kept.attempts.push_back(kept.steps[attempt.step].valid() ? ++count : 0);
    }
    return kept;
}

}  // namespace leeway::dispatcher
