#pragma once

#include <string>
#include <string_view>
#include <vector>

// Command lines of the user's programs: a planner, or what `robot --exec` runs.
namespace leeway::cli {

// Splits a command line as a shell would, but expands nothing. Throws InputError if a quote is left open.
std::vector<std::string> split_words(std::string_view text);

// Checks early for a program that is needed only in mid-run. Throws InputError if it is missing, or not on the PATH.
void require_program(const std::string& program);

// The command line of a user's planner. It is split before paths are put in, so a path is always part of one word.
class PlannerCommand {
public:
    // Throws InputError if the text is empty or a quote is left open.
    explicit PlannerCommand(std::string_view text);

    const std::string& program() const { return words_.front(); }
    bool writes_plan_file() const { return mentions("{plan}"); }
    std::vector<std::string> words(const std::string& domain, const std::string& problem,
                                   const std::string& plan) const;

private:
    bool mentions(std::string_view placeholder) const;

    std::vector<std::string> words_;
};

}  // namespace leeway::cli
