#include "leeway/model/checkpoint.h"

#include <array>

namespace leeway::model {

Checkpoint::Checkpoint(const Task& task)
    : reader_(task.reader),
      layout_(task),
      is_built_in_(task.is_built_in),
      object_count_(task.objects.size()),
      variable_count_(task.variables.size()),
      quantified_type_count_(task.quantified_types.size()),
      binding_count_(task.binding_count),
      expression_count_(task.expressions.size()),
      comparison_count_(task.comparisons.size()),
      formula_count_(task.formulas.size()),
      impossibility_count_(task.impossibilities.size()),
      body_count_(task.derivations.bodies.size()),
      stratum_count_(task.derivations.strata.size()),
      notice_count_(task.notices.size()) {
    for_each_span_table(task, [&](const auto& rows, std::size_t) { value_counts_.push_back(rows.value_count()); });
}

void Checkpoint::drop_goal(Task& task) {
    // A comparison that is left in the task counts as a bound on its levels.
    for (const Condition old : task.goal) {
        task.for_each_leaf(old, [&](Condition leaf) {
            if (leaf.kind == Condition::Kind::comparison) {
                const ExpressionId zero = task.expressions.add_row(std::array{Term()});
                Comparison& comparison = task.comparisons[leaf.comparison()];
                goal_comparisons_.emplace_back(leaf.comparison(), comparison);
                comparison = {Comparator::at_least, zero, zero};
            }
        });
    }
    if (!goal_) {
        goal_ = std::move(task.goal);
    }
    task.goal.clear();
}

void Checkpoint::restore(Task& task) {
    for (; !goal_comparisons_.empty(); goal_comparisons_.pop_back()) {
        task.comparisons[goal_comparisons_.back().first] = goal_comparisons_.back().second;
    }
    if (goal_) {
        task.goal = *std::exchange(goal_, std::nullopt);
    }
    restore_derivations(task);
    restore_layout(task, layout_);
    auto value_count = value_counts_.begin();
    for_each_span_table(task, [&](auto& rows, std::size_t) { rows.truncate_values(*value_count++); });

    task.reader = reader_;
    task.objects.truncate(object_count_);
    task.variables.truncate(variable_count_);
    task.initial_values.resize(variable_count_);
    task.is_changed.resize(variable_count_);
    task.is_flowing.resize(variable_count_);
    task.is_built_in = is_built_in_;
    task.quantified_types.resize(quantified_type_count_);
    task.binding_count = binding_count_;
    task.expressions.truncate(expression_count_);
    task.comparisons.resize(comparison_count_);
    task.formulas.truncate(formula_count_);
    task.impossibilities.resize(impossibility_count_);
    task.notices.resize(notice_count_);
}

void Checkpoint::restore_derivations(Task& task) const {
    Derivations& derivations = task.derivations;
    for (std::size_t index = body_count_; index < derivations.stratum_of.size(); ++index) {
        task.for_each_variable(derivations.bodies[Variable(index)], [&](Variable source) {
            for (std::vector<StratumId>& strata = derivations.dependants[source];
                 !strata.empty() && strata.back().index() >= stratum_count_;) {
                strata.pop_back();
            }
        });
    }
    derivations.bodies.resize(body_count_);
    derivations.stratum_of.resize(body_count_);
    derivations.dependants.resize(body_count_);
    derivations.strata.truncate(stratum_count_);
}

}  // namespace leeway::model
