#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "leeway/dispatcher/settings/plan_settings.h"
#include "leeway/dispatcher/trace/record.h"
#include "leeway/model/reader.h"
#include "leeway/support/source_text.h"

// The way from texts to a plan that can be run: `read_sources`, `partialize_plan`, and then `compile`. The stages are
// apart because some commands stop early, and others optimise the plan in between.
namespace leeway::dispatcher {

// For paths, a job shop or a task list, `problem` is that file and `domain` is empty. So is `plan`, unless it puts the
// file's steps in another order.
struct Sources {
    SourceText domain;
    SourceText problem;
    SourceText plan;  // A planner's output, or an ordered plan as JSON.

    bool is_one_file() const { return domain.name().empty() && domain.text().empty(); }
    const std::string& name_of_plan() const {
        return is_one_file() && plan.text().empty() ? problem.name() : plan.name();
    }
};

using PlanVerdict = std::variant<partialize::Partialization, model::Violation>;

struct LoadedPlan {
    Sources sources;
    model::Task task;
    // The validation result, if already known. An ordered plan is validated while it is read: this then holds the
    // user's orderings, with their earliest schedule's makespan and metric in `input`, or why they cannot be run.
    std::optional<PlanVerdict> verdict;
    std::optional<model::Violation> strict_violation;  // What strict validation finds in that earliest schedule.
};

// Returns the task with these steps, whatever the sources' plan is. Throws InputError.
model::Task read_task(const Sources& sources, const model::PlanSource& steps,
                      const std::vector<std::string>& sensed = {});
inline model::PrintedPlan no_steps(const model::Signature& /*domain*/, const model::Objects& /*objects*/) {
    return {};
}
// Throws InputError for a text that cannot be read.
LoadedPlan read_sources(Sources sources, const PlanSettings& settings);
// Reads an ordered plan, and proves all its schedules valid by checking one. If its orderings imply those that the
// partializer keeps of some valid schedule, then it allows nothing that the partializer would not.
// This is sound, not complete: a valid plan may rest on other witnesses of a formula. Throws InputError.
LoadedPlan verify_ordered_plan(Sources sources, const partialize::Options& options);

// Validates and partializes the plan. Adds a notice wherever validation was lenient.
PlanVerdict partialize_plan(const LoadedPlan& loaded, const PlanSettings& settings, std::vector<std::string>& notices);

// Returns the header for a trace of the plan. A live run gets a random name. `settings` is one line of JSON.
trace::Header header_for(const LoadedPlan& loaded, std::string settings, bool is_live);
// Both functions return texts from a header, with names such as "plan.txt in run.trace".
Sources sources_in(const trace::Header& header, const std::string& trace_name);
SourceText settings_in(const trace::Header& header, const std::string& trace_name);

}  // namespace leeway::dispatcher
