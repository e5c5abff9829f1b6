#include "kit/rich_plans.h"

#include <random>
#include <vector>

#include "kit/tasks.h"

namespace leeway::test {
namespace {

using std::to_string;

struct Draft {
    struct Step {
        std::string time;
        std::string duration;
        std::string conditions;
        std::string effects;
    };

    std::vector<Step> steps;
    std::string init;
    std::string constraints;

    RichPlan text() const {
        RichPlan plan{
            "(define (domain rich) (:requirements :adl :durative-actions :fluents :derived-predicates :constraints"
            " :timed-initial-literals :continuous-effects)\n (:types thing) (:constants o0 o1 o2 - thing)\n"
            " (:predicates (p ?x - thing) (q ?x - thing) (next ?x ?y - thing) (reach ?x - thing)) (:functions "
            "(level))\n"
            " (:derived (reach ?x - thing) (or (p ?x) (exists (?y - thing) (and (next ?y ?x) (q ?y) (reach ?y)))))\n",
            "(define (problem rich) (:domain rich) (:init (= (level) 4) (next o0 o1) (next o1 o2) (next o2 o0)" + init +
                ") (:goal (and))" + (constraints.empty() ? "" : "\n (:constraints (and" + constraints + "))") + ")\n"};
        for (std::size_t index = 0; index < steps.size(); ++index) {
            const Step& step = steps[index];
            plan.domain += " (:durative-action a" + to_string(index) + " :parameters () :duration (= ?duration " +
                           step.duration + ")\n  :condition (and" + step.conditions + ")\n  :effect (and" +
                           step.effects + "))\n";
            plan.plan += step.time + ": (a" + to_string(index) + ") [" + step.duration + "]\n";
        }
        plan.domain += ")\n";
        return plan;
    }
};

// Each draw is a statement of its own, because C++ leaves the order within one expression open.
class Author {
public:
    Author(std::uint32_t seed, Extra extra) : random_(seed), extra_(extra) {}

    Draft skeleton() {
        Draft draft;
        const unsigned size = 2 + below(6);
        for (unsigned index = 0; index < size; ++index) {
            const std::string time = to_string(below(std::size_t{2} * size)) + ".0" + to_string(index + 1);
            draft.steps.push_back({time, to_string(2 + below(4))});
        }
        draft.init = expand(" @b @b");
        draft.init += pick({"", "", " (at 3.5 @b)", " (at 4.5 (not @b))", " (at 2.5 (= (level) @n))"});
        return draft;
    }

    Draft with_effect(Draft draft) {
        std::string& effects = draft.steps[below(draft.steps.size())].effects;
        if (extra_ == Extra::flows && below(3) == 0) {
            effects += pick({" (increase (level) (* #t 1))", " (decrease (level) (* #t 0.5))"});
        } else if (extra_ == Extra::inner_points && below(2) == 0) {
            effects += pick({" (at (+ start 0.2) @e)", " (at (- end 0.7) @e)"});
        } else {
            effects += pick({" (at start @e)", " (at end @e)", " (at start @e)", " (at end @e)",
                             " (when (at start @f) (at start @e))", " (when (at end @f) (at end @e))",
                             " (when (at start @f) (at end @e))", " (when (over all @f) (at end @e))",
                             " (forall (?z - thing) (when (at end (p ?z)) (at end (q ?z))))"});
        }
        return draft;
    }

    Draft with_condition(Draft draft) {
        std::string& conditions = draft.steps[below(draft.steps.size())].conditions;
        if (extra_ == Extra::constraints && below(2) == 0) {
            draft.constraints += pick({" (always @f)", " (sometime @f)", " (at end @f)", " (at-most-once @f)",
                                       " (within @n @f)", " (sometime-before @f @f)", " (sometime-after @f @f)",
                                       " (always-within @n @f @f)", " (hold-during @n 9 @f)", " (hold-after @n @f)"});
        } else if (extra_ == Extra::inner_points && below(2) == 0) {
            conditions += pick({" (at (+ start 0.2) @f)", " (at (- end 0.7) @f)", " (over (+ start 0.4) end @f)",
                                " (over start (- end 0.9) @f)"});
        } else {
            conditions += pick({" (at start @f)", " (over all @f)", " (over all @f)", " (at end @f)"});
        }
        return draft;
    }

    unsigned below(std::size_t limit) { return static_cast<unsigned>(random_() % limit); }

private:
    std::string pick(const std::vector<std::string>& patterns) { return expand(patterns[below(patterns.size())]); }

    std::string expand(const std::string& pattern) {
        std::string text;
        for (std::size_t at = 0; at < pattern.size(); ++at) {
            text += pattern[at] == '@' ? part(pattern[++at]) : pattern.substr(at, 1);
        }
        return text;
    }

    std::string part(char kind) {
        switch (kind) {
            case 'o':
                return pick({"o0", "o1", "o2"});
            case 'n':
                return to_string(1 + below(8));
            case 'b':
                return pick({"(p @o)", "(q @o)"});
            case 'e':
                return pick({"@b", "@b", "@b", "(not @b)", "(not @b)", "(not @b)", "(increase (level) @n)",
                             "(decrease (level) @n)", "(scale-up (level) 2)"});
            case 'l':
                return pick({"@b", "@b", "(not @b)", "(reach @o)", "(not (reach @o))", "(>= (level) @n.3)",
                             "(<= (level) @n.3)"});
            default:
                return pick({"@l", "@l", "(or @l @l)", "(or @l @l)", "(imply @l (and @l @l))",
                             "(exists (?v - thing) (and (p ?v) (not (q ?v))))",
                             "(forall (?v - thing) (or (p ?v) (q ?v) @l))"});
        }
    }

    std::mt19937 random_;
    Extra extra_;
};

}  // namespace

RichPlan rich_plan(std::uint32_t seed, Extra extra, bool is_last_unchecked) {
    Author author(seed, extra);
    Draft draft = author.skeleton();
    const std::size_t effects = 2 * draft.steps.size();
    for (std::size_t proposal = 0; proposal < 2 * effects; ++proposal) {
        Draft richer = proposal < effects ? author.with_effect(draft) : author.with_condition(draft);
        const RichPlan text = richer.text();
        if (std::holds_alternative<model::Timeline>(
                model::validate_strictly(task_from(text.domain, text.problem, text.plan)))) {
            draft = std::move(richer);
        }
    }
    return (is_last_unchecked ? author.with_condition(draft) : draft).text();
}

}  // namespace leeway::test
