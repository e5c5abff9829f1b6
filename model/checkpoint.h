#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "leeway/model/growth.h"

namespace leeway::model {

// Remembers how large a task's tables are, so that what is appended to them can be removed at a cost that follows the
// change. Whoever changes an entry that the task already has must restore it, as `AccessUpdater` does.
class Checkpoint {
public:
    explicit Checkpoint(const Task& task);

    // Empties the task's goal, and keeps it for `restore`.
    void drop_goal(Task& task);
    void restore(Task& task);

private:
    void restore_derivations(Task& task) const;

    std::shared_ptr<const Reader> reader_;
    Layout layout_;
    IdVector<SymbolId, bool> is_built_in_;
    std::size_t object_count_;
    std::size_t variable_count_;
    std::size_t quantified_type_count_;
    std::size_t binding_count_;
    std::size_t expression_count_;
    std::size_t comparison_count_;
    std::size_t formula_count_;
    std::size_t impossibility_count_;
    std::size_t body_count_;
    std::size_t stratum_count_;
    std::size_t notice_count_;
    std::vector<std::size_t> value_counts_;  // In the order of `for_each_span_table`.
    std::optional<std::vector<Condition>> goal_;
    std::vector<std::pair<ComparisonId, Comparison>> goal_comparisons_;
};

}  // namespace leeway::model
