#include "leeway/model/order_search.h"

#include <algorithm>
#include <array>
#include <set>
#include <tuple>

#include "leeway/model/rounding.h"

namespace leeway::model {
namespace {

constexpr std::size_t base_effort = 2'000'000;
constexpr std::size_t effort_per_event = 50;
constexpr std::size_t max_obstacles = 16;

class OrderSearch {
public:
    OrderSearch(const Task& task, const Schedule& printed, EndTimes end_times, const DurationRule& durations)
        : task_(task),
          schedule_(printed),
          end_times_(end_times),
          durations_(durations),
          precision_(std::max(task.plan.precision, simultaneity(durations.tolerance))),
          max_error_(precision_),
          model_(task),
          is_done_(task.event_count()),
          demand_(task.variables.size()) {
        for (const EventId event : task.events()) {
            if (task.is_release(event) || (task.is_timed(event) && !task.is_milestone(event))) {
                pending_.insert(entry(event));
            }
        }
        if (durations.precision == Precision::shown) {
            precision_ = std::max(precision_, finest_rounding(task.plan));
            for (const StepId step : task.steps()) {
                max_error_ = std::max(max_error_, rounding_error(end_of(step)));
            }
        }
    }

    Judgement run() {
        for (;;) {
            while (!pending_.empty() && advance()) {
            }
            if (pending_.empty()) {
                const std::optional<Flaw> flaw = model_.check_goal();
                if (!flaw) {
                    return conclude(task_, model_, timeline());
                }
                obstacles_.clear();
                note_obstacle({*flaw}, makespan(schedule_));
            }
            if (!backtrack()) {
                return *furthest_;
            }
        }
    }

private:
    // A pending event's sort key. At one instant, planners intend ends first, then timed literals, then starts.
    using Entry = std::tuple<Time, int, EventId>;

    struct Move {
        std::size_t first_event = 0;  // Index into `done_`.
        std::size_t model_mark = 0;
    };

    struct Obstacle {
        Flaw flaw;
        EventId blocked;  // Invalid for the goal.
        EventId threat;   // The event that introduced the flaw, once backtracking has found it.
    };

    Entry entry(EventId event) const {
        const int rank = (task_.is_end(event) ? 0 : 1) + (task_.is_start(event) ? 1 : 0);
        return {time_of(task_, schedule_, event), rank, event};
    }

    // Returns the event's largest rounding error: half a last place for the start, plus half for an end's duration.
    Time rounding_error(EventId event) const {
        if (task_.is_timed(event)) {
            return Time();
        }
        Time of_start = precision_;
        Time of_duration = precision_;
        if (durations_.precision == Precision::shown) {
            const StepId step = task_.owner(event);
            of_start = std::max(of_start, task_.plan.steps[step].start_rounding);
            if (!has_fixed_duration(task_, step)) {
                of_duration = std::max(of_duration, task_.plan.steps[step].duration_rounding);
            }
        }
        return Time::from_ticks((of_start + (task_.is_end(event) ? of_duration : Time())).ticks() / 2);
    }

    bool may_precede(EventId first, EventId second) const {
        const Time lag = time_of(task_, schedule_, first) - time_of(task_, schedule_, second);
        return lag <= Time() || lag < rounding_error(first) + rounding_error(second);
    }

    // Collects the pending events that may come next: no other pending event precedes them, by time or as learned.
    void gather_candidates() {
        candidates_.clear();
        const Time first = std::get<Time>(*pending_.begin());
        Time horizon = first + max_error_;
        Time first_release = Time::max();
        for (const auto& [time, rank, event] : pending_) {
            if (time - max_error_ > horizon) {
                break;
            }
            // Rounding never swaps two starts, even if it is coarser for the later one.
            if (durations_.precision == Precision::shown && task_.is_release(event)) {
                first_release = std::min(first_release, time);
                if (time > first_release) {
                    continue;
                }
            }
            if (time == first || time - rounding_error(event) < horizon) {
                horizon = std::min(horizon, time + rounding_error(event));
                if (!is_deferred(event)) {
                    candidates_.push_back(event);
                }
            }
        }
    }

