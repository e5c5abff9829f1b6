#include "leeway/dispatcher/sockets/line_splitter.h"

#include <utility>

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

}  // namespace leeway::dispatcher
