#pragma once

#include <array>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "leeway/dispatcher/server/web/deadline_list.h"
#include "leeway/dispatcher/server/web/enabled_steps.h"
#include "leeway/dispatcher/server/web/view_entry_log.h"
#include "leeway/dispatcher/trace/player.h"

namespace leeway::web {

using stn::Time;

// What a trace's header gives.
struct TracedPlan {
    std::shared_ptr<const pddl::Task> task;
    std::shared_ptr<const dispatcher::DispatchPlan> plan;
    std::optional<pddl::TypeId> lane_type;
};
// Throws InputError.
using PlanLoader = std::function<TracedPlan(trace::Storage&)>;

// Follows a trace with an executive of its own, and writes down what a page shows of it. So a page sees exactly what
// the dispatcher saw, and costs that nothing. The storage must outlive it. Throws as a trace::Player does.
class TraceViewBuilder {
public:
    TraceViewBuilder(TracedPlan traced, trace::Storage& storage);

    // Of the next record; nothing at the end, for now.
    std::optional<Time> next_time();
    // Plays all records of that time.
    void play_moment();
    // Takes a pass over the plan. It may add to the journal.
    std::string write_projection(Time now);
    std::string write_head() const;

    const ViewEntryLog& entry_log() const { return entry_log_; }
    const dispatcher::Executive& executive() const { return player_.executive(); }
    const trace::Header& header() const { return player_.reader().header(); }
    Time planned_end() const { return traced_.plan->makespan; }
    // With whether each is connected.
    const std::map<std::string, bool>& controllers() const { return controllers_; }
    std::size_t warning_count(dispatcher::Warning::Kind kind) const {
        return warning_counts_.at(static_cast<std::size_t>(kind));
    }

private:
    // As much of a step's record as a new entry is written for.
    struct Told {
        std::string_view phase = "waiting";
        dispatcher::AttemptId id = 0;
        bool is_cancelled = false;
        bool is_settled = false;

        bool operator==(const Told&) const = default;
    };

    void take(const trace::Turn& turn);
    void take(const trace::Opened& opened);
    void take(const trace::Closed& closed);
    void take(const trace::ClockMark& /*mark*/) {}
    void take(const trace::Joined& joined);
    void take(const trace::Left& left);
    void take(const trace::Unknown& unknown);
    void take(const trace::Notice& notice);
    void take_input(const trace::Turn& turn);
    void take_decision(const dispatcher::Output& decision);

    void tell_course(const IdVector<stn::Timepoint, Time>& planned);
    void tell_step(pddl::StepId step, bool even_if_same = false);
    std::string_view name_ending(const dispatcher::StepRecord& failed) const;
    void tell_setback(dispatcher::AttemptId id);
    void tell_waits(std::size_t count);
    void tell_levels();
    void tell_warning(const dispatcher::Warning& warning);
    void tell_standing_warnings();
    void tell_wordings(const dispatcher::Status& status);
    void tell_command(const trace::Turn& turn);
    void tell_remark(std::string_view kind, const std::string& text);
    void tell_controller(const std::string& name, bool is_present, const std::string& detail);
    void tell_state(std::string_view state, const std::string& reason = "");
    pddl::StepId step_of(dispatcher::AttemptId id) const { return executive().record().attempt(id).step; }

    TracedPlan traced_;
    trace::Player player_;
    ViewEntryLog entry_log_;
    std::optional<EnabledSteps> enabled_;
    DeadlineList deadlines_;
    IdVector<pddl::StepId, Told> told_;
    IdVector<pddl::StepId, std::string> waits_;
    std::set<dispatcher::AttemptId> unknown_;
    std::set<dispatcher::AttemptId> halted_;  // Cancelled only because the whole run is being stopped.
    std::vector<pddl::Variable> levels_;
    std::vector<double> level_values_;
    std::set<std::int64_t> standing_;
    std::map<std::int64_t, std::string> wordings_;  // Of standing warnings, as they were last told.
    std::array<std::size_t, dispatcher::warning_kind_names.size()> warning_counts_{};
    std::map<std::string, bool> controllers_;
    std::string_view state_;
    bool has_begun_ = false;
    bool is_paused_ = false;  // By an operator.
    bool was_opened_ = false;
    bool has_new_warnings_ = false;
    bool concerns_all_waits_ = true;
};

}  // namespace leeway::web
