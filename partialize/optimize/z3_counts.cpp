#include "leeway/partialize/optimize/z3_counts.h"

#include <map>

#include "leeway/partialize/optimize/sizes.h"
#include "leeway/partialize/reduction.h"

namespace leeway::optimize {
namespace {

constexpr std::size_t max_steps = 3000;

OrderedPlan reduced(const model::Task& task, OrderedPlan plan) {
    partialize::reduce(task, plan);
    return plan;
}

OrderedPlan with_all(OrderedPlan plan, std::span<const OpenOrdering> open) {
    for (const OpenOrdering& each : open) {
        plan.orderings.push_back(each.ordering);
    }
    return plan;
}

// Encodes both counts through reachability between timepoints. Only pairs that depend on the choices get a literal.
class Counter {
public:
    Counter(const model::Task& task, const OrderedPlan& fixed, std::span<const OpenOrdering> open, z3::solver& solver,
            const Budget& budget)
        : task_(task),
          budget_(budget),
          solver_(solver),
          context_(solver.ctx()),
          fixed_(reduced(task, fixed)),
          certain_(task, fixed_),
          possible_(task, with_all(fixed_, open)),
          arcs_(fixed_.timepoint_count),
          count_{0, z3::expr_vector(context_)} {
        for (const StepId span : task.spans()) {
            arcs_[model::start_of(span)].emplace(model::end_of(span), context_.bool_val(true));
        }
        for (const Ordering& ordering : fixed_.orderings) {
            if (ordering.is_precedence()) {
                arcs_[ordering.before].emplace(ordering.after, context_.bool_val(true));
            } else {
                ++count_.certain;
            }
        }
        for (const auto& [ordering, is_taken] : open) {
            if (certain_.implies(ordering.before, ordering.after)) {
                continue;
            }
            if (const auto [arc, is_new] = arcs_[ordering.before].emplace(ordering.after, is_taken); !is_new) {
                arc->second = arc->second || is_taken;
            }
        }
    }

    // Each ordering counts, unless another path leads from its first event to its second.
    std::optional<Count> count_orderings() {
        for (const Timepoint from : arcs_.ids()) {
            for (const auto& [to, is_taken] : arcs_[from]) {
                if (must_give_up()) {
                    return std::nullopt;
                }
                if (task_.is_start(from) && to == model::end_of(model::step_of(from))) {
                    continue;
                }
                const z3::expr_vector detours = ways(from, to, true);
                if (detours.empty() && is_taken.is_true()) {
                    ++count_.certain;
                    continue;
                }
                count_.literals.push_back(fresh());
                solver_.add(!is_taken || count_.literals.back() || z3::mk_or(detours));
            }
        }
        // Since the orderings have a schedule, they have no cycle through which a path could justify itself.
        while (!undefined_paths_.empty() && !must_give_up()) {
            const auto [from, to] = undefined_paths_.back();
            undefined_paths_.pop_back();
            solver_.add(z3::implies(paths_.at({from, to}), z3::mk_or(ways(from, to, false))));
        }
        return must_give_up() ? std::nullopt : std::optional(count_);
    }

    // Two steps count if the start of one leads to the end of the other.
    std::optional<Count> count_ordered_pairs() {
        count_.certain = 0;
        for (const StepId step : task_.steps()) {
            encode_paths_from(model::start_of(step));
            if (must_give_up()) {
                return std::nullopt;
            }
            for (const StepId other : IdRange<StepId>(step.index())) {
                count_pair(step, other);
            }
        }
        return count_;
    }

private:
    bool must_give_up() const { return size_ >= budget_.max_terms() || budget_.is_stopped(); }
    z3::expr fresh() { return {context_, Z3_mk_fresh_const(context_, "c", context_.bool_sort())}; }
    bool may_lead(Timepoint from, Timepoint to) const {
        return possible_.implies(from, to) && !certain_.implies(to, from);
    }

    // Returns the literal for "`from` leads to `to`". The path must be possible, but not certain.
    z3::expr path(Timepoint from, Timepoint to) {
        auto known = paths_.find({from, to});
        if (known == paths_.end()) {
            known = paths_.emplace(std::pair(from, to), fresh()).first;
            undefined_paths_.emplace_back(from, to);
        }
        return known->second;
    }

    z3::expr_vector ways(Timepoint from, Timepoint to, bool only_detours) {
        z3::expr_vector found(context_);
        for (const auto& [next, is_taken] : arcs_[from]) {
            if (next == to && only_detours) {
                continue;
            }
            if (certain_.implies(next, to)) {
                found.push_back(is_taken);
            } else if (may_lead(next, to)) {
                found.push_back(is_taken && path(next, to));
            }
        }
        size_ += found.size() + 1;
        return found;
    }

    void encode_paths_from(Timepoint start) {
        for (const Timepoint from : arcs_.ids()) {
            const bool is_certain = certain_.implies(start, from);
            if (!is_certain && !may_lead(start, from)) {
                continue;
            }
            for (const auto& [to, is_taken] : arcs_[from]) {
                if (!certain_.implies(start, to) && may_lead(start, to)) {
                    solver_.add(z3::implies(is_certain ? is_taken : is_taken && path(start, from), path(start, to)));
                    size_ += 3;
                }
            }
        }
    }

    void count_pair(StepId a, StepId b) {
        const std::array directions{std::pair(model::start_of(a), model::end_of(b)),
                                    std::pair(model::start_of(b), model::end_of(a))};
        if (std::ranges::any_of(directions, [&](const auto& way) { return certain_.implies(way.first, way.second); })) {
            ++count_.certain;
            return;
        }
        std::optional<z3::expr> is_ordered;
        for (const auto& [from, to] : directions) {
            if (may_lead(from, to)) {
                is_ordered = is_ordered ? *is_ordered || path(from, to) : path(from, to);
            }
        }
        if (is_ordered) {
            count_.literals.push_back(*is_ordered);
        }
    }

    const model::Task& task_;
    const Budget& budget_;
    z3::solver& solver_;
    z3::context& context_;
    OrderedPlan fixed_;
    partialize::Closure certain_;
    partialize::Closure possible_;
    IdVector<Timepoint, std::map<Timepoint, z3::expr>> arcs_;
    std::map<std::pair<Timepoint, Timepoint>, z3::expr> paths_;
    std::vector<std::pair<Timepoint, Timepoint>> undefined_paths_;
    std::size_t size_ = 0;
    Count count_;
};

}  // namespace

std::optional<Count> count_objective(const model::Task& task, Objective objective, const OrderedPlan& fixed,
                                     std::span<const OpenOrdering> open, z3::solver& solver, const Budget& budget) {
    if (task.step_count() > max_steps || !can_keep_closure(fixed) || budget.is_stopped()) {
        return std::nullopt;
    }
    Counter counter(task, fixed, open, solver, budget);
    return objective == Objective::orderings ? counter.count_orderings() : counter.count_ordered_pairs();
}

}  // namespace leeway::optimize
