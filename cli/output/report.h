#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/cli/arguments/arguments.h"
#include "leeway/stn/time.h"

namespace leeway::cli {

// A command's result in both its forms: lines for people, and one JSON object for programs.
class Report {
public:
    Report();
    Report(Report&& other) noexcept;
    Report& operator=(Report&& other) noexcept;
    ~Report();

    void set(std::string_view key, std::string_view value);
    void set(std::string_view key, const char* value) { set(key, std::string_view(value)); }
    void set(std::string_view key, std::nullptr_t);
    void set(std::string_view key, bool value);
    void set(std::string_view key, std::size_t value);
    void set(std::string_view key, double value);
    void set(std::string_view key, stn::Time value) { set(key, value.units()); }
    void set(std::string_view key, const std::vector<std::string>& values);
    void set(std::string_view key, const std::vector<std::size_t>& counts);
    // Writes an empty optional as null.
    void set(std::string_view key, const std::vector<std::optional<double>>& numbers);
    void set(std::string_view key, const Report& object);
    void set(std::string_view key, const std::vector<Report>& objects);

    // Replaces all fields with those of a JSON object, given as text.
    void set_all(std::string_view json);

    void add_line(std::string_view line);
    // Adds a label and a value, in two columns.
    void add_row(std::string_view label, std::string_view value);
    // Adds a line that is printed after all other lines, including those added later.
    void add_footer(std::string_view line);
    // Adds whole lines unchanged, such as those that `render` returns.
    void add_text(std::string_view text) { text_ += text; }

    std::string render(bool as_json) const;
    // Returns the JSON with indentation, for a file that people edit.
    std::string render_indented() const;

    ExitCode exit_code = ExitCode::good;
    std::function<void()> afterwards;  // If set, the program calls this after it prints the report.

private:
    std::unique_ptr<nlohmann::ordered_json> fields_;
    std::string text_;
    std::string footer_;
};

}  // namespace leeway::cli
