// Spare ids, and a model that follows a task as it grows in place. The oracle is the dense task, ground all at once.

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "catch.h"
#include "growing_tasks.h"
#include "kit/rich_plans.h"
#include "leeway/model/lookup.h"
#include "leeway/model/remainder.h"
#include "leeway/model/trajectory.h"
#include "leeway/pddl/grounding.h"

namespace leeway::test {
namespace {

std::string verdict_of(const Task& task) {
    Lines notices;
    const model::Judgement judgement = model::validate(task, model::default_tolerance, notices);
    if (const auto* violation = std::get_if<model::Violation>(&judgement)) {
        return violation->message;
    }
    std::string text;
    const auto& happenings = std::get<model::Timeline>(judgement).happenings;
    for (const model::HappeningId happening : happenings.ids()) {
        std::ranges::for_each(happenings[happening], [&](EventId event) { text += model::describe(task, event); });
        text += '\n';
    }
    return text;
}

void check_spare_id(const Task& task, StepId spare) {
    CHECK_FALSE((task.is_inner(spare) || task.owner(spare).valid()));
    CHECK((task.invariants[spare].empty() && task.flows[spare].empty() && task.latches[spare].empty()));
    for (const EventId event : {model::start_of(spare), model::end_of(spare)}) {
        CHECK_FALSE((task.is_of_step(event) || task.is_start(event) || task.is_end(event) || task.is_inner(event) ||
                     task.is_release(event) || task.is_timed(event) || task.owner(event).valid()));
        CHECK((task.conditions[event].empty() && task.effects[event].empty() && task.accesses[event].empty() &&
               task.duration_bounds[event].empty()));
    }
}

void check_renumbering(const Task& earlier, const Task& later) {
    const model::Renumbering renumbering(earlier, later);
    std::vector<EventId> moved = earlier.events().to_vector();
    std::ranges::transform(moved, moved.begin(), renumbering);
    CHECK(moved == later.events().to_vector());
    std::vector<StepId> spans = earlier.spans().to_vector();
    std::ranges::transform(spans, spans.begin(), renumbering);
    CHECK(spans == later.spans().to_vector());
    for (const std::size_t beyond : {0U, 3U}) {  // The origin, and a helper.
        CHECK(renumbering(EventId(earlier.event_count() + beyond)) == EventId(later.event_count() + beyond));
    }
    CHECK(renumbering.moves_nothing() == (earlier.spare_steps == later.spare_steps));
    const auto marks = renumbering.carry(IdVector<EventId, bool>(earlier.event_count(), true));
    CHECK(marks.size() == later.event_count());
    CHECK(std::ranges::count(marks, true) == std::ssize(moved));
}

Task remainder_after_first_step(const Task& task) {
    model::ExecutionState execution{.values = task.initial_values,
                                    .is_past = IdVector<EventId, bool>(task.event_count())};
    execution.mark_past(task, StepId(0));
    execution.stopping[StepId(1)] = {{model::find_fluent(task, "(level)"), 2}};
    return model::remainder_of(task, execution);
}

TEST_CASE("spare ids change nothing that a task means") {
    for (std::uint32_t seed = 0; seed < 48; ++seed) {
        const RichPlan text = rich_plan(seed, static_cast<Extra>(seed % 4), seed % 3 == 0);
        INFO(text.all());
        const Task dense = task_from(text.domain, text.problem, text.plan);
        const Task wide = model::with_spare_steps(dense, 5);
        const Task narrow = model::with_spare_steps(wide, seed % 6);
        for (const Task* task : {&wide, &narrow}) {
            CHECK(task->span_count() == dense.span_count() + task->spare_steps);
            for (std::size_t at = 0; at < task->spare_steps; ++at) {
                check_spare_id(*task, StepId(task->step_count() + at));
            }
            CHECK(events_of(*task) == events_of(dense));
            CHECK(verdict_of(*task) == verdict_of(dense));
            CHECK(events_of(remainder_after_first_step(*task)) == events_of(remainder_after_first_step(dense)));
        }
        check_renumbering(dense, wide);
        check_renumbering(wide, narrow);
        CHECK(meaning_of(model::with_spare_steps(wide, 0)) == meaning_of(dense));
    }
}

TEST_CASE("a task with spare ids and no steps has only its timed literals") {
    const Task task = model::with_spare_steps(ward_task("", "", "(and)", ""), 2);
    CHECK(task.spans().to_vector().empty());
    CHECK(task.events().to_vector() == std::vector{EventId(4)});
}

// A model with its tracer, which says all that it does by name.
class TracedModel {
public:
    explicit TracedModel(const Task& task) : task_(task), model_(task), tracer_(task, model_) {}

    void watch_fixed_variables() { model_.watch_fixed_variables(); }

    void follow(const model::Renumbering& renumbering, const std::vector<EventId>& relisted) {
        if (renumbering.moves_nothing()) {
            model_.grow(relisted);
            tracer_.grow();
        } else {
            model_ = model::TransitionModel(task_, model_, renumbering);
            tracer_.change_task(task_);
        }
    }

