// Turns the rows of another executive's log into attempts.

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "leeway/dispatcher/audit/log.h"
#include "leeway/dispatcher/audit/log_times.h"
#include "leeway/dispatcher/audit/rows.h"
#include "leeway/model/lookup.h"
#include "leeway/support/errors.h"
#include "leeway/support/sorting.h"
#include "leeway/support/text.h"

namespace leeway::audit {
namespace {

// The day counts that a spreadsheet shows for 2000 and 2100, if a date's cell is formatted as a number.
constexpr Seconds serial_of_2000 = 36526;
constexpr Seconds serial_of_2100 = 73051;

enum class Meaning : std::uint8_t { none, began, finished, failed, unknown };

Meaning meaning_of(const std::string& written) {
    const std::string word = lower_case(written);
    if (written.empty()) {
        return Meaning::none;
    }
    if (is_among(word, " start started begin began dispatch dispatched running executing under way ")) {
        return Meaning::began;
    }
    if (is_among(
            word,
            " end ended finish finished done complete completed success succeeded achieved ok true yes settled ")) {
        return Meaning::finished;
    }
    return is_among(word, " fail failed failure error aborted cancelled canceled timeout false no spoiled given up ")
               ? Meaning::failed
               : Meaning::unknown;
}

// Removes terminal colour codes and Markdown fences. Every line keeps its number.
SourceText without_decoration(const SourceText& source) {
    std::string text;
    std::string_view rest = source.text();
    while (!rest.empty()) {
        std::size_t length = 0;
        if (rest.starts_with("\x1B[")) {
            length = std::min(rest.find_first_not_of("0123456789;", 2), rest.size() - 1) + 1;
        } else if (rest.starts_with("```") && (text.empty() || text.back() == '\n')) {
            length = std::min(rest.find('\n'), rest.size());
        } else {
            text += rest.front();
        }
        rest.remove_prefix(std::max<std::size_t>(length, 1));
    }
    return {source.name(), std::move(text)};
}

Table read_rows(const SourceText& source, const model::Task& task) {
    if (source.text().find_first_not_of(" \t\n") == std::string::npos) {
        throw InputError(source.name() + ": the log is empty");
    }
    if (std::optional<Table> table = read_json_rows(source)) {
        return std::move(*table);
    }
    return has_stamped_step(source.text()) ? read_plan_rows(source, task) : read_csv_rows(source);
}

// Prefixes each time of day with the date from the row's date column. A date column may also hold the time itself.
void join_date_and_times(Row& row) {
    const auto join = [&](Column time, const std::string& day) {
        const std::optional<WrittenDate> written = day.empty() ? std::nullopt : read_written_date(row[time]);
        row[time] = written && !written->has_day() ? day + ' ' + row[time] : row[time];
    };
    row[Column::date] = row[Column::date].empty() ? row[Column::start_date] : row[Column::date];
    join(Column::start, row[Column::start_date].empty() ? row[Column::date] : row[Column::start_date]);
    join(Column::end, row[Column::end_date].empty() ? row[Column::date] : row[Column::end_date]);
    join(Column::time, row[Column::date]);
    for (const auto& [time, day] : {std::pair(Column::start, Column::start_date), {Column::end, Column::end_date}}) {
        const std::optional<WrittenDate> written = read_written_date(row[day]);
        if (row[time].empty() && written && written->time_of_day) {
            row[time] = row[day];
        }
    }
}

bool is_newest_first(const Table& table, LogTimes times) {
    const auto is_event = [](const Row& row) { return row[Column::start].empty() && !row[Column::time].empty(); };
    if (table.rows.empty() || !is_event(table.rows.front()) || !is_event(table.rows.back())) {
        return false;
    }
    const Seconds first = times.instant(table.rows.front().line, table.rows.front()[Column::time]);
    const Seconds last = times.instant(table.rows.back().line, table.rows.back()[Column::time]);
    return first > last && !(times.has_no_dates() && first - last > day_seconds / 2);
}

class LogBuilder {
public:
    LogBuilder(const std::string& name, const model::Task& task, const Table& table, LogTimes times)
        : task_(task),
          is_sheet_(table.separator != 0),
          times_(std::move(times)),
          log_{.name = name, .notices = table.notices} {}

