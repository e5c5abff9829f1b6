#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/support/source_text.h"

namespace leeway {

// A scanner for RFC 4180 CSV with any separator. White space around a cell is ignored.
class CsvScanner {
public:
    using Cells = std::vector<std::string>;

    static constexpr std::string_view separators = ";\t,|";  // Those that spreadsheets write.

    CsvScanner(const SourceText& source, char separator) : rest_(source.text()), separator_(separator) {}

    // Reads the next row that is not empty. Returns false at the end of the text.
    bool next(Cells& cells) {
        for (cells.clear(); std::ranges::all_of(cells, &std::string::empty);) {
            if (rest_.empty()) {
                return false;
            }
            cells.clear();
            line_ = next_line_;
            do {
                cells.push_back(scan_cell());
            } while (take(separator_));
            next_line_ += take('\n') ? 1U : 0U;
        }
        return true;
    }

    std::uint32_t line() const { return line_; }
    // Returns whether the last row has a quote that is never closed.
    bool has_open_quote() const { return has_open_quote_; }

private:
    bool take(char c) {
        const bool is_there = rest_.starts_with(c);
        rest_.remove_prefix(is_there ? 1 : 0);
        return is_there;
    }

    std::string scan_cell() {
        std::string cell;
        rest_.remove_prefix(std::min(rest_.find_first_not_of(' '), rest_.size()));
        for (bool is_first = true; take('"'); is_first = false) {
            const std::string_view part = rest_.substr(0, rest_.find('"'));
            cell.append(is_first ? "" : "\"").append(part);
            next_line_ += static_cast<std::uint32_t>(std::ranges::count(part, '\n'));
            rest_.remove_prefix(part.size());
            has_open_quote_ = !take('"');
        }
        const std::string_view plain = rest_.substr(0, rest_.find_first_of(std::string{separator_, '\n'}));
        rest_.remove_prefix(plain.size());
        cell += plain;
        constexpr std::string_view blanks = " \t\n\x1A";
        cell.erase(cell.find_last_not_of(blanks) + 1);
        return cell.erase(0, cell.find_first_not_of(blanks));
    }

    std::string_view rest_;
    char separator_;
    std::uint32_t line_ = 0;
    std::uint32_t next_line_ = 1;
    bool has_open_quote_ = false;
};

// Returns whether a spreadsheet would take the text for a formula.
inline bool may_be_formula(std::string_view text) {
    const std::size_t first = text.find_first_not_of(' ');
    return first != std::string_view::npos &&
           std::string_view("=+-@\t\r\n").find(text[first]) != std::string_view::npos;
}

// Returns a cell in which the text stays text. It is quoted for every separator, whichever a spreadsheet splits on.
inline std::string csv_text_cell(std::string_view text) {
    std::string cell = may_be_formula(text) ? "'" : "";
    for (const char c : text) {
        cell.append(c == '"' ? 2 : 1, c);
    }
    return cell.find_first_of(",;|\"\t\r\n") == std::string::npos ? cell : '"' + cell + '"';
}

// Takes off the apostrophe with which `csv_text_cell` guards a text.
inline std::string text_in_cell(const std::string& cell) {
    return cell.starts_with('\'') && may_be_formula(std::string_view(cell).substr(1)) ? cell.substr(1) : cell;
}

}  // namespace leeway
