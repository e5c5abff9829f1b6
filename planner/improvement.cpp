#include "leeway/planner/improvement.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <ranges>

#include "leeway/model/uses.h"
#include "leeway/planner/goal_by_goal.h"

namespace leeway::planner {
namespace {

// A plan's makespan, and how early its steps end, which rewards progress that does not show in the makespan yet.
struct Score {
    explicit Score(const Sequence& steps) : makespan(makespan_of(steps)), step_count(steps.size()) {
        std::ranges::for_each(steps, [this](const PlannedStep& each) { ends += each.interval.end().units(); });
    }

    double value() const { return makespan.units() + (0.01 * ends / std::sqrt(static_cast<double>(step_count) + 1)); }

    Time makespan;
    std::size_t step_count;
    double ends = 0;
};

class Improver {
public:
    Improver(PlanPrefix& prefix, RelaxedPlan& heuristic, const Acceptor& accept)
        : prefix_(prefix), ground_(prefix.task().ground), heuristic_(heuristic), accept_(accept), random_(1) {}

    void run(Work max_work) {
        constexpr Work patience = work_per_second / 2;
        const Budget& budget = prefix_.budget();
        const Work began = budget.spent();
        best_ = Score(current_ = prefix_.steps());
        drop_needless_steps(prefix_);
        shorten_steps();
        keep_if_good();
        Work last_gain = budget.spent();
        Time makespan_at_gain = best_.makespan;
        std::size_t idle_rounds = 0;
        const auto still_pays = [&] {
            constexpr std::size_t least_rounds = 40;
            return idle_rounds < 20 * current_.size() &&
                   (idle_rounds < least_rounds || budget.spent() - last_gain < std::max(patience, last_gain));
        };
        for (; budget.spent() - began < max_work && still_pays(); ++idle_rounds) {
            try_another_way();
            if (best_.makespan.units() < 0.995 * makespan_at_gain.units()) {
                makespan_at_gain = best_.makespan;
                last_gain = budget.spent();
                idle_rounds = 0;
            }
        }
    }

private:
    enum class Method : std::uint8_t { greedy, lookahead, goal_by_goal };

    // Each round goes to the method that has wasted least work lately.
    void try_another_way() {
        Work& wasted = *std::ranges::min_element(wasted_);
        const auto method = static_cast<Method>(&wasted - wasted_.data());
        const Work began = prefix_.budget().spent();
        const double before = best_.value();
        prefix_.replay(without_a_part());
        prefix_.replay(without_loose_ends());
        Strategy strategy = random_strategy();
        strategy.looks_ahead = method == Method::lookahead;
        if (method == Method::goal_by_goal
                ? search_goal_by_goal(prefix_, heuristic_, strategy, random_)
                : search_greedily(prefix_, heuristic_, strategy, random_) == SearchEnd::found) {
            drop_needless_steps(prefix_);
            shorten_steps();
            keep_if_good();
        }
        wasted = best_.value() < before ? wasted / 2 : wasted + prefix_.budget().spent() - began;
    }

    // Gives each step that has a choice of duration the least that the plan needs.
    void shorten_steps() {
        Sequence steps = prefix_.steps();
        for (PlannedStep& each : steps) {
            const auto suffices = [&](Time duration) {
                each.duration = duration;
                prefix_.replay(steps);
                return prefix_.size() == steps.size() && prefix_.reaches_goal();
            };
            if (const Time gap = prefix_.task().timing.separation; prefix_.has_choice_of_duration(each.step)) {
                const Move before = each;
                each.duration = suffices(each.interval.duration) ? bisect(each.interval.duration, Time(), gap, suffices)
                                                                 : before.duration;
            }
        }
        prefix_.replay(steps);
    }

    // A slightly worse plan may be kept too, since it can lead out of a local minimum.
    void keep_if_good() {
        const Score score(prefix_.steps());
        if (std::pair(score.makespan, score.step_count) < std::pair(best_.makespan, best_.step_count)) {
            if (!accept_(prefix_.steps())) {
                return;
            }
            best_ = score;
        }
        if (score.value() <= Score(current_).value() || score.value() < best_.value() * random_.between(0.95, 1.05)) {
            current_ = prefix_.steps();
        }
    }