    void add(const Row& row) {
        const bool has_end = !row[Column::end].empty() || !row[Column::duration].empty();
        const std::string& event_word = row[Column::event].empty() ? row[Column::outcome] : row[Column::event];
        const Meaning event = meaning_of(event_word);
        if (!row[Column::start].empty() && !is_units_or_totals(row)) {
            add_interval(row, Column::start);
        } else if (!row[Column::time].empty() && event != Meaning::unknown &&
                   (event == Meaning::began || (event != Meaning::none && !has_end) || open_.contains(key_of(row)))) {
            add_event(row, event);
        } else if (!row[Column::time].empty() && has_end && row[Column::event].empty()) {
            add_interval(row, Column::time);
        } else if (!row[Column::action].empty() && !row[Column::end].empty() && names_action(row)) {
            fail(row, "this row has an end, but no start");
        } else {
            if (event == Meaning::unknown && names_action(row)) {
                unknown_event_ = fmt::format("; '{}' in line {} is not known as a start", event_word, row.line);
            }
            first_skipped_line_ = skipped_rows_++ == 0 ? row.line : first_skipped_line_;
        }
    }

    Log finish(const LogOptions& options) && {
        if (entries_.empty()) {
            throw InputError(log_.name + ": the log has no action with a start" + printable(unknown_event_));
        }
        if (skipped_rows_ > 0) {
            notice(first_skipped_line_, "passed over " + counted(skipped_rows_, "row") +
                                            " with no start or end of an action, from this one on");
        }
        if (times_.has_no_dates()) {
            carry_past_midnight();
        }
        const Seconds origin = find_origin(options);
        const auto in_plan_time = [&](Seconds instant, std::uint32_t line) {
            const std::optional<Time> time = Time::from_units(static_cast<double>((instant - origin) / options.unit));
            if (!time || *time < Time()) {
                fail_at(log_.name, line,
                        time ? "this time is before the origin" : "this time is beyond the limit of 10^12; see --unit");
            }
            return *time;
        };
        for (Entry& entry : entries_) {
            LoggedAction& action = log_.actions.emplace_back(std::move(entry.action));
            action.start = in_plan_time(entry.start, action.line);
            action.end = entry.end ? std::optional(in_plan_time(*entry.end, action.line)) : std::nullopt;
        }
        stable_sort_by(log_.actions, &LoggedAction::start);
        if (const LoggedAction* open = log_.first_open()) {
            notice(open->line, open->name + " has no end, and so counts as still under way");
        }
        return std::move(log_);
    }

private:
    struct Entry {
        LoggedAction action;
        Seconds start = 0;
        std::optional<Seconds> end;
        bool awaits_answer = false;
    };

    [[noreturn]] void fail(const Row& row, std::string_view message) const { fail_at(log_.name, row.line, message); }

    void notice(std::uint32_t line, std::string_view message) {
        log_.notices.push_back(fmt::format("{}:{}: {}", log_.name, line, message));
    }

    // Returns the action and its arguments, separated by spaces. Also accepts the form "drive(t, a, b)".
    static std::string words_of(const Row& row) {
        std::string words = row[Column::action] + ' ' + row[Column::arguments];
        std::ranges::replace_if(
            words, [](char c) { return std::string_view("(),'\"\t\n").find(c) != std::string_view::npos; }, ' ');
        return words;
    }

    bool names_action(const Row& row) const {
        const std::string words = lower_case(words_of(row));
        const std::size_t first = std::min(words.find_first_not_of(' '), words.size());
        return task_.domain.actions.find(words.substr(first, words.find(' ', first) - first)).valid();
    }

    // Returns whether the row is a spreadsheet's row of units or of totals.
    bool is_units_or_totals(const Row& row) const {
        constexpr std::string_view labels = " total totals sum subtotal average mean summe gesamt ";
        return !names_action(row) && (row[Column::start].find_first_of("0123456789") == std::string::npos ||
                                      is_among(lower_case(row[Column::action]), labels));
    }

    std::string name_of(const Row& row) const {
        if (row[Column::action].empty()) {
            fail(row, "this row names no action");
        }
        try {
            return model::find_action(task_.domain, task_.objects, words_of(row)).name;
        } catch (const InputError& error) {
            fail(row, error.what());
        }
    }

    std::string key_of(const Row& row) const {
        return !row[Column::id].empty() || row[Column::action].empty() ? '#' + row[Column::id] : name_of(row);
    }

    Entry begin_entry(const Row& row, Seconds start) const { return {{.name = name_of(row), .line = row.line}, start}; }

    void set_end(const Row& row, Entry& entry, Seconds end, Meaning outcome) const {
        // An end with no date of its own may lie past midnight.
        if ((times_.has_no_dates() || (!row[Column::date].empty() && row[Column::end_date].empty())) &&
            entry.start - end > day_seconds / 2) {
            end += day_seconds;
        }
        if (end < entry.start) {
            fail(row, "this ends before it starts; if that column holds durations, head it 'duration'");
        }
        entry.end = end;
        entry.action.has_failed = outcome == Meaning::failed;
    }

