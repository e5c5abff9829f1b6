#include "leeway/pddl/problem_reader.h"

#include <fmt/core.h>

#include <array>

#include "leeway/pddl/declarations.h"
#include "leeway/pddl/formula_reader.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::pddl {
namespace {

using namespace std::string_view_literals;

constexpr std::array problem_sections{":domain"sv, ":requirements"sv, ":objects"sv, ":init"sv,
                                      ":goal"sv,   ":constraints"sv,  ":metric"sv,  ":length"sv};

class ProblemReader {
public:
    ProblemReader(const Syntax& syntax, const Domain& domain)
        : syntax_(syntax), domain_(domain), formulas_(formulas_for(FormulaReader::Place::plain)) {}

    Problem read() && {
        problem_.name = read_definition_name(syntax_, "problem");
        problem_.objects = domain_.constants;
        problem_.notices = syntax_.notices();
        bool has_goal = false;
        for (const Node* section : read_sections(syntax_, problem_sections)) {
            read_section_with_hint(*section);
            has_goal = has_goal || section->head() == ":goal";
        }
        if (!has_goal) {
            syntax_.fail(syntax_.root(), "the problem has no (:goal ...)");
        }
        return std::move(problem_);
    }

private:
    FormulaReader formulas_for(FormulaReader::Place place) {
        const auto find_object = [this](const Node& node) {
            const ObjectId object = problem_.objects.find(node.word);
            if (!object.valid()) {
                syntax_.fail(node, problem_.objects.unknown("object", node.word));
            }
            return object;
        };
        return {syntax_, domain_, find_object, place, problem_.preference_count};
    }

    // Adds a hint to errors if the problem names another domain. That mistake first shows as some unknown name.
    void read_section_with_hint(const Node& section) {
        try {
            read_section(section);
        } catch (const InputError& error) {
            if (problem_.domain_name.empty() || problem_.domain_name == domain_.name) {
                throw;
            }
            throw InputError(fmt::format("{}\n    (the problem is for the domain '{}', not '{}')", error.what(),
                                         printable(problem_.domain_name), printable(domain_.name)));
        }
    }

    // :length is a hint to planners, and means nothing once there is a plan.
    void read_section(const Node& section) {
        const std::string_view keyword = section.head();
        if (keyword == ":domain") {
            syntax_.expect_list(section, 2, "(:domain NAME)");
            problem_.domain_name = syntax_.expect_name(section[1], "the domain");
        } else if (keyword == ":requirements") {
            check_requirements(syntax_, section);
        } else if (keyword == ":objects") {
            read_objects(syntax_, domain_, section.items_from(1), problem_.objects, problem_.notices);
        } else if (keyword == ":init") {
            read_initial_state(section.items_from(1));
        } else if (keyword == ":goal") {
            syntax_.expect_list(section, 2, "(:goal CONDITION)");
            formulas_.read_condition(section[1], problem_.goal);
        } else if (keyword == ":constraints") {
            syntax_.expect_list(section, 2, "(:constraints CONSTRAINT)");
            formulas_.read_constraint(section[1], problem_.constraints);
        } else if (keyword == ":metric") {
            read_metric(section);
        }
    }

    void read_initial_state(std::span<const Node> entries) {
        for (const Node& entry : entries) {
            if (entry.head() == "and") {
                read_initial_state(entry.items_from(1));
            } else if (entry.head() == "at" && entry.size >= 3 && entry[2].is_list()) {
                for (const Node& literal : entry.items_from(2)) {
                    read_timed_literal(formulas_.read_time(entry[1]), literal);
                }
            } else if (entry.head() == "=") {
                problem_.initial_fluents.push_back(read_value(entry));
            } else if (entry.head() == "not") {
                syntax_.expect_list(entry, 2, "(not FACT)");
                formulas_.read_fact(entry[1]);  // A fact that is not listed is false already.
            } else {
                problem_.initial_facts.push_back({formulas_.read_basic_fact(entry)});
            }
        }
    }

    lifted::InitialValue read_value(const Node& entry) const {
        syntax_.expect_list(entry, 3, "(= FLUENT NUMBER)");
        const std::optional<double> value = parse_number(entry[2].word);
        if (!value) {
            syntax_.fail(entry[2], "expected a finite number");
        }
        return {formulas_.read_fluent(entry[1]), *value};
    }

    void read_timed_literal(Time time, const Node& literal) {
        if (literal.head() == "and") {
            for (const Node& part : literal.items_from(1)) {
                read_timed_literal(time, part);
            }
        } else if (literal.head() == "=") {
            lifted::InitialValue value = read_value(literal);
            problem_.timed_effects.push_back(
                {time, {Change::assign, std::move(value.variable), {{.number = value.value}}}});
        } else if (literal.head() == "not" && literal.size == 2) {
            problem_.timed_effects.push_back({time, {Change::remove, formulas_.read_basic_fact(literal[1])}});
        } else {
            problem_.timed_effects.push_back({time, {Change::add, formulas_.read_basic_fact(literal)}});
        }
    }

    void read_metric(const Node& section) {
        if (section.size != 3 || (section[1].word != "minimize" && section[1].word != "maximize")) {
            syntax_.fail(section, "expected (:metric minimize VALUE) or (:metric maximize VALUE)");
        }
        problem_.metric = Metric{section[1].word == "minimize",
                                 formulas_for(FormulaReader::Place::metric).read_expression(section[2])};
    }

    const Syntax& syntax_;
    const Domain& domain_;
    Problem problem_;
    FormulaReader formulas_;
};

}  // namespace

Problem read_problem(const SourceText& source, const Domain& domain) {
    const Syntax syntax(source);
    return ProblemReader(syntax, domain).read();
}

}  // namespace leeway::pddl
