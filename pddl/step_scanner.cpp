#include "leeway/pddl/step_scanner.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "leeway/pddl/syntax.h"
#include "leeway/support/text.h"

namespace leeway::pddl {
namespace {

constexpr const char* expected_step = "expected a step, such as 0.000: (drive truck a b) [10.000]";

std::size_t count_leading_digits(std::string_view text) {
    return static_cast<std::size_t>(std::ranges::find_if_not(text, is_digit) - text.begin());
}

// Recognises "12: " and "12.5: ", as planners print them. Such a line is spared the probes for other layouts.
bool begins_with_plain_time(std::string_view text) {
    const std::size_t whole = count_leading_digits(text);
    text.remove_prefix(whole);
    if (text.starts_with('.')) {
        text.remove_prefix(1 + count_leading_digits(text.substr(1)));
    }
    return whole > 0 && text.size() > 1 && text[0] == ':' && text[1] == ' ';
}

// Recognises the characters that tables, spreadsheets and function calls put between words.
constexpr bool is_separator(char c) {
    return c == ',' || c == '|' || c == '"' || c == '`';
}

constexpr auto word_enders = [] {
    std::array<bool, 256> enders{};
    std::fill_n(enders.begin(), ' ' + 1, true);
    for (const char c : std::string_view("()[]:;")) {
        enders.at(static_cast<unsigned char>(c)) = true;
    }
    return enders;
}();

// A cursor in a line that has no unusual layout.
class PlainLine {
public:
    explicit PlainLine(std::string_view line) : next_(line.data()), end_(line.data() + line.size()) {}

    bool at_end() const { return next_ == end_; }
    // Takes the character, and the spaces after it.
    bool take(char c) {
        if (at_end() || *next_ != c) {
            return false;
        }
        ++next_;
        skip_spaces();
        return true;
    }

    // Takes a word, and the spaces after it.
    std::string_view take_word() {
        const char* const first = next_;
        while (!at_end() && is_in_word[static_cast<unsigned char>(*next_)]) {
            ++next_;
        }
        const std::string_view word(first, static_cast<std::size_t>(next_ - first));
        skip_spaces();
        return word;
    }

    // Takes digits, perhaps with a point. It stops before a digit that is finer than a tick, or that could overflow.
    std::optional<ScannedNumber> take_number() {
        std::int64_t units = 0;
        const char* const first = next_;
        for (; !at_end() && is_digit(*next_) && units < Time::max_units / 100; ++next_) {
            units = (units * 10) + (*next_ - '0');
        }
        if (next_ == first) {
            return std::nullopt;
        }
        std::int64_t ticks = units * Time::ticks_per_unit;
        std::int64_t place = Time::ticks_per_unit;
        if (!at_end() && *next_ == '.') {
            for (++next_; !at_end() && is_digit(*next_) && place > 1; ++next_) {
                place /= 10;
                ticks += place * (*next_ - '0');
            }
        }
        return ScannedNumber{Time::from_ticks(ticks), Time::from_ticks(place)};
    }

private:
    static constexpr auto is_in_word = [] {
        std::array<bool, 256> table{};
        for (std::size_t c = 0; c < table.size(); ++c) {
            table.at(c) = !word_enders.at(c) && !is_separator(static_cast<char>(c));
        }
        return table;
    }();

    void skip_spaces() {
        while (!at_end() && *next_ == ' ') {
            ++next_;
        }
    }

