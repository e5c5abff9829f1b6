// What planners accept in a domain or problem although PDDL does not.

#include "catch.h"
#include "kit/tasks.h"
#include "leeway/model/validation.h"
#include "leeway/pddl/grounding.h"
#include "leeway/support/errors.h"

namespace leeway::test {
namespace {

using Edit = std::pair<std::string, std::string>;

constexpr const char* mail_domain = R"((define (domain mail) (:requirements :typing)
  (:types van place)
  (:predicates (at ?v - van ?p - place) (open ?p - place))
  (:functions (driven ?v - van) (total-cost))
  (:action drive :parameters (?v - van ?to - place) :precondition (open ?to)
    :effect (and (at ?v ?to) (increase (driven ?v) 4) (increase (total-cost) 1)))) ;end of the domain
)";

constexpr const char* mail_problem = R"((define (problem round) (:domain mail)
  (:objects v1 v2 - van hub - place)
  (:init (open hub) (= (driven v1) 0) (= (driven v2) 0) (= (total-cost) 0))
  (:goal (and (at v1 hub)))
  (:metric minimize (+ (total-cost) (driven v1) (driven v2)))) ;end of the problem
)";

// The metric or the fault of the plan, then the notices. Each edit goes to the first file that has its text.
std::string mail_verdict(const std::vector<Edit>& edits, const std::string& plan = "(drive v1 hub)") {
    std::string domain_text = mail_domain;
    std::string problem_text = mail_problem;
    for (const auto& [part, by] : edits) {
        std::string& text = domain_text.find(part) != std::string::npos ? domain_text : problem_text;
        text.replace(text.find(part), part.size(), by);
    }
    try {
        const model::Task task = task_from(domain_text, problem_text, plan);
        const model::Judgement judgement = model::validate_strictly(task);
        const auto* timeline = std::get_if<model::Timeline>(&judgement);
        std::string text = timeline != nullptr ? "metric " + std::to_string(static_cast<int>(timeline->metric))
                                               : std::get<model::Violation>(judgement).message;
        for (const std::string& notice : task.notices) {
            text += " | " + notice;
        }
        return text;
    } catch (const InputError& error) {
        return std::string("error: ") + error.what();
    }
}

}  // namespace

TEST_CASE("a ')' too many or words after a definition are skipped with a notice, unless something is cut off") {
    CHECK(mail_verdict({}) == "metric 5");
    CHECK(mail_verdict({{" ;end of the domain", "\n) )"}}) ==
          "metric 5 | domain.pddl:7:1: a ')' too many after the end of (define ...); skipped");
    CHECK(mail_verdict({{";end of the problem", "the end"}}) ==
          "metric 5 | problem.pddl:5:64: text after the end of (define ...); skipped");
    const auto is_cut = has_text("stands after the end of (define");
    CHECK_THAT(mail_verdict({{"(and (at v1 hub)", "(and (at v1 hub)))) (at v2 hub)"}}), is_cut);
    CHECK_THAT(mail_verdict({{";end of the domain", ") (:action rest)"}}), is_cut);
    CHECK_THAT(mail_verdict({{";end of the problem", "v3)"}}), is_cut);
    CHECK_THAT(mail_verdict({{"(define (problem", ")(define (problem"}}), has_text("this ')' closes nothing"));
    const model::Task task = task_from(mail_domain, std::string(mail_problem) + ")", "");
    CHECK(model::extend_task(task, {}, "(and (at v1 hub) (at v2 hub))").goal.size() == 2);
    CHECK_THROWS_WITH(model::extend_task(task, {}, "(at v2 hub))"), has_text("expected one condition"));
}

TEST_CASE("an object of a type that the domain lacks is a plain object, unless the type is misspelt") {
    const Edit camera{"hub - place", "hub - place c1 c2 - camera"};
    CHECK(mail_verdict({camera}) ==
          "metric 5 | problem.pddl:2:45: the domain has no type 'camera'; taking it as 'object'");
    CHECK_THAT(mail_verdict({camera}, "(drive c1 hub)"), has_text("'c1' has type camera, but ?v of 'drive' takes"));
    CHECK_THAT(mail_verdict({{"hub - place", "hub - place dock - plcae"}}),
               has_text("error: problem.pddl:2:44: unknown type 'plcae'; did you mean 'place'?"));
}

