#include "leeway/dispatcher/core/forecast.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "leeway/dispatcher/core/safe_order.h"
#include "leeway/pddl/describe.h"

namespace leeway::dispatcher {
namespace {

using Failure = Rehearsal::Failure;
using Role = Involvement::Role;

class Forecaster {
public:
    Forecaster(const pddl::Task& task, Monitor& monitor, const RunNetwork& network, const Subjects& subjects,
               Subject subject, std::span<const Touch> touches, Time now)
        : task_(task),
          network_(network),
          all_(subjects.involvements(subject)),
          touches_(touches),
          rehearsal_(task, monitor, network, subjects.levels(subject), touches, now) {}

    // Without levels, the order makes no difference, and all that is going to fail is named.
    void play_all() {
        for (const Touch& touch : touches_) {
            rehearsal_.play(touch, &failures_);
            note_durations(touch);
        }
    }

    // What follows the first failure is held by it, and needs no warning of its own.
    void play_chain() {
        for (auto touch = touches_.begin(); touch != touches_.end() && failures_.empty(); ++touch) {
            rehearsal_.play(*touch, &failures_);
            note_durations(*touch);
        }
    }

    void play_unordered(TouchOrder& order) {
        forecast_.is_partial = touches_.size() > max_unordered_touches;
        const std::span touches = touches_.first(std::min(touches_.size(), max_unordered_touches));
        const std::vector<TouchSet> before = order.predecessors(touches);
        const std::vector<std::size_t> safe = find_safe_order(rehearsal_, touches, before);
        if (safe.size() < touches.size()) {
            explain_dead_end(touches, before, safe);
        }
        forecast_.orderings = play_and_protect(task_, network_, rehearsal_, touches, before, safe);
        std::ranges::for_each(safe, [&](std::size_t touch) { note_durations(touches[touch]); });
        if (forecast_.is_partial && has_help_beyond(touches.size())) {
            failures_.clear();
        }
    }

    Forecast finish() && {
        std::map<std::size_t, std::vector<const Failure*>> by_key;
        for (const Failure& failure : failures_) {
            by_key[key_of(failure)].push_back(&failure);
        }
        for (const auto& [key, failures] : by_key) {
            forecast_.shortfalls.push_back(shortfall_of(key, failures));
        }
        return std::move(forecast_);
    }

private:
    // Each touch that could come next is tried as early and as late as it can be, and the lesser shortfall counts.
    void explain_dead_end(std::span<const Touch> touches, std::span<const TouchSet> before,
                          std::span<const std::size_t> safe) {
        const Rehearsal::Place beginning = rehearsal_.place();
        TouchSet served;
        std::ranges::for_each(safe, [&](std::size_t touch) { served.set(touch); });
        std::map<std::size_t, std::vector<Failure>> least;
        TouchSet placed;
        for (std::size_t at = 0; at <= safe.size(); ++at) {
            for (std::size_t stuck = 0; stuck < touches.size(); ++stuck) {
                if (!served[stuck] && (before[stuck] & ~placed).none() &&
                    (at == safe.size() || !least.contains(stuck))) {
                    keep_lesser(touches[stuck], least[stuck]);
                }
            }
            if (at < safe.size()) {
                rehearsal_.play(touches[safe[at]]);
                placed.set(safe[at]);
            }
        }
        rehearsal_.go_back(beginning);
        for (const auto& [touch, failures] : least) {
            failures_.insert(failures_.end(), failures.begin(), failures.end());
        }
    }

    void keep_lesser(const Touch& touch, std::vector<Failure>& least) {
        std::vector<Failure> failures;
        Rehearsal::Place place = rehearsal_.place();
        rehearsal_.play(touch, &failures);
        rehearsal_.go_back(std::move(place));
        if (least.empty() || (!failures.empty() && failures.front().shortfall < least.front().shortfall)) {
            least = std::move(failures);
        }
    }

    void note_durations(const Touch& touch) {
        for (const Involvement& each : touch.involvements) {
            if (each.role == Role::times) {
                forecast_.durations.emplace_back(pddl::step_of(each.event),
                                                 rehearsal_.duration_found(pddl::step_of(each.event)));
            }
        }
    }

