#include "leeway/pddl/problem_reader.h"

#include <fmt/core.h>

#include <algorithm>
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
    // `known` is null for a whole problem, and otherwise has the objects of the task that is added to.
    ProblemReader(const SourceText& source, const Domain& domain, const Objects* known)
        : syntax_(source), domain_(domain), known_(known), formulas_(formulas_for(FormulaReader::Place::plain)) {}

    Problem read() && {
        problem_.name = read_definition_name(syntax_, "problem");
        problem_.objects = known_ == nullptr ? domain_.constants : Objects();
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

    Problem read_new_objects() && {
        if (const std::optional<std::size_t> stray = syntax_.stray_offset()) {
            syntax_.fail({.offset = static_cast<std::uint32_t>(*stray)}, "there is a ')' too many");
        }
        for (const Node* section : read_sections(syntax_, std::array{":objects"sv, ":init"sv})) {
            read_section(*section);
        }
        return std::move(problem_);
    }

private:
    FormulaReader formulas_for(FormulaReader::Place place) {
        return {syntax_, domain_, [this](const Node& node) { return find_object(node); }, place,
                problem_.preference_count};
    }

    ObjectId find_object(const Node& node) const {
        if (const ObjectId own = problem_.objects.find(node.word); own.valid()) {
            return ObjectId(own.index() + (known_ != nullptr ? known_->size() : 0));
        }
        const Objects& others = known_ != nullptr ? *known_ : problem_.objects;
        if (!others.find(node.word).valid()) {
            syntax_.fail(node, others.unknown("object", node.word));
        }
        return others.find(node.word);
    }

    void refuse_taken_names(std::span<const Node> items) const {
        if (known_ == nullptr) {
            return;
        }
        for (const TypedName& entry : read_typed_list(syntax_, items)) {
            if (known_->find(entry.name->word).valid()) {
                syntax_.fail(*entry.name, fmt::format("there is an object '{}' already", entry.name->word));
            }
        }
    }

    // Ground steps may rest on the initial values of the known objects, so an addition lists those apart.
    void add_initial_value(lifted::InitialValue entry, bool is_function) {
        const auto is_new = [&](const Argument& argument) { return argument.object.index() >= known_->size(); };
        if (known_ != nullptr && std::ranges::none_of(entry.variable.arguments, is_new)) {
            problem_.other_values.emplace_back(std::move(entry), is_function);
        } else if (is_function || entry.value != 0) {  // An unlisted fact is false already.
            (is_function ? problem_.initial_fluents : problem_.initial_facts).push_back(std::move(entry));
        }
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
            refuse_taken_names(section.items_from(1));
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
                if (known_ != nullptr) {
                    syntax_.refuse(entry, "a timed literal for new objects");
                }
                for (const Node& literal : entry.items_from(2)) {
                    read_timed_literal(formulas_.read_time(entry[1]), literal);
                }
            } else if (entry.head() == "=") {
                add_initial_value(read_value(entry), true);
            } else if (entry.head() == "not") {
                syntax_.expect_list(entry, 2, "(not FACT)");
                add_initial_value({formulas_.read_fact(entry[1]), 0}, false);
            } else {
                add_initial_value({formulas_.read_basic_fact(entry)}, false);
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
        problem_.metric = formulas_for(FormulaReader::Place::metric).read_expression(section[2]);
    }

    Syntax syntax_;
    const Domain& domain_;
    const Objects* known_;
    Problem problem_;
    FormulaReader formulas_;
};

}  // namespace

Problem read_problem(const SourceText& source, const Domain& domain) {
    return ProblemReader(source, domain, nullptr).read();
}

SourceText goal_as_problem(const std::string& goal, const std::string& domain_name) {
    const SourceText alone("the goal", "(define\n" + goal + "\n)", 0);
    const Syntax syntax(alone);
    if (syntax.stray_offset() || syntax.root().size != 2 || !syntax.root()[1].is_list()) {
        alone.fail(alone.text().find('\n') + 1, "expected one condition, such as (and (at truck depot) (open door))");
    }
    const bool is_section = syntax.root()[1].head() == ":goal";
    return {alone.name(),
            fmt::format("(define (problem goal) {}\n{}\n{}\n{})\n", is_section ? "" : "(:goal", goal,
                        is_section ? "" : ")", domain_name.empty() ? "" : "(:domain " + domain_name + ")"),
            0};
}

std::vector<lifted::Condition> read_goal(const SourceText& source, const Domain& domain, const Objects& known) {
    return ProblemReader(source, domain, &known).read().goal;
}

Problem read_new_objects(const SourceText& text, const Domain& domain, const Objects& known) {
    const SourceText source(text.name(), "(define (problem more)\n" + text.text() + "\n)", 0);
    return ProblemReader(source, domain, &known).read_new_objects();
}

}  // namespace leeway::pddl
