#include <algorithm>
#include <map>
#include <set>

#include "leeway/model/uses.h"
#include "leeway/partialize/needed_orderings.h"

namespace leeway::partialize {
namespace {

using model::Variable;

class FlowWindows {
public:
    FlowWindows(const model::Task& task, const model::Timeline& timeline, OrderingBuilder& builder)
        : task_(task), builder_(builder), basics_(task) {
        for (const StepId step : task.steps()) {
            const model::HappeningId happening(builder.plan().input_rank[model::start_of(step)]);
            input_.add({timeline.times[happening], timeline.durations[step]});
        }
        for (const model::Constraint& constraint : task.constraints) {
            for (const model::Condition condition : constraint.conditions) {
                for (const Variable variable : basics_.of(condition)) {
                    if (task.is_flowing[variable]) {
                        constrained_.insert(variable);
                    }
                }
            }
        }
    }

    void take(std::span<const EventId> happening) {
        for (const EventId event : happening) {
            count_flows(event, task_.is_start(event) ? 1 : 0);
        }
        std::ranges::for_each(happening, [&](EventId event) { pin(event); });
        for (const EventId event : happening) {
            count_flows(event, task_.is_end(event) ? -1 : 0);
        }
    }

private:
    struct Window {
        int flows = 0;
        EventId last;
    };

    void count_flows(EventId event, int change) {
        const auto count = [&](Variable variable) {
            windows_[variable].flows += change;
            if (windows_[variable].flows == 0) {
                windows_.erase(variable);
            }
        };
        for (const model::Effect& flow : task_.flows_at(event)) {
            count(flow.target);
            task_.for_each_input(flow, count);
        }
        if (!task_.is_of_step(event)) {
            return;
        }
        // If an invariant combines a changing level with other variables, the times of their writes matter too.
        const auto count_if_flowing = [&](model::Condition condition) {
            const std::span<const Variable> variables = basics_.of(condition);
            if (variables.size() > 1 &&
                std::ranges::any_of(variables, [&](Variable v) -> bool { return task_.is_flowing[v]; })) {
                std::ranges::for_each(variables, count);
            }
        };
        std::ranges::for_each(task_.invariants[model::step_of(event)], count_if_flowing);
        std::ranges::for_each(task_.latches[model::step_of(event)], count_if_flowing, &model::Latch::throughout);
    }

    void pin(EventId event) {
        for (const model::Access& access : task_.accesses[event]) {
            if (task_.is_flowing[access.variable] || access.uses.writes() || access.uses.has(model::Use::bracket)) {
                pin(event, access.variable);
            }
        }
        // A trajectory constraint reads the level after every event.
        std::ranges::for_each(constrained_, [&](Variable fluent) { pin(event, fluent); });
    }

    void pin(EventId event, Variable variable) {
        const auto window = windows_.find(variable);
        if (window == windows_.end()) {
            return;
        }
        if (const EventId last = std::exchange(window->second.last, event); last.valid()) {
            builder_.fix_distance(last, event, time_of(task_, input_, event) - time_of(task_, input_, last),
                                  {Reason::Kind::offset, variable});
        }
    }

    const model::Task& task_;
    OrderingBuilder& builder_;
    model::BasicVariables basics_;
    model::Schedule input_;
    std::set<Variable> constrained_;
    std::map<Variable, Window> windows_;
};

}  // namespace

void tie_inner_spans(const model::Task& task, OrderingBuilder& builder) {
    constexpr Reason reason{Reason::Kind::inside};
    for (const StepId step : task.steps()) {
        for (const StepId span : task.spans_inside[step]) {
            const Time offset = model::time_in(task, {{}, builder.plan().durations[step]}, model::start_of(span));
            builder.fix_distance(model::start_of(step), model::start_of(span), offset, reason);
            builder.add(model::start_of(step), model::start_of(span), Spacing::may_touch, reason);
            builder.add(model::end_of(span), model::end_of(step), Spacing::may_touch, reason);
        }
    }
}

void keep_offsets_in_flows(const model::Task& task, const model::Timeline& timeline, OrderingBuilder& builder) {
    if (!task.has_flows()) {
        return;
    }
    FlowWindows windows(task, timeline, builder);
    for (const model::HappeningId happening : timeline.happenings.ids()) {
        windows.take(timeline.happenings[happening]);
    }
}

}  // namespace leeway::partialize
