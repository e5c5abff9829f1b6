#pragma once

#include <memory>
#include <stdexcept>

#include "leeway/dispatcher/trace/storage.h"

namespace leeway::web {

// A read-only view of a trace that is still being written. It ends after the last complete line that `refresh` found.
class GrowingTrace final : public trace::Storage {
public:
    explicit GrowingTrace(std::unique_ptr<trace::Storage> source);

    void refresh();
    std::uint64_t size() const { return whole_bytes_; }

    std::size_t read(std::uint64_t offset, std::span<char> into) override;
    void append(std::string_view /*bytes*/) override { refuse_to_write(); }
    void sync() override {}
    void truncate(std::uint64_t /*length*/) override { refuse_to_write(); }

private:
    [[noreturn]] void refuse_to_write() const { throw std::logic_error(name() + ": is only being watched"); }

    std::unique_ptr<trace::Storage> source_;
    std::uint64_t whole_bytes_ = 0;
};

}  // namespace leeway::web