    bool is_deferred(EventId event) const {
        for (auto ordering = learned_.lower_bound({event, EventId(0)});
             ordering != learned_.end() && ordering->first == event; ++ordering) {
            if (!is_done_[ordering->second]) {
                return true;
            }
        }
        return false;
    }

    bool advance() {
        gather_candidates();
        obstacles_.clear();
        if (candidates_.size() > 1 && take_harmless()) {
            return true;
        }
        std::vector<EventId> interdependent;
        for (const EventId event : candidates_) {
            const std::optional<Flaw> flaw = attempt({event}, true);
            if (!flaw) {
                return true;
            }
            if (flaw->kind == Flaw::Kind::invariant) {
                interdependent.push_back(event);
            }
        }
        // Two steps can support, or end, each other's invariants only at the very same instant.
        return interdependent.size() > 1 && !attempt(interdependent, false);
    }

    // Applies every candidate that is applicable and undoes nothing that another candidate needs.
    bool take_harmless() {
        for (const EventId event : candidates_) {
            count_demand(event, 1);
        }
        std::vector<EventId> left;
        for (const EventId event : candidates_) {
            count_demand(event, -1);
            if (is_harmful(event) || attempt({event}, false)) {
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
            const bool now = model_.state().is_true(effect.target);
            return !is_numeric(effect.change) && now != (effect.change == Change::add) &&
                   demand_[effect.target][now ? 1 : 0] > 0;
        });
    }

    // Applies the happening. If it has a flaw, restores the state and returns the flaw.
    std::optional<Flaw> attempt(std::vector<EventId> happening, bool is_obstacle_if_flawed) {
        ++effort_;
        const Move move{done_.size(), model_.mark()};
        const std::span<const Flaw> flow_flaws = model_.advance_to(time_of(task_, schedule_, happening.front()));
        std::optional<Flaw> flaw = flow_flaws.empty() ? settle_durations(happening) : flow_flaws.front();
        if (!flaw) {
            flaw = execute_happening(task_, model_, happening, durations_);
        }
        if (flaw) {
            if (is_obstacle_if_flawed) {
                note_obstacle({*flaw, happening.front()}, time_of(task_, schedule_, happening.front()));
            }
            model_.undo(move.model_mark);
            return flaw;
        }
        moves_.push_back(move);
        for (const EventId event : happening) {
            pending_.erase(entry(event));
            for_each_follower(event, [&](EventId follower) { pending_.insert(entry(follower)); });
            done_.push_back(event);
            is_done_[event] = true;
        }
        return std::nullopt;
    }

    // Visits the events that become pending once `event` has happened.
    template <class Visit>
    void for_each_follower(EventId event, const Visit& visit) const {
        if (task_.is_start(event)) {
            visit(end_of(step_of(event)));
        }
        for (const StepId span :
             task_.is_release(event) ? task_.spans_inside[step_of(event)] : std::span<const StepId>()) {
            visit(start_of(span));
        }
    }

    // Sets the durations of the steps that start in the happening, and adds the end of each span that takes no time.
    std::optional<Flaw> settle_durations(std::vector<EventId>& happening) {
        for (std::size_t at = 0; at < happening.size(); ++at) {
            if (!task_.is_start(happening[at])) {
                continue;
            }
            const StepId step = step_of(happening[at]);
            if (!task_.is_inner(step)) {
                if (std::optional<Flaw> flaw =
                        durations_.settle(task_, model_, step, task_.plan.steps[step].duration)) {
                    return flaw;
                }
                schedule_[step].duration =
                    end_times_ == EndTimes::from_domain ? model_.durations()[step] : schedule_[step].duration;
            }
            if (length_of(task_, step, model_.duration_of(happening[at])) == Time()) {
                happening.push_back(end_of(step));
            }
        }
        return std::nullopt;
    }

    void note_obstacle(const Obstacle& obstacle, Time time) {
        if (obstacles_.size() < max_obstacles) {
            obstacles_.push_back(obstacle);
        }
        if (!furthest_ || done_.size() > furthest_progress_) {
            furthest_ = model_.explain(obstacle.flaw, time);
            furthest_progress_ = done_.size();
        }
    }

