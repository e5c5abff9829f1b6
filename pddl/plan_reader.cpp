#include "leeway/pddl/plan_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <initializer_list>
#include <optional>
#include <utility>

#include "leeway/model/rounding.h"
#include "leeway/pddl/step_scanner.h"
#include "leeway/support/text.h"

namespace leeway::pddl {
namespace {

// Replaces terminal colour codes by spaces. Erasing them would shift the offsets into the source.
void blank_colour_codes(std::string& text) {
    for (std::size_t at = text.find("\x1B["); at != std::string::npos; at = text.find("\x1B[", at)) {
        const std::size_t end = std::min(text.find_first_not_of("0123456789;", at + 2), text.size() - 1);
        for (; at <= end && text[at] != '\n'; ++at) {
            text[at] = ' ';
        }
    }
}

bool has_any(std::string_view text, std::initializer_list<std::string_view> phrases) {
    return std::ranges::any_of(phrases, [&](auto phrase) { return text.find(phrase) != std::string_view::npos; });
}

// Recognises the comments with which POPF, OPTIC and Sapa open a plan.
bool is_opening_comment(std::string_view line) {
    return has_any(line, {"; plan found with metric", ";;;; solution found", "-original plan returned",
                          "-start greedy post-processed"});
}

// Recognises the line below which unified-planning lists the steps, indented.
bool opens_listing(std::string_view line) {
    return has_any(line, {"sequentialplan:", "timetriggeredplan:"});
}

// Returns whether a planner says here that a plan follows, or that its plan is empty. LPG's and Fast Downward's
// "solution found" is left out: they also print it when the steps go only to a file.
bool announces_plan(std::string_view line) {
    return is_opening_comment(line) || opens_listing(line) ||
           has_any(line, {"found plan:", "found new plan", "found legal plan", "plan computed:", "* solution found *",
                          "plan length: 0 step", "the empty plan solves it", "plan([])"});
}

// SGPlan lists timed literals as steps, FF ends with a step of its own for a disjunctive goal, and ENHSP lists pauses.
bool is_pseudo_action(std::string_view action) {
    return action.starts_with("timed-initial-literals") || action == "reach-goal" || action.starts_with("-----waiting");
}

// Returns whether the line is a table header whose last column of numbers is a start or an end, and not the duration.
bool names_other_columns(std::string_view line) {
    constexpr std::string_view letters = "abcdefghijklmnopqrstuvwxyz";
    std::size_t known_names = 0;
    bool ends_otherwise = false;
    for (std::size_t at = line.find_first_of(letters); at != std::string_view::npos;) {
        const std::size_t end = line.find_first_not_of(letters, at);
        const std::string_view word = line.substr(at, end - at);
        const bool is_instant = word == "start" || word == "begin" || word == "end" || word == "finish";
        const bool is_duration = word == "duration" || word == "dur";
        known_names += is_instant || is_duration || word == "action" ? 1U : 0U;
        ends_otherwise = is_instant || (ends_otherwise && !is_duration);
        at = line.find_first_of(letters, end);
    }
    return ends_otherwise && known_names > 1;
}

class PlanReader {
public:
    PlanReader(const SourceText& source, const Signature& domain, const Objects& objects)
        : source_(source), domain_(domain), objects_(objects), lowered_(lower_case(source.text())) {
        blank_colour_codes(lowered_);
    }

    PrintedPlan read() && {
        std::uint32_t number = 0;
        for (std::string_view rest = lowered_; !rest.empty();) {
            const std::string_view line = first_line(rest);
            rest.remove_prefix(std::min(line.size() + 1, rest.size()));
            read_line({line, ++number});
        }
        // A planner that gives up may say so on a line that looks like a step: POPF names the unreachable goal.
        if (!doubtful_.empty() && has_any(lowered_, {"unsolvable", "(no plan found"})) {
            skip_doubtful_lines();
        }
        read_doubtful_lines();
        if (plan_.steps.empty() && skipped_lines_ > 0 && !has_announcement_) {
            if (has_any(lowered_, {"\"orderings\""})) {
                source_.fail(first_skipped_offset_, "an ordered plan must begin with '{'; remove the text around it");
            }
            try {
                source_.fail(first_skipped_offset_,
                             "no plan found: no line is a step like 0.000: (drive truck a b) [10.000]");
            } catch (const InputError& error) {
                throw NoStepsError(error.what());
            }
        }
        settle_numbering();
        add_notices();
        infer_rounding(plan_);
        if (plan_.has_times) {
            sort_steps();
        }
        return std::move(plan_);
    }

private:
    struct Line {
        std::string_view text;
        std::uint32_t number = 0;

        std::size_t indent() const { return text.find_first_not_of(" \t"); }
    };

    StepScanner scanner_of(const Line& line) const { return {source_, lowered_, domain_, objects_, line.text}; }

