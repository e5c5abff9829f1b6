#include "leeway/dispatcher/executive/lookahead/safe_order.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <unordered_set>

namespace leeway::dispatcher {

using Role = VariableGroupUse::Role;

namespace {

// How many accesses the search may try after its first dead end. Finding a safe order is NP-hard.
constexpr std::size_t search_effort = 20'000;

class OrderSearch {
public:
    OrderSearch(TrialExecution& trial, std::span<const PendingAccess> accesses, std::span<const AccessSet> before)
        : trial_(trial), accesses_(accesses), before_(before) {}

    std::vector<std::size_t> run() && {
        extend();
        return std::move(longest_);
    }

private:
    // Extends the order, and returns whether to stop. The recursion depth is at most the number of accesses.
    bool extend() {
        for (std::size_t next = 0; next < accesses_.size(); ++next) {
            if (!placed_[next] && (before_[next] & ~placed_).none() && try_next(next)) {
                return true;
            }
        }
        if (!has_met_end_ || order_.size() > longest_.size()) {
            longest_ = order_;
        }
        has_met_end_ = true;
        dead_ends_.insert(placed_);
        // The final state is the same in every order, and events that interact with a flow cannot be reordered.
        const std::size_t of_events = accesses_.size() - (accesses_.back().group.valid() ? 0 : 1);
        return order_.size() >= of_events || trial_.has_had_flows() || effort_ > search_effort;
    }

    bool try_next(std::size_t next) {
        effort_ += has_met_end_ ? 1U : 0U;
        TrialExecution::Place place = trial_.place();
        placed_.set(next);
        order_.push_back(next);
        const bool is_over = !dead_ends_.contains(placed_) && trial_.play(accesses_[next]) && extend();
        order_.pop_back();
        placed_.reset(next);
        trial_.go_back(std::move(place));
        return is_over;
    }

    TrialExecution& trial_;
    std::span<const PendingAccess> accesses_;
    std::span<const AccessSet> before_;
    AccessSet placed_;
    std::vector<std::size_t> order_;
    std::vector<std::size_t> longest_;
    std::unordered_set<AccessSet> dead_ends_;  // Unordered changes commute, so the set determines the state.
    bool has_met_end_ = false;
    std::size_t effort_ = 0;
};

class ConditionProtector {
public:
    ConditionProtector(const model::Task& task, const RunNetwork& network, std::span<const PendingAccess> accesses,
                       std::vector<AccessSet> before, std::span<const std::size_t> order)
        : task_(task), network_(network), accesses_(accesses), before_(std::move(before)), order_(order) {}

    std::vector<Ordering> run(TrialExecution& trial) && {
        for (const VariableGroupUse& open : trial.open_invariants()) {
            note_need(trial, open, std::nullopt);
        }
        for (std::size_t at = 0; at < order_.size(); ++at) {
            play(trial, at);
        }
        for (const Need& need : needs_) {
            protect(need);
        }
        return std::move(orderings_);
    }

private:
    // A condition to protect. `first` and `last` are indices in the order; an invariant already open has no `first`.
    struct Need {
        VariableGroupUse group_use;
        std::optional<std::size_t> first;
        std::size_t last = 0;
        double margin = 0;
        std::vector<std::pair<Variable, double>> weights;
    };

    struct Shift {
        EventId event;
        Variable fluent;
        Range amount;  // By how much each end of its range moves.
    };

    void play(TrialExecution& trial, std::size_t at) {
        const PendingAccess& pending_access = accesses_[order_[at]];
        std::vector<Shift>& shifts = shifts_.emplace_back();
        const WorldModel& model = trial.model();
        for (const VariableGroupUse& each : pending_access.group_uses) {
            if (each.role == Role::needs && each.event.valid()) {
                note_need(trial, each, at);
            }
            for (const model::Effect& effect :
                 each.role == Role::writes ? task_.effects[each.event] : std::span<const model::Effect>()) {
                if (model::is_numeric(effect.change) &&
                    std::ranges::count(shifts, effect.target, &Shift::fluent) == 0) {
                    shifts.push_back({each.event, effect.target, model.range_of(effect.target)});
                }
            }
        }
        trial.play(pending_access);
        for (Shift& shift : shifts) {
            shift.amount = model.range_of(shift.fluent) - shift.amount;
        }
        for (const VariableGroupUse& each : pending_access.group_uses) {
            if (each.role == Role::opens) {
                note_need(trial, each, at);
            }
        }
        update_invariants(trial, at);
    }

    void note_need(const TrialExecution& trial, const VariableGroupUse& group_use, std::optional<std::size_t> at) {
        Need need{group_use, at, at.value_or(0), trial.margin(group_use)};
        if (std::isnan(need.margin)) {
            return;
        }
        task_.for_each_variable(group_use.condition, [&](Variable fluent) {
            if (task_.is_changed[fluent] &&
                std::ranges::count(need.weights, fluent, &std::pair<Variable, double>::first) == 0) {
                need.weights.emplace_back(fluent, trial.weight(group_use, fluent));
            }
        });
        needs_.push_back(std::move(need));
    }

    // An invariant has the least margin of all its states, and lasts until the access after the last of those states.
    void update_invariants(const TrialExecution& trial, std::size_t at) {
        for (const VariableGroupUse& open : trial.open_invariants()) {
            for (Need& need : needs_) {
                if (need.group_use.role != Role::needs && need.group_use.event == open.event &&
                    need.group_use.condition.index == open.condition.index) {
                    need.margin = std::min(need.margin, trial.margin(open));
                    need.last = std::min(at + 1, order_.size() - 1);
                }
            }
        }
    }