    // Undoes moves until a new ordering is learned. Returns false if none is, or if the effort limit is reached.
    bool backtrack() {
        while (!moves_.empty() && ++effort_ < base_effort + (effort_per_event * task_.events().size())) {
            const EventId undone = undo_last_move();
            if (std::ranges::any_of(obstacles_, [&](Obstacle& obstacle) { return learn_from(obstacle, undone); })) {
                return true;
            }
        }
        return false;
    }

    // Returns the move's first event.
    EventId undo_last_move() {
        const Move move = moves_.back();
        const EventId first = done_[move.first_event];
        moves_.pop_back();
        model_.undo(move.model_mark);
        for (; done_.size() > move.first_event; done_.pop_back()) {
            const EventId event = done_.back();
            is_done_[event] = false;
            pending_.insert(entry(event));
            for_each_follower(event, [&](EventId follower) { pending_.erase(entry(follower)); });
        }
        return first;
    }

    // Learns to order the blocked event before the threat, or else the threat before the provider.
    bool learn_from(Obstacle& obstacle, EventId undone) {
        const Flaw& flaw = obstacle.flaw;
        const bool is_invariant = flaw.kind == Flaw::Kind::invariant;
        if (is_invariant && flaw.other.valid()) {
            return undone == flaw.event && learn(obstacle.blocked, undone);
        }
        if (is_absent_now(flaw) == obstacle.threat.valid()) {
            return false;
        }
        if (obstacle.threat.valid()) {
            return learn(std::exchange(obstacle.threat, EventId()), undone);
        }
        obstacle.threat = undone;
        return obstacle.blocked.valid() && !is_invariant && learn(obstacle.blocked, undone);
    }

    bool is_absent_now(const Flaw& flaw) const {
        const Time duration = flaw.event.valid() ? model_.duration_of(flaw.event) : Time();
        if (flaw.kind == Flaw::Kind::duration) {
            return !durations_.check(task_, model_, flaw.event, duration);
        }
        const bool has_condition =
            flaw.kind == Flaw::Kind::condition || flaw.kind == Flaw::Kind::invariant || flaw.kind == Flaw::Kind::goal;
        return has_condition && model_.state().holds(flaw.condition, duration);
    }

    bool learn(EventId first, EventId second) {
        const bool of_one_step =
            task_.is_of_step(first) && task_.is_of_step(second) && step_of(first) == step_of(second);
        return !of_one_step && may_precede(first, second) && !learned_.contains({first, second}) &&
               learned_.emplace(second, first).second;
    }

    Timeline timeline() const {
        Timeline timeline{.makespan = makespan(schedule_)};
        Time time;
        for (std::size_t move = 0; move < moves_.size(); ++move) {
            const std::size_t first = moves_[move].first_event;
            const std::size_t last = move + 1 < moves_.size() ? moves_[move + 1].first_event : done_.size();
            timeline.happenings.add_row(std::span(done_).subspan(first, last - first));
            time = std::max(time, time_of(task_, schedule_, done_[first]));
            timeline.times.add(time);
        }
        return timeline;
    }

    const Task& task_;
    Schedule schedule_;
    EndTimes end_times_;
    DurationRule durations_;
    Time precision_;  // The precision of the most precise number.
    Time max_error_;

    TransitionModel model_;
    std::set<Entry> pending_;
    std::vector<EventId> done_;
    IdVector<EventId, bool> is_done_;
    std::vector<Move> moves_;
    std::set<std::pair<EventId, EventId>> learned_;  // In each pair, the first event waits for the second.
    std::size_t effort_ = 0;

    std::vector<EventId> candidates_;
    IdVector<Variable, std::array<int, 2>> demand_;  // How many candidates need the fact false, and true.
    std::vector<Obstacle> obstacles_;
    std::optional<Violation> furthest_;
    std::size_t furthest_progress_ = 0;
};

}  // namespace

Judgement search_order(const Task& task, const Schedule& printed, EndTimes end_times, const DurationRule& durations) {
    return OrderSearch(task, printed, end_times, durations).run();
}

}  // namespace leeway::model
