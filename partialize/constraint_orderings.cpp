#include <algorithm>

#include "leeway/model/trajectory.h"
#include "leeway/model/transition_model.h"
#include "leeway/partialize/needed_orderings.h"

namespace leeway::partialize {
namespace {

using model::Condition;
using model::Episode;
using model::Modality;

class ConstraintOrderer {
public:
    ConstraintOrderer(const model::Task& task, const WriteLog& log, OrderingBuilder& builder)
        : task_(task),
          log_(log),
          builder_(builder),
          initial_(task),
          finder_(task, log, initial_.state()),
          basics_(task) {}

    void order(const model::Constraint& constraint, std::span<const Episode> episodes) {
        if (constraint.modality == Modality::always) {
            order_always(constraint.conditions[0]);
        } else if (constraint.modality != Modality::at_end) {  // The final state is the same in any schedule.
            keep_order(constraint.conditions);
            add_bounds(constraint, episodes);
        }
    }

private:
    // Orders the writes for an `always` condition. A conjunct with a witness that never changes needs no ordering.
    void order_always(Condition condition) {
        if (condition.kind == Condition::Kind::all_of) {
            std::ranges::for_each(task_.formulas[condition.formula()], [&](Condition part) { order_always(part); });
        } else if (!finder_.find_lasting(condition, Time(), 0, after_all)) {
            keep_order({condition});
        }
    }

    void keep_order(const std::array<Condition, 2>& conditions) {
        std::vector<model::Variable> variables;
        for (const Condition condition : conditions) {
            const std::span<const model::Variable> some = basics_.of(condition);
            variables.insert(variables.end(), some.begin(), some.end());
        }
        writes_ = keep_input_order(log_, variables, 0, after_all, builder_);
    }

    void add_bounds(const model::Constraint& constraint, std::span<const Episode> episodes) {
        const auto [from, to] = constraint.times;
        if (constraint.modality == Modality::within) {
            const auto first = std::ranges::find_if(episodes, [](const Episode& e) { return e.holds[0]; });
            begin_by(first != episodes.end() ? *first : episodes.front(), from);
        } else if (constraint.modality == Modality::hold_after ||
                   (constraint.modality == Modality::hold_during && from < to)) {
            const auto next = std::ranges::upper_bound(episodes, from, {}, &Episode::time);
            begin_by(*std::prev(next), from);
            if (const LoggedWrite* lapse = next == episodes.end() ? nullptr : cause_of(*next)) {
                builder_.add(task_.milestone_at(to), lapse->first.event, Spacing::may_touch,
                             {Reason::Kind::constraint, lapse->second});
            }
        } else if (constraint.modality == Modality::always_within) {
            bound_responses(episodes, from);
        }
    }

    void bound_responses(std::span<const Episode> episodes, Time max_delay) {
        const Episode* pending = nullptr;
        for (const Episode& episode : episodes) {
            if (!episode.holds[1]) {
                pending = pending == nullptr && episode.holds[0] ? &episode : pending;
            } else if (const Episode* trigger = std::exchange(pending, nullptr);
                       trigger != nullptr && !trigger->since.valid()) {
                begin_by(episode, max_delay);
            } else if (trigger != nullptr && cause_of(*trigger) != nullptr && cause_of(episode) != nullptr) {
                builder_.limit_distance(cause_of(*trigger)->first.event, cause_of(episode)->first.event, max_delay,
                                        {Reason::Kind::constraint, cause_of(episode)->second});
            }
        }
    }

    void begin_by(const Episode& episode, Time time) {
        if (const LoggedWrite* cause = cause_of(episode)) {
            builder_.add(cause->first.event, task_.milestone_at(time), Spacing::may_touch,
                         {Reason::Kind::constraint, cause->second});
        }
    }

    // Returns the write that began the episode. Null for the initial state, or if continuous change alone began it.
    const LoggedWrite* cause_of(const Episode& episode) const {
        const auto write = std::ranges::lower_bound(
            writes_, episode.since.index(), {}, [](const LoggedWrite& w) -> std::size_t { return w.first.happening; });
        return write != writes_.end() && write->first.happening == episode.since.index() ? &*write : nullptr;
    }

    const model::Task& task_;
    const WriteLog& log_;
    OrderingBuilder& builder_;
    model::TransitionModel initial_;
    WitnessFinder finder_;
    model::BasicVariables basics_;
    std::vector<LoggedWrite> writes_;  // The writes to the current constraint's variables.
};

}  // namespace

void order_for_constraints(const model::Task& task, const model::Timeline& timeline, const WriteLog& log,
                           OrderingBuilder& builder) {
    if (task.constraints.empty()) {
        return;
    }
    const std::vector<std::vector<Episode>> traces = model::trace_constraints(task, timeline);
    ConstraintOrderer orderer(task, log, builder);
    for (std::size_t index = 0; index < traces.size(); ++index) {
        orderer.order(task.constraints[index], traces[index]);
    }
}

}  // namespace leeway::partialize