    // Adds the orderings for one condition. The nearest changes stay unordered while the margin lasts. Producers use
    // the margin first, since waiting for a producer costs more than holding a consumer back.
    void protect(const Need& need) {
        const EventId event = need.group_use.event;
        double margin = need.margin + allowance_of(task_.comparisons[need.group_use.condition.comparison()].comparator);
        for (std::size_t at = need.last; need.first && at-- > 0;) {
            const auto [help, writer] = effect_on(need, at);
            if (help > 0 && at != *need.first && !precedes(at, *need.first) && !take(margin, help)) {
                add(writer, event, at, *need.first);
            }
        }
        const EventId last = need.group_use.role == Role::needs ? event : model::end_of(model::step_of(event));
        for (std::size_t at = need.last + 1; at < order_.size(); ++at) {
            const auto [help, writer] = effect_on(need, at);
            if (help < 0 && !precedes(need.last, at) && !take(margin, -help)) {
                add({last, writer.fluent}, writer.event, need.last, at);
            }
        }
    }

    static bool take(double& margin, double amount) {
        const bool fits = amount <= margin;
        margin -= fits ? amount : 0;
        return fits;
    }

    std::pair<double, Shift> effect_on(const Need& need, std::size_t at) const {
        std::pair<double, Shift> sum;
        for (const Shift& shift : shifts_[at]) {
            for (const auto& [fluent, weight] : need.weights) {
                const double amount = weight > 0 ? shift.amount.low : shift.amount.high;
                sum = fluent == shift.fluent ? std::pair(sum.first + (weight * amount), shift) : sum;
            }
        }
        return sum;
    }

    bool precedes(std::size_t earlier, std::size_t later) const { return before_[order_[later]][order_[earlier]]; }

    // Adds an ordering into the start of the step of `after`, since only a release can be held back.
    void add(const Shift& before, EventId after, std::size_t earlier, std::size_t later) {
        const EventId release = task_.is_of_step(after) ? model::start_of(task_.owner(after)) : after;
        if (!network_.is_pending(release)) {
            return;
        }
        orderings_.push_back(
            {before.event, release, network_.plan().separation, {partialize::Reason::Kind::resource, before.fluent}});
        if (earlier > later) {
            return;
        }
        AccessSet gained = before_[order_[earlier]];
        gained.set(order_[earlier]);
        for (std::size_t index = 0; index < before_.size(); ++index) {
            if (index == order_[later] || before_[index][order_[later]]) {
                before_[index] |= gained;
            }
        }
    }

    const model::Task& task_;
    const RunNetwork& network_;
    std::span<const PendingAccess> accesses_;
    std::vector<AccessSet> before_;
    std::span<const std::size_t> order_;
    std::vector<Need> needs_;
    std::vector<std::vector<Shift>> shifts_;
    std::vector<Ordering> orderings_;
};

void keep_lesser(TrialExecution& trial, const PendingAccess& pending_access,
                 std::vector<TrialExecution::Failure>& least) {
    std::vector<TrialExecution::Failure> failures;
    TrialExecution::Place place = trial.place();
    trial.play(pending_access, &failures);
    trial.go_back(std::move(place));
    const auto size_of = [](const TrialExecution::Failure& failure) {
        return std::pair(failure.is_certain, failure.shortfall);
    };
    if (least.empty() || (!failures.empty() && size_of(failures.front()) < size_of(least.front()))) {
        least = std::move(failures);
    }
}

}  // namespace

std::vector<TrialExecution::Failure> explain_dead_end(TrialExecution& trial, std::span<const PendingAccess> accesses,
                                                      std::span<const AccessSet> before,
                                                      std::span<const std::size_t> safe) {
    const TrialExecution::Place beginning = trial.place();
    AccessSet served;
    std::ranges::for_each(safe, [&](std::size_t index) { served.set(index); });
    std::map<std::size_t, std::vector<TrialExecution::Failure>> least;
    AccessSet placed;
    for (std::size_t at = 0; at <= safe.size(); ++at) {
        for (std::size_t stuck = 0; stuck < accesses.size(); ++stuck) {
            if (!served[stuck] && (before[stuck] & ~placed).none() && (at == safe.size() || !least.contains(stuck))) {
                keep_lesser(trial, accesses[stuck], least[stuck]);
            }
        }
        if (at < safe.size()) {
            trial.play(accesses[safe[at]]);
            placed.set(safe[at]);
        }
    }
    trial.go_back(beginning);
    std::vector<TrialExecution::Failure> all;
    for (const auto& [index, failures] : least) {
        all.insert(all.end(), failures.begin(), failures.end());
    }
    return all;
}

std::vector<std::size_t> find_safe_order(TrialExecution& trial, std::span<const PendingAccess> accesses,
                                         std::span<const AccessSet> before) {
    return OrderSearch(trial, accesses, before).run();
}

std::vector<Ordering> play_and_protect(const model::Task& task, const RunNetwork& network, TrialExecution& trial,
                                       std::span<const PendingAccess> accesses, std::vector<AccessSet> before,
                                       std::span<const std::size_t> order) {
    return ConditionProtector(task, network, accesses, std::move(before), order).run(trial);
}

}  // namespace leeway::dispatcher
