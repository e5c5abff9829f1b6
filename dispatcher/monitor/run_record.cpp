#include "leeway/dispatcher/monitor/run_record.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "leeway/model/describe.h"
#include "leeway/model/remainder.h"
#include "leeway/model/validation.h"
#include "leeway/support/sorting.h"

namespace leeway::dispatcher {
namespace {

std::string remark_on(const StepRecord& entry, bool has_new_plan) {
    if (entry.phase == StepRecord::Phase::finished) {
        if (entry.is_settled) {
            return "was settled as done by an operator";
        }
        return entry.attempts > 1 ? fmt::format("took {} attempts", entry.attempts) : "";
    }
    if (entry.attempts == 0) {
        return "";
    }
    if (entry.phase == StepRecord::Phase::dropped) {
        return fmt::format("was released at {}, stopped at {}, and dropped{}", entry.start.text(), entry.end.text(),
                           has_new_plan ? " for a new plan" : "");
    }
    return fmt::format("was released at {} and {}", entry.start.text(),
                       entry.is_under_way() ? "reported no end" : "failed at " + entry.end.text());
}

}  // namespace

std::string_view name_of(AttemptRecord::Ending ending) {
    constexpr std::array names{"under way", "finished", "failed", "cancelled", "settled by an operator"};
    return names.at(static_cast<std::size_t>(ending));
}

void RetiredSteps::add(const StepRecord& entry) {
    ++count;
    finished += entry.phase == StepRecord::Phase::finished ? 1 : 0;
    retries += std::max(entry.attempts, 1U) - 1;
    last_end = entry.is_over() ? std::max(last_end, entry.end) : last_end;
    --left;
}

std::size_t RunRecord::count(StepRecord::Phase phase) const {
    return static_cast<std::size_t>(std::ranges::count(steps, phase, &StepRecord::phase));
}

Time RunRecord::makespan() const {
    Time last_end = retired.last_end;
    for (const StepRecord& step : steps) {
        last_end = step.is_over() ? std::max(last_end, step.end) : last_end;
    }
    return last_end;
}

model::Interval executed_interval(const model::Task& task, const RunRecord& record, StepId step) {
    const StepRecord& entry = record.steps[step];
    const Time start = task.is_durative(step) ? entry.first_start.value_or(entry.start) : entry.end;
    return {start, entry.end - start};
}

std::optional<model::Violation> validate_executed_plan(const model::Task& task, const RunRecord& record) {
    model::Schedule executed;
    for (const StepId step : task.steps()) {
        executed.add(executed_interval(task, record, step));
    }
    if (record.count(StepRecord::Phase::dropped) == 0) {
        return model::validate_execution(task, executed);
    }
    model::ExecutionState without_dropped{.values = task.initial_values};
    for (const model::EventId event : IdRange<model::EventId>(task.event_count())) {
        without_dropped.is_past.add(task.is_of_step(event) &&
                                    record.steps[task.owner(event)].phase == StepRecord::Phase::dropped);
    }
    return model::validate_execution(model::remainder_of(task, without_dropped), executed);
}

std::string write_executed_plan(const model::Task& task, const RunRecord& record,
                                const std::function<bool(StepId)>& is_listed) {
    std::vector<StepId> order = task.steps().to_vector();
    std::erase_if(order, [&](StepId step) { return is_listed && !is_listed(step); });
    stable_sort_by(order, [&](StepId step) { return executed_interval(task, record, step).start; });
    std::string plan;
    std::string comments;
    for (const StepId step : order) {
        const StepRecord& entry = record.steps[step];
        if (entry.phase == StepRecord::Phase::finished) {
            plan += model::write_step(task, step, executed_interval(task, record, step)) + '\n';
        }
        if (const std::string remark = remark_on(entry, record.replannings > 0); !remark.empty()) {
            comments += fmt::format("; {} {}\n", model::describe(task, step), remark);
        }
    }
    return plan + comments;
}

}  // namespace leeway::dispatcher
