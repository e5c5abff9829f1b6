#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/dispatcher/server/web/map_layout.h"

// The JSON that changes only with a revision of the plan. page/wire.js describes the format.
namespace leeway::web {

inline constexpr std::size_t max_levels = 5000;

// Writes a run's plan as it grows. For steps that are only appended, as a job's are, the cost follows those steps.
class PlanWriter {
public:
    enum class Change : std::uint8_t { whole_plan, appended_steps };
    // A function that gives a step's planned start and duration.
    using PlannedTimes = std::function<model::Interval(model::StepId)>;

    // The executive must outlive the writer, and be at the start of its trace. `layout` is that of the trace's header.
    PlanWriter(const dispatcher::Executive& executive, std::optional<model::TypeId> lane_type, std::string layout);

    // Writes the steps that are new since the last call, with their lanes and planned times. Also writes all levels
    // and the map, if those may have changed.
    void write_steps(Change change, const PlannedTimes& planned, dispatcher::MessageWriter& entry);
    // Writes the orderings and the deadlines: all of them, or those that are new since the last call.
    std::string write_order(Change change);

    // Returns the fluents that the plan changes. Their positions survive a new plan.
    const std::vector<model::Variable>& levels() const { return levels_; }

private:
    std::string number_new_steps();
    void add_level(model::Variable variable);
    std::string number_node(stn::Timepoint timepoint, bool is_second, dispatcher::JsonList& points);

    const dispatcher::Executive* executive_;
    std::optional<model::TypeId> lane_type_;
    std::size_t step_count_ = 0;
    std::size_t ordering_count_ = 0;
    std::map<std::string, std::size_t> namesake_counts_;
    std::vector<model::Variable> levels_;
    std::set<model::Variable> level_set_;
    MapLayout map_;
    std::string unwritten_layout_;
    // The points of the present order, by their distance from the origin's id. That stays when the task gains spare
    // ids.
    std::map<std::ptrdiff_t, std::size_t> point_numbers_;
};

// Writes whether an open run is closed, its withdrawn agents, and the totals of its jobs.
void write_intake(const dispatcher::Executive& executive, dispatcher::MessageWriter& object);

}  // namespace leeway::web
