// The runner of .script files: see `usage`, and "Tests" in docs/contributing.md.

#include <algorithm>
#include <filesystem>
#include <iostream>
#include <set>

#include "dispatcher/runner/script_player.h"
#include "leeway/support/errors.h"

namespace leeway::test {
namespace {

constexpr const char* usage = R"(usage: play_script FILE [TITLE]   Plays the file's cases, or one of them.
       play_script --list FOLDER  Prints the file and the title of each case, on a line each.
)";

void check_answer(const Exchange& exchange) {
    const std::vector<ScriptLine>& expected = exchange.request.body;
    const std::vector<std::string>& answer = exchange.answer;
    for (std::size_t at = 0; at < std::max(expected.size(), answer.size()); ++at) {
        if (at >= expected.size() || at >= answer.size() || expected[at].text != answer[at]) {
            const ScriptLine& line = at < expected.size() ? expected[at] : exchange.request;
            line.fail("the answer to '" + exchange.request.text +
                      "' differs\n  expected: " + (at < expected.size() ? expected[at].text : "nothing more") +
                      "\n  but got:  " + (at < answer.size() ? answer[at] : "nothing more"));
        }
    }
}

// Checks a `shows` or `lacks` line against all the answers.
void check_excerpt(const Statement& check, const std::vector<Exchange>& exchanges) {
    bool is_found = false;
    for (const Exchange& exchange : exchanges) {
        if (!exchange.request.body.empty()) {
            exchange.request.body.front().fail("a script with 'shows' or 'lacks' lists no answers");
        }
        for (const std::string& line : exchange.answer) {
            is_found = is_found || line.find(check.argument()) != std::string::npos;
        }
    }
    if (is_found != (check.keyword() == "shows")) {
        check.fail((is_found ? "an answer has '" : "no answer has '") + check.argument() + "'");
    }
}

// A failure's message ends with the real answers, in the form that the file takes.
void check_script(const Script& script) {
    std::vector<Exchange> exchanges;
    try {
        exchanges = play(script);
        bool has_excerpts = false;
        for (const Statement& statement : script.statements) {
            if (statement.keyword() == "shows" || statement.keyword() == "lacks") {
                check_excerpt(statement, exchanges);
                has_excerpts = true;
            }
        }
        if (!has_excerpts) {
            std::ranges::for_each(exchanges, check_answer);
        }
    } catch (const InputError& error) {
        std::string message = error.what() + ("\nin " + script.heading.where + ": " + script.heading.text);
        message += script.values + (exchanges.empty() ? "" : "\n\nAs played:");
        for (const Exchange& exchange : exchanges) {
            message += "\n" + exchange.request.text;
            std::ranges::for_each(exchange.answer, [&](const std::string& line) { message += "\n  " + line; });
        }
        throw InputError(message);
    }
}

// An empty title means every case.
bool play_file(const std::string& path, const std::string& title) {
    const ScriptFile file(path);
    int cases = 0;
    int failures = 0;
    for (const ScriptBlock& block : file.cases()) {
        try {
            if (title.empty() || block.title == title) {
                ++cases;
                std::ranges::for_each(file.scripts_of(block), check_script);
            }
        } catch (const InputError& error) {
            std::cerr << error.what() << "\n\n";
            ++failures;
        }
    }
    if (cases == 0) {
        throw InputError(path + ": there is no case" + (title.empty() ? "" : " '" + title + "'"));
    }
    std::cout << cases - failures << " of " << cases << " passed\n";
    return failures == 0;
}

// Goes on after a malformed file, so that the cases of the others still run.
bool list_folder(const std::string& folder) {
    std::set<std::string> paths;
    for (const auto& entry : std::filesystem::recursive_directory_iterator(folder)) {
        if (entry.path().extension() == ".script" && entry.is_regular_file()) {
            paths.insert(entry.path().string());
        }
    }
    if (paths.empty()) {
        throw InputError(folder + ": there is no .script file");
    }
    std::map<std::string, std::string> places;  // By title.
    bool is_well_formed = true;
    for (const std::string& path : paths) {
        try {
            const ScriptFile file(path);
            for (const ScriptBlock& block : file.cases()) {
                if (!places.emplace(block.title, block.heading.where).second) {
                    block.heading.fail("the case at " + places.at(block.title) + " has the same title");
                }
                std::cout << path << '\n' << block.title << '\n';
            }
        } catch (const InputError& error) {
            std::cerr << error.what() << '\n';
            is_well_formed = false;
        }
    }
    return is_well_formed;
}

int run_command(const std::vector<std::string>& arguments) {
    if (arguments.size() == 2 && arguments[0] == "--list") {
        return list_folder(arguments[1]) ? 0 : 1;
    }
    if (arguments.empty() || arguments.size() > 2 || arguments[0].starts_with('-')) {
        std::cerr << usage;
        return 2;
    }
    return play_file(arguments[0], arguments.size() == 2 ? arguments[1] : "") ? 0 : 1;
}

}  // namespace
}  // namespace leeway::test

int main(int argc, char** argv) {
    try {
        return leeway::test::run_command({argv + 1, argv + argc});
    } catch (const std::exception& error) {
        std::cerr << error.what() << '\n';
        return 1;
    }
}
