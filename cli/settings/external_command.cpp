#include "leeway/cli/settings/external_command.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <utility>

#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::cli {
namespace {

// Puts "./" before a path that would look like an option.
std::string as_operand(const std::string& path) {
    return path.starts_with('-') ? "./" + path : path;
}

}  // namespace

std::vector<std::string> split_words(std::string_view text) {
    std::vector<std::string> words;
    bool in_word = false;
    char quote = 0;
    for (std::size_t at = 0; at < text.size(); ++at) {
        const char c = text[at];
        if (quote == 0 && (c == ' ' || c == '\t' || c == '\n')) {
            in_word = false;
            continue;
        }
        if (!std::exchange(in_word, true)) {
            words.emplace_back();
        }
        const char next = at + 1 < text.size() ? text[at + 1] : '\0';
        if (c == '\\' && next != 0 && (quote == 0 || (quote == '"' && (next == '"' || next == '\\')))) {
            words.back() += text[++at];
        } else if (quote == 0 && (c == '"' || c == '\'')) {
            quote = c;
        } else if (c == quote) {
            quote = 0;
        } else {
            words.back() += c;
        }
    }
    if (quote != 0) {
        throw InputError(std::string("the quote ") + quote + " is not closed");
    }
    return words;
}

void require_program(const std::string& program) {
    const char* path = std::getenv("PATH");
    std::string_view folders = program.find('/') == std::string::npos && path != nullptr ? path : "";
    do {
        const std::string folder(folders.substr(0, folders.find(':')));
        if (::access((folder.empty() ? program : folder + '/' + program).c_str(), X_OK) == 0) {
            return;
        }
        folders.remove_prefix(std::min(folder.size() + 1, folders.size()));
    } while (!folders.empty());
    throw InputError(fmt::format("'{}' is no program that can be run", printable(program)));
}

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
