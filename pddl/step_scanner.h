#pragma once

#include <cstddef>
#include <optional>
#include <string_view>
#include <vector>

#include "leeway/pddl/model.h"
#include "leeway/support/source_text.h"

namespace leeway::pddl {

struct ScannedNumber {
    Time value;
    Time precision;  // One in its last printed decimal place, at least a tick.
};

// One step in any planner's notation. The words point into the scanner's text.
struct ScannedStep {
    std::optional<ScannedNumber> start;
    std::vector<std::string_view> words;  // The action, then its arguments.
    std::optional<ScannedNumber> duration;
};

// Tells the steps in one line of a planner's output from all else that it prints.
class StepScanner {
public:
    // `lowered` is the source's text in lower case, with colour codes blanked; `line` is a part of it.
    StepScanner(const SourceText& source, std::string_view lowered, const Domain& domain, std::string_view line);

    bool at_end();
    // Whether the line is meant as a step, readable or not.
    bool looks_like_step(const Problem& problem) const;
    // Throws InputError if what comes next is no step.
    void scan(ScannedStep& step);

private:
    bool take(char c);
    std::string_view take_word();
    std::optional<ScannedNumber> take_start();
    ScannedNumber number(std::string_view word, std::string_view what) const;
    std::optional<ScannedNumber> take_duration();
    bool goes_on_as_remark_on(std::string_view name);
    bool has_stamped_action() const;
    [[noreturn]] void fail(std::string_view at, std::string_view message) const;

    const SourceText& source_;
    std::string_view lowered_;
    const Domain& domain_;
    std::string_view rest_;
};

}  // namespace leeway::pddl