    void read_line(const Line& line) {
        if (plan_count_ > 0 && !listing_indent_ && scan_plain_line(line.text, scanned_)) {
            line_ = line.number;
            add_step();
            return;
        }
        StepScanner scanner = scanner_of(line);
        if (scanner.at_end()) {
            if (is_opening_comment(line.text)) {
                is_after_opening_comment_ = true;
                note_announcement();
            }
            return;
        }
        if (listing_indent_ && line.indent() <= *listing_indent_) {
            listing_indent_.reset();
        }
        if (!listing_indent_ && !scanner.looks_like_step()) {
            skip(line);
        } else if (!listing_indent_ && plan_count_ == 0 && !has_announcement_ && !scanner.names_action()) {
            doubtful_.push_back(line);
        } else {
            read_doubtful_lines();
            read_steps(line);
        }
    }

    void skip(const Line& line) {
        first_skipped_offset_ = skipped_lines_++ == 0 ? offset_of(line.text) : first_skipped_offset_;
        interruption_line_ = line.number;
        if (announces_plan(line.text)) {
            note_announcement();
        }
        if (opens_listing(line.text)) {
            listing_indent_ = line.indent();
        }
        if (plan_count_ == 0 && line.text.find_first_not_of("|-: \t") != std::string_view::npos) {
            misleading_header_ = names_other_columns(line.text) ? std::optional(line) : std::nullopt;
        }
    }

    void note_announcement() {
        has_announcement_ = true;
        skip_doubtful_lines();
    }

    void skip_doubtful_lines() { skipped_lines_ += std::exchange(doubtful_, {}).size(); }

    void read_doubtful_lines() {
        for (const Line& line : std::exchange(doubtful_, {})) {
            read_steps(line);
        }
    }

    void read_steps(const Line& line) {
        if (line.text.substr(line.indent()).starts_with("(define")) {
            source_.fail(offset_of(line.text) + line.indent(),
                         "this is PDDL, where a plan belongs; the files go in the order DOMAIN PROBLEM PLAN");
        }
        line_ = line.number;
        for (StepScanner scanner = scanner_of(line); !scanner.at_end();) {
            scanner.scan(scanned_);
            add_step();
        }
        if (plan_.steps.size() == 1 && plan_count_ == 1) {
            reserve_like(line);
        }
    }

    // Makes room for a text that is all such lines, which saves copying the tables as they grow.
    void reserve_like(const Line& first) {
        constexpr std::size_t max_guess = std::size_t{1} << 22U;
        const std::size_t count = std::min(lowered_.size() / (first.text.size() + 1), max_guess);
        plan_.steps.reserve(count);
        plan_.arguments.reserve(count, std::min(count * arguments_.size(), 4 * max_guess));
    }

    void add_step() {
        const std::string_view name = scanned_.words.front();
        const ActionId action = domain_.actions.find(name);
        if (!action.valid()) {
            if (!is_pseudo_action(name)) {
                source_.fail(offset_of(name), domain_.actions.unknown("action", name));
            }
            ++pseudo_steps_;
            return;
        }
        resolve_arguments(domain_.actions[action]);
        if (begins_new_plan(action)) {
            plan_ = PrintedPlan{.has_times = scanned_.start.has_value()};
            latest_start_ = Time();
            last_ordinal_.reset();
            has_only_bare_starts_ = true;
            ++plan_count_;
        } else if (interruption_line_ != 0) {
            plan_.notices.push_back(fmt::format("{}:{}: not a step, in the middle of the plan; skipped", source_.name(),
                                                interruption_line_));
        }
        is_after_opening_comment_ = false;
        interruption_line_ = 0;
        check_layout(name);
        last_ordinal_ = scanned_.ordinal;
        has_only_bare_starts_ = has_only_bare_starts_ && scanned_.start && scanned_.start->is_bare;
        plan_.steps.add(printed_step(action));
        plan_.arguments.add_row(arguments_);
    }

    void check_layout(std::string_view name) const {
        if (plan_.has_times != scanned_.start.has_value()) {
            source_.fail(offset_of(name), plan_.has_times ? "this step has no start time, but those before it do"
                                                          : "this step has a start time, but those before it do not");
        }
        if (!plan_.has_times && scanned_.ordinal && scanned_.ordinal < last_ordinal_) {
            source_.fail(offset_of(name),
                         fmt::format("step {} comes after step {}; put the lines in the order of their numbers",
                                     *scanned_.ordinal, *last_ordinal_));
        }
        if (misleading_header_ && scanned_.duration && scanned_.duration->is_bare) {
            source_.fail(offset_of(misleading_header_->text),
                         "by this header the columns are not start, action and duration, in that order");
        }
    }

