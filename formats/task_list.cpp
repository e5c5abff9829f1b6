#include "leeway/formats/task_list.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <optional>
#include <set>

#include "leeway/formats/job_shop.h"
#include "leeway/formats/operations.h"
#include "leeway/support/abridged.h"
#include "leeway/support/csv.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::formats {
namespace {

using Cells = CsvScanner::Cells;

// The most lines of titles and remarks above the headings.
constexpr std::uint32_t max_lines_above = 50;
constexpr auto known_columns = std::to_array<std::string_view>({"task", "duration", "after", "needs"});

// A list as it stands in its file.
struct Sheet {
    struct Row {
        std::uint32_t line = 0;
        Cells cells;  // As many as there are headings.
    };

    char separator = 0;
    std::uint32_t heading_line = 0;
    std::uint32_t total_line = 0;  // The line of a last row that only sums the others.
    Cells headings;
    std::vector<Row> rows;

    // Returns the number of headings if there is no such column. A heading may end with a unit, as in "Duration (h)".
    std::size_t column(std::string_view name, std::size_t from = 0) const {
        const auto is_it = [&](const std::string& heading) {
            return lower_case(trimmed(std::string_view(heading).substr(0, heading.find_first_of("([")))) == name;
        };
        const std::span<const std::string> rest = std::span(headings).subspan(std::min(from, headings.size()));
        return headings.size() - static_cast<std::size_t>(rest.end() - std::ranges::find_if(rest, is_it));
    }
    bool has(std::string_view name) const { return column(name) < headings.size(); }
    std::ptrdiff_t known_count() const {
        return std::ranges::count_if(known_columns, [this](std::string_view name) { return has(name); });
    }
};

[[noreturn]] void fail_on_line(const SourceText& file, std::uint32_t line, const std::string& message) {
    throw InputError(printable(fmt::format("{}:{}: {}", file.name(), line, message)));
}

// Finds the row with `task` and `duration`. If there is none, it returns the row with the most known headings, so that
// the refusal can name the missing one.
std::optional<Sheet> find_headings(const SourceText& file) {
    std::optional<Sheet> nearest;
    for (const char separator : CsvScanner::separators) {
        Sheet sheet{separator};
        for (CsvScanner scanner(file, separator); scanner.next(sheet.headings) && scanner.line() <= max_lines_above;) {
            sheet.heading_line = scanner.line();
            if (sheet.has("task") && sheet.has("duration")) {
                return sheet;
            }
            if (sheet.known_count() > (nearest ? nearest->known_count() : 0)) {
                nearest = sheet;
            }
        }
    }
    return nearest;
}

// Returns whether other programs have such a heading for this column.
bool is_other_word_for(const std::string& heading, std::string_view name) {
    const std::string words = lower_case(heading);
    const auto has = [&](std::string_view part) { return words.find(part) != std::string::npos; };
    return (name == "after" &&
            (has("predecessor") || has("depend") || has("prerequisite") || has("wait") || has("blocked"))) ||
           (name == "needs" && has("resource"));
}

// A misspelt or repeated heading would lose orderings in silence.
void check_headings(const SourceText& file, const Sheet& sheet) {
    for (const std::string_view name : known_columns) {
        if (sheet.column(name, sheet.column(name) + 1) < sheet.headings.size()) {
            fail_on_line(file, sheet.heading_line, fmt::format("there are two columns '{}'", name));
        }
        for (const std::string& heading : sheet.has(name) ? Cells() : sheet.headings) {
            if (is_misspelling(heading, name) || is_other_word_for(heading, name)) {
                fail_on_line(file, sheet.heading_line,
                             fmt::format("unknown column '{}'; did you mean '{}'?", heading, name));
            }
        }
    }
    if (!sheet.has("task") && !sheet.has("duration")) {
        fail_on_line(file, sheet.heading_line,
                     "a task list needs the columns 'task' and 'duration', and this has neither");
    }
    for (const std::string_view name : {"task", "duration"}) {
        if (!sheet.has(name)) {
            fail_on_line(file, sheet.heading_line,
                         fmt::format("a task list needs a column '{}', and this has none", name));
        }
    }
}

bool is_total(const Sheet& sheet, const Sheet::Row& row) {
    const auto is_empty = [&](std::string_view name) {
        return !sheet.has(name) || row.cells[sheet.column(name)].empty();
    };
    const std::string name = lower_case(row.cells[sheet.column("task")]);
    return (name == "total" || name == "sum" || name == "grand total") && is_empty("after") && is_empty("needs");
}

Sheet read_sheet(const SourceText& file) {
    Sheet sheet = find_headings(file).value();
    check_headings(file, sheet);
    CsvScanner scanner(file, sheet.separator);
    for (Cells cells; scanner.next(cells);) {
        if (scanner.has_open_quote()) {
            fail_on_line(file, scanner.line(), "a quote in this row is never closed");
        }
        if (scanner.line() <= sheet.heading_line || cells == sheet.headings) {
            continue;
        }
        if (cells.size() > sheet.headings.size() &&
            !std::ranges::all_of(std::span(cells).subspan(sheet.headings.size()), &std::string::empty)) {
            fail_on_line(
                file, scanner.line(),
                fmt::format("this row has more cells than there are headings; a cell with '{}' in it needs quotes",
                            sheet.separator));
        }
        cells.resize(sheet.headings.size());
        std::ranges::for_each(cells, [](std::string& cell) { cell = text_in_cell(cell); });
        sheet.rows.push_back({scanner.line(), cells});
        require_step_count(file, sheet.rows.size());
    }
    if (!sheet.rows.empty() && is_total(sheet, sheet.rows.back())) {
        sheet.total_line = sheet.rows.back().line;
        sheet.rows.pop_back();
    }
    return sheet;
}

std::vector<std::string> split_names(std::string_view text, std::string_view separators) {
    std::vector<std::string> names;
    for (std::size_t at = 0; at < text.size();) {
        const std::size_t end = std::min(text.find_first_of(separators, at), text.size());
        if (const std::string_view name = trimmed(text.substr(at, end - at)); !name.empty()) {
            names.emplace_back(name);
        }
        at = end + 1;
    }
    return names;
}

class ListLowering {
public:
    explicit ListLowering(const SourceText& file)
        : file_(file), sheet_(read_sheet(file)), builder_("task-list", problem_name_of(file)) {}

