#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "leeway/cli/arguments/arguments.h"
#include "leeway/stn/time.h"

namespace leeway::cli {

// One column of a table. A NaN stands for no value.
struct Column {
    std::string name;
    std::variant<std::vector<double>, std::vector<std::uint64_t>, std::vector<bool>, std::vector<std::string>> values;
};

// A command's result in both its forms: lines for people, and one JSON object for programs.
class Report {
public:
    // A NaN is written as null.
    using Value = std::variant<std::nullptr_t, bool, std::size_t, double, stn::Time, std::string_view,
                               std::vector<std::string>, std::vector<std::size_t>, std::vector<double>>;
    struct Field {
        std::string_view key;
        Value value;
    };

    Report();
    Report(std::initializer_list<Field> fields) : Report() { set(fields); }
    Report(Report&& other) noexcept;
    Report& operator=(Report&& other) noexcept;
    ~Report();

    void set(std::initializer_list<Field> fields);
    void set(std::string_view key, const Value& value);
    void set(std::string_view key, const Report& object);
    void set(std::string_view key, const std::vector<Report>& objects);
    // Replaces all fields with those of a JSON object, given as text.
    void set_all(std::string_view json);

    void add_line(std::string_view line);
    // Adds a label and a value, in two columns.
    void add_row(std::string_view label, std::string_view value);
    // Adds an empty line and a title.
    void add_title(std::string_view title);
    // Adds a title and an indented line for each of the first `most` items. Adds nothing if there are no items.
    template <class Item, class Describe>
    void add_list(std::string_view title, const std::vector<Item>& items, const Describe& describe,
                  std::size_t most = SIZE_MAX) {
        if (!items.empty()) {
            add_title(title);
        }
        for (std::size_t at = 0; at < std::min(items.size(), most); ++at) {
            add_line("  " + describe(items[at]));
        }
    }
    // Adds a line that is printed after all other lines, including those added later.
    void add_footer(std::string_view line);
    // Adds whole lines unchanged, such as those that `render` returns.
    void add_text(std::string_view text) { text_ += text; }

    std::string render(bool as_json) const;
    // Returns the JSON with indentation, for a file that people edit.
    std::string render_indented() const;

    ExitCode exit_code = ExitCode::good;
    std::vector<Column> samples;       // What each run of a study or a forecast gave, if that was asked for.
    std::function<void()> afterwards;  // If set, the program calls this after it prints the report.

private:
    std::unique_ptr<nlohmann::ordered_json> fields_;
    std::string text_;
    std::string footer_;
};

}  // namespace leeway::cli