    // Decides whether starts at 1, 2, 3 with no durations are times or step numbers. That matters if a step takes time.
    void settle_numbering() {
        const auto lacks_duration = [](const PrintedStep& step) { return !step.duration; };
        const auto has_duration = [&](const PrintedStep& step) {
            return step.duration && domain_.actions[step.action].durative;
        };
        const auto is_not_consecutive = [](const PrintedStep& a, const PrintedStep& b) {
            return b.start != a.start + Time::whole(1);
        };
        if (!plan_.has_times || plan_.steps.size() < 2 || std::ranges::none_of(plan_.steps, lacks_duration) ||
            std::ranges::any_of(plan_.steps, has_duration) ||
            (plan_.steps[StepId(0)].start != Time() && plan_.steps[StepId(0)].start != Time::whole(1)) ||
            std::ranges::adjacent_find(plan_.steps, is_not_consecutive) != plan_.steps.end()) {
            return;
        }
        plan_.has_times = !has_only_bare_starts_;
        plan_.notices.push_back(source_.name() +
                                (plan_.has_times
                                     ? ": taking the numbers as start times; if they only count the steps, write '1.'"
                                     : ": taking the numbers as counting the steps; if they are times, write '1:'"));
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
            step.duration_precision = std::min(model::coarsest_precision, scanned_.duration->precision);
            plan_.precision = std::min(plan_.precision, step.duration_precision);
        }
        latest_start_ = std::max(latest_start_, step.start);
        return step;
    }

    // Returns whether the step begins a new plan. After other text, a plan continues only if its times or numbers do.
    bool begins_new_plan(ActionId action) const {
        if (plan_.steps.empty()) {
            return true;
        }
        if (interruption_line_ == 0 && !is_after_opening_comment_) {
            return false;
        }
        if (!scanned_.start && last_ordinal_ && scanned_.ordinal > last_ordinal_) {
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
        arguments_.resize(words.size());
        for (std::size_t at = 0; at < words.size(); ++at) {
            const std::string_view word = words[at];
            const Parameter& parameter = action.parameters[at];
            const ObjectId object = objects_.find(word);
            if (!object.valid()) {
                source_.fail(offset_of(word), objects_.unknown("object", word));
            }
            if (const Object& given = objects_[object]; !is_instance(domain_, given, parameter.types)) {
                const std::string type =
                    given.unknown_type.empty() ? type_names(domain_, given.types) : given.unknown_type;
                source_.fail(offset_of(word),
                             fmt::format("'{}' has type {}, but {} of '{}' takes type {}", word, type, parameter.name,
                                         action.name, type_names(domain_, parameter.types)));
            }
            arguments_[at] = object;
        }
    }

    void add_notices() {
        const auto notice = [&](const std::string& text) { plan_.notices.push_back(source_.name() + ": " + text); };
        if (skipped_lines_ > 0) {
            notice(fmt::format("skipped {} of other text", counted(skipped_lines_, "line")));
        }
        if (plan_.steps.empty() && has_announcement_) {
            notice("announces a plan and lists no step; taking it as empty");
        }
        if (plan_count_ > 1) {
            notice(
                fmt::format("holds {} plans; taking the last, from line {}", plan_count_, plan_.steps[StepId(0)].line));
        }
        if (pseudo_steps_ > 0) {
            notice(fmt::format("skipped {} that the planner made up", counted(pseudo_steps_, "step")));
        }
    }

    void sort_steps() {
        const auto name_of_object = [&](ObjectId object) -> const std::string& { return objects_[object].name; };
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
        steps.reserve(order.size());
        arguments.reserve(order.size(), plan_.arguments.value_count());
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
    const Signature& domain_;
    const Objects& objects_;
    std::string lowered_;

    std::uint32_t line_ = 0;
    ScannedStep scanned_;
    std::vector<ObjectId> arguments_;

    PrintedPlan plan_;
    Time latest_start_;
    std::optional<std::uint64_t> last_ordinal_;
    bool has_only_bare_starts_ = true;
    bool is_after_opening_comment_ = false;  // No step has been read since that comment.
    std::uint32_t interruption_line_ = 0;    // The last line of other text since the last step, or 0.

    bool has_announcement_ = false;
    // Lines before the first step that look like steps but name no action. They are errors, unless the planner
    // announces its plan later.
    std::vector<Line> doubtful_;
    std::optional<std::size_t> listing_indent_;  // Lines that are indented further are steps.
    std::optional<Line> misleading_header_;
    std::size_t plan_count_ = 0;
    std::size_t skipped_lines_ = 0;
    std::size_t first_skipped_offset_ = 0;
    std::size_t pseudo_steps_ = 0;
};

}  // namespace

PrintedPlan read_plan(const SourceText& source, const Signature& domain, const Objects& objects) {
    // An initial plan in JSON has its own reader, so JSON arrives here only as a new plan in mid-run.
    const std::string& text = source.text();
    if (const std::size_t first = text.find_first_not_of(" \t\n"); first != std::string::npos && text[first] == '{' &&
                                                                   text.find("\"steps\"") != std::string::npos &&
                                                                   text.find("\"orderings\"") != std::string::npos) {
        throw InputError(source.position(first) +
                         ": an ordered plan (JSON) can only begin a run; send its steps as text, which 'leeway "
                         "partialize --plan-out' writes");
    }
    return PlanReader(source, domain, objects).read();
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
