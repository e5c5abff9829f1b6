#include "leeway/pddl/plan_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "leeway/pddl/step_scanner.h"
#include "leeway/support/text.h"

namespace leeway::pddl {
namespace {

// Blanks, not erases, so that offsets still point into the source.
void blank_colour_codes(std::string& text) {
    for (std::size_t at = text.find("\x1B["); at != std::string::npos; at = text.find("\x1B[", at)) {
        const std::size_t end = std::min(text.find_first_not_of("0123456789;", at + 2), text.size() - 1);
        for (; at <= end && text[at] != '\n'; ++at) {
            text[at] = ' ';
        }
    }
}

// Comments by which POPF, OPTIC and Sapa open a plan.
bool announces_plan(std::string_view comment) {
    constexpr std::array<std::string_view, 4> phrases{"; plan found with metric", ";;;; solution found",
                                                      "-original plan returned", "-start greedy post-processed"};
    return std::ranges::any_of(phrases, [&](auto phrase) { return comment.find(phrase) != std::string_view::npos; });
}

// SGPlan lists timed literals as steps, and FF ends with a step of its own for a disjunctive goal.
bool is_made_up(std::string_view action) {
    return action.starts_with("timed-initial-literals") || action == "reach-goal";
}

class PlanReader {
public:
    PlanReader(const SourceText& source, const Domain& domain, const Problem& problem)
        : source_(source), domain_(domain), problem_(problem), lowered_(lower_case(source.text())) {
        blank_colour_codes(lowered_);
    }

    PrintedPlan read() && {
        for (std::string_view rest = lowered_; !rest.empty();) {
            const std::string_view line = first_line(rest);
            rest.remove_prefix(std::min(line.size() + 1, rest.size()));
            ++line_;
            read_line(line);
        }
        if (plan_.steps.empty() && chatter_lines_ > 0) {
            source_.fail(first_chatter_offset_,
                         "no plan found: no line is a step like 0.000: (drive truck a b) [10.000]");
        }
        add_notices();
        if (plan_.has_times) {
            sort_steps();
        }
        return std::move(plan_);
    }

private:
    void read_line(std::string_view line) {
        StepScanner scanner(source_, lowered_, domain_, line);
        if (scanner.at_end()) {
            announced_ = announced_ || announces_plan(line);
            return;
        }
        if (!scanner.looks_like_step(problem_)) {
            first_chatter_offset_ = chatter_lines_++ == 0 ? offset_of(line) : first_chatter_offset_;
            interruption_line_ = line_;
            return;
        }
        if (const std::size_t at = line.find("(define"); at == line.find_first_not_of(" \t")) {
            source_.fail(offset_of(line) + at,
                         "this is PDDL, where a plan belongs; the files go in the order DOMAIN PROBLEM PLAN");
        }
        while (!scanner.at_end()) {
            scanner.scan(scanned_);
            add_step();
        }
    }

    void add_step() {
        const std::string_view name = scanned_.words.front();
        const ActionId action = domain_.actions.find(name);
        if (!action.valid()) {
            if (!is_made_up(name)) {
                source_.fail(offset_of(name), domain_.actions.unknown("action", name));
            }
            ++made_up_steps_;
            return;
        }
        resolve_arguments(domain_.actions[action]);
        if (begins_new_plan(action)) {
            plan_ = PrintedPlan{.has_times = scanned_.start.has_value()};
            latest_start_ = Time();
            ++plan_count_;
        } else if (interruption_line_ != 0) {
            plan_.notices.push_back(fmt::format("{}:{}: not a step, in the middle of the plan; skipped", source_.name(),
                                                interruption_line_));
        }
        announced_ = false;
        interruption_line_ = 0;
        if (plan_.has_times != scanned_.start.has_value()) {
            source_.fail(offset_of(name), plan_.has_times ? "this step has no start time, but those before it do"
                                                          : "this step has a start time, but those before it do not");
        }
        plan_.steps.add(printed_step(action));
        plan_.arguments.add_row(arguments_);
    }

    PrintedStep printed_step(ActionId action) {
        PrintedStep step{.action = action, .line = line_, .start = latest_start_ + Time::whole(1)};
        if (scanned_.start) {
            step.start = scanned_.start->value;
            plan_.precision = std::min(plan_.precision, scanned_.start->precision);
        }
        // Planners print a nominal duration even for an instantaneous action.
        if (!domain_.actions[action].durative) {
            step.duration = Time();
        } else if (scanned_.duration) {
            step.duration = scanned_.duration->value;
            step.duration_precision = std::min(coarsest_precision, scanned_.duration->precision);
            plan_.precision = std::min(plan_.precision, step.duration_precision);
        }
        latest_start_ = std::max(latest_start_, step.start);
        return step;
    }

