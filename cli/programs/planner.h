#pragma once

#include <stdexcept>
#include <stop_token>

#include "leeway/cli/settings/settings.h"
#include "leeway/support/source_text.h"

namespace leeway::cli {

// The planner gave up or timed out. This is a negative answer, not an input or environment error.
class NoPlan : public std::runtime_error {
public:
    NoPlan(const std::string& message, bool was_stopped, std::string_view why = "")
        : std::runtime_error(message), is_timed_out(was_stopped), cause(why) {}

    bool is_timed_out;
    std::string_view cause;  // Of the built-in planner, as in `leeway plan --json`.
};

// Runs `settings.planner` on the files that the two texts were read from, and returns the text of its plan.
// Throws NoPlan, InputError if the planner cannot be started or understood, and EnvironmentError if it crashes.
SourceText run_planner(const SourceText& domain, const SourceText& problem, const Settings& settings,
                       const std::stop_token& stop = {});

// Runs the planner on temporary copies of the texts, and returns only the plan's lines with steps.
std::string run_planner_on_texts(const SourceText& domain, const SourceText& problem, const Settings& settings,
                                 const std::stop_token& stop);

}  // namespace leeway::cli
