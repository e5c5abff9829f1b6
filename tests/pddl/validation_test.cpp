#include "leeway/model/validation.h"

#include "catch.h"
#include "kit/random_plans.h"
#include "kit/tasks.h"

namespace leeway::test {
namespace {

std::string verdict(const model::Judgement& judgement) {
    const auto* violation = std::get_if<model::Violation>(&judgement);
    return violation == nullptr ? "valid" : violation->time.text() + ": " + violation->message;
}

std::string strictly(const model::Task& task, const std::string& tolerance = "0.001") {
    return verdict(model::validate_strictly(task, time_from(tolerance)));
}

std::string leniently(const model::Task& task) {
    std::vector<std::string> notices;
    std::string text = verdict(model::validate(task, model::default_tolerance, notices));
    for (const std::string& notice : notices) {
        text += "; " + notice;
    }
    return text;
}

// Whether the starts of two actions may coincide.
bool may_coincide(const std::string& first, const std::string& second) {
    const auto action = [](const std::string& name, const std::string& part) {
        const bool is_condition = part.starts_with("needs ");
        const std::string timed = "(at start " + part.substr(is_condition ? 6 : 0) + ")";
        return durative(name, "1", is_condition ? timed : "", is_condition ? "" : timed);
    };
    return strictly(simple_task(action("a", first) + action("b", second), "(p) (= (level) 5) (= (other) 0)", "",
                                "0: (a) [1]\n0: (b) [1]")) == "valid";
}

std::string give_and_take() {
    return durative("give", "(/ 2 3)", "", "(at end (p))") + durative("take", "1", "(at start (p))", "(at end (q))");
}

}  // namespace

TEST_CASE("an invalid plan's step, time and condition are named") {
    const model::Task task = simple_task(durative("a", "2", "(at end (>= (level) (other)))", ""),
                                         "(= (level) 1) (= (other) 5)", "", "\n3: (a) [2]");
    const auto violation = std::get<model::Violation>(model::validate_strictly(task));
    CHECK(task.plan.steps[violation.step].line == 2);
    CHECK(violation.time == time_from("5"));
    CHECK(violation.condition == "(>= (level) (other))");
    CHECK(violation.message ==
          "(a) needs (>= (level) (other)) at its end, which does not hold: (level) is 1, (other) is 5");
}

TEST_CASE("simultaneous events conflict as PDDL says") {
    CHECK_FALSE(may_coincide("needs (p)", "(p)"));
    CHECK_FALSE(may_coincide("needs (p)", "(not (p))"));
    CHECK_FALSE(may_coincide("(p)", "(not (p))"));
    CHECK_FALSE(may_coincide("(assign (level) 1)", "(increase (level) 1)"));
    CHECK_FALSE(may_coincide("needs (> (level) 0)", "(increase (level) 1)"));
    CHECK_FALSE(may_coincide("(increase (other) (level))", "(increase (level) 1)"));
    CHECK(may_coincide("needs (p)", "needs (p)"));
    CHECK(may_coincide("(p)", "(p)"));
    CHECK(may_coincide("(not (p))", "(not (p))"));
    CHECK(may_coincide("(increase (level) 1)", "(decrease (level) 1)"));
}

TEST_CASE("events within a tenth of the tolerance are simultaneous") {
    const std::string actions = durative("give", "1", "", "(at end (p))") + durative("take", "1", "(at start (p))", "");
    const model::Task task = simple_task(actions, "", "", "0: (give) [1]\n1.0005: (take) [1]");
    CHECK(strictly(task) == "valid");
    CHECK(strictly(task, "0.01") == "1.000: start of (take) and end of (give) happen together and interfere on (p)");
}

TEST_CASE("over all is open at both ends") {
    const std::string actions =
        durative("light", "4", "", "(at start (p)) (at end (not (p)))") + durative("mend", "4", "(over all (p))", "");
    CHECK(strictly(simple_task(actions, "", "", "1: (light) [4]\n1: (mend) [4]")) == "valid");
    CHECK(strictly(simple_task(actions, "", "", "1: (light) [4]\n0.5: (mend) [4]")) ==
          "0.500: (mend) needs (p) throughout, which does not hold");
    CHECK(strictly(simple_task(actions, "", "", "1: (light) [4]\n1.5: (mend) [4]")) ==
          "5.000: (mend) needs (p) throughout, which is broken by end of (light)");
}

TEST_CASE("within one event deletes go before adds, and operands come from the state before") {
    const std::string action =
        "(:action a :effect (and (p) (not (p)) (assign (level) (other)) (assign (other) (level))))";
    CHECK(strictly(simple_task(action, "(= (level) 1) (= (other) 2)", "(p) (= (level) 2) (= (other) 1)", "(a)")) ==
          "valid");
}

TEST_CASE("timed literals after the plan's end still count for the goal") {
    CHECK(strictly(simple_task("(:action a :effect (p))", "(at 50 (not (p)))", "(p)", "(a)")) ==
          "1.000: the goal (p) does not hold at the end");
}

TEST_CASE("a window that opens just as another closes leaves no gap") {
    CHECK(strictly(simple_task(durative("a", "9", "(over all (p))", ""), "(p) (at 5 (p)) (at 5 (not (p)))", "",
                               "0: (a) [9]")) == "valid");
}

TEST_CASE("comparisons forgive rounding, but 1 is not more than 1") {
    const auto holds = [](const std::string& goal) {
        return strictly(simple_task("", "(= (level) 1)", goal, "")) == "valid";
    };
    CHECK(holds("(>= (level) 1.00009)"));
    CHECK_FALSE(holds("(>= (level) 1.0002)"));
    CHECK(holds("(= (level) (* 3 0.33333))"));
    CHECK_FALSE(holds("(> (level) 1)"));
    CHECK(holds("(not (> (level) 1))"));
    CHECK_FALSE(holds("(not (= (level) 1))"));
    CHECK(holds("(= (- (level)) (- 1 (+ 1 (level) 0)))"));
    CHECK_FALSE(holds("(<= (other) 1)"));
    CHECK_FALSE(holds("(not (<= (other) 1))"));
}

TEST_CASE("an effect that gives a fluent no one value makes a plan invalid") {
    CHECK_THAT(strictly(simple_task("(:action a :effect (increase (cost) 1))", "", "(> (cost) 0)", "(a)")),
               has_text("leaves (cost) undefined"));
    CHECK_THAT(strictly(simple_task("(:action a :effect (and (increase (cost) 1) (scale-up (cost) 2)))", "(= (cost) 1)",
                                    "", "(a)")),
               has_text("it assigns it, and changes it a second time"));
    CHECK_THAT(leniently(simple_task(durative("a", "(/ 1 (level))", "", ""), "(= (level) 0)", "", "0: (a) [1]")),
               has_text("the duration of (a), (/ 1 (level)), is undefined: (level) is 0"));
}

TEST_CASE("duration inequalities are checked") {
    const std::string action = "(:durative-action a :duration (and (>= ?duration 2) (at end (<= ?duration (level)))))";
    const auto lasting = [&](const std::string& duration) {
        return simple_task(action, "(= (level) 5)", "", "0: (a) [" + duration + "]");
    };
    CHECK(strictly(lasting("2")) == "valid");
    CHECK(strictly(lasting("5.0005")) == "valid");
    CHECK(leniently(lasting("1.9")) == "0.000: (a) lasts 1.900, but the domain asks for a duration >= 2");
    CHECK(leniently(lasting("6")) == "6.000: (a) lasts 6.000, but the domain asks for a duration <= 5");
    CHECK(leniently(simple_task(action, "(= (level) 5)", "", "0: (a)")) ==
          "valid; the plan gives no duration for 1 step; taking the domain's");
}

TEST_CASE("a rounded duration is accepted with a notice, and the domain's value feeds the effects") {
    const std::string action = durative("a", "(/ 2 3)", "", "(at end (increase (level) (* 3 ?duration)))");
    const model::Task task = simple_task(action, "(= (level) 0)", "(= (level) 2)", "0: (a) [0.67]");
    CHECK_THAT(strictly(task), has_text("(a) lasts 0.670, but the domain asks for a duration = 0.6666666667"));
    CHECK(leniently(task) == "valid; the plan rounds the duration of 1 step; taking the domain's");
    CHECK_THAT(leniently(simple_task(action, "(= (level) 0)", "", "0: (a) [0.7]")), has_text("(a) lasts 0.700"));
}

TEST_CASE("a plan with no separation is accepted, with a notice, unless the reading is strict") {
    const model::Task task =
        simple_task(give_and_take(), "", "(q)", "0.0: (give) [0.6666667]\n0.6666666: (take) [1.0]");
    CHECK_THAT(strictly(task), has_text("happen together"));
    CHECK(leniently(task) ==
          "valid; the plan does not separate its events; those that coincide were put in a workable order");
}

TEST_CASE("only events that coincide to the printed precision may change places") {
    const auto taken_at = [](const std::string& time, const std::string& duration) {
        return leniently(
                   simple_task(give_and_take(), "", "(q)", "0: (give) [" + duration + "]\n" + time + ": (take) [1]"))
            .substr(0, 5);
    };
    CHECK(taken_at("0.66", "0.67") == "valid");
    CHECK(taken_at("0.6667", "0.67") == "valid");
    CHECK(taken_at("0.660", "0.667") == "0.660");
    CHECK(taken_at("0.64", "0.67") == "0.640");
    const std::string instant = "(:action give :effect (p)) (:action take :precondition (p))";
    CHECK_THAT(leniently(simple_task(instant, "", "", "0.000: (take)\n0.001: (give)")), has_text("(take) needs (p)"));
}

TEST_CASE("a workable order is found where the first guess is wrong") {
    const std::string actions =
        "(:action a :effect (decrease (level) 5)) (:action b :precondition (>= (level) 5) :effect (p))"
        "(:action c :effect (not (p))) (:action d :precondition (q) :effect (not (q))) (:action e :precondition (q))";
    const std::string plan = "1: (a)\n1: (b)\n1: (c)\n1: (d)\n1: (e)";
    CHECK_THAT(leniently(simple_task(actions, "(q) (= (level) 5)", "(p)", plan)),
               has_text("valid; the plan does not separate"));
    CHECK_THAT(leniently(simple_task(actions, "(q) (= (level) 5)", "", plan + "\n1: (d)")), has_text("(d) needs (q)"));
}

TEST_CASE("missing times and durations are taken from the domain") {
    CHECK_THAT(leniently(simple_task(give_and_take(), "", "(q)", "0: (give)\n1: (take)")),
               has_text("valid; the plan gives no duration for 2 steps"));
    CHECK_THAT(leniently(simple_task(give_and_take(), "", "(q)", "(give)\n(take)")),
               has_text("valid; the plan has no start times"));
    CHECK_THAT(leniently(simple_task(give_and_take(), "", "(q)", "(take)\n(give)")), has_text("(take) needs (p)"));
    CHECK(strictly(simple_task(give_and_take(), "", "(q)", "0: (give)")) == "0.000: the plan gives (give) no duration");
}

TEST_CASE("a written plan has as many decimals as exactness needs") {
    const model::Task task = simple_task(give_and_take() + "(:action z)", "", "", "0: (give) [1]\n1: (z)");
    model::Schedule schedule;
    schedule.add({time_from("2.5"), time_from("0.666667")});
    schedule.add({time_from("1"), stn::Time()});
    CHECK(model::write_plan(task, schedule) == "1.000: (z)\n2.500: (give) [0.666667]\n");
}

TEST_CASE("on random plans the strict verdict is that of a textbook validator") {
    int invalid = 0;
    for (std::uint32_t seed = 0; seed < 1500; ++seed) {
        RandomPlans random(seed);
        const ToyPlan plan = random.altered(random.valid(RandomPlans::Timing::tied));
        const bool is_valid = judge(plan) == ToyVerdict::valid;
        invalid += is_valid ? 0 : 1;
        INFO(all_text(plan));
        REQUIRE((strictly(task_from(plan)) == "valid") == is_valid);
    }
    CHECK(invalid > 300);
}

}  // namespace leeway::test
