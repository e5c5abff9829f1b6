#include "leeway/pddl/order_search.h"

#include <algorithm>
#include <array>
#include <set>
#include <tuple>

#include "leeway/pddl/execution.h"

namespace leeway::pddl {
namespace {

constexpr std::uint8_t max_demotions = 2;
constexpr std::size_t base_effort = 2'000'000;
constexpr std::size_t effort_per_event = 50;

class OrderSearch {
public:
    OrderSearch(const Task& task, const Schedule& printed, EndTimes end_times, Time tolerance)
        : task_(task),
          schedule_(printed),
          end_times_(end_times),
          durations_{DurationRule::Kind::rounded, tolerance},
          precision_(std::max(task.plan.precision, simultaneity(tolerance))),
          world_(task),
          demotions_(task.event_count()),
          demand_(task.variables.size()) {
        for (const EventId event : task.events()) {
            if (!task.is_end(event)) {
                pending_.insert(entry(event));
            }
        }
    }

    Judgement run() {
        for (;;) {
            while (!pending_.empty() && advance()) {
            }
            if (pending_.empty()) {
                const std::optional<Flaw> flaw = world_.check_goal();
                if (!flaw) {
                    return conclude(task_, world_, happenings(), makespan(schedule_));
                }
                blamed_.clear();
                note_obstacle(*flaw, makespan(schedule_));
            }
            if (!retreat()) {
                return *furthest_;
            }
        }
    }

private:
    // At one instant planners mean ends first, then timed literals, then starts.
    using Entry = std::tuple<Time, int, EventId>;

    struct Move {
        std::size_t first_event = 0;  // In `done_`.
        std::size_t world_mark = 0;
        bool had_rivals = false;
    };

    Entry entry(EventId event) const {
        const int turn = (task_.is_end(event) ? 0 : 1) + (task_.is_start(event) ? 1 : 0);
        return {time_of(task_, schedule_, event), turn, event};
    }

    // A rounded start is off by under half a last place, and an end by twice that. Starts never swap.
    Time blur(EventId event) const {
        if (task_.is_timed(event)) {
            return Time();
        }
        return task_.is_end(event) ? precision_ : Time::from_ticks(precision_.ticks() / 2);
    }

    // The pending events that no other one certainly precedes.
    void gather_candidates() {
        candidates_.clear();
        const Time first = std::get<Time>(*pending_.begin());
        Time horizon = first + precision_;
        for (const auto& [time, turn, event] : pending_) {
            if (time - precision_ > horizon) {
                break;
            }
            if (time == first || time - blur(event) < horizon) {
                candidates_.push_back(event);
                horizon = std::min(horizon, time + blur(event));
            }
        }
        std::ranges::stable_sort(candidates_, {}, [&](EventId event) { return demotions_[event]; });
    }

    bool advance() {
        gather_candidates();
        blamed_.clear();
        if (candidates_.size() > 1 && take_harmless()) {
            return true;
        }
        std::vector<EventId> entangled;
        for (const EventId event : candidates_) {
            const std::optional<Flaw> flaw = attempt({event}, true);
            if (!flaw) {
                return true;
            }
            if (flaw->kind == Flaw::Kind::invariant) {
                entangled.push_back(event);
            }
        }
        // Two steps can support, or end, each other's invariants only at the very same instant.
        return entangled.size() > 1 && !attempt(entangled, false);
    }

    // Takes every candidate that works and undoes nothing that another one needs.
    bool take_harmless() {
        for (const EventId event : candidates_) {
            count_demand(event, 1);
        }
        std::vector<EventId> left;
        for (const EventId event : candidates_) {
            count_demand(event, -1);
            if (demotions_[event] > 0 || is_harmful(event) || attempt({event}, false)) {
                count_demand(event, 1);
                left.push_back(event);
            }
        }
        for (const EventId event : left) {
            count_demand(event, -1);
        }
        return left.size() < candidates_.size();
    }

    void count_demand(EventId event, int change) {
        for (const Condition condition : task_.conditions[event]) {
            if (condition.is_literal()) {
                demand_[condition.fact()][condition.wanted() ? 1 : 0] += change;
            }
        }
    }

    bool is_harmful(EventId event) const {
        return std::ranges::any_of(task_.effects[event], [&](const Effect& effect) {
            const bool now = world_.state().is_true(effect.target);
            return !is_numeric(effect.change) && now != (effect.change == Change::add) &&
                   demand_[effect.target][now ? 1 : 0] > 0;
        });
    }