    model::Task run() && {
        if (sheet_.rows.empty()) {
            fail_on_line(file_, sheet_.heading_line, "there is no task below these headings");
        }
        std::ranges::for_each(sheet_.rows, [this](const Sheet::Row& row) { add_task(row); });
        has_decimal_commas_ = std::ranges::any_of(sheet_.rows, [this](const Sheet::Row& row) {
            return cell_of(row, "duration").find(',') != std::string::npos;
        });
        std::vector<Operation> operations;
        operations.reserve(sheet_.rows.size());
        for (const Sheet::Row& row : sheet_.rows) {
            operations.push_back({duration_of(row), predecessors_of(row), needs_of(row)});
        }
        const FirstSchedule schedule = schedule_greedily(operations);
        if (!schedule.cycle.empty()) {
            refuse_cycle(schedule.cycle);
        }
        for (const auto& [start, at] : schedule.starts) {
            add_step(start, at, operations[at]);
        }
        model::Task task = std::move(builder_).build();
        if (!notice_.empty()) {
            task.notices.push_back(notice_);
        }
        if (sheet_.total_line > 0) {
            task.notices.push_back(
                fmt::format("{}:{}: left out this row, as a total", file_.name(), sheet_.total_line));
        }
        return task;
    }

private:
    std::string cell_of(const Sheet::Row& row, std::string_view column) const {
        return sheet_.has(column) ? row.cells[sheet_.column(column)] : "";
    }

