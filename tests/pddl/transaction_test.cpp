// Appending is a transaction. The oracle is a twin of the task, which never saw what was rolled back.

#include <fmt/core.h>

#include <algorithm>
#include <memory>
#include <optional>
#include <random>
#include <string>
#include <utility>
#include <vector>

#include "catch.h"
#include "growing_tasks.h"
#include "kit/rich_plans.h"
#include "leeway/pddl/grounding.h"

namespace leeway::test {
namespace {

// Writes down every table of a task, with its ids.
class TaskDump {
public:
    explicit TaskDump(const Task& task) {
        for (const model::ObjectId id : task.objects.ids()) {
            line(task.objects[id].name, task.objects.find(task.objects[id].name));
        }
        for (const model::Variable id : task.variables.ids()) {
            line(task.variables.find(task.variables.symbol(id), task.variables.arguments(id)),
                 task.variables.symbol(id).id, task.variables.arguments(id));
        }
        line(task.initial_values, task.is_changed, task.is_flowing, task.is_built_in, task.quantified_types);
        line(task.binding_count, task.spare_steps, task.step_count(), task.plan.later_formats.size());
        line(task.comparisons, task.impossibilities, task.inner_spans, task.goal, task.notices);
        line(task.derivations.bodies, task.derivations.stratum_of, task.derivations.dependants);
        const auto table = [this](const auto& rows, std::size_t = 0) {
            line(rows.value_count());
            std::ranges::for_each(rows.ids().to_vector(), [&](auto id) { line(rows[id]); });
        };
        model::for_each_span_table(task, table);
        table(task.plan.arguments);
        table(task.expressions);
        table(task.formulas);
        table(task.derivations.strata);
        table(task.spans_inside);
    }

    std::string text;

private:
    void line(const auto&... parts) {
        (put(parts), ...);
        text += '\n';
    }
    template <class Part>
    void put(const Part& part) {
        if constexpr (requires { part.valid(); }) {
            put(part.index());
        } else if constexpr (requires { part.begin(); }) {
            std::ranges::for_each(part, [this](const auto& each) { this->put(each); });
            text += ';';
        } else {
            text += fmt::format("{} ", static_cast<double>(part));
        }
    }
    void put(const std::string& word) { text += word; }
    void put(const model::Term& term) { line(term.operation, term.operand_count, term.fluent, term.number); }
    void put(const model::Comparison& each) { line(each.comparator, each.left, each.right); }
    void put(const model::Condition& condition) { line(condition.kind, condition.index); }
    void put(const model::Effect& effect) { line(effect.change, effect.target, effect.value, effect.when); }
    void put(const model::DurationBound& bound) { line(bound.comparator, bound.value); }
    void put(const model::Latch& latch) { line(latch.flag, latch.at_start, latch.throughout); }
    void put(const model::InnerSpan& span) { put(span.owner); }
    void put(const model::Access& access) { put(access.variable); }
};

// Two equal tasks. Only the first is given the additions that are rolled back.
struct TwinTasks {
    explicit TwinTasks(const Task& start) : task(start), twin(start) {}

    void check_equal() const { CHECK(TaskDump(task).text == TaskDump(twin).text); }
    void add_to_both(const std::string& objects, const model::PlanSource& steps) const {
        for (model::Appender* each : {appender.get(), twin_appender.get()}) {
            each->add_objects({"job", objects});
            each->add_steps(steps, std::nullopt);
            each->commit();
        }
        check_equal();
    }

