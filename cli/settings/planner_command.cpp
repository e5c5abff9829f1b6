#include "leeway/cli/settings/planner_command.h"

#include <algorithm>
#include <array>
#include <utility>

#include "leeway/cli/settings/words.h"
#include "leeway/support/errors.h"

namespace leeway::cli {
namespace {

// Puts "./" before a path that would look like an option.
std::string as_operand(const std::string& path) {
    return path.starts_with('-') ? "./" + path : path;
}

}  // namespace

PlannerCommand::PlannerCommand(std::string_view text) : words_(split_words(text)) {
    if (words_.empty() || words_.front().empty() || text.find('\0') != std::string_view::npos) {
        throw InputError("expected a command, such as 'popf {domain} {problem}'");
    }
    if (!mentions("{domain}") && !mentions("{problem}")) {
        words_.insert(words_.end(), {"{domain}", "{problem}"});
    }
}

bool PlannerCommand::mentions(std::string_view placeholder) const {
    return std::ranges::any_of(words_, [&](const auto& word) { return word.find(placeholder) != std::string::npos; });
}

std::vector<std::string> PlannerCommand::words(const std::string& domain, const std::string& problem,
                                               const std::string& plan) const {
    const std::array<std::pair<std::string_view, std::string>, 3> paths{
        {{"{domain}", as_operand(domain)}, {"{problem}", as_operand(problem)}, {"{plan}", as_operand(plan)}}};
    std::vector<std::string> words;
    for (std::string_view rest : words_) {
        std::string& word = words.emplace_back();
        while (!rest.empty()) {
            const auto* path = std::ranges::find_if(paths, [&](const auto& p) { return rest.starts_with(p.first); });
            word += path == paths.end() ? rest.substr(0, 1) : std::string_view(path->second);
            rest.remove_prefix(path == paths.end() ? 1 : path->first.size());
        }
    }
    return words;
}

}  // namespace leeway::cli
