#include "leeway/dispatcher/wire/line_splitter.h"

#include <utility>

#include "leeway/support/text.h"

namespace leeway::dispatcher {

void LineSplitter::take(std::string_view bytes, std::vector<LinkEvent>& events) {
    for (;;) {
        const std::size_t end = bytes.find('\n');
        const std::string_view piece = bytes.substr(0, end);
        if (!is_skipping_ && partial_.size() + piece.size() > max_line_bytes) {
            events.push_back({LinkEvent::Kind::overlong_line, connection_});
            partial_.clear();
            is_skipping_ = true;
        }
        if (!is_skipping_) {
            partial_ += piece;
        }
        if (end == std::string_view::npos) {
            return;
        }
        finish(events);
        bytes.remove_prefix(end + 1);
    }
}

void LineSplitter::finish(std::vector<LinkEvent>& events) {
    if (!partial_.empty()) {
        events.push_back({LinkEvent::Kind::line, connection_, std::exchange(partial_, {})});
    }
    is_skipping_ = false;
}

std::vector<std::string_view> cut_into_parts(std::string_view text) {
    std::vector<std::string_view> parts;
    do {
        std::size_t length = std::min(text.size(), max_line_bytes / 8);
        while (length < text.size() && continues_character(text[length])) {
            ++length;
        }
        parts.push_back(text.substr(0, length));
        text.remove_prefix(length);
    } while (!text.empty());
    return parts;
}

}  // namespace leeway::dispatcher
