#include "leeway/dispatcher/trace/snapshot_text.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>

#include "leeway/dispatcher/trace/lines.h"
#include "leeway/support/errors.h"
#include "leeway/support/json_document.h"
#include "leeway/support/text.h"

namespace leeway::trace {
namespace {

// The name of the last section, which is empty. It tells a whole snapshot from one that is cut off at a line's end.
constexpr std::string_view last_section = "end";
constexpr const char* misfit = "its values do not fit its format";

std::string opening_of(std::string_view section) {
    return fmt::format(R"({{"type":"{}","values":[)", section);
}

// Removes the first line from `lines`, and returns it without its end.
std::string_view take_line(std::string_view& lines) {
    const std::string_view line = lines.substr(0, lines.find('\n'));
    lines.remove_prefix(std::min(line.size() + 1, lines.size()));
    return line;
}

// A double gets the shortest digits that read back as the same value.
void append_number(std::string& text, auto value) {
    std::array<char, 32> digits;
    char* end = std::to_chars(digits.data(), digits.data() + digits.size() - 1, value).ptr;
    *end++ = ',';
    text.append(digits.data(), static_cast<std::size_t>(end - digits.data()));
}

}  // namespace

SnapshotEncoder::SnapshotEncoder(std::string_view header, std::span<const model::StepId> first_steps)
    : Archive(false, dispatcher::snapshot_version, first_steps), checksum_(append_sealed(lines_, header, 0)) {}

void SnapshotEncoder::section(std::string_view name) {
    seal_section();
    section_.assign(opening_of(name));
}

void SnapshotEncoder::seal_section() {
    if (section_.ends_with(',')) {
        section_.pop_back();
    }
    if (!section_.empty()) {
        checksum_ = append_sealed(lines_, section_.append("]}"), checksum_);
    }
}

void SnapshotEncoder::integer(std::int64_t& value) {
    append_number(section_, value);
}

// JSON has no numbers that are not finite, so those are texts.
void SnapshotEncoder::real(double& value) {
    if (std::isfinite(value)) {
        append_number(section_, value);
    } else {
        section_ += std::isnan(value) ? R"("nan",)" : (value > 0 ? R"("inf",)" : R"("-inf",)");
    }
}

void SnapshotEncoder::text(std::string& value) {
    append_json_quoted(section_, value);
    section_ += ',';
}

std::string SnapshotEncoder::finish() && {
    section(last_section);
    seal_section();
    return std::move(lines_);
}

SnapshotDecoder::SnapshotDecoder(std::string_view lines, std::int64_t format,
                                 std::span<const model::StepId> first_steps)
    : Archive(true, format, first_steps), lines_(lines) {
    require(lines.ends_with('\n'), "it is cut off");
    std::string_view line;
    std::optional<std::uint32_t> checksum = 0;
    for (std::size_t number = 1; !lines.empty(); ++number) {
        line = take_line(lines);
        checksum = check_seal(line, *checksum);
        if (!checksum) {
            throw InputError(fmt::format("it is damaged: the checksum of line {} does not fit", number));
        }
    }
    require(line.starts_with(opening_of(last_section)), "it is cut off");
    take_line(lines_);
}

void SnapshotDecoder::section(std::string_view name) {
    const std::string opening = opening_of(name);
    const std::string_view line = take_line(lines_);
    const std::size_t end = line.rfind(']');
    require(values_.empty() && line.starts_with(opening) && end != std::string_view::npos, misfit);
    values_ = line.substr(opening.size(), end - opening.size());
}

void SnapshotDecoder::skip_value(std::size_t length) {
    require(length == values_.size() || values_[length] == ',', misfit);
    values_.remove_prefix(std::min(length + 1, values_.size()));
}

template <class Number>
void SnapshotDecoder::take_number(Number& value) {
    const auto [end, error] = std::from_chars(values_.data(), values_.data() + values_.size(), value);
    require(error == std::errc(), misfit);
    skip_value(static_cast<std::size_t>(end - values_.data()));
}

void SnapshotDecoder::integer(std::int64_t& value) {
    take_number(value);
}

void SnapshotDecoder::real(double& value) {
    if (!values_.starts_with('"')) {
        take_number(value);
        return;
    }
    std::string word;
    text(word);
    require(word == "nan" || word == "inf" || word == "-inf", misfit);
    constexpr double infinity = std::numeric_limits<double>::infinity();
    value = word == "nan" ? std::numeric_limits<double>::quiet_NaN() : (word == "inf" ? infinity : -infinity);
}

void SnapshotDecoder::text(std::string& value) {
    require(values_.starts_with('"'), misfit);
    std::size_t end = 1;
    bool has_escape = false;
    for (; end < values_.size() && values_[end] != '"'; ++end) {
        if (values_[end] == '\\') {
            has_escape = true;
            ++end;
        }
    }
    require(end < values_.size(), misfit);
    if (has_escape) {
        const SourceText source("a text", std::string(values_.substr(0, end + 1)));
        value = JsonDocument(source).root().as_string();
    } else {
        value = values_.substr(1, end - 1);
    }
    skip_value(end + 1);
}

void SnapshotDecoder::finish() {
    section(last_section);
}

}  // namespace leeway::trace
