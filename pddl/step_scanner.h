#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "leeway/pddl/model_names.h"
#include "leeway/support/source_text.h"

namespace leeway::pddl {

struct ScannedNumber {
    Time value;
    Time precision;        // One unit of the last printed decimal place, at least a tick.
    bool is_bare = false;  // Not marked as "T:" or "[D]": the number is in a column, or after the word "step".
};

// One step in any planner's notation. The words point into the scanner's text.
struct ScannedStep {
    std::optional<std::uint64_t> ordinal;  // Its number in a list: "3." or "3)".
    std::optional<ScannedNumber> start;
    std::vector<std::string_view> words;  // The action, then its arguments.
    std::optional<ScannedNumber> duration;
};

// Reads a line that is just "1.5: (drive t a b) [2]", as most planners print it, with the result that a `StepScanner`
// would give at several times the cost. Returns false for any other line.
bool scan_plain_line(std::string_view text, ScannedStep& step);

// Scans the steps in one line of a planner's output, and tells them from other text.
class StepScanner {
public:
    // `lowered` is the source's text in lower case, with colour codes blanked; `line` is a part of it.
    StepScanner(const SourceText& source, std::string_view lowered, const Signature& domain, const Objects& objects,
                std::string_view line);

    bool at_end();
    // Returns whether the line is meant as a step, even a malformed one.
    bool looks_like_step() const;
    // Returns whether any word of the line is an action of the domain.
    bool names_action() const;
    // Reads the next step. Throws InputError if the next text is not a step.
    void scan(ScannedStep& step);

private:
    bool take(char c);
    bool take(std::string_view text);
    bool is_next(char c);
    std::string_view take_word();
    std::string_view take_number_word();
    bool is_action(std::string_view word) const { return domain_.actions.find(word).valid(); }
    bool is_object(std::string_view word) const { return objects_.find(word).valid(); }

    // Heuristics that tell a step from other text. The first two consume input, so call them on a copy.
    bool continues_as_parenthesised_step();
    bool continues_as_bare_step(bool is_numbered);
    bool has_garbled_start() const;
    bool has_action_cell() const;

    bool take_list_opening();
    bool take_bullet();
    std::optional<std::uint64_t> take_ordinal();
    std::optional<ScannedNumber> take_start();
    void take_action(ScannedStep& step);
    void take_words(ScannedStep& step);
    std::optional<ScannedNumber> take_duration(ScannedStep& step);
    void scan_list_item(ScannedStep& step);
    std::optional<ScannedNumber> take_fraction();
    ScannedNumber number(std::string_view word, std::string_view what) const;
    [[noreturn]] void fail(std::string_view at, std::string_view message) const;

    const SourceText& source_;
    std::string_view lowered_;
    const Signature& domain_;
    const Objects& objects_;
    std::string_view rest_;
    bool has_semicolon_columns_ = false;  // If set, a ';' separates columns and begins no comment.
    bool is_in_list_ = false;             // The whole plan is one Python list.
};

}  // namespace leeway::pddl
