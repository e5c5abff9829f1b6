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
class SharedTrace final : public trace::MemoryStorage {
public:
    SharedTrace() : MemoryStorage("the run's record") {}

    std::size_t read(std::uint64_t offset, std::span<char> into) override {
        const std::scoped_lock lock(mutex_);
        return MemoryStorage::read(offset, into);
    }
    void append(std::string_view more) override {
        const std::scoped_lock lock(mutex_);
        MemoryStorage::append(more);
    }
    void truncate(std::uint64_t length) override {
        const std::scoped_lock lock(mutex_);
        MemoryStorage::truncate(length);
    }

private:
    std::mutex mutex_;
};

}  // namespace leeway::web
