#include "leeway/dispatcher/trace/lines.h"

#include <fmt/core.h>

#include <array>
#include <charconv>

#include "leeway/dispatcher/trace/record.h"
#include "leeway/support/errors.h"
#include "leeway/support/files.h"

namespace leeway::trace {
namespace {

constexpr std::string_view seal_opening = R"(,"crc":")";
constexpr std::string_view seal_closing = R"("})";
constexpr std::size_t seal_digits = 8;
constexpr std::size_t seal_length = seal_opening.size() + seal_digits + seal_closing.size();
constexpr std::size_t block_bytes = std::size_t{1} << 18U;
constexpr std::string_view white_space = " \t\r\n";

// The CRC-32 remainder of each byte, for the reflected polynomial of zlib and Ethernet.
constexpr auto crc_table = [] {
    std::array<std::uint32_t, 256> table{};
    std::uint32_t byte = 0;
    for (std::uint32_t& remainder : table) {
        remainder = byte++;
        for (int bit = 0; bit < 8; ++bit) {
            remainder = (remainder >> 1U) ^ ((remainder & 1U) * 0xEDB88320U);
        }
    }
    return table;
}();

// Computes zlib's `crc32(previous, bytes)`.
std::uint32_t continue_checksum(std::uint32_t previous, std::string_view bytes) {
    std::uint32_t remainder = ~previous;
    for (const char byte : bytes) {
        remainder = crc_table[(remainder ^ static_cast<unsigned char>(byte)) & 0xFFU] ^ (remainder >> 8U);
    }
    return ~remainder;
}

// Returns the checksum that the line ends with, if it has one.
std::optional<std::uint32_t> seal_of(std::string_view line) {
    if (line.size() <= seal_length || !line.ends_with(seal_closing) ||
        !line.substr(line.size() - seal_length).starts_with(seal_opening)) {
        return std::nullopt;
    }
    const char* last = &line[line.size() - seal_closing.size()];
    std::uint32_t checksum = 0;
    return std::from_chars(last - seal_digits, last, checksum, 16).ptr == last ? std::optional(checksum) : std::nullopt;
}

bool is_sound(std::string_view line, std::uint32_t previous) {
    const std::optional<std::uint32_t> seal = seal_of(line);
    return seal && *seal == continue_checksum(previous, line.substr(0, line.size() - seal_length));
}

}  // namespace

std::uint32_t append_sealed(std::string& lines, std::string_view object, std::uint32_t previous) {
    object.remove_suffix(1);
    const std::uint32_t checksum = continue_checksum(previous, object);
    // Not fmt::format_to, which Clang 18 and later cannot link against fmt 9.
    lines.append(object).append(seal_opening).append(fmt::format("{:08x}", checksum)).append(seal_closing) += '\n';
    return checksum;
}

std::optional<std::uint32_t> check_seal(std::string_view line, std::uint32_t previous) {
    return is_sound(line, previous) ? seal_of(line) : std::nullopt;
}

std::string line_ending_of(std::uint32_t checksum) {
    return fmt::format("{}{:08x}{}\n", seal_opening, checksum, seal_closing);
}

LineReader::LineReader(Storage& storage) : storage_(&storage) {
    read_block();
    cursor_ = buffer_.starts_with("\xEF\xBB\xBF") ? 3 : 0;
    require_known_format();
}

// The version is checked before any checksum, since a later format may use another kind of checksum.
void LineReader::require_known_format() {
    const std::size_t first = std::min(buffer_.find_first_not_of(white_space, cursor_), buffer_.size());
    const std::string_view text = std::string_view(buffer_).substr(first);
    if (header_opening.starts_with(text)) {
        return;  // Nothing but a torn header.
    }
    std::int64_t format = 0;
    if (text.starts_with(header_opening)) {
        std::from_chars(&text[header_opening.size()], text.data() + text.size(), format);
    }
    if (const std::string_view start = text.substr(0, 200);
        format < 1 && start.starts_with('{') && start.find(R"("header")") != std::string_view::npos) {
        throw InputError(storage_->name() +
                         ":1: a tool has rewritten this trace's JSON, so its checksums cannot be checked; use the file "
                         "as Leeway wrote it");
    }
    if (format < 1) {
        throw InputError(storage_->name() + ":1: this is no trace of Leeway's: it does not begin with a header");
    }
    if (format > format_version) {
        throw InputError(
            fmt::format("{}:1: this trace has format {}, and needs a newer Leeway; this one reads up to {}",
                        storage_->name(), format, format_version));
    }
}

