#include "dispatcher/runner/script_file.h"

#include <algorithm>
#include <array>
#include <filesystem>
#include <set>
#include <sstream>

#include "leeway/support/errors.h"
#include "leeway/support/source_text.h"
#include "leeway/support/text.h"

namespace leeway::test {
namespace {

constexpr auto script_keywords = std::to_array<std::string_view>(
    {"case", "example",     "use",    "variant",  "let",       "durative", "pddl",    "init",
     "goal", "constraints", "domain", "problem",  "plan",      "config",   "caution", "pacing",
     "run",  "shows",       "lacks",  "validate", "orderings", "simulate"});

void check_form(const Statement& statement) {
    if (statement.is_request()) {
        return;
    }
    const std::string keyword = statement.keyword();
    if (std::ranges::count(script_keywords, keyword) == 0) {
        statement.fail("'" + keyword + "' is neither a time nor a keyword" + suggestion(keyword, script_keywords));
    }
    if (keyword != "variant" && statement.argument().empty()) {
        statement.fail("'" + keyword + "' needs a text after it");
    }
    // An output below one of these would otherwise go unchecked.
    for (const char* one_line : {"case", "example", "use", "variant", "shows", "lacks"}) {
        if (keyword == one_line && !statement.body.empty()) {
            statement.body.front().fail("'" + keyword + "' takes no indented lines");
        }
    }
}

std::vector<Statement> statements_in(const SourceText& source) {
    std::vector<Statement> statements;
    std::istringstream lines(source.text());
    int number = 0;
    for (std::string text; std::getline(lines, text);) {
        text.erase(text.find_last_not_of(" \t") + 1);
        const ScriptLine line{source.name() + ":" + std::to_string(++number), text};
        if (text.empty() || text.starts_with(';')) {
            continue;
        }
        if (text.starts_with("  ") && !statements.empty()) {
            statements.back().body.push_back({line.where, text.substr(2)});
        } else if (text.starts_with(' ') || text.starts_with('\t')) {
            line.fail("an indented line needs two spaces, and a line above that it belongs to");
        } else {
            statements.push_back({line, {}});
        }
    }
    std::ranges::for_each(statements, check_form);
    return statements;
}

// The values that a script's `let` lines give to its names, in one combination.
class Bindings {
public:
    void add(const std::string& name, const std::string& value) { values_[name] = value; }
    bool is_used(const std::string& name) const { return used_.contains(name); }

    void substitute(ScriptLine& line) {
        for (std::size_t at = line.text.find('$'); at != std::string::npos; at = line.text.find('$', at)) {
            const std::size_t end = line.text.find_first_not_of("abcdefghijklmnopqrstuvwxyz_", at + 1);
            const std::string name = line.text.substr(at, end - at);
            const auto found = values_.find(name);
            if (found == values_.end()) {
                line.fail("no 'let' gives " + name + " a value");
            }
            line.text.replace(at, name.size(), found->second);
            at += found->second.size();
            used_.insert(name);
        }
    }

