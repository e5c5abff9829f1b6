#include "leeway/dispatcher/executive/jobs/turn_problem.h"

#include <algorithm>
#include <limits>
#include <ranges>
#include <utility>

namespace leeway::dispatcher {
namespace {

using partialize::HoldProblem;

// A job that has waited for a turn so many times as long as that step takes is put off no further. Otherwise a stream
// of short loans could starve a long one.
constexpr std::int64_t max_wait_in_lengths = 10;
// Later turns are searched when their time is nearer, so that a long backlog makes no search long.
constexpr std::size_t max_waits = 16;

class TurnProblemBuilder {
public:
    TurnProblemBuilder(const TurnSurroundings& run, Time now) : run_(run), now_(now) {}

    TurnProblem build() && {
        problem_.holds.separation = run_.network.plan().separation;
        problem_.holds.max_waits = max_waits;
        std::int64_t least_priority = std::numeric_limits<std::int64_t>::max();
        for (const Job& job : std::views::values(run_.jobs.in_hand())) {
            least_priority = std::min(least_priority, job.status.priority);
        }
        std::size_t number = 0;
        for (const Job& job : std::views::values(run_.jobs.in_hand())) {
            add_job(job, number++, job.status.priority > least_priority);
        }
        for (std::size_t at = 0; at < points_.size(); ++at) {  // NOLINT(modernize-loop-convert): it gains helpers.
            add_arcs_into(points_[at]);
        }
        std::ranges::for_each(run_.bookings.list_queues(), [this](const auto& queue) { add_queue(queue); });
        return std::move(problem_);
    }

private:
    using Place = std::pair<HoldProblem::Vertex, Time>;  // A timepoint, as a vertex and an offset from it.

    bool is_open(Timepoint point) const { return run_.network.is_pending(point) && !run_.network.is_settled(point); }

    // An action that is overdue is taken to need as long again.
    Time expected_time(Timepoint point) const {
        const Time time = run_.network.time(point);
        const bool is_overdue = run_.network.standing(point) == Standing::expected && time < now_;
        return is_overdue ? now_ + (now_ - time) : time;
    }

    void add_point(Timepoint point, Place place) {
        places_.emplace(points_.emplace_back(point), place);
        Time& release = problem_.holds.starts[place.first].release;
        release = std::max(release, std::max(run_.network.floor(point, now_), now_) - place.second);
    }

    // A stuck job has no end that is worth anything, so the search lets all others go first.
    void add_job(const Job& job, std::size_t number, bool is_urgent) {
        std::vector<Place> ends;
        bool is_stuck = job.status.state == JobState::failed;
        bool is_starved = false;
        for (const StepId step : job.steps()) {
            if (!is_open(model::start_of(step))) {
                continue;
            }
            const Time length = run_.network.length(step);
            const HoldProblem::Vertex vertex = problem_.holds.starts.add({now_, length, number});
            add_point(model::start_of(step), {vertex, Time()});
            add_point(model::end_of(step), ends.emplace_back(vertex, length));
            is_stuck = is_stuck || run_.is_stuck(step);
            is_starved = is_starved || (run_.bookings.waits_for_turn(step) &&
                                        (now_ - job.still_since).ticks() / max_wait_in_lengths > length.ticks());
        }
        if (is_stuck || ends.empty()) {
            return;
        }
        using Kind = HoldProblem::Sink::Kind;
        if (is_urgent || is_starved) {
            problem_.holds.sinks.push_back({Kind::demand, std::nullopt, ends});
        }
        if (job.status.due) {
            problem_.holds.sinks.push_back({Kind::deadline, job.status.due, ends});
        }
        problem_.holds.sinks.push_back({Kind::value, std::nullopt, std::move(ends)});
    }

    void add_arc(Timepoint before, Time gap, Timepoint after) {
        const auto [to, to_offset] = places_.at(after);
        if (!is_open(before)) {
            Time& release = problem_.holds.starts[to].release;
            release = std::max(release, expected_time(before) + gap - to_offset);
            return;
        }
        if (!places_.contains(before)) {
            add_point(before, {problem_.holds.starts.add({}), Time()});
        }
        if (const auto [from, from_offset] = places_.at(before); from != to) {
            problem_.holds.arcs.push_back({from, to, from_offset + gap - to_offset});
        }
    }

    void add_arcs_into(Timepoint point) {
        run_.network.for_each_predecessor(point, RunNetwork::Lengths::expected,
                                          [&](Timepoint before, Time gap, const Ordering* ordering) {
                                              if (ordering == nullptr || !run_.bookings.is_turn(*ordering)) {
                                                  add_arc(before, gap, point);
                                              }
                                          });
    }

    void add_queue(const Bookings::Turns& turns) {
        std::vector<HoldProblem::Hold>& queue = problem_.holds.queues.emplace_back();
        for (const auto& [first, last] : turns.waiting) {
            const HoldProblem::Vertex taker = places_.at(model::start_of(first)).first;
            queue.push_back({taker, places_.at(model::start_of(last)).first});
            problem_.takers.emplace(first, taker);
            if (turns.last_of_holder.valid()) {
                add_arc(model::end_of(turns.last_of_holder), problem_.holds.separation, model::start_of(first));
            }
        }
    }

    const TurnSurroundings& run_;
    Time now_;
    TurnProblem problem_;
    std::map<Timepoint, Place> places_;
    std::vector<Timepoint> points_;
};

}  // namespace

TurnProblem make_turn_problem(const TurnSurroundings& run, Time now) {
    return TurnProblemBuilder(run, now).build();
}

}  // namespace leeway::dispatcher
