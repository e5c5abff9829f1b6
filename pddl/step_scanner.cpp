#include "leeway/pddl/step_scanner.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "leeway/pddl/syntax.h"

namespace leeway::pddl {
namespace {

bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

constexpr auto word_enders = [] {
    std::array<bool, 256> enders{};
    std::fill_n(enders.begin(), ' ' + 1, true);
    for (const char c : std::string_view("()[]:;")) {
        enders.at(static_cast<unsigned char>(c)) = true;
    }
    return enders;
}();

// Generous, so that "1,5: (...)" and "-1: (...)" are errors and not chatter.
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

StepScanner::StepScanner(const SourceText& source, std::string_view lowered, const Domain& domain,
                         std::string_view line)
    : source_(source), lowered_(lowered), domain_(domain), rest_(line) {}

bool StepScanner::at_end() {
    while (!rest_.empty() && is_blank(rest_.front())) {
        rest_.remove_prefix(1);
    }
    return rest_.empty() || rest_.front() == ';';
}

bool StepScanner::take(char c) {
    const bool found = !at_end() && rest_.front() == c;
    rest_.remove_prefix(found ? 1 : 0);
    return found;
}

std::string_view StepScanner::take_word() {
    at_end();
    const std::string_view word(rest_.begin(), std::ranges::find_if(rest_, [](char c) {
                                    return word_enders.at(static_cast<unsigned char>(c));
                                }));
    rest_.remove_prefix(word.size());
    return word;
}

bool StepScanner::looks_like_step(const Problem& problem) const {
    StepScanner probe = *this;
    if (probe.take('(')) {
        // OPTIC prints "(G)" when its search meets the goal.
        const std::string_view name = probe.take_word();
        return domain_.actions.find(name).valid() || (name != "g" && !probe.goes_on_as_remark_on(name));
    }
    const std::string_view first = probe.take_word();
    if (looks_like_number(first)) {
        return probe.take(':') || probe.take('(') || domain_.actions.find(probe.take_word()).valid();
    }
    const std::string_view second = probe.take_word();
    if (first == "step" && looks_like_number(second) && probe.take(':')) {
        return true;
    }
    if (const ActionId action = domain_.actions.find(first); action.valid()) {
        const bool is_bare_name = second.empty() && (probe.at_end() || probe.take('('));
        return problem.objects.find(second).valid() || (is_bare_name && domain_.actions[action].parameters.empty());
    }
    return has_stamped_action();
}

// OPTIC's "(energy rover) has a finite lower bound".
bool StepScanner::goes_on_as_remark_on(std::string_view name) {
    while (!take_word().empty()) {
    }
    return domain_.functions.find(name).valid() && take(')') && !take_word().empty();
}

// A step whose time is garbled: "O.5: (drive ...". Chatter has several words before its colon, or, like POPF's
// "Pruning (drive ...", neither a colon nor a digit.
bool StepScanner::has_stamped_action() const {
    StepScanner probe = *this;
    const bool has_digit = probe.take_word().find_first_of("0123456789") != std::string_view::npos;
    return (probe.take(':') || has_digit) && probe.take('(') && domain_.actions.find(probe.take_word()).valid();
}

void StepScanner::scan(ScannedStep& step) {
    step.start = take_start();
    step.words.clear();
    at_end();
    const std::string_view opening = rest_;
    const bool parenthesised = take('(');
    for (std::string_view word = take_word(); !word.empty(); word = take_word()) {
        step.words.push_back(word);
    }
    if (step.words.empty()) {
        fail(rest_, "expected the name of an action");
    }
    if (parenthesised && !take(')')) {
        fail(opening, "a ')' is missing in the step that opens here");
    }
    if (!parenthesised && !step.start && take('(')) {  // Fast Downward's "move a b (1)" ends in a cost.
        if (const std::string_view cost = take_word(); !parse_number(cost) || !take(')')) {
            fail(step.words.front(), "expected a step, such as 0.000: (drive truck a b) [10.000]");
        }
    }
    step.duration = take_duration();
    if (!at_end() && rest_.front() != '(' && !is_digit(rest_.front())) {
        fail(rest_, "unexpected text after the step; a comment begins with ';'");
    }
}

std::optional<ScannedNumber> StepScanner::take_start() {
    StepScanner probe = *this;
    std::string_view word = probe.take_word();
    if (word == "step") {  // FF's "step 0:"
        word = probe.take_word();
    }
    if (probe.take(':')) {
        rest_ = probe.rest_;
        return number(word, "a start time");
    }
    if (looks_like_number(word)) {
        fail(probe.rest_, "expected ':' after the start time");
    }
    return std::nullopt;
}

// "[1.5]", or LPG's "[1.5])" and "[D:1.5; C:0.1]".
std::optional<ScannedNumber> StepScanner::take_duration() {
    if (!take('[')) {
        return std::nullopt;
    }
    std::string_view word = take_word();
    if (word == "d" && take(':')) {
        word = take_word();
        rest_.remove_prefix(std::min(rest_.find(']'), rest_.size()));
    }
    const ScannedNumber duration = number(word, "a duration");
    if (!take(']')) {
        fail(rest_, "expected ']' after the duration");
    }
    take(')');
    return duration;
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
