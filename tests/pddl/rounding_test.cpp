// Plans whose numbers a planner has rounded.

#include <array>
#include <cmath>
#include <iomanip>
#include <sstream>

#include "catch.h"
#include "kit/random_plans.h"
#include "kit/tasks.h"
#include "leeway/model/validation.h"
#include "leeway/partialize/earliest_schedule.h"

namespace leeway::test {
namespace {

// The schedule that a run would follow; nothing if the plan is refused.
std::optional<model::Schedule> accepted_schedule(const model::Task& task) {
    std::vector<std::string> notices;
    const auto result = partialize::validate_and_partialize(task, {}, notices);
    const auto* ordered = std::get_if<partialize::Partialization>(&result);
    return ordered != nullptr ? partialize::earliest_schedule(task, ordered->plan) : std::nullopt;
}

// Whether `second`, which needs what `first` gives at its end, may follow it so.
bool may_follow(const std::string& duration, const std::string& first, const std::string& second) {
    const std::string actions =
        durative("give", duration, "", "(at end (p))") + durative("take", "1", "(at start (p))", "") + "(:action mark)";
    return accepted_schedule(simple_task(actions, "", "", first + "\n" + second)).has_value();
}

std::string free_action(const std::string& name, const std::string& conditions, const std::string& effects) {
    return "(:durative-action " + name + " :duration (and (>= ?duration 1) (<= ?duration 20)) :condition (and " +
           conditions + ") :effect (and " + effects + "))\n";
}

// The duration that the plan's first step gets, or "refused".
std::string first_duration(const std::string& actions, const std::string& goal, const std::string& plan) {
    const model::Task task = simple_task(actions, "(= (level) 0) (= (other) 0)", goal, plan);
    const std::optional<model::Schedule> schedule = accepted_schedule(task);
    if (!schedule) {
        return "refused";
    }
    CHECK_FALSE(model::validate_execution(task, *schedule));
    return (*schedule)[model::StepId(0)].duration.text();
}

// With so many decimals, or with six significant digits for none.
std::string printed_as(double value, std::optional<int> decimals) {
    std::ostringstream text;
    if (decimals) {
        text << std::fixed << std::setprecision(*decimals);
    }
    text << value;
    return text.str();
}

}  // namespace

TEST_CASE("zeros that pad a plan's numbers say nothing about its precision") {
    CHECK(may_follow("(/ 20 3)", "23.66900: (give) [6.66700]", "30.33500: (take) [1.00000]"));
    CHECK(may_follow("(/ 20 3)", "23.67000000: (give) [6.67000000]", "30.33000000: (take) [1.00000000]"));
    CHECK_FALSE(may_follow("(/ 20 3)", "23.66900: (give) [6.66700]", "30.33400: (take) [1.00000]"));
    CHECK_FALSE(may_follow("(/ 20 3)", "23.66901: (give) [6.66700]", "30.33500: (take) [1.00000]"));
    CHECK_FALSE(may_follow("(/ 20 3)", "0.00100: (give) [6.67000]", "9.00000: (take) [1.00000]"));
    CHECK_FALSE(may_follow("4", "0.000: (give) [4.000]", "3.996: (take) [1.000]"));
}

TEST_CASE("a time with six significant digits is as coarse as its last one") {
    CHECK(may_follow("400", "800.002: (give) [400]", "1200: (take) [1]"));
    CHECK(may_follow("400.04", "100.001: (mark)\n40000: (give) [400.04]", "40400: (take) [1]"));
    CHECK(may_follow("404", "100.001: (mark)\n2e+06: (give) [404]", "2.0004e+06: (take) [1]"));
    CHECK(may_follow("1234.5678", "0.001: (give) [1234.57]", "1234.57: (take) [1]"));
    CHECK_FALSE(may_follow("400", "800.002: (give) [400]", "1199.99: (take) [1]"));
    CHECK_FALSE(may_follow("400", "400.003: (give) [400]", "800: (take) [1]"));
    // A seventh digit, or round times only, show that nothing was cut.
    CHECK_FALSE(may_follow("400", "1000.002: (give) [400]", "1400: (take) [1]"));
    CHECK_FALSE(may_follow("404", "2000000: (give) [404]", "2000400: (take) [1]"));
    const std::string instant = "(:action give :effect (p)) (:action take :precondition (p))";
    CHECK_FALSE(accepted_schedule(simple_task(instant, "", "", "999.998: (take)\n1000: (give)")));
}

TEST_CASE("a fault that is no rounding is named, though a rounded number comes before it") {
    const std::string actions =
        durative("give", "400", "", "(at end (p))") + durative("take", "1", "(at start (p))", "");
    std::vector<std::string> notices;
    const model::Judgement judgement = model::validate(
        simple_task(actions, "", "(q)", "800.002: (give) [400]\n1200: (take) [1]"), model::default_tolerance, notices);
    CHECK(std::get<model::Violation>(judgement).condition == "(q)");
    const std::string charging = free_action("charge", "", "(at end (increase (level) (* 3 ?duration)))") +
                                 "(:action use :precondition (>= (level) 10) :effect (decrease (level) 10))";
    const model::Task task = simple_task(charging, "(= (level) 0)", "", "0: (charge) [3.333]\n4: (use)\n5: (use)");
    CHECK(std::get<model::Violation>(model::validate(task, model::default_tolerance, notices)).time == time_from("5"));
}

TEST_CASE("a free duration moves within its rounding to meet a numeric condition") {
    const std::string charge = free_action("charge", "", "(at end (increase (level) (* 3 ?duration)))");
    const std::string once = "0.000: (charge) [3.333]\n";
    CHECK(first_duration(charge, "(>= (level) 10)", once) == "3.333334");
    CHECK(first_duration(charge, "(= (level) 10)", once) == "3.333334");
    CHECK(first_duration(charge, "(<= (level) 20)", "0.000: (charge) [6.667]") == "6.666666");
    CHECK(first_duration(charge, "(or (p) (> (level) 10))", "0.00000: (charge) [3.33300]") == "3.333401");
    CHECK(first_duration(charge, "(>= (level) 10)", "(charge) [3.33]") == "3.333334");
    CHECK(first_duration(charge, "(>= (level) 20)", once + "4.000: (charge) [3.333]") == "3.333167");
    CHECK(first_duration(charge, "(>= (level) 10.001)", once) == "refused");
    CHECK(first_duration(charge, "(>= (level) 10)", "0.001: (charge) [3.330]") == "refused");
    CHECK(first_duration(charge, "(>= (level) 60.001)", "0.000: (charge) [20.000]") == "refused");
    CHECK(first_duration(charge, "(<= (level) 59.999)", "(charge) [25]") == "refused");
    CHECK(first_duration(charge, "(>= (level) 10) (<= (level) 9.9995)", once) == "refused");

    const std::string pour = "(:action pour :effect (assign (other) (level)))";
    CHECK(first_duration(charge + pour, "(>= (other) 10)", once + "3.333: (pour)") == "3.333334");
    const std::string use = durative("use", "1", "(over all (>= (level) 10))", "");
    CHECK(first_duration(charge + use, "", once + "3.334: (use) [1.000]") == "3.333334");

    const model::Task task = simple_task(charge, "(= (level) 0)", "(>= (level) 10)", once);
    CHECK(std::holds_alternative<model::Violation>(model::validate_strictly(task)));
    std::vector<std::string> notices;
    model::validate(task, model::default_tolerance, notices);
    CHECK(notices.at(0) ==
          "a numeric condition fails by the rounding of 1 duration; taking 3.333334 for (charge), printed as 3.333");
}

TEST_CASE("a rounded duration may also feed a level continuously") {
    const std::string rate = "(increase (level) (* #t 3))";
    CHECK(first_duration(free_action("a", "", rate), "(>= (level) 10)", "0.000: (a) [3.333]") == "3.333334");
    CHECK(first_duration(free_action("a", "(over all (<= (level) 20))", rate), "", "0.000: (a) [6.667]") == "6.666666");
    CHECK(first_duration(durative("a", "(/ 10 3)", "", rate), "(>= (level) 10)", "0.000: (a) [3.333]") == "3.333333");
    CHECK(first_duration(durative("a", "(/ 10 3)", "", rate), "(>= (level) 10)", "0.000: (a) [3.331]") == "refused");
}

// Charges and uses of one level alternate. Whether any durations that round to the printed ones are enough is a sum.
TEST_CASE("on random plans a rounded duration is repaired only if some duration that rounds to it works") {
    int repaired = 0;
    int refused = 0;
    for (std::uint32_t seed = 0; seed < 200; ++seed) {
        RandomPlans random(seed);
        std::string actions;
        std::string plan;
        std::vector<std::array<double, 3>> rounds;  // The rate, the printed duration and the need.
        double most = 0;
        double worst_shortfall = -1;
        for (int round = 0, count = 1 + random.below(4); round < count; ++round) {
            const double rate = 3 + (2 * random.below(5));
            const double need = 12 + random.below(40);
            const double duration = (std::round(1000 * need / rate) - (random.below(4) == 0 ? 1 : 0)) / 1000;
            const std::string id = std::to_string(round);
            actions +=
                free_action("c" + id, "", "(at end (increase (level) (* ?duration " + printed_as(rate, 0) + ")))");
            actions += "(:action u" + id + " :precondition (>= (level) " + printed_as(need, 0) +
                       ") :effect (decrease (level) " + printed_as(need, 0) + "))";
            plan.append(printed_as((30 * round) + 0.001, 3)).append(": (c").append(id).append(") [");
            plan.append(printed_as(duration, 3)).append("]\n");
            plan.append(printed_as((30 * round) + 25, 3)).append(": (u").append(id).append(")\n");
            rounds.push_back({rate, duration, need});
            most += (rate * (duration + 0.0005)) - need;
            worst_shortfall = std::max(worst_shortfall, -most);
        }
        INFO(actions << plan);
        const model::Task task = simple_task(actions, "(= (level) 0)", "", plan);
        const std::optional<model::Schedule> schedule = accepted_schedule(task);
        REQUIRE(schedule.has_value() == (worst_shortfall < 1e-4));
        refused += schedule ? 0 : 1;
        repaired += schedule && std::holds_alternative<model::Violation>(model::validate_strictly(task)) ? 1 : 0;
        double level = 0;
        for (std::size_t round = 0; schedule && round < rounds.size(); ++round) {
            const auto [rate, printed, need] = rounds[round];
            const double duration = (*schedule)[model::StepId(2 * round)].duration.units();
            level += (rate * duration) - need;
            REQUIRE(std::abs(duration - printed) < 0.0005001);
            REQUIRE(level >= -1e-4);
        }
    }
    CHECK(repaired > 30);
    CHECK(refused > 30);
}

// The plans are stretched until six digits cut their times, and half have a fault. Events that differ stay further
// apart than any rounding, so a plan whose condition fails must stay refused.
TEST_CASE("on random plans no rounding of times makes an invalid plan valid") {
    int accepted = 0;
    int refused = 0;
    for (std::uint32_t seed = 0; seed < 400; ++seed) {
        RandomPlans random(seed);
        const bool is_tied = seed % 2 == 0;
        ToyPlan toy = random.altered(random.valid(is_tied ? RandomPlans::Timing::tied : RandomPlans::Timing::serial));
        const auto stretch = [](Ticks& ticks) { ticks = ticks * 1'234'567 / 1000; };
        std::ranges::for_each(toy.literals, stretch, &ToyLiteral::time);
        const bool pads = random.below(2) == 0;
        const auto print = [&](Ticks ticks) {
            const double value = static_cast<double>(ticks) / unit;
            return pads ? printed_as(value, 2) + "000" : printed_as(value, std::nullopt);
        };
        std::string plan;
        for (ToyStep& step : toy.steps) {
            stretch(step.time);
            stretch(step.duration);
            plan += print(step.time) + ": (a" + std::to_string(&step - toy.steps.data()) + ") [" +
                    print(step.duration) + "]\n";
        }
        INFO(toy.domain_text() << toy.problem_text() << plan);
        const model::Task task = task_from(toy.domain_text(), toy.problem_text(), plan);
        const std::optional<model::Schedule> schedule = accepted_schedule(task);
        if (!is_tied) {
            REQUIRE(schedule.has_value() == (judge(toy) == ToyVerdict::valid));
        }
        if (schedule) {
            REQUIRE(judge(rescheduled(toy, task, *schedule)) == ToyVerdict::valid);
        }
        ++(schedule ? accepted : refused);
    }
    CHECK(accepted > 100);
    CHECK(refused > 50);
}

}  // namespace leeway::test