    // Whether a touch that was not looked at might yet mend a failure, were it to come in time.
    bool has_help_beyond(std::size_t first) {
        const auto helps = [&](const Involvement& each, const pddl::Effect& effect, const Failure& failure) {
            if (!pddl::is_numeric(effect.change)) {
                return false;
            }
            const double amount =
                rehearsal_.world().state().evaluate(effect.value, rehearsal_.world().duration_of(each.event));
            const double weight = rehearsal_.weight(failure.need, effect.target);
            return (effect.change == pddl::Change::increase && weight * amount > 0) ||
                   (effect.change == pddl::Change::decrease && weight * amount < 0);
        };
        for (const Touch& touch : failures_.empty() ? std::span<const Touch>() : touches_.subspan(first)) {
            for (const Involvement& each : touch.involvements) {
                const auto helps_first = [&](const pddl::Effect& effect) {
                    return helps(each, effect, failures_.front());
                };
                if (each.role == Role::writes && std::ranges::any_of(task_.effects[each.event], helps_first)) {
                    return true;
                }
            }
        }
        return false;
    }

    // All that rests on one broken link is one trouble.
    std::size_t key_of(const Failure& failure) const {
        if (failure.need.condition.is_literal()) {
            return 2 * failure.need.condition.fact().index();
        }
        return (2 * (failure.need.event.valid() ? step_to_hold(failure).index() : task_.step_count())) + 1;
    }

    StepId step_to_hold(const Failure& failure) const {
        const StepId needer = task_.owner(pddl::step_of(failure.need.event));
        const bool blames_writer = failure.need.role != Role::needs && !network_.is_pending(pddl::start_of(needer)) &&
                                   task_.is_of_step(failure.culprit) && !failure.need.condition.is_literal();
        return blames_writer ? task_.owner(pddl::step_of(failure.culprit)) : needer;
    }

    Shortfall shortfall_of(std::size_t key, const std::vector<const Failure*>& failures) const {
        const Failure& first = *failures.front();
        Shortfall shortfall{key, warning_kind_of(task_, first.need.condition), {}, first.need.condition, first.message};
        for (const Failure* failure : failures) {
            if (failure->need.event.valid()) {
                shortfall.steps.push_back(step_to_hold(*failure));
            }
        }
        shortfall.steps.erase(std::unique(shortfall.steps.begin(), shortfall.steps.end()), shortfall.steps.end());
        if (first.need.condition.is_literal()) {
            shortfall.message = describe_link(first.need, shortfall.steps, !failures.back()->need.event.valid());
        } else if (first.need.event.valid() &&
                   shortfall.steps.front() != task_.owner(pddl::step_of(first.need.event))) {
            shortfall.message += fmt::format(", after {}", pddl::describe(task_, first.culprit));
        }
        return shortfall;
    }

    std::string describe_link(const Involvement& need, const std::vector<StepId>& steps, bool is_goal) const {
        constexpr std::size_t max_named = 10;
        std::vector<std::string> names;
        for (const StepId step : std::span(steps).first(std::min(steps.size(), max_named))) {
            names.push_back(pddl::describe(task_, step));
        }
        if (steps.size() > max_named) {
            names.push_back(fmt::format("{} more", steps.size() - max_named));
        }
        if (is_goal) {
            names.emplace_back("the goal");
        }
        const std::string condition = pddl::describe(task_, need.condition);
        if (task_.is_derived(need.condition.fact())) {
            return fmt::format("{} will not hold for {}", condition, listed(names));
        }
        const EventId supporter = find_supporter(need);
        return fmt::format("the causal link on {} from {} to {} is broken", condition,
                           supporter.valid() ? pddl::describe(task_, supporter) : "the initial state", listed(names));
    }

    // The last write that the plan has before the need.
    EventId find_supporter(const Involvement& need) const {
        EventId supporter;
        for (const Involvement& each : all_) {
            if (each.role != Role::writes && each.event == need.event) {
                break;
            }
            const auto provides = [&](const pddl::Effect& effect) {
                return effect.target == need.condition.fact() &&
                       (effect.change == pddl::Change::add) == need.condition.wanted();
            };
            if (each.role == Role::writes && std::ranges::any_of(task_.effects[each.event], provides)) {
                supporter = each.event;
            }
        }
        return supporter;
    }

    const pddl::Task& task_;
    const RunNetwork& network_;
    std::span<const Involvement> all_;
    std::span<const Touch> touches_;
    Rehearsal rehearsal_;
    std::vector<Failure> failures_;
    Forecast forecast_;
};

}  // namespace

Forecast make_forecast(const pddl::Task& task, Monitor& monitor, const RunNetwork& network, const Subjects& subjects,
                       Subject subject, TouchOrder& order, std::span<const Touch> touches, Time now) {
    Forecaster forecaster(task, monitor, network, subjects, subject, touches, now);
    if (subjects.levels(subject).empty()) {
        forecaster.play_all();
    } else if (order.is_chain(touches)) {
        forecaster.play_chain();
    } else {
        forecaster.play_unordered(order);
    }
    return std::move(forecaster).finish();
}

}  // namespace leeway::dispatcher
