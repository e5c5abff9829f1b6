#include "leeway/partialize/fluent_history.h"

#include <algorithm>
#include <utility>

#include "leeway/model/transition_model.h"

namespace leeway::partialize {
namespace {

using model::Comparator;
using model::Operation;
using model::Variable;

// Finds the weight of each changing fluent in an expression.
class Linearizer {
public:
    Linearizer(const model::Task& task, const model::State& state, Time duration, std::vector<Weight>& weights)
        : task_(task), state_(state), duration_(duration), weights_(weights) {}

    bool is_linear() const { return is_linear_; }

    // Appends the weights of `factor` times the expression, and returns that product's value.
    double add(model::ExpressionId expression, double factor) {
        const std::size_t first = weights_.size();
        const model::Term* next = task_.expressions[expression].data();
        const double value = take(next);
        scale(first, factor);
        return factor * value;
    }

private:
    double take(const model::Term*& next) {
        const model::Term& term = *next++;
        if (term.operation == Operation::fluent) {
            if (task_.is_changed[term.fluent]) {
                weights_.push_back({term.fluent, 1});
            }
            return state_[term.fluent];
        }
        if (term.operand_count == 0) {
            return term.operation == Operation::number ? term.number : duration_.units();
        }
        const std::size_t first = weights_.size();
        double value = take(next);
        if (term.operation == Operation::negate) {
            scale(first, -1);
            return -value;
        }
        for (std::uint32_t operand = 1; operand < term.operand_count; ++operand) {
            const std::size_t second = weights_.size();
            const double other = take(next);
            weigh(term.operation, {first, value}, {second, other});
            value = model::combine(term.operation, value, other);
        }
        return value;
    }

    struct Operand {
        std::size_t first_weight;
        double value;
    };

    void weigh(Operation operation, Operand left, Operand right) {
        const bool left_varies = left.first_weight < right.first_weight;
        const bool right_varies = right.first_weight < weights_.size();
        if (operation == Operation::subtract) {
            scale(right.first_weight, -1);
        } else if (operation == Operation::multiply) {
            is_linear_ = is_linear_ && !(left_varies && right_varies);
            scale(left.first_weight, left_varies ? right.value : left.value);
        } else if (operation == Operation::divide) {
            is_linear_ = is_linear_ && !right_varies;
            scale(left.first_weight, 1 / right.value);
        }
    }

    void scale(std::size_t first, double factor) {
        for (Weight& weight : std::span(weights_).subspan(first)) {
            weight.factor *= factor;
        }
    }

    const model::Task& task_;
    const model::State& state_;
    Time duration_;
    std::vector<Weight>& weights_;
    bool is_linear_ = true;
};

class FluentRecorder {
public:
    FluentRecorder(const model::Task& task, const model::Timeline& timeline, const Protection& protection,
                   const OrderingBuilder& builder)
        : task_(task), protection_(protection), builder_(builder), world_(task, timeline.durations) {
        history_.needs.reserve(task.step_count());  // Both are guesses, which save most of the copying.
        writes_.reserve(task.event_count());
    }

    void record(std::span<const EventId> happening, Time time) {
        world_.advance_to(time);
        const std::size_t earlier_writes = writes_.size();
        for (const EventId event : happening) {
            record_reads(event);
            record_writes(event);
        }
        if (!protection_.is_plain() || writes_.size() > earlier_writes) {  // Otherwise no fluent is affected.
            world_.apply(happening);
            world_.commit();
        }
        for (const EventId event : happening) {
            if (task_.is_start(event) && !builder_.is_momentary(model::step_of(event))) {
                record_invariants(model::step_of(event), PlanPosition::Phase::opening);
            }
        }
    }

    FluentHistory finish() && {
        history_.writes = rows_of(task_.variables.size(), writes_);
        for (const Variable fluent : history_.writes.ids()) {
            const auto place = [](const Write& write) { return std::pair(write.position, write.event); };
            if (!std::ranges::is_sorted(history_.writes[fluent], {}, place)) {
                std::ranges::sort(history_.writes[fluent], {}, place);
            }
        }
        return std::move(history_);
    }

private:
    PlanPosition position(EventId event, PlanPosition::Phase phase) const {
        return {builder_.plan().input_rank[event], phase};
    }

    void record_reads(EventId event) {
        const PlanPosition now = position(event, PlanPosition::Phase::reading);
        const Need need{{event}, {event}, now, now};
        for (const model::Condition condition : task_.conditions[event]) {
            record_condition(need, condition);
        }
        for (const model::Condition condition : protection_.at(event).conditions) {
            record_condition(need, condition);
        }
        weights_.clear();
        const auto pin = [&](Variable fluent) { pin_if_changed(fluent); };
        std::ranges::for_each(protection_.at(event).pinned, pin);
        for (const model::DurationBound& bound : task_.duration_bounds[event]) {
            task_.for_each_variable(bound.value, pin);
        }
        for (const model::Effect& effect : task_.effects[event]) {
            if (protection_.log().fires(effect)) {
                task_.for_each_input(effect, pin);
            }
        }
        add_need(need);
        if (task_.is_start(event) && builder_.is_momentary(model::step_of(event))) {
            record_invariants(model::step_of(event), PlanPosition::Phase::closing);
        }
    }

