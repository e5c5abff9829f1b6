#include "leeway/sim/forecast/critical_tally.h"

#include <algorithm>
#include <utility>

#include "leeway/model/describe.h"
#include "leeway/support/sorting.h"

namespace leeway::sim {

template <class IdType>
CriticalTally::Count& CriticalTally::count(Counts<IdType>& counts, IdType id, std::size_t shared_ids,
                                           const model::Task& task) {
    Count& entry = id.index() < shared_ids ? counts.by_id[id] : counts.by_name[model::describe(task, id)];
    entry.runs += std::exchange(entry.last_run, runs_) != runs_ ? 1U : 0U;
    return entry;
}

void CriticalTally::add(const Run& run, std::span<const CriticalLink> path) {
    ++runs_;
    const auto are_of_one_agent = [&](StepId a, StepId b) {
        return std::max(a, b).index() < run.profiles.size() && !run.profiles[a].agent.empty() &&
               run.profiles[a].agent == run.profiles[b].agent;
    };
    for (const auto& [step, waiter, through] : path) {
        if (const dispatcher::StepRecord& entry = run.record.steps[step]; entry.is_over()) {
            count(steps_, step, run.first_task.step_count(), run.task).time +=
                entry.end - std::max(entry.start, run.since);
        }
        if (through.valid() && !run.task.variables.is_latch(through) && !are_of_one_agent(step, waiter)) {
            count(resources_, through, run.first_task.variables.size(), run.task);
        }
    }
}

template <class IdType>
std::vector<CriticalItem> CriticalTally::most_frequent(const Counts<IdType>& counts, const model::Task& task) const {
    constexpr std::size_t max_listed = 10;
    std::vector<CriticalItem> items;
    const auto add_item = [&](std::string name, const Count& entry) {
        const auto runs = static_cast<double>(entry.runs);
        items.push_back({std::move(name), runs / static_cast<double>(runs_), entry.time.units() / runs});
    };
    for (const auto& [id, entry] : counts.by_id) {
        add_item(model::describe(task, id), entry);
    }
    for (const auto& [name, entry] : counts.by_name) {
        add_item(name, entry);
    }
    stable_sort_by(items, [](const CriticalItem& item) { return -item.time; });
    keep_most_frequent(items, max_listed, &CriticalItem::rate);
    return items;
}

void CriticalTally::summarize(const model::Task& first_task, Target& target) const {
    target.critical_actions = most_frequent(steps_, first_task);
    target.critical_resources = most_frequent(resources_, first_task);
}

}  // namespace leeway::sim