    // Makes the move, or leaves all as it was and says why not.
    std::optional<Flaw> attempt(std::vector<EventId> happening, bool is_obstacle_if_flawed) {
        ++effort_;
        const Move move{done_.size(), world_.mark(), candidates_.size() > 1};
        std::optional<Flaw> flaw = settle_durations(happening);
        if (!flaw) {
            flaw = execute_happening(task_, world_, happening, durations_);
        }
        if (flaw) {
            if (is_obstacle_if_flawed) {
                note_obstacle(*flaw, time_of(task_, schedule_, happening.front()));
            }
            world_.undo(move.world_mark);
            return flaw;
        }
        moves_.push_back(move);
        for (const EventId event : happening) {
            pending_.erase(entry(event));
            if (task_.is_start(event)) {
                pending_.insert(entry(end_of(step_of(event))));
            }
            done_.push_back(event);
        }
        return std::nullopt;
    }

    // A step that takes no time brings its end into the happening.
    std::optional<Flaw> settle_durations(std::vector<EventId>& happening) {
        for (std::size_t at = 0; at < happening.size(); ++at) {
            if (!task_.is_start(happening[at])) {
                continue;
            }
            const StepId step = step_of(happening[at]);
            if (std::optional<Flaw> flaw = durations_.settle(task_, world_, step, task_.plan.steps[step].duration)) {
                return flaw;
            }
            if (end_times_ == EndTimes::from_domain) {
                schedule_[step].duration = world_.durations()[step];
            }
            if (world_.durations()[step] == Time()) {
                happening.push_back(end_of(step));
            }
        }
        return std::nullopt;
    }

    void note_obstacle(const Flaw& flaw, Time time) {
        const auto blame = [&](Variable variable) { blamed_.insert(variable); };
        if (flaw.kind == Flaw::Kind::duration) {
            task_.for_each_variable(flaw.bound.value, blame);
        } else if (flaw.variable.valid()) {
            blame(flaw.variable);
        } else if (flaw.kind != Flaw::Kind::no_duration) {
            task_.for_each_variable(flaw.condition, blame);
        }
        if (!furthest_ || done_.size() > furthest_progress_) {
            furthest_ = world_.explain(flaw, time);
            furthest_progress_ = done_.size();
        }
    }

    bool retreat() {
        const auto is_blamed = [&](const Effect& effect) { return blamed_.contains(effect.target); };
        while (!moves_.empty() && ++effort_ < base_effort + (effort_per_event * task_.event_count())) {
            const Move move = moves_.back();
            const EventId leader = done_[move.first_event];
            moves_.pop_back();
            world_.undo(move.world_mark);
            bool is_culprit = false;
            for (; done_.size() > move.first_event; done_.pop_back()) {
                const EventId event = done_.back();
                is_culprit = is_culprit || std::ranges::any_of(task_.effects[event], is_blamed);
                pending_.insert(entry(event));
                if (task_.is_start(event)) {
                    pending_.erase(entry(end_of(step_of(event))));
                }
            }
            if (is_culprit && move.had_rivals && demotions_[leader] < max_demotions) {
                ++demotions_[leader];
                return true;
            }
        }
        return false;
    }

    Rows<HappeningId, EventId> happenings() const {
        Rows<HappeningId, EventId> rows;
        for (std::size_t move = 0; move < moves_.size(); ++move) {
            const std::size_t first = moves_[move].first_event;
            const std::size_t last = move + 1 < moves_.size() ? moves_[move + 1].first_event : done_.size();
            rows.add_row(std::span(done_).subspan(first, last - first));
        }
        return rows;
    }

    const Task& task_;
    Schedule schedule_;
    EndTimes end_times_;
    DurationRule durations_;
    Time precision_;

    World world_;
    std::set<Entry> pending_;
    std::vector<EventId> done_;
    std::vector<Move> moves_;
    IdVector<EventId, std::uint8_t> demotions_;
    std::size_t effort_ = 0;

    std::vector<EventId> candidates_;
    IdVector<Variable, std::array<int, 2>> demand_;  // How many candidates need the fact false, and true.
    std::set<Variable> blamed_;
    std::optional<Violation> furthest_;
    std::size_t furthest_progress_ = 0;
};

}  // namespace

Judgement search_order(const Task& task, const Schedule& printed, EndTimes end_times, Time tolerance) {
    return OrderSearch(task, printed, end_times, tolerance).run();
}

}  // namespace leeway::pddl
