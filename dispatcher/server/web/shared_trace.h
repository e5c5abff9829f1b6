#pragma once

#include <memory>

#include "leeway/dispatcher/trace/storage.h"

namespace leeway::web {

// A trace in memory, which one thread writes and others read. It is for the page of a run that keeps no trace.
class SharedTrace final : public trace::Storage {
public:
    // The limit on all earlier parts together. They only serve a reader that has fallen behind.
    static constexpr std::size_t max_earlier_bytes = std::size_t{16} << 20U;

    SharedTrace();

    // Opens the present part for another thread. Like an open file, the result stays in that part.
    std::unique_ptr<Storage> open() const;

    std::size_t read(std::uint64_t offset, std::span<char> into) override;
    void append(std::string_view bytes) override;
    void sync() override {}
    void truncate(std::uint64_t length) override;
    void begin_part(std::string_view header, std::size_t part, std::size_t kept_parts) override;
    bool can_have_parts() const override { return true; }
    std::unique_ptr<Storage> open_part(std::size_t part) override;

private:
    struct Parts;

    SharedTrace(std::shared_ptr<Parts> parts, std::shared_ptr<std::string> bytes);

    std::shared_ptr<Parts> parts_;
    std::shared_ptr<std::string> bytes_;  // The mutex of `parts_` guards the pointer and the text.
};

}  // namespace leeway::web