TEST_CASE("a domain may leave a type or the total cost undeclared") {
    CHECK(mail_verdict({{"(:types van place)", "(:types van)"}}) ==
          "metric 5 | domain.pddl:3:34: the type 'place' is not in :types; taking it as a new one");
    CHECK_THAT(mail_verdict({{"(:types van place)", ""}}, "(drive hub hub)"), has_text("'hub' has type place"));
    CHECK_THAT(mail_verdict({{"(:predicates", "(:constants c1 - camera) (:predicates"}}), has_text("metric 5 |"));
    CHECK_THAT(mail_verdict({{"van) (total-cost))", "van))"}}),
               has_text("metric 5 | domain.pddl:5:3: (total-cost) is not in :functions"));
}

TEST_CASE("spellings that the planners' parser takes are read") {
    CHECK(mail_verdict({{"(open ?to)", "(open ? to)"}, {"?to - place", "?\tto - place"}}) == "metric 5");
    CHECK(mail_verdict({{":typing", "typing"}}) == "metric 5");
    CHECK(mail_verdict({{"(open hub)", "(at 0.5 (open hub) (at v2 hub))"}, {"(at v1 hub)", "(at v2 hub)"}}) ==
          "metric 5");
    const std::string flow = durative("a", "2", "", "(increase (level) (*#t 3))");
    CHECK(std::holds_alternative<model::Timeline>(
        model::validate_strictly(simple_task(flow, "(= (level) 0)", "(= (level) 6)", "0: (a) [2]"))));
}

TEST_CASE("a counter with no initial value counts from 0, unless anything but the metric reads it") {
    const Edit unset{"(= (driven v1) 0) (= (driven v2) 0) (= (total-cost) 0)", ""};
    CHECK(mail_verdict({unset}) ==
          "metric 5 | problem.pddl: no initial value for (driven v1) and 2 more, which no condition reads; counting "
          "from 0");
    CHECK_THAT(mail_verdict({unset, {"(increase (driven", "(decrease (driven"}}), has_text("metric -3 |"));
    for (const Edit& reading : std::vector<Edit>{
             {"(and (at v1 hub)", "(and (at v1 hub) (or (at v1 hub) (< (driven v2) 9))"},
             {"(:metric", "(:constraints (sometime (< (driven v1) 9))) (:metric"},
             {"(:action", "(:action rest :parameters (?v - van) :precondition (> (driven ?v) 9)) (:action"},
             {"(:action", "(:action pay :parameters (?v - van) :effect (assign (total-cost) (driven ?v))) (:action"},
             {"(:action",
              "(:durative-action wash :parameters (?v - van) :duration (= ?duration (driven ?v))) (:action"},
             {"(:action", "(:derived (worn ?v - van) (> (driven ?v) 9)) (:action"},
             {"(at ?v ?to)", "(when (> (driven ?v) 9) (at ?v ?to))"}}) {
        INFO(reading.second);
        CHECK_THAT(mail_verdict({unset, reading}), has_text("leaves (driven v1) undefined"));
    }
}

TEST_CASE("derived facts past the limit are refused as soon as that can be foreseen") {
    const auto derive_among = [](int count) {
        std::string objects;
        for (int number = 0; number < count; ++number) {
            objects += " o" + std::to_string(number);
        }
        return task_from(
            "(define (domain d) (:predicates (base ?a ?b ?c) (link ?a ?b ?c))\n"
            "(:derived (link ?a ?b ?c) (or (base ?a ?b ?c) (exists (?x) (link ?b ?c ?x)))))",
            "(define (problem p) (:objects" + objects + ") (:init (base o1 o1 o1)) (:goal (link o0 o0 o0)))", "");
    };
    CHECK(std::holds_alternative<model::Timeline>(model::validate_strictly(derive_among(11))));
    CHECK_THROWS_WITH(derive_among(250),
                      has_text("domain.pddl:2:1: to derive 'link' for this plan takes more bindings"));
}

}  // namespace leeway::test
