#include "leeway/dispatcher/server/web/growing_trace.h"

#include <algorithm>

namespace leeway::web {

GrowingTrace::GrowingTrace(std::unique_ptr<trace::Storage> source)
    : Storage(source->name()), source_(std::move(source)) {
    refresh();
}

void GrowingTrace::refresh() {
    std::string block(std::size_t{1} << 16U, '\0');
    std::uint64_t offset = whole_bytes_;
    while (const std::size_t size = source_->read(offset, block)) {
        if (const std::size_t end = block.rfind('\n', size - 1); end != std::string::npos) {
            whole_bytes_ = offset + end + 1;
        }
        offset += size;
    }
}

std::size_t GrowingTrace::read(std::uint64_t offset, std::span<char> into) {
    const std::uint64_t left = whole_bytes_ - std::min(offset, whole_bytes_);
    return source_->read(offset, into.first(std::min<std::uint64_t>(into.size(), left)));
}

}  // namespace leeway::web
