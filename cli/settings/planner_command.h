#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace leeway::cli {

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
