#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "leeway/dispatcher/trace/storage.h"

// A trace as lines with checksums. Each checksum continues the one before, so a line that is lost, repeated or moved
// shows as surely as one that is changed.
namespace leeway::trace {

// The first bytes of a trace in any format. The format's version follows them.
inline constexpr std::string_view header_opening = R"({"type":"header","format":)";

// Appends the JSON object as a line, with its checksum (the seal) as the last field. Returns that checksum.
std::uint32_t append_sealed(std::string& lines, std::string_view object, std::uint32_t previous);
// Returns the checksum of a line that `append_sealed` has written after `previous`; nothing for any other line.
std::optional<std::uint32_t> check_seal(std::string_view line, std::uint32_t previous);
// Returns the bytes with which `append_sealed` ends a line that has this checksum.
std::string line_ending_of(std::uint32_t checksum);

// The end of a trace's intact part.
struct Tail {
    std::uint64_t length = 0;
    std::uint32_t checksum = 0;
    bool lacks_line_end = false;
    std::uint64_t torn_bytes = 0;  // The size of a partly written record after it.
};

class LineReader {
public:
    // Throws InputError unless the storage begins with the header of a known format.
    explicit LineReader(Storage& storage);

    // Returns the next intact line, which is valid until the next call. Throws InputError if the trace is damaged.
    std::optional<std::string_view> next();

    // Returns "file:line" for the last line read.
    std::string position() const;
    std::size_t line_number() const { return line_number_; }
    // Returns the end of the intact part that has been read so far.
    const Tail& tail() const { return tail_; }

    // Goes on after the line with this number and this end.
    void skip_to(const Tail& tail, std::size_t line_number);

private:
    struct Line {
        std::string_view text;  // Without the white space around it.
        std::uint64_t offset = 0;
        bool has_end = false;
    };

    bool read_block();
    void require_known_format();
    std::optional<Line> next_nonblank();
    std::optional<std::string_view> take_broken(const Line& line);

    Storage* storage_;
    std::string buffer_;
    std::uint64_t buffer_offset_ = 0;
    std::size_t cursor_ = 0;
    std::size_t line_number_ = 0;
    std::string last_line_;
    Tail tail_;
};

}  // namespace leeway::trace