    Strategy random_strategy() {
        const auto draw = [this](std::initializer_list<float> values) { return random_.pick(std::span(values)); };
        const RelaxedTask& task = heuristic_.task();
        Strategy strategy;
        const float duration = draw({0, 0.5, 0.9F});
        strategy.preference = {1 - duration, duration, task.has_deadlines ? 100 : draw({0.3F, 1, 3, 10}),
                               draw({0.1F, 0.5, 2}), draw({1, 1, 1.5, 2.5})};
        strategy.haste = draw({0, 0.1F, 0.5, 1});
        const Work evaluation = evaluation_cost(task);
        const std::size_t missing = current_.size() - std::min(prefix_.size(), current_.size()) + 5;
        strategy.max_work = std::min(evaluation * missing * (random_.below(8) == 0 ? 40 : 5),
                                     std::max(work_per_second / 4, 50 * evaluation));
        strategy.max_makespan = Time::from_ticks(best_.makespan.ticks() + (best_.makespan.ticks() / 4));
        return strategy;
    }

    // Removes all that starts after some time, or what a few objects take part in from some step on.
    Sequence without_a_part() {
        Sequence kept = current_;
        if (random_.below(3) == 0) {
            const Time cut = random_.below(8) == 0 ? Time() : random_.pick(current_).interval.start;
            std::erase_if(kept, [&](const PlannedStep& each) { return each.interval.start >= cut; });
            return kept;
        }
        const PlannedStep last = std::ranges::max(current_, {}, [](const auto& each) { return each.interval.end(); });
        for (std::size_t left = 1 + random_.below(3); left > 0 && !kept.empty(); --left) {
            const PlannedStep chosen = left == 1 && random_.below(2) == 0 ? last : random_.pick(kept);
            const std::span<const model::ObjectId> objects = ground_.plan.arguments[chosen.step];
            const model::ObjectId object = objects.empty() ? model::ObjectId() : random_.pick(objects);
            const auto from = static_cast<double>(chosen.interval.start.ticks()) * random_.between(-0.3, 1);
            std::erase_if(kept, [&](const PlannedStep& each) {
                return static_cast<double>(each.interval.start.ticks()) >= from &&
                       (each.step == chosen.step || std::ranges::count(ground_.plan.arguments[each.step], object) > 0);
            });
        }
        return kept;
    }

    // Returns the prefix's steps that lead to a part of the goal that it reaches.
    Sequence without_loose_ends() {
        IdVector<Variable, bool> is_needed(ground_.variables.size());
        model::BasicVariables basics(ground_);
        for (const Condition condition : prefix_.task().goal) {
            if (prefix_.holds_at_end(condition)) {
                std::ranges::for_each(basics.of(condition), [&](Variable variable) { is_needed[variable] = true; });
            }
        }
        Sequence kept;
        for (const PlannedStep& each : std::views::reverse(prefix_.steps())) {
            bool is_useful = false;
            ground_.for_each_effect(each.step, [&](const model::Effect& effect) {
                is_useful =
                    is_useful || is_needed[effect.target] || !prefix_.task().constraints_on[effect.target].empty();
            });
            if (is_useful) {
                kept.push_back(each);
                ground_.for_each_event(each.step, [&](EventId event) {
                    for (const auto& [variable, uses] : ground_.accesses[event]) {
                        is_needed[variable] =
                            is_needed[variable] || uses.overlaps({model::Use::read, model::Use::bracket});
                    }
                });
            }
        }
        std::ranges::reverse(kept);
        return kept;
    }

    PlanPrefix& prefix_;
    const model::Task& ground_;
    RelaxedPlan& heuristic_;
    const Acceptor& accept_;
    PortableRandom random_;
    std::array<Work, 3> wasted_{};
    Sequence current_;
    Score best_{{}};
};

}  // namespace

// A try ends once many steps have failed, since the goal is then seldom reached.
void drop_needless_steps(PlanPrefix& prefix) {
    constexpr std::size_t max_dependants = 8;
    Sequence steps = prefix.steps();
    Time makespan = prefix.makespan();
    for (std::size_t at = steps.size(); at-- > 0;) {
        prefix.truncate(at);
        std::size_t lost = 0;
        for (std::size_t next = at + 1; next < steps.size() && lost <= max_dependants; ++next) {
            lost += prefix.push(steps[next]) ? 0U : 1U;
        }
        if (prefix.makespan() <= makespan && prefix.reaches_goal()) {
            steps = prefix.steps();
            makespan = prefix.makespan();
        }
    }
    prefix.replay(steps);
}

void improve(PlanPrefix& prefix, RelaxedPlan& heuristic, const Acceptor& accept, Work max_work) {
    Improver(prefix, heuristic, accept).run(max_work);
}

}  // namespace leeway::planner
