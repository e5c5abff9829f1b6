#pragma once

#include <stdexcept>
#include <stop_token>

#include "leeway/cli/settings/settings.h"
#include "leeway/support/source_text.h"

namespace leeway::cli {

// The planner gave up or ran out of time: a negative answer, and nobody's fault.
class NoPlan : public std::runtime_error {
public:
    NoPlan(const std::string& message, bool was_stopped) : std::runtime_error(message), is_timed_out(was_stopped) {}

    bool is_timed_out;
};

// Runs `settings.planner` on the files that the two texts were read from, and gives the text of its plan.
// Throws NoPlan, InputError if it cannot be started or understood, and EnvironmentError if it crashes.
SourceText run_planner(const SourceText& domain, const SourceText& problem, const Settings& settings,
                       const std::stop_token& stop = {});

// Likewise, on temporary files, and gives only the lines with steps.
std::string run_planner_on_texts(const SourceText& domain, const SourceText& problem, const Settings& settings,
                                 const std::stop_token& stop);

}  // namespace leeway::cli