    void add_interval(const Row& row, Column start) {
        const Meaning outcome = meaning_of(row[Column::outcome]);
        if (outcome == Meaning::unknown) {
            fail(row, fmt::format("'{}' is no outcome: write finished, failed or running", row[Column::outcome]));
        }
        Entry entry = begin_entry(row, times_.instant(row, start));
        if (!row[Column::end].empty()) {
            set_end(row, entry, times_.instant(row, Column::end), outcome);
        } else if (!row[Column::duration].empty()) {
            set_end(row, entry, entry.start + times_.duration(row, entry.start), outcome);
        } else if (outcome == Meaning::failed || !is_durative(entry.action)) {
            set_end(row, entry, entry.start, outcome);
        }
        entries_.push_back(std::move(entry));
    }

    bool is_durative(const LoggedAction& action) const {
        return task_.domain.actions[task_.domain.actions.find(action.action_name())].durative;
    }

    // Adds a start or an end. A start after a dispatch of the same attempt is only the controller's answer.
    void add_event(const Row& row, Meaning event) {
        const std::string key = key_of(row);
        const Seconds time = times_.instant(row, Column::time);
        const auto open = open_.lower_bound(key);
        const bool is_open = open != open_.end() && open->first == key;
        const bool is_dispatch = lower_case(row[Column::event] + row[Column::outcome]).starts_with("dispatch");
        const bool is_answer =
            is_open &&
            (key.starts_with('#') || (!is_dispatch && std::exchange(entries_[open->second].awaits_answer, false)));
        if (event == Meaning::began && !is_answer) {
            open_.emplace(key, entries_.size());
            entries_.push_back(begin_entry(row, time));
            entries_.back().awaits_answer = is_dispatch;
        } else if (!is_open) {
            fail(row, "this ends an action that has not started" + unknown_event_);
        } else if (event != Meaning::began) {
            const bool has_failed = meaning_of(row[Column::outcome]) == Meaning::failed;
            set_end(row, entries_[open->second], time, has_failed ? Meaning::failed : event);
            open_.erase(open);
        }
    }

    // Handles a log without dates that may run past midnight: the log is taken to begin after its longest pause.
    void carry_past_midnight() {
        std::ranges::stable_sort(entries_, {}, &Entry::start);
        std::size_t first = 0;
        Seconds longest = entries_.front().start + day_seconds - entries_.back().start;
        for (std::size_t at = 1; at < entries_.size() && entries_.back().start < day_seconds; ++at) {
            const Seconds pause = entries_[at].start - entries_[at - 1].start;
            first = pause > longest ? at : first;
            longest = std::max(longest, pause);
        }
        for (Entry& entry : std::span(entries_).first(first)) {
            entry.start += day_seconds;
            entry.end = entry.end ? std::optional(*entry.end + day_seconds) : std::nullopt;
        }
        if (first > 0) {
            notice(entries_[first].action.line, "taking the log to begin here, and to run past midnight");
        }
    }

    Seconds find_origin(const LogOptions& options) {
        if (options.origin) {
            return times_.instant(0, *options.origin);
        }
        const Entry& first = *std::ranges::min_element(entries_, {}, &Entry::start);
        if (is_sheet_ && times_.counts_numbers() && first.start >= serial_of_2000 && first.start < serial_of_2100) {
            fail_at(log_.name, first.action.line,
                    "the first start looks like a spreadsheet's count of days; format the cells as dates, or give "
                    "--origin");
        }
        if (times_.counts_numbers() && first.start < max_plain_start) {
            return 0;
        }
        if (!task_.literal_times.empty()) {
            notice(first.action.line,
                   "taking this first start to be plan time 0, from which the problem's timed literals count; "
                   "--origin can say otherwise");
        }
        return first.start;
    }

    const model::Task& task_;
    bool is_sheet_;
    LogTimes times_;
    Log log_;
    std::vector<Entry> entries_;
    std::multimap<std::string, std::size_t> open_;  // The entries that have not ended, by id or by name.
    std::string unknown_event_;  // A suffix for error messages, if a row was skipped for an unknown event.
    std::size_t skipped_rows_ = 0;
    std::uint32_t first_skipped_line_ = 0;
};

}  // namespace

Log read_log(const SourceText& source, const model::Task& task, const LogOptions& options) {
    Table table = read_rows(without_decoration(source), task);
    std::ranges::for_each(table.rows, join_date_and_times);
    const LogTimes times(source.name(), table, options.origin);
    if (is_newest_first(table, times)) {
        std::ranges::reverse(table.rows);
    }
    LogBuilder builder(source.name(), task, table, times);
    for (const Row& row : table.rows) {
        builder.add(row);
    }
    return std::move(builder).finish(options);
}

}  // namespace leeway::audit