    Task task;
    Task twin;
    std::unique_ptr<model::Appender> appender = task.reader->appender_for(task);
    std::unique_ptr<model::Appender> twin_appender = twin.reader->appender_for(twin);
};

void check_reported_changes(const Task& before, const Task& after, const model::Appender& appender) {
    std::vector<model::Variable> changed = before.variables.ids().to_vector();
    std::erase_if(changed, [&](model::Variable each) { return before.is_changed[each] == after.is_changed[each]; });
    CHECK(appender.newly_changed() == changed);
    std::vector<EventId> relisted;
    for (const EventId event : before.events()) {
        if (const EventId moved = model::Renumbering(before, after)(event);
            after.accesses[moved].size() > before.accesses[event].size()) {
            relisted.push_back(moved);
        }
    }
    CHECK(appender.relisted() == relisted);
}

TEST_CASE("a roll-back leaves no trace, with or without spare ids") {
    for (std::uint32_t seed = 0; seed < 64; ++seed) {
        const RichPlan text = rich_plan(seed, static_cast<Extra>(seed % 4));
        INFO(text.all());
        const Task whole = task_from(text.domain, text.problem, text.plan);
        std::mt19937 random(seed);
        const Task empty = pddl::read_task({"d", text.domain}, {"p", text.problem}, steps_between(whole, 0, 0));
        TwinTasks twins(model::with_spare_steps(model::extend_task(empty, {}, "(> (level) 1)"), random() % 12));
        for (std::size_t count = 0; count < whole.step_count(); ++count) {
            for (const char* goal : {"(and (reach o1) (< (level) 99))", "(p o0)"}) {
                const std::size_t first = random() % whole.step_count();
                twins.appender->add_steps(steps_between(whole, first, std::min(first + 2, whole.step_count())),
                                          random() % 2 == 0 ? std::optional<std::string>(goal) : std::nullopt);
                check_reported_changes(twins.twin, twins.task, *twins.appender);
            }
            twins.appender->roll_back();
            twins.check_equal();
            CHECK(twins.task.reader == twins.twin.reader);
            twins.add_to_both("", steps_between(whole, count, count + 1));
        }
        CHECK(events_of(twins.task) == events_of(whole));
    }
}

TEST_CASE("a roll-back frees the names of objects, and the types that a quantifier had closed") {
    TwinTasks twins(model::with_spare_steps(ward_task("p - parcel", "(in p a)", "(and)", "0: (carry r p a b) [1]"), 9));
    std::string many;
    for (int number = 0; number < 300; ++number) {  // Enough to make the hash tables grow.
        many += fmt::format("(:objects q{0} - parcel) (:init (in q{0} c))", number);
    }
    twins.appender->add_objects({"job", "(:objects c - room) " + many});
    twins.appender->add_steps(plan_from("(carry r q7 c b)\n(drain r)\n(lock-up)\n(pad p)"), "(ready q9)");
    twins.appender->roll_back();
    twins.check_equal();
    CHECK_FALSE(twins.task.objects.find("q7").valid());
    CHECK_THAT(twins.task.reader->write_problem(twins.task, {}, {}, {}, {}), has_text("(:goal (and))"));

    twins.add_to_both("(:objects q7 - parcel d - room) (:init (open d))", plan_from("1: (lock-up)\n2: (drain r) [1]"));
    CHECK_THAT(events_of(twins.task).front(), has_text("keeps (>= (charge r) 0)"));
}

TEST_CASE("an error from grounding undoes the whole transaction") {
    const std::string knots = R"((define (domain knots) (:types peg bead)
      (:predicates (tied ?p - peg) (loop ?p - peg) (sound ?p - peg) (seen ?b - bead))
      (:derived (loop ?p - peg) (and (tied ?p) (not (loop ?p))))
      (:derived (sound ?p - peg) (tied ?p))
      (:action tie :parameters (?p - peg) :precondition (not (sound ?p)) :effect (tied ?p))
      (:action pull :parameters (?p - peg) :precondition (loop ?p) :effect (tied ?p))
      (:action look :effect (forall (?b - bead) (seen ?b)))
      (:durative-action count :parameters (?p - peg) :duration (= ?duration 4)
        :effect (and (when (at start (sound ?p)) (at end (tied ?p))) (at (+ start 1) (tied ?p))
                     (forall (?a - bead) (when (at end (exists (?b ?c ?d - bead) (seen ?b))) (at end (seen ?a))))))))";
    std::string beads;
    for (int number = 0; number < 40; ++number) {
        beads += fmt::format(" b{}", number);
    }
    const std::string board = "(define (problem p) (:domain knots) (:objects a b - peg" + beads +
                              " - bead) (:init (at 9 (seen b0))) (:goal (sound b)))";
    for (const std::size_t spare : {0U, 8U}) {
        TwinTasks twins(model::with_spare_steps(task_from(knots, board, "0: (tie a)"), spare));
        for (const auto& [plan, error] : {std::pair("1: (tie c)\n2: (pull b)", "depends on its own negation"),
                                          std::pair("1: (tie b)\n2: (count c) [4]", "a million bindings or more"),
                                          std::pair("1: (tie d)", "unknown object 'd'")}) {
            twins.appender->add_objects({"job", "(:objects c - peg)"});
            CHECK_THROWS_WITH(twins.appender->add_steps(plan_from(plan), "(tied c)"), has_text(error));
            twins.check_equal();
        }
        twins.add_to_both("(:objects c - peg e - bead)", plan_from("1: (tie c)\n2: (tie b)\n3: (look)"));
    }
}

}  // namespace
}  // namespace leeway::test
