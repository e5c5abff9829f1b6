#include "leeway/dispatcher/server/web/shared_trace.h"

#include <algorithm>
#include <map>
#include <mutex>
#include <utility>

namespace leeway::web {

struct SharedTrace::Parts {
    std::mutex mutex;
    std::map<std::size_t, std::shared_ptr<std::string>> earlier;
    std::size_t earlier_bytes = 0;
};

SharedTrace::SharedTrace() : SharedTrace(std::make_shared<Parts>(), std::make_shared<std::string>()) {}

SharedTrace::SharedTrace(std::shared_ptr<Parts> parts, std::shared_ptr<std::string> bytes)
    : Storage("the run's record"), parts_(std::move(parts)), bytes_(std::move(bytes)) {}

std::unique_ptr<trace::Storage> SharedTrace::open() const {
    const std::scoped_lock lock(parts_->mutex);
    return std::unique_ptr<Storage>(new SharedTrace(parts_, bytes_));
}

std::unique_ptr<trace::Storage> SharedTrace::open_part(std::size_t part) {
    const std::scoped_lock lock(parts_->mutex);
    const auto found = parts_->earlier.find(part);
    return std::unique_ptr<Storage>(found == parts_->earlier.end() ? nullptr : new SharedTrace(parts_, found->second));
}

std::size_t SharedTrace::read(std::uint64_t offset, std::span<char> into) {
    const std::scoped_lock lock(parts_->mutex);
    return bytes_->copy(into.data(), into.size(), std::min<std::uint64_t>(offset, bytes_->size()));
}

void SharedTrace::append(std::string_view bytes) {
    const std::scoped_lock lock(parts_->mutex);
    *bytes_ += bytes;
}

void SharedTrace::truncate(std::uint64_t length) {
    const std::scoped_lock lock(parts_->mutex);
    bytes_->resize(length);
}

void SharedTrace::begin_part(std::string_view header, std::size_t part, std::size_t kept_parts) {
    auto next = std::make_shared<std::string>(header);
    const std::scoped_lock lock(parts_->mutex);
    auto& earlier = parts_->earlier;
    parts_->earlier_bytes += bytes_->size();
    earlier[part - 1] = std::exchange(bytes_, std::move(next));
    while (earlier.size() > kept_parts || parts_->earlier_bytes > max_earlier_bytes) {
        parts_->earlier_bytes -= earlier.begin()->second->size();
        earlier.erase(earlier.begin());
    }
}

}  // namespace leeway::web