    std::string text() const {
        std::string text;
        for (const auto& [name, value] : values_) {
            text.append("\nwith ").append(name).append(" = ").append(value);
        }
        return text;
    }

private:
    std::map<std::string, std::string> values_;
    std::set<std::string> used_;
};

// Adds a script for each combination of the values of the variant's `let` lines.
void add_combinations(const Script& variant, std::vector<Script>& scripts) {
    std::vector<Bindings> combinations(1);
    std::map<std::string, ScriptLine> lets;
    std::vector<Statement> others;
    for (const Statement& statement : variant.statements) {
        if (statement.keyword() != "let") {
            others.push_back(statement);
            continue;
        }
        std::istringstream words(statement.text);
        std::string keyword;
        std::string name;
        std::string equals;
        words >> keyword >> name >> equals;
        Statement values = statement;
        values.text = "let " + statement.text.substr(statement.text.find('=') + 1);
        if (equals != "=" || values.items().empty()) {
            statement.fail("expected 'let $NAME = VALUE | VALUE ...'");
        }
        if (!lets.emplace(name, statement).second) {
            statement.fail(name + " has its values already, from " + lets.at(name).where);
        }
        std::vector<Bindings> extended;
        for (const Bindings& earlier : combinations) {
            for (const std::string& value : values.items()) {
                extended.emplace_back(earlier).add(name, value);
            }
        }
        combinations = std::move(extended);
    }
    for (Bindings& bindings : combinations) {
        scripts.push_back({variant.heading, bindings.text(), others});
        for (Statement& statement : scripts.back().statements) {
            bindings.substitute(statement);
            std::ranges::for_each(statement.body, [&](ScriptLine& line) { bindings.substitute(line); });
        }
        for (const auto& [name, line] : lets) {
            if (!bindings.is_used(name)) {
                line.fail("nothing uses " + name);
            }
        }
    }
}

}  // namespace

std::string trimmed(const std::string& text) {
    return std::string(leeway::trimmed(text));
}

void ScriptLine::fail(const std::string& cause) const {
    throw InputError(where + ": " + cause);
}

std::string Statement::keyword() const {
    return text.substr(0, text.find(' '));
}

std::string Statement::argument() const {
    std::string argument = text.substr(keyword().size());
    for (const ScriptLine& line : body) {
        argument += "\n" + line.text;
    }
    return trimmed(argument);
}

std::vector<std::string> Statement::items() const {
    std::string parts = argument();
    std::ranges::replace(parts, '|', '\n');
    std::istringstream lines(parts);
    std::vector<std::string> items;
    for (std::string item; std::getline(lines >> std::ws, item);) {
        items.push_back(trimmed(item));
    }
    return items;
}

bool Statement::is_request() const {
    const std::string word = keyword();
    return word.find_first_of("0123456789$") == 0 || word == "validate" || word == "orderings" || word == "simulate";
}

ScriptFile::ScriptFile(const std::string& path) {
    const std::filesystem::path shared = std::filesystem::path(path).replace_filename(shared_examples_name);
    if (shared != path && std::filesystem::exists(shared)) {
        read(shared.string());
        cases_.clear();
    }
    read(path);
    if (cases_.empty() && shared != path) {
        throw InputError(path + ":1: the file has no case");
    }
}

void ScriptFile::read(const std::string& path) {
    ScriptBlock* block = nullptr;
    for (const Statement& statement : statements_in(SourceText::read(path))) {
        const std::string title = statement.argument();
        if (statement.keyword() == "case") {
            if (const auto twin = std::ranges::find(cases_, title, &ScriptBlock::title); twin != cases_.end()) {
                statement.fail("the case at " + twin->heading.where + " has the same title");
            }
            block = &cases_.emplace_back(ScriptBlock{statement, title, {}});
        } else if (statement.keyword() == "example") {
            if (examples_.contains(title)) {
                statement.fail("the example at " + examples_.at(title).heading.where + " has the same name");
            }
            block = &(examples_[title] = {statement, title, {}});
        } else if (block == nullptr) {
            statement.fail("this line belongs to no case or example");
        } else {
            block->statements.push_back(statement);
        }
    }
}

std::vector<Statement> ScriptFile::with_examples(const std::vector<Statement>& statements,
                                                 const std::vector<std::string>& open_examples) const {
    std::vector<Statement> result;
    for (const Statement& statement : statements) {
        if (statement.keyword() != "use") {
            result.push_back(statement);
            continue;
        }
        const std::string name = statement.argument();
        if (!examples_.contains(name)) {
            statement.fail("there is no example '" + name + "' in this file or in " + shared_examples_name);
        }
        if (std::ranges::count(open_examples, name) > 0) {
            statement.fail("the example '" + name + "' uses itself");
        }
        std::vector<std::string> now_open = open_examples;
        now_open.push_back(name);
        const std::vector<Statement> used = with_examples(examples_.at(name).statements, now_open);
        result.insert(result.end(), used.begin(), used.end());
    }
    return result;
}

std::vector<Script> ScriptFile::scripts_of(const ScriptBlock& block) const {
    Script common{block.heading, "", {}};
    std::vector<Script> variants;
    for (const Statement& statement : with_examples(block.statements)) {
        if (statement.keyword() == "variant") {
            variants.push_back({statement, "", common.statements});
        } else {
            (variants.empty() ? common : variants.back()).statements.push_back(statement);
        }
    }
    if (variants.empty()) {
        variants.push_back(common);
    }
    std::vector<Script> scripts;
    for (const Script& variant : variants) {
        if (std::ranges::none_of(variant.statements, &Statement::is_request)) {
            variant.heading.fail("there is no script here: no input and no question");
        }
        add_combinations(variant, scripts);
    }
    return scripts;
}

std::vector<Statement> ScriptFile::expand(const std::string& text) const {
    return with_examples(statements_in({"<text>", text}));
}

}  // namespace leeway::test
