#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "leeway/model/growth.h"
#include "leeway/model/uses.h"

namespace leeway::model {

// Does the job of `list_accesses` for a growing task. The constructor takes a pass over the plan. After that, an old
// step is visited only when a variable that it reads gets its first writer. *Old* is what was there at the last commit.
class AccessUpdater {
public:
    explicit AccessUpdater(Task& task);

    // Takes in the steps and variables that the task has gained since the last call.
    void update();
    void commit();
    // Restores the old entries. Call it once a `Checkpoint` has removed the new ones.
    void roll_back();

    // Returns the old variables that have got their first writer, in ascending order.
    std::vector<Variable> newly_changed() const;
    // Returns the old events that have gained an access, by their present ids, in ascending order.
    std::vector<EventId> relisted() const;

private:
    bool is_old(Variable variable) const { return variable.index() < old_variable_count_; }
    void index_readers(StepId step);
    void note_writes(StepId step, std::vector<StepId>& stale);
    void list_again(EventId event);

    Task* task_;
    AccessLister lister_;
    IdVector<Variable, std::vector<StepId>> readers_;  // The steps that read each variable, while nothing changes it.
    std::size_t step_count_;

    Layout old_layout_;
    std::size_t old_variable_count_ = 0;
    std::vector<Variable> newly_changed_;
    std::vector<Variable> newly_flowing_;
    std::vector<Variable> newly_read_;                     // One entry for each addition to an old list of readers.
    std::vector<std::pair<EventId, RowExtent>> old_rows_;  // The replaced rows of `accesses`, by their old ids.
};

}  // namespace leeway::model
