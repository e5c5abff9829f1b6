#pragma once

#include <map>
#include <string>
#include <vector>

// Reads .script files, whose format is in docs/contributing.md. Errors are InputErrors that begin with "file:line: ".
namespace leeway::test {

struct ScriptLine {
    std::string where;  // "file:line"
    std::string text;

    [[noreturn]] void fail(const std::string& cause) const;
};

// A line that begins at the margin, with the indented lines below it.
struct Statement : ScriptLine {
    std::vector<ScriptLine> body;  // Without the first two spaces.

    std::string keyword() const;
    // Returns the text after the keyword, and then the body, with line ends between them.
    std::string argument() const;
    // Returns the argument, split at line ends and at "|".
    std::vector<std::string> items() const;
    // Returns whether the statement is an input or a question, so that the body is the expected answer.
    bool is_request() const;
};

// One variant of a case, for one choice of values. No `use`, `let` or `variant` is left in it.
struct Script {
    ScriptLine heading;  // The `case` or `variant` line.
    std::string values;  // For messages: a line "with $name = value" for each `let`.
    std::vector<Statement> statements;
};

// A case or an example.
struct ScriptBlock {
    ScriptLine heading;
    std::string title;
    std::vector<Statement> statements;
};

class ScriptFile {
public:
    // Reads the file, and the shared examples if its folder has them.
    explicit ScriptFile(const std::string& path);

    const std::vector<ScriptBlock>& cases() const { return cases_; }
    std::vector<Script> scripts_of(const ScriptBlock& block) const;
    // Parses `text`, which may use this file's examples, into statements.
    std::vector<Statement> expand(const std::string& text) const;

private:
    void read(const std::string& path);
    std::vector<Statement> with_examples(const std::vector<Statement>& statements,
                                         const std::vector<std::string>& open_examples = {}) const;

    std::vector<ScriptBlock> cases_;
    std::map<std::string, ScriptBlock> examples_;
};

// The file whose examples every script file in its folder may use.
inline constexpr const char* shared_examples_name = "examples.script";

// Returns the text without white space at either end.
std::string trimmed(const std::string& text);

}  // namespace leeway::test
