#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/dispatcher/wire/link.h"

namespace leeway::dispatcher {

// Room for a hello that lists 30,000 running actions.
inline constexpr std::size_t max_line_bytes = std::size_t{256} << 10U;

inline std::string overlong_complaint() {
    return "the line is longer than " + std::to_string(max_line_bytes) + " bytes";
}

// Splits a UTF-8 text into parts that each fit into a line, however they are escaped. Returns at least one part.
std::vector<std::string_view> cut_into_parts(std::string_view text);

// Cuts the bytes of one connection into lines, and never holds more than `max_line_bytes` of them.
class LineSplitter {
public:
    explicit LineSplitter(ConnectionId connection) : connection_(connection) {}

    // Adds an event for each complete line. An over-long line is reported once, when it passes the limit, and skipped.
    void take(std::string_view bytes, std::vector<LinkEvent>& events);
    // Emits the buffered line at the end of the stream, where a last line needs no line end.
    void finish(std::vector<LinkEvent>& events);

private:
    ConnectionId connection_;
    std::string partial_;
    bool is_skipping_ = false;
};

}  // namespace leeway::dispatcher
