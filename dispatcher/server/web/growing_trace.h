#pragma once

#include <memory>
#include <mutex>
#include <stdexcept>

#include "leeway/dispatcher/trace/storage.h"

namespace leeway::web {

// A read-only view of a trace that is still being written. It ends after the last complete line that `refresh` found.
class GrowingTrace final : public trace::Storage {
public:
    explicit GrowingTrace(std::shared_ptr<trace::Storage> source);

    void refresh();

    std::size_t read(std::uint64_t offset, std::span<char> into) override;
    void append(std::string_view /*bytes*/) override { refuse_to_write(); }
    void sync() override {}
    void truncate(std::uint64_t /*length*/) override { refuse_to_write(); }

private:
    [[noreturn]] void refuse_to_write() const { throw std::logic_error(name() + ": is only being watched"); }

    std::shared_ptr<trace::Storage> source_;
    std::uint64_t whole_bytes_ = 0;
};

// A trace in memory, which one thread writes and another reads.
class SharedTrace final : public trace::Storage {
public:
    SharedTrace() : Storage("the run's record"), memory_(name()) {}

    std::size_t read(std::uint64_t offset, std::span<char> into) override;
    void append(std::string_view bytes) override;
    void sync() override {}
    void truncate(std::uint64_t length) override;

private:
    std::mutex mutex_;
    trace::MemoryStorage memory_;
};

}  // namespace leeway::web