    // Applies the step's event with this number, in the order of `for_each_event`.
    Lines apply(StepId step, std::size_t number, stn::Time time) {
        std::vector<EventId> events;
        task_.for_each_event(step, [&](EventId event) { events.push_back(event); });
        model_.set_duration(step, *task_.plan.steps[step].duration);
        Lines lines;
        const auto note = [&](const model::Flaw& flaw) { lines.push_back(model_.explain(flaw, time).message); };
        std::ranges::for_each(model_.advance_to(time), note);
        if (const std::optional<model::Flaw> flaw = model_.check_conditions(events[number])) {
            note(*flaw);
        }
        if (const auto flaw = model_.check_conflicts(std::array{events[number], model::end_of(StepId(0))})) {
            note(*flaw);
        }
        std::ranges::for_each(model_.apply(std::array{events[number]}), note);
        for (const std::size_t constraint : tracer_.update_traces(model_, {}, time)) {
            lines.push_back(fmt::format("constraint {} changes", constraint));
        }
        model_.commit();
        return lines;
    }

    // Lists the values that the variables of `known` have here.
    Lines values(const Task& known) const {
        Lines lines;
        for (const model::Variable other : known.variables.ids()) {
            if (const model::GroundSymbol symbol = known.variables.symbol(other); symbol.id.valid()) {
                const model::Variable own = task_.variables.find(symbol, known.variables.arguments(other));
                const double value = model_.state()[own];
                lines.push_back(fmt::format("{} {}", model::describe(task_, own),
                                            symbol.is_function ? value : std::min(value, 1.0)));
            }
        }
        return lines;
    }

private:
    const Task& task_;
    model::TransitionModel model_;
    model::ConstraintTracer tracer_;
};

TEST_CASE("a model that takes each step just before its start behaves as one that had them all") {
    std::size_t relistings = 0;
    std::size_t moves = 0;
    for (std::uint32_t seed = 0; seed < 120; ++seed) {
        const RichPlan text = rich_plan(seed, static_cast<Extra>(seed % 4));
        INFO(text.all());
        const Task whole = task_from(text.domain, text.problem, text.plan);
        Task task = model::with_spare_steps(
            pddl::read_task({"d", text.domain}, {"p", text.problem}, steps_between(whole, 0, 0)), 6);
        const auto appender = task.reader->appender_for(task);
        TracedModel expected(whole);
        TracedModel growing(task);
        if (seed % 3 == 0) {
            expected.watch_fixed_variables();
            growing.watch_fixed_variables();
        }
        // The events go in a random order, so that invariants do break.
        std::mt19937 random(seed);
        IdVector<StepId, std::size_t> applied(whole.step_count());
        for (int turn = 1; turn < 40; ++turn) {
            const StepId step(random() % std::min(task.step_count() + 1, whole.step_count()));
            if (step.index() == task.step_count()) {
                const bool stays = task.spare_steps > 0 && whole.spans_inside[step].empty();
                const auto renumbering = appender->add_steps(steps_between(whole, step.index(), step.index() + 1), {});
                CHECK(renumbering.moves_nothing() == stays);
                const std::vector<EventId> relisted = appender->relisted();
                appender->commit();
                growing.follow(renumbering, relisted);
                relistings += relisted.size();
                moves += stays ? 0U : 1U;
            }
            if (const std::size_t number = applied[step]++; number < 2 + (2 * whole.spans_inside[step].size())) {
                const stn::Time time = stn::Time::whole(turn);
                CHECK(growing.apply(step, number, time) == expected.apply(step, number, time));
                CHECK(growing.values(task) == expected.values(task));
            }
        }
    }
    CHECK(relistings > 100);
    CHECK(moves > 20);
}

TEST_CASE("a running invariant is watched from the moment that its fact gets a writer") {
    Task task = model::with_spare_steps(
        ward_task("p - parcel", "(in p a) (= (weight p) 2)", "(and)", "0: (carry r p a b) [2]"), 1);
    const auto appender = task.reader->appender_for(task);
    model::TransitionModel world(task);
    world.set_duration(StepId(0), stn::Time::whole(2));
    CHECK(world.apply(std::array{model::start_of(StepId(0))}).empty());
    world.commit();

    CHECK(appender->add_steps(plan_from("1: (lock-up)"), std::nullopt).moves_nothing());
    CHECK(appender->newly_changed() == std::vector{model::find_fact(task, "(open b)", true)});
    world.grow(appender->relisted());
    const std::span<const model::Flaw> flaws = world.apply(std::array{model::end_of(StepId(1))});
    REQUIRE(flaws.size() == 1);
    CHECK(world.explain(flaws.front(), {}).message ==
          "(carry r p a b) needs (open b) throughout, which is broken by (lock-up)");
}

}  // namespace
}  // namespace leeway::test
