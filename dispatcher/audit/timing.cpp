#include "leeway/dispatcher/audit/timing.h"

#include <algorithm>
#include <utility>

#include "leeway/dispatcher/audit/timed_closures.h"
#include "leeway/stn/consistency.h"
#include "leeway/support/sorting.h"

namespace leeway::audit {
namespace {

using dispatcher::Ordering;
using stn::Timepoint;

class TimingAnalyzer {
public:
    TimingAnalyzer(const model::Task& task, const dispatcher::DispatchPlan& plan, const Matching& matching)
        : task_(task),
          plan_(plan),
          matching_(matching),
          origin_(plan.ordered.origin),
          closures_(task, matching, plan.ordered.separation),
          taken_(task.step_count()) {
        for (const StepId step : task.steps()) {
            if (has_finished(step)) {
                finished_.push_back(step);
                taken_[step] = logged_time(model::end_of(step)) - logged_time(model::start_of(step));
            }
        }
    }

    Timing run(std::size_t max_delays) {
        Timing timing;
        for (const StepId step : finished_) {
            timing.makespan = std::max(timing.makespan, logged_time(model::end_of(step)));
        }
        timing.planned = makespan_with(plan_.planned);
        // With logged durations, actions that must overlap may not fit. Those orderings are then left out everywhere.
        keeps_overlaps_ = !stn::find_negative_cycle(network_with(taken_));
        timing.best = makespan_with(taken_);
        holds_ = find_holds();
        if (!holds_.empty()) {
            const Time unheld = std::exchange(timing.best, makespan_with(taken_));
            timing.held = timing.best - unheld;
        }
        timing.delays = find_delays(timing.best, max_delays);
        find_waits(timing);
        return timing;
    }

private:
    bool has_finished(StepId step) const { return matching_.steps[step].last != nullptr; }
    bool is_logged(Timepoint timepoint) const { return task_.is_of_step(timepoint) && !task_.is_inner(timepoint); }

    Time logged_time(Timepoint event) const {
        const StepExecution& execution = matching_.steps[model::step_of(event)];
        return task_.is_start(event) ? execution.first_start : execution.last->end.value();
    }

    StepId owner(Timepoint timepoint) const {
        return task_.is_of_step(timepoint) ? task_.owner(model::step_of(timepoint)) : StepId();
    }

    // Returns whether the analysis keeps an ordering. It keeps only lower bounds: a deadline makes nothing wait.
    bool counts(const Ordering& ordering, bool keeps_overlaps) const {
        const StepId first = owner(ordering.before);
        const StepId second = owner(ordering.after);
        if (!ordering.is_precedence() || task_.is_timed(ordering.after) || (first.valid() && !has_finished(first)) ||
            (second.valid() && !has_finished(second))) {
            return false;
        }
        if (first == second) {
            return !first.valid() || !is_logged(ordering.after);
        }
        return !second.valid() || task_.is_release(ordering.after) || (keeps_overlaps && is_logged(ordering.after));
    }

    stn::Network lower_bound_network() const {
        stn::Network network{plan_.ordered.timepoint_count};
        for (const Timepoint timepoint : plan_.ordered.timepoints()) {
            if (timepoint != origin_) {
                network.add_min(origin_, timepoint, task_.is_timed(timepoint) ? task_.fixed_time(timepoint) : Time());
            }
        }
        for (const StepId step : finished_) {
            if (const Time added_at = matching_.steps[step].added_at; added_at > Time()) {
                network.add_min(origin_, model::start_of(step), added_at);
            }
        }
        for (const StepId step : holds_) {
            network.add_min(origin_, model::start_of(step), matching_.steps[step].held_until);
        }
        return network;
    }

    // Solves the network, and delays each start to a time that the timed literals allow, which may delay other starts.
    // At a step's start nobody knows that it will be quick, so its planned duration must fit too. A step that began
    // earlier in the log is not delayed.
    std::optional<stn::Windows> solve(stn::Network network, const IdVector<StepId, Time>& durations) const {
        constexpr int max_passes = 100;
        for (int pass = 1;; ++pass) {
            auto result = stn::find_windows(network, origin_);
            auto* windows = std::get_if<stn::Windows>(&result);
            if (windows == nullptr) {
                return std::nullopt;
            }
            bool has_moved = false;
            for (const StepId step : finished_) {
                const Timepoint start = model::start_of(step);
                const Time earliest = windows->earliest[start];
                const std::optional<Time> next =
                    closures_.next_start(step, {earliest, std::max(durations[step], plan_.planned[step])});
                const Time logged = logged_time(start);
                if (next && *next <= logged + waiting_noise(plan_) && std::min(*next, logged) > earliest) {
                    network.add_min(origin_, start, std::min(*next, logged));
                    has_moved = true;
                }
            }
            if (!has_moved || pass == max_passes) {
                return std::move(*windows);
            }
        }
    }

