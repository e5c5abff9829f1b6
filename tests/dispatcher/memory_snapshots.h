#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "leeway/dispatcher/trace/storage.h"
#include "leeway/support/errors.h"

namespace leeway::test {

// Snapshots in memory, where a test can look at them and damage them.
class MemorySnapshots final : public trace::SnapshotStore {
public:
    // Gives the storage a new store, which lives as long as the storage does.
    static MemorySnapshots& add_to(trace::Storage& storage) {
        auto store = std::make_unique<MemorySnapshots>();
        MemorySnapshots& added = *store;
        storage.set_snapshots(std::move(store));
        return added;
    }

    std::string name(std::size_t slot) const override { return "snapshot" + std::to_string(slot + 1); }
    std::optional<std::string> read(std::size_t slot, std::size_t max_bytes) override {
        return slots.at(slot) ? std::optional(slots.at(slot)->substr(0, max_bytes)) : std::nullopt;
    }
    void write(std::size_t slot, std::string bytes) override {
        if (is_full) {
            throw EnvironmentError("the disk is full");
        }
        bytes_written += bytes.size();
        slots.at(slot) = std::move(bytes);
        last_slot = slot;
    }
    void remove_all() override { slots = {}; }

    std::array<std::optional<std::string>, slot_count> slots;
    std::size_t last_slot = 0;
    std::size_t bytes_written = 0;
    bool is_full = false;
};

}  // namespace leeway::test