// Drops the bytes before the cursor, and reads another block. Returns whether there was more to read.
bool LineReader::read_block() {
    buffer_.erase(0, cursor_);
    buffer_offset_ += std::exchange(cursor_, 0);
    const std::size_t kept = buffer_.size();
    if (kept > max_file_bytes) {
        throw InputError(fmt::format("{}:{}: the line is longer than the limit of {} MiB", storage_->name(),
                                     line_number_ + 1, max_file_bytes >> 20U));
    }
    buffer_.resize(kept + block_bytes);
    buffer_.resize(kept + storage_->read(buffer_offset_ + kept, std::span(buffer_).subspan(kept)));
    return buffer_.size() > kept;
}

std::optional<LineReader::Line> LineReader::next_nonblank() {
    for (;;) {
        std::size_t end = buffer_.find('\n', cursor_);
        for (std::size_t searched = buffer_.size() - cursor_; end == std::string::npos && read_block();) {
            end = buffer_.find('\n', std::exchange(searched, buffer_.size()));
        }
        if (cursor_ == buffer_.size()) {
            return std::nullopt;
        }
        const std::size_t begin = std::exchange(cursor_, std::min(end, buffer_.size() - 1) + 1);
        const std::string_view text = std::string_view(buffer_).substr(begin, cursor_ - begin);
        ++line_number_;
        if (const std::size_t first = text.find_first_not_of(white_space); first != std::string_view::npos) {
            return Line{text.substr(first, text.find_last_not_of(white_space) + 1 - first),
                        buffer_offset_ + begin + first, end != std::string::npos};
        }
    }
}

std::optional<std::string_view> LineReader::next() {
    const std::optional<Line> line = next_nonblank();
    if (!line) {
        return std::nullopt;
    }
    if (!is_sound(line->text, tail_.checksum)) {
        return take_broken(*line);
    }
    tail_ = {buffer_offset_ + cursor_, *seal_of(line->text), !line->has_end};
    return line->text;
}

// Tells a torn last record from damage. A crash leaves part of a record, or zeros in it, and nothing after it. A whole
// record with a wrong checksum may have been acted on, so it is damage even at the end.
std::optional<std::string_view> LineReader::take_broken(const Line& line) {
    const std::size_t number = line_number_;
    last_line_ = line.text;
    const std::string_view text = last_line_;
    const std::size_t seal = text.find(seal_opening);
    const std::string_view whole = text.substr(0, seal == std::string_view::npos ? 0 : seal + seal_length);
    const bool begins_soundly = is_sound(whole, tail_.checksum);
    const bool looks_whole = seal_of(text) || (line.has_end && (text.ends_with('}') || !whole.empty()));
    const bool is_torn = text.find('\0') != std::string_view::npos || !looks_whole;
    if (!is_torn || next_nonblank()) {
        throw InputError(fmt::format(
            "{}:{}: the trace is damaged at byte {}: {}", storage_->name(), number, line.offset,
            seal_of(text) ? "the checksum does not fit, so this record was changed or one before it is missing"
                          : "this line is no whole record"));
    }
    line_number_ = number;
    if (begins_soundly) {
        tail_ = {line.offset + whole.size(), *seal_of(whole), true, text.size() - whole.size()};
        return whole;
    }
    tail_.torn_bytes = text.size();
    return std::nullopt;
}

std::string LineReader::position() const {
    return fmt::format("{}:{}", storage_->name(), line_number_);
}

void LineReader::skip_to(const Tail& tail, std::size_t line_number) {
    buffer_.clear();
    buffer_offset_ = tail.length;
    cursor_ = 0;
    line_number_ = line_number;
    tail_ = tail;
}

}  // namespace leeway::trace