    void record_invariants(StepId step, PlanPosition::Phase first_phase) {
        const EventId start = model::start_of(step);
        const EventId end = model::end_of(step);
        const Need need{
            {start, true}, {end, true}, position(start, first_phase), position(end, PlanPosition::Phase::closing)};
        for (const model::Condition condition : task_.invariants[step]) {
            // The invariant of a momentary step need not hold.
            if (!builder_.is_momentary(step) || world_.state().holds(condition, world_.duration_of(start))) {
                record_condition(need, condition);
            }
        }
        weights_.clear();
        std::ranges::for_each(protection_.around(start).pinned, [&](Variable fluent) { pin_if_changed(fluent); });
        add_need(need);
    }

    void pin_if_changed(Variable fluent) {
        if (task_.is_changed[fluent]) {
            weights_.push_back({fluent, 1});
        }
    }

    void record_condition(Need need, model::Condition condition) {
        if (condition.kind != model::Condition::Kind::comparison) {
            return;
        }
        const auto [comparator, left, right] = task_.comparisons[condition.comparison()];
        const bool is_upper = is_upper_bound(comparator);
        const double allowance = model::allowance_of(comparator);
        weights_.clear();
        Linearizer linearizer(task_, world_.state(), world_.duration_of(need.first.event), weights_);
        need.margin = linearizer.add(left, is_upper ? -1 : 1);
        need.margin += linearizer.add(right, is_upper ? 1 : -1);
        const bool holds = world_.state().holds(condition, world_.duration_of(need.first.event));
        need.shortfall = holds ? 0 : -allowance - need.margin;
        need.margin = std::max(0.0, need.margin + allowance);
        need.is_exact =
            !linearizer.is_linear() || comparator == Comparator::equal || comparator == Comparator::unequal ||
            std::ranges::any_of(weights_, [&](Weight weight) -> bool { return task_.is_flowing[weight.fluent]; });
        add_need(need);
    }

    void add_need(const Need& need) {
        if (weights_.empty()) {
            return;
        }
        if (weights_.size() > 1) {
            std::ranges::stable_sort(weights_, {}, &Weight::fluent);
        }
        for (std::size_t at = 0; at < weights_.size(); ++at) {
            if (at + 1 < weights_.size() && weights_[at + 1].fluent == weights_[at].fluent) {
                weights_[at + 1].factor += weights_[at].factor;
            } else {
                history_.weights.push(weights_[at]);
            }
        }
        history_.weights.close_row();
        history_.needs.add(need);
    }

    void record_writes(EventId event) {
        const std::size_t first = writes_.size();
        const auto write_to = [&](Variable fluent, bool is_bracket) -> Write& {
            const std::span own = std::span(writes_).subspan(first);
            const auto known = std::ranges::find(own, fluent, &std::pair<Variable, Write>::first);
            const Write fresh{
                .position = position(event, PlanPosition::Phase::writing), .event = event, .is_bracket = is_bracket};
            return known != own.end() ? known->second : writes_.emplace_back(fluent, fresh).second;
        };
        for (const model::Effect& effect : task_.effects[event]) {
            if (model::is_numeric(effect.change) && protection_.log().fires(effect)) {
                Write& write = write_to(effect.target, task_.is_flowing[effect.target]);
                const double value = world_.state().evaluate(effect.value, world_.duration_of(event));
                write.amount += effect.change == model::Change::decrease ? -value : value;
                write.assigns = write.assigns || effect.change >= model::Change::assign;
            }
        }
        for (const model::Effect& flow : task_.flows_at(event)) {
            write_to(flow.target, true).assigns = true;
        }
    }

    const model::Task& task_;
    const Protection& protection_;
    const OrderingBuilder& builder_;
    model::TransitionModel world_;
    FluentHistory history_;
    std::vector<std::pair<Variable, Write>> writes_;
    std::vector<Weight> weights_;
};

}  // namespace

FluentHistory record_fluents(const model::Task& task, const model::Timeline& timeline, const Protection& protection,
                             const OrderingBuilder& builder) {
    FluentRecorder recorder(task, timeline, protection, builder);
    for (const model::HappeningId happening : timeline.happenings.ids()) {
        recorder.record(timeline.happenings[happening], timeline.times[happening]);
    }
    return std::move(recorder).finish();
}

}  // namespace leeway::partialize