    stn::Network network_with(const IdVector<StepId, Time>& durations, bool keeps_overlaps = true) const {
        stn::Network network = lower_bound_network();
        for (const Ordering& ordering : plan_.ordered.orderings) {
            if (counts(ordering, keeps_overlaps && keeps_overlaps_)) {
                network.add_min(ordering.before, ordering.after, ordering.gap);
            }
        }
        for (const StepId step : finished_) {
            network.add_exact(model::start_of(step), model::end_of(step), durations[step]);
        }
        return network;
    }

    stn::Windows windows_with(const IdVector<StepId, Time>& durations, std::optional<Time> deadline) const {
        const auto attempt = [&](bool keeps_overlaps) {
            stn::Network network = network_with(durations, keeps_overlaps);
            for (const StepId step : deadline ? std::span(finished_) : std::span<const StepId>()) {
                network.add_max(origin_, model::end_of(step), *deadline);
            }
            return solve(std::move(network), durations);
        };
        std::optional<stn::Windows> windows = attempt(true);
        return windows ? std::move(*windows) : attempt(false).value();
    }

    Time makespan_with(const IdVector<StepId, Time>& durations) const {
        const stn::Windows windows = windows_with(durations, std::nullopt);
        Time makespan;
        for (const StepId step : finished_) {
            makespan = std::max(makespan, windows.earliest[model::end_of(step)]);
        }
        return makespan;
    }

    std::vector<Timing::Delay> find_delays(Time best, std::size_t max_delays) const {
        const stn::Windows windows = windows_with(taken_, best);
        const auto is_critical = [&](StepId step) {
            return windows.earliest[model::end_of(step)] == windows.latest[model::end_of(step)];
        };
        std::vector<Timing::Delay> delays;
        for (const StepId step : finished_) {
            // A delay that makes a later step miss its window has slack up to the next one, and still costs.
            if (taken_[step] > plan_.planned[step] && (is_critical(step) || closures_.has_any())) {
                delays.push_back({step, plan_.planned[step], taken_[step]});
            }
        }
        stable_sort_by(delays, [](const Timing::Delay& delay) { return delay.planned - delay.taken; });
        std::ranges::stable_partition(delays, is_critical, &Timing::Delay::step);
        delays.resize(std::min(delays.size(), max_delays));
        IdVector<StepId, Time> durations = taken_;
        for (Timing::Delay& delay : delays) {
            durations[delay.step] = delay.planned;
            delay.cost = std::max(best - makespan_with(durations), Time());
            durations[delay.step] = delay.taken;
        }
        std::erase_if(delays,
                      [&](const Timing::Delay& delay) { return delay.cost == Time() && !is_critical(delay.step); });
        stable_sort_by(delays, [](const Timing::Delay& delay) { return -delay.cost; });
        return delays;
    }

    // Computes when each step was ready. Each ordering counts from the logged time of its first event, so that one wait
    // is not charged to all later steps. An event that came too early still passes on its own predecessors' bounds.
    stn::Windows find_ready_times() const {
        stn::Network network = lower_bound_network();
        for (const Ordering& ordering : plan_.ordered.orderings) {
            if (!counts(ordering, keeps_overlaps_)) {
                continue;
            }
            network.add_min(ordering.before, ordering.after, ordering.gap);
            if (is_logged(ordering.before)) {
                network.add_min(origin_, ordering.after, logged_time(ordering.before) + ordering.gap);
            }
        }
        for (const StepId step : finished_) {
            network.add_min(model::end_of(step), model::start_of(step), -taken_[step]);
        }
        return solve(std::move(network), taken_).value();
    }

    // Returns the steps that were ready before the news or revision that released them. For other steps, the release
    // only coincided with it.
    std::vector<StepId> find_holds() const {
        std::vector<StepId> holds = finished_;
        std::erase_if(holds, [&](StepId step) { return matching_.steps[step].held_until == Time(); });
        if (!holds.empty()) {
            const stn::Windows ready = find_ready_times();
            std::erase_if(holds, [&](StepId step) {
                return matching_.steps[step].held_until <= ready.earliest[model::start_of(step)] + waiting_noise(plan_);
            });
        }
        return holds;
    }

    void find_waits(Timing& timing) const {
        const Time noise = waiting_noise(plan_);
        const stn::Windows windows = find_ready_times();
        for (const StepId step : finished_) {
            const Time ready = windows.earliest[model::start_of(step)];
            const Time start = logged_time(model::start_of(step));
            if (start > ready + noise) {
                timing.waits.push_back({step, ready, start});
            }
            timing.out_of_order += start < ready - noise ? 1U : 0U;
        }
        stable_sort_by(timing.waits, [](const Timing::Wait& wait) { return wait.ready - wait.start; });
    }

    const model::Task& task_;
    const dispatcher::DispatchPlan& plan_;
    const Matching& matching_;
    Timepoint origin_;
    TimedClosures closures_;
    std::vector<StepId> finished_;
    std::vector<StepId> holds_;
    IdVector<StepId, Time> taken_;
    bool keeps_overlaps_ = true;
};

}  // namespace

Timing analyse_timing(const model::Task& task, const dispatcher::DispatchPlan& plan, const Matching& matching,
                      std::size_t max_delays) {
    return TimingAnalyzer(task, plan, matching).run(max_delays);
}

}  // namespace leeway::audit
