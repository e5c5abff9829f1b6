#include "leeway/cli/settings/words.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <utility>

#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::cli {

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

}  // namespace leeway::cli