    // Names in steps are single words, so "Order steel" becomes order_steel. A number tells like ones apart.
    model::ObjectId add_object(std::string_view name, std::string_view type) {
        std::string word = lower_case(name);
        const auto is_plain = [](unsigned char c) {
            return c >= 0x80 || c == '-' || (c >= '0' && c <= '9') || (c >= 'a' && c <= 'z');
        };
        std::ranges::replace_if(word, std::not_fn(is_plain), '_');
        std::string unique = word;
        for (std::size_t& count = words_[word]; count++ > 0 && words_.contains(unique);) {
            unique = fmt::format("{}_{}", word, count);
        }
        words_.try_emplace(unique, 1);
        return builder_.object(unique, type);
    }

    void add_task(const Sheet::Row& row) {
        const std::string name = cell_of(row, "task");
        if (name.empty()) {
            fail_on_line(file_, row.line, "this row names no task");
        }
        const auto [entry, is_new] = tasks_.try_emplace(lower_case(name), tasks_.size());
        if (!is_new) {
            fail_on_line(file_, row.line,
                         fmt::format("the task '{}' is on line {} already", name, sheet_.rows[entry->second].line));
        }
        add_object(name, "task");
    }

    // A milestone has no duration, but a step must.
    Time duration_of(const Sheet::Row& row) const {
        std::string text = cell_of(row, "duration");
        const std::size_t comma = text.find(',');
        // "1,500" may be one and a half, or fifteen hundred.
        if (comma != std::string::npos && (text.size() - comma != 4 || sheet_.separator == ';')) {
            text[comma] = '.';
        }
        const bool may_have_thousands =
            has_decimal_commas_ && comma == std::string::npos && text.find('.') != std::string::npos;
        const std::optional<Time> duration = Time::parse(text);
        if (!duration || may_have_thousands || *duration < Time()) {
            fail_on_line(file_, row.line,
                         fmt::format("the duration of '{}' must be a plain number of 0 or more, not '{}'",
                                     cell_of(row, "task"), cell_of(row, "duration")));
        }
        return std::max(*duration, Time::from_ticks(1'000));
    }

    std::vector<std::uint32_t> predecessors_of(const Sheet::Row& row) const {
        std::set<std::uint32_t> found;
        const auto split_unless_known = [&](const std::string& text, std::string_view separators) {
            return tasks_.contains(lower_case(text)) ? std::vector{text} : split_names(text, separators);
        };
        for (const std::string& part : split_unless_known(cell_of(row, "after"), ";\n")) {
            for (const std::string& name : split_unless_known(part, ",")) {
                const auto task = tasks_.find(lower_case(name));
                if (task == tasks_.end()) {
                    std::vector<std::string_view> known;
                    std::ranges::for_each(tasks_, [&](const auto& entry) { known.emplace_back(entry.first); });
                    fail_on_line(file_, row.line,
                                 fmt::format("'{}' comes after '{}', but there is no such task{}", cell_of(row, "task"),
                                             name, suggestion(lower_case(name), known)));
                }
                found.insert(task->second);
            }
        }
        return {found.begin(), found.end()};
    }

    std::vector<std::string> resources_in(const Sheet::Row& row) const {
        const std::string text = lower_case(cell_of(row, "needs"));
        return split_names(text == "-" || text == "none" || text == "n/a" ? "" : text, " \t\n;,");
    }

    std::vector<std::uint32_t> needs_of(const Sheet::Row& row) {
        std::set<std::uint32_t> found;
        for (const std::string& name : resources_in(row)) {
            const auto [entry, is_new] = resources_.try_emplace(name, resources_.size());
            if (is_new && name.size() == 1 && notice_.empty() &&
                lower_case(cell_of(row, "needs")).find(' ' + name) != std::string::npos) {
                notice_ = printable(fmt::format("{}:{}: spaces part resources, so '{}' in '{}' is one of its own",
                                                file_.name(), row.line, name, cell_of(row, "needs")));
            }
            if (is_new) {
                resource_objects_.push_back(add_object(name, "resource"));
                builder_.set_initial(is_free_.emplace_back(builder_.fact("free", {resource_objects_.back()})), 1);
            }
            found.insert(entry->second);
        }
        return {found.begin(), found.end()};
    }

    [[noreturn]] void refuse_cycle(const std::vector<std::uint32_t>& cycle) const {
        constexpr std::size_t max_named = 12;
        std::vector<std::string> names;
        names.reserve(cycle.size());
        for (const std::uint32_t at : cycle) {
            names.push_back(fmt::format("'{}' (line {})", cell_of(sheet_.rows[at], "task"), sheet_.rows[at].line));
        }
        std::string text;
        for (const std::string& name : abridged(std::move(names), max_named)) {
            text += name + " comes after ";
        }
        const Sheet::Row& first = sheet_.rows[cycle.front()];
        fail_on_line(file_, first.line,
                     fmt::format("the tasks wait in a circle: {}'{}'", text, cell_of(first, "task")));
    }

    // A step names the first resource that it needs, by which controllers choose their work and the page its lanes.
    model::ObjectId agent_of(const Sheet::Row& row) {
        const std::vector<std::string> names = resources_in(row);
        if (names.empty() && !anyone_) {
            anyone_ = add_object("anyone", "resource");
        }
        return names.empty() ? *anyone_ : resource_objects_[resources_.at(names.front())];
    }

    void add_step(Time start, std::uint32_t at, const Operation& operation) {
        const auto is_done = [this](std::uint32_t task) { return builder_.fact("done", {model::ObjectId(task)}); };
        model::TaskBuilder::Step step{
            "do", {agent_of(sheet_.rows[at]), model::ObjectId(at)}, start, operation.duration};
        for (const std::uint32_t earlier : operation.after) {
            step.at_start.push_back(model::Condition::literal(is_done(earlier), true));
        }
        std::ranges::for_each(operation.needs, [&](std::uint32_t resource) { hold(is_free_[resource], step); });
        step.end_effects.push_back({model::Change::add, is_done(at)});
        builder_.add_goal(model::Condition::literal(is_done(at), true));
        builder_.add_step(step);
    }

    const SourceText& file_;
    Sheet sheet_;
    model::TaskBuilder builder_;
    std::map<std::string, std::uint32_t> tasks_;  // These two tables are by the names in lower case.
    std::map<std::string, std::uint32_t> resources_;
    std::vector<model::ObjectId> resource_objects_;
    std::vector<model::Variable> is_free_;
    std::optional<model::ObjectId> anyone_;
    bool has_decimal_commas_ = false;
    std::string notice_;
    std::map<std::string, std::size_t> words_;  // How often each word has been asked for.
};

}  // namespace

bool looks_like_task_list(const SourceText& file) {
    const std::optional<Sheet> sheet = find_headings(file);
    // One known word alone may be part of a job shop's comment, such as "# machine, duration".
    return sheet && (sheet->known_count() > 1 || !looks_like_job_shop(file));
}

model::Task read_task_list(const SourceText& file) {
    return ListLowering(file).run();
}

// A spreadsheet that parts cells by semicolons expects decimal commas.
std::string with_times(const SourceText& file, const std::map<std::size_t, model::Interval>& by_row) {
    Sheet sheet = read_sheet(file);
    for (const char* name : {"start", "end"}) {
        if (!sheet.has(name)) {
            sheet.headings.emplace_back(name);
        }
    }
    std::string text;
    const auto write = [&](const Cells& cells) {
        for (const std::string& cell : cells) {
            text += (&cell == cells.data() ? "" : std::string(1, sheet.separator)) + csv_text_cell(cell);
        }
        text += '\n';
    };
    const auto number = [&](Time time) {
        std::string digits = time.text();
        std::ranges::replace(digits, '.', sheet.separator == ';' ? ',' : '.');
        return digits;
    };
    write(sheet.headings);
    for (std::size_t at = 0; at < sheet.rows.size(); ++at) {
        Cells& cells = sheet.rows[at].cells;
        cells.resize(sheet.headings.size());
        const auto found = by_row.find(at);
        cells[sheet.column("start")] = found != by_row.end() ? number(found->second.start) : "";
        cells[sheet.column("end")] = found != by_row.end() ? number(found->second.end()) : "";
        write(cells);
    }
    return text;
}

}  // namespace leeway::formats