    const char* next_;
    const char* end_;
};

// Accepts malformed numbers too, so that "1,5: (...)" and "-1: (...)" are reported as errors and not skipped.
bool looks_like_number(std::string_view word) {
    const auto may_be_in_one = [](char c) { return is_digit(c) || (c >= '+' && c <= '.') || c == 'e'; };
    return std::ranges::all_of(word, may_be_in_one) && std::ranges::any_of(word, is_digit);
}

Time precision_of(std::string_view number) {
    const std::size_t point = number.find('.');
    const std::size_t mark = std::min(number.find('e'), number.size());
    int exponent = 0;
    std::from_chars(number.data() + std::min(mark + 1, number.size()), number.data() + number.size(), exponent);
    std::int64_t ticks = Time::ticks_per_unit;
    for (int places = (point < mark ? static_cast<int>(mark - point - 1) : 0) - exponent; places > 0; --places) {
        ticks = std::max<std::int64_t>(ticks / 10, 1);
    }
    return Time::from_ticks(ticks);
}

}  // namespace

StepScanner::StepScanner(const SourceText& source, std::string_view lowered, const Signature& domain,
                         const Objects& objects, std::string_view line)
    : source_(source), lowered_(lowered), domain_(domain), objects_(objects), rest_(line) {
    if (begins_with_plain_time(line)) {
        return;
    }
    const std::string_view first_cell = line.substr(0, line.find_first_not_of("0123456789.,+-e \t\""));
    has_semicolon_columns_ =
        line.substr(first_cell.size()).starts_with(';') && std::ranges::any_of(first_cell, is_digit);
}

bool StepScanner::at_end() {
    while (!rest_.empty() && (is_blank(rest_.front()) || is_separator(rest_.front()) ||
                              (has_semicolon_columns_ && rest_.front() == ';'))) {
        rest_.remove_prefix(1);
    }
    return rest_.empty() || rest_.front() == ';';
}

bool StepScanner::is_next(char c) {
    return !at_end() && rest_.front() == c;
}

bool StepScanner::take(char c) {
    const bool found = is_next(c);
    rest_.remove_prefix(found ? 1 : 0);
    return found;
}

bool StepScanner::take(std::string_view text) {
    const bool found = is_next(text.front()) && rest_.starts_with(text);
    rest_.remove_prefix(found ? text.size() : 0);
    return found;
}

// A separator ends the word, unless it is part of a declared name.
std::string_view StepScanner::take_word() {
    constexpr std::size_t longest_name_with_separator = 200;
    at_end();
    const auto is_ender = [](char c) { return word_enders.at(static_cast<unsigned char>(c)); };
    std::string_view word(rest_.begin(),
                          std::ranges::find_if(rest_, [&](char c) { return is_ender(c) || is_separator(c); }));
    if (word.size() < rest_.size() && is_separator(rest_[word.size()])) {
        const std::string_view ahead = rest_.substr(0, longest_name_with_separator);
        const std::string_view whole(ahead.begin(), std::ranges::find_if(ahead, is_ender));
        word = is_object(whole) || is_action(whole) ? whole : word;
    }
    rest_.remove_prefix(word.size());
    return word;
}

// A comma between digits stays in the word, so that "1,5" is refused and not read as two numbers.
std::string_view StepScanner::take_number_word() {
    std::string_view word = take_word();
    if (!word.empty() && is_digit(word.back()) && rest_.size() > 1 && rest_[0] == ',' && is_digit(rest_[1])) {
        const std::size_t more = 1 + take_word().size();
        word = {word.data(), word.size() + more};
    }
    return word;
}

bool StepScanner::names_action() const {
    for (StepScanner probe = *this; !probe.at_end();) {
        const std::string_view word = probe.take_word();
        if (is_action(word)) {
            return true;
        }
        probe.rest_.remove_prefix(word.empty() ? 1 : 0);
    }
    return false;
}

bool StepScanner::looks_like_step() const {
    if (begins_with_plain_time(rest_)) {
        return true;
    }
    StepScanner probe = *this;
    if (probe.take_list_opening()) {
        return !probe.take(']');
    }
    const bool has_bullet = probe.take_bullet();
    bool is_numbered = probe.take_ordinal().has_value();
    for (StepScanner ahead = probe;; probe.rest_ = ahead.rest_) {
        std::string_view word = ahead.take_number_word();
        if (word == "step") {
            word = ahead.take_number_word();
        }
        if (!looks_like_number(word)) {
            break;
        }
        is_numbered = true;
        if (ahead.take(':')) {
            // A log line or a title may begin with a time of day, or with a date.
            const bool is_clock = !ahead.rest_.empty() && is_digit(ahead.rest_.front());
            const bool is_date = std::ranges::count(word, '-') > 1 || std::ranges::count(word, '.') > 1;
            return !(is_clock || is_date) || ahead.names_action();
        }
    }
    if (probe.take('(')) {
        return has_bullet && !is_numbered ? probe.continues_as_bare_step(true)
                                          : is_numbered || probe.continues_as_parenthesised_step();
    }
    return probe.continues_as_bare_step(is_numbered) || has_garbled_start() || has_action_cell();
}

// Rejects other text in parentheses: OPTIC's "(G)" and "(energy rover) has a finite lower bound", and ENHSP's
// "(Pre Simplification) - |A|: 12".
bool StepScanner::continues_as_parenthesised_step() {
    const std::string_view name = take_word();
    if (is_action(name) || name == "g") {
        return is_action(name);
    }
    bool has_object = false;
    for (std::string_view word = take_word(); !word.empty(); word = take_word()) {
        has_object = has_object || is_object(word);
    }
    if (!take(')')) {
        return true;
    }
    const std::string_view next = take_word();
    const bool has_remark = !next.empty() && !looks_like_number(next);
    return !has_remark || (has_object && !domain_.functions.find(name).valid());
}

// Recognises "drive t a b" and "drive(t, a, b)", also with a misspelt action.
bool StepScanner::continues_as_bare_step(bool is_numbered) {
    const std::string_view name = take_word();
    const bool is_call = rest_.starts_with('(');
    const bool has_parenthesis = take('(');
    std::string_view word = take_word();
    if (const ActionId action = domain_.actions.find(name); action.valid()) {
        const bool stands_alone = has_parenthesis || parse_number(word) || (word.empty() && (at_end() || is_next('[')));
        return is_numbered || is_call || is_object(word) ||
               (stands_alone && domain_.actions[action].parameters.empty());
    }
    if (name.empty() || domain_.predicates.find(name).valid() || domain_.functions.find(name).valid()) {
        return false;
    }
    const bool has_objects = is_object(word);
    while (is_object(word)) {
        word = take_word();
    }
    take(')');
    if ((!word.empty() && !parse_number(word)) || !(at_end() || is_next('[') || is_next('('))) {
        return false;
    }
    const auto is_meant = [&](ActionId action) { return is_misspelling(name, domain_.actions[action].name); };
    return (has_objects && (is_call || is_numbered)) ||
           ((has_objects || is_numbered) && std::ranges::any_of(domain_.actions.ids().to_vector(), is_meant));
}

// Recognises a step whose time is garbled: "O.5: (drive ...". Other output has several words before its colon or, like
// POPF's "Pruning (drive ...", neither a colon nor a digit.
bool StepScanner::has_garbled_start() const {
    StepScanner probe = *this;
    const bool has_digit = std::ranges::any_of(probe.take_word(), is_digit);
    const bool has_colon = probe.take(':');
    const bool is_parenthesised = probe.take('(');
    return is_action(probe.take_word()) &&
           (is_parenthesised ? has_colon || has_digit : has_colon && has_digit && probe.rest_.starts_with('('));
}

// Recognises a table row whose start is garbled: "n/a,(drive t a b),10".
bool StepScanner::has_action_cell() const {
    const std::size_t open = rest_.find('(');
    const std::size_t close = rest_.find(')', open);
    if (open == 0 || close >= rest_.size() - 1 || rest_[open - 1] != rest_[close + 1] ||
        std::string_view(",;\t\"").find(rest_[open - 1]) == std::string_view::npos) {
        return false;
    }
    StepScanner probe = *this;
    probe.rest_.remove_prefix(open + 1);
    if (!is_action(probe.take_word())) {
        return false;
    }
    probe.rest_ = rest_.substr(close + 2);
    return looks_like_number(probe.take_word());
}

bool scan_plain_line(std::string_view text, ScannedStep& step) {
    PlainLine line(text);
    step.ordinal.reset();
    step.duration.reset();
    step.words.clear();
    step.start = line.take_number();
    if (!step.start || !line.take(':') || !line.take('(')) {
        return false;
    }
    for (std::string_view word = line.take_word(); !word.empty(); word = line.take_word()) {
        step.words.push_back(word);
    }
    if (step.words.empty() || !line.take(')')) {
        return false;
    }
    if (!line.take('[')) {
        return line.at_end();
    }
    step.duration = line.take_number();
    return step.duration && line.take(']') && line.at_end();
}

void StepScanner::scan(ScannedStep& step) {
    step.words.clear();
    const bool is_plain = begins_with_plain_time(rest_);
    is_in_list_ = is_in_list_ || (!is_plain && take_list_opening());
    if (is_in_list_) {
        scan_list_item(step);
        return;
    }
    step.ordinal.reset();
    if (!is_plain) {
        take_bullet();
        step.ordinal = take_ordinal();
    }
    step.start = take_start();
    take_action(step);
    step.duration = take_duration(step);
    if (at_end() || is_next('(')) {
        return;
    }
    StepScanner next = *this;
    if (!is_digit(rest_.front()) || !(next.take_ordinal() || (!next.take_word().empty() && next.take(':')))) {
        fail(rest_, "unexpected text after the step; a comment begins with ';'");
    }
}

bool StepScanner::take_bullet() {
    return take("- ") || take("* ") || take("\xE2\x80\xA2");
}

// Reads "3.", "3)" or "Step 3.", but not the "3." of "3.5" or of "3.: (drive ...".
std::optional<std::uint64_t> StepScanner::take_ordinal() {
    StepScanner probe = *this;
    probe.take("step ");
    probe.at_end();
    std::uint64_t ordinal = 0;
    const std::string_view digits = probe.rest_.substr(0, count_leading_digits(probe.rest_));
    const std::string_view after = probe.rest_.substr(digits.size());
    if (std::from_chars(digits.data(), digits.data() + digits.size(), ordinal).ec != std::errc() || after.size() < 2 ||
        (after[0] != '.' && after[0] != ')') || is_digit(after[1])) {
        return std::nullopt;
    }
    if (StepScanner timed = probe; looks_like_number(timed.take_word()) && timed.take(':')) {
        return std::nullopt;
    }
    rest_ = after.substr(1);
    return ordinal;
}

std::optional<ScannedNumber> StepScanner::take_start() {
    StepScanner probe = *this;
    std::string_view word = probe.take_number_word();
    const bool is_after_step = word == "step";  // FF's "step 0:"
    if (is_after_step) {
        word = probe.take_number_word();
    }
    const bool has_colon = probe.take(':');
    if (!has_colon && !looks_like_number(word) && (word.empty() || !has_action_cell())) {
        return std::nullopt;
    }
    rest_ = probe.rest_;
    ScannedNumber start = number(word, "a start time");
    start.is_bare = !has_colon || is_after_step;
    if (const std::string_view next = probe.take_word(); !next.empty() && parse_number(next) && !is_action(next)) {
        fail(next, "a second number before the action; write the start, then the action, then its duration");
    }
    return start;
}

void StepScanner::take_words(ScannedStep& step) {
    for (std::string_view word = take_word(); !word.empty(); word = take_word()) {
        step.words.push_back(word);
    }
}

// Reads "(drive t a b)", "drive(t, a, b)" or "drive t a b".
void StepScanner::take_action(ScannedStep& step) {
    at_end();
    const std::string_view opening = rest_;
    bool is_open = take('(');
    take_words(step);
    if (step.words.empty()) {
        fail(rest_, "expected the name of an action");
    }
    if (StepScanner probe = *this; !is_open && probe.take('(')) {
        const std::string_view cost = probe.take_word();  // Fast Downward appends a cost: "move a b (1)".
        const ActionId action = domain_.actions.find(step.words.front());
        const bool lacks_arguments =
            step.words.size() == 1 && action.valid() && !domain_.actions[action].parameters.empty();
        if (parse_number(cost) && !lacks_arguments && probe.take(')')) {
            rest_ = probe.rest_;
        } else if (step.words.size() == 1) {
            is_open = take('(');
            take_words(step);
        } else if (!step.start) {
            fail(step.words.front(), expected_step);
        }
    }
    if (is_open && !take(')')) {
        fail(opening, "a ')' is missing in the step that opens here");
    }
}

// Reads "[1.5]", LPG's "[1.5])" and "[D:1.5; C:0.1]", or a number in the last column.
std::optional<ScannedNumber> StepScanner::take_duration(ScannedStep& step) {
    if (take('[')) {
        std::string_view word = take_number_word();
        if (word == "d" && take(':')) {
            word = take_number_word();
            rest_.remove_prefix(std::min(rest_.find(']'), rest_.size()));
        }
        const ScannedNumber duration = number(word, "a duration");
        if (!take(']')) {
            fail(rest_, "expected ']' after the duration");
        }
        take(')');
        return duration;
    }
    StepScanner probe = *this;
    std::string_view word = probe.take_number_word();
    const ActionId action = domain_.actions.find(step.words.front());
    if (looks_like_number(word) && probe.at_end()) {
        rest_ = probe.rest_;
    } else if (action.valid() && step.words.size() == domain_.actions[action].parameters.size() + 2 &&
               looks_like_number(step.words.back()) && !is_object(step.words.back()) &&
               std::string_view(step.words.back().end(), rest_.begin()).find(')') == std::string_view::npos) {
        word = step.words.back();
        step.words.pop_back();
    } else {
        return std::nullopt;
    }
    ScannedNumber duration = number(word, "a duration");
    duration.is_bare = true;
    return duration;
}

// Reads the opening of unified-planning's "SequentialPlan([drive(t, a, b), rest])", or only the list.
bool StepScanner::take_list_opening() {
    StepScanner probe = *this;
    probe.take("plan:");
    const bool is_named = probe.take("sequentialplan(") || probe.take("timetriggeredplan(");
    if (!probe.take('[')) {
        return false;
    }
    StepScanner item = probe;
    if (!is_named && !item.take("(fraction(") && !(is_action(item.take_word()) && item.rest_.starts_with('('))) {
        return false;
    }
    rest_ = probe.rest_;
    return true;
}

// Reads "drive(t, a, b)", or "(Fraction(1, 2), drive(t, a, b), Fraction(10, 1))".
void StepScanner::scan_list_item(ScannedStep& step) {
    const bool is_timed = take('(');
    step.ordinal = std::nullopt;
    step.start = is_timed ? take_fraction() : std::nullopt;
    step.words.push_back(take_word());
    bool is_whole = !step.words.front().empty();
    if (rest_.starts_with('(') && take('(')) {
        take_words(step);
        is_whole = is_whole && take(')');
    }
    step.duration = is_timed ? take_fraction() : std::nullopt;
    if (!is_whole || (is_timed && !take(')')) || at_end()) {
        fail(rest_, "expected a list of steps like drive(truck, a, b), with a ']' at its end on the same line");
    }
    if (take(']')) {
        take(')');
        if (!at_end()) {
            fail(rest_, "unexpected text after the list of steps");
        }
    }
}

std::optional<ScannedNumber> StepScanner::take_fraction() {
    if (take("none")) {
        return std::nullopt;
    }
    const std::string_view opening = rest_;
    const std::optional<double> numerator = take("fraction(") ? parse_number(take_word()) : std::nullopt;
    const std::optional<double> denominator = parse_number(take_word());
    const std::optional<Time> value =
        numerator && denominator > 0.0 && take(')') ? Time::from_units(*numerator / *denominator) : std::nullopt;
    if (!value || *value < Time()) {
        fail(opening, fmt::format("expected a time from 0 to {}, such as Fraction(5, 2)", Time::max_units));
    }
    return ScannedNumber{*value, stn::one_tick};
}

ScannedNumber StepScanner::number(std::string_view word, std::string_view what) const {
    const std::optional<Time> value = Time::parse(word);
    if (!value || *value < Time()) {
        const bool has_comma = word.find(',') != std::string_view::npos;
        fail(word, fmt::format("expected {} from 0 to {}{}", what, Time::max_units,
                               has_comma ? ", with a point for its decimals" : ""));
    }
    return {*value, precision_of(word)};
}

void StepScanner::fail(std::string_view at, std::string_view message) const {
    source_.fail(static_cast<std::size_t>(at.data() - lowered_.data()), message);
}

}  // namespace leeway::pddl