    // After an interruption the plan goes on only if time does.
    bool begins_new_plan(ActionId action) const {
        if (plan_.steps.empty()) {
            return true;
        }
        if (interruption_line_ == 0 && !announced_) {
            return false;
        }
        const StepId first(0);
        const bool repeats_first =
            plan_.steps[first].action == action && std::ranges::equal(plan_.arguments[first], arguments_);
        return !scanned_.start || scanned_.start->value <= plan_.steps[first].start ||
               scanned_.start->value < latest_start_ || (repeats_first && plan_.steps.size() == 1);
    }

    void resolve_arguments(const Action& action) {
        const std::span<const std::string_view> words = std::span(scanned_.words).subspan(1);
        if (words.size() != action.parameters.size()) {
            source_.fail(offset_of(scanned_.words.front()),
                         fmt::format("'{}' takes {}, not {}", action.name,
                                     counted(action.parameters.size(), "argument"), words.size()));
        }
        arguments_.clear();
        for (const std::string_view word : words) {
            const Parameter& parameter = action.parameters[arguments_.size()];
            const ObjectId object = problem_.objects.find(word);
            if (!object.valid()) {
                source_.fail(offset_of(word), problem_.objects.unknown("object", word));
            }
            if (!is_instance(domain_, problem_.objects[object], parameter.types)) {
                source_.fail(offset_of(word), fmt::format("'{}' has type {}, but {} of '{}' takes type {}", word,
                                                          type_names(problem_.objects[object].types), parameter.name,
                                                          action.name, type_names(parameter.types)));
            }
            arguments_.push_back(object);
        }
    }

    std::string type_names(const std::vector<TypeId>& types) const {
        std::string names;
        for (const TypeId type : types) {
            names += (names.empty() ? "" : " or ") + domain_.types[type].name;
        }
        return names;
    }

    void add_notices() {
        const auto notice = [&](const std::string& text) { plan_.notices.push_back(source_.name() + ": " + text); };
        if (chatter_lines_ > 0) {
            notice(fmt::format("skipped {} of other text", counted(chatter_lines_, "line")));
        }
        if (plan_count_ > 1) {
            notice(
                fmt::format("holds {} plans; taking the last, from line {}", plan_count_, plan_.steps[StepId(0)].line));
        }
        if (made_up_steps_ > 0) {
            notice(fmt::format("skipped {} that the planner made up", counted(made_up_steps_, "step")));
        }
    }

    void sort_steps() {
        const auto name_of_object = [&](ObjectId object) -> const std::string& {
            return problem_.objects[object].name;
        };
        const auto comes_before = [&](StepId a, StepId b) {
            const PrintedStep& first = plan_.steps[a];
            const PrintedStep& second = plan_.steps[b];
            if (first.start != second.start) {
                return first.start < second.start;
            }
            if (first.action != second.action) {
                return domain_.actions[first.action].name < domain_.actions[second.action].name;
            }
            return std::ranges::lexicographical_compare(plan_.arguments[a], plan_.arguments[b], {}, name_of_object,
                                                        name_of_object);
        };
        std::vector<StepId> order = plan_.steps.ids().to_vector();
        if (std::ranges::is_sorted(order, comes_before)) {
            return;
        }
        std::ranges::stable_sort(order, comes_before);
        IdVector<StepId, PrintedStep> steps;
        Rows<StepId, ObjectId> arguments;
        for (const StepId step : order) {
            steps.add(plan_.steps[step]);
            arguments.add_row(plan_.arguments[step]);
        }
        plan_.steps = std::move(steps);
        plan_.arguments = std::move(arguments);
    }

    std::size_t offset_of(std::string_view part) const {
        return static_cast<std::size_t>(part.data() - lowered_.data());
    }

    const SourceText& source_;
    const Domain& domain_;
    const Problem& problem_;
    std::string lowered_;

    std::uint32_t line_ = 0;
    ScannedStep scanned_;
    std::vector<ObjectId> arguments_;

    PrintedPlan plan_;
    Time latest_start_;
    bool announced_ = false;               // Since the last step.
    std::uint32_t interruption_line_ = 0;  // Likewise.
    std::size_t plan_count_ = 0;
    std::size_t chatter_lines_ = 0;
    std::size_t first_chatter_offset_ = 0;
    std::size_t made_up_steps_ = 0;
};

}  // namespace

PrintedPlan read_plan(const SourceText& source, const Domain& domain, const Problem& problem) {
    return PlanReader(source, domain, problem).read();
}

std::string lines_with_steps(const SourceText& source, const PrintedPlan& plan) {
    const std::string_view text = source.text();
    std::vector<bool> has_step(static_cast<std::size_t>(std::ranges::count(text, '\n')) + 2);
    for (const PrintedStep& step : plan.steps) {
        has_step.at(step.line) = true;
    }
    std::string kept;
    for (std::size_t at = 0, line = 1; at < text.size(); ++line) {
        const std::string_view part = text.substr(at, text.find('\n', at) - at);
        at += part.size() + 1;
        if (has_step[line]) {
            kept.append(part).append("\n");
        }
    }
    return kept;
}

}  // namespace leeway::pddl
