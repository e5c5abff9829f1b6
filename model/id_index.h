#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

namespace leeway::model {

// Returns a hash of `value` together with what `hash` stands for. Begin with 0.
inline std::uint64_t hash_more(std::uint64_t hash, std::uint64_t value) {
    constexpr std::uint64_t golden_ratio = 0x9E3779B97F4A7C15;
    return ((hash ^ (hash >> 29U)) + value + 1) * golden_ratio;
}

// A flat hash table of ids, whose keys are stored elsewhere. Each slot keeps its key's hash, so that neither a
// collision nor growth has to fetch a key: in a large table, each fetch is a cache miss.
template <class IdType>
class IdIndex {
public:
    // Returns the id with this hash that `has_key` accepts, or an invalid id.
    template <class HasKey>
    IdType find(std::uint64_t hash, const HasKey& has_key) const {
        for (std::size_t at = tag_of(hash) & mask_; !slots_.empty() && slots_[at].id.valid(); at = (at + 1) & mask_) {
            if (slots_[at].tag == tag_of(hash) && has_key(slots_[at].id)) {
                return slots_[at].id;
            }
        }
        return {};
    }

    void add(std::uint64_t hash, IdType id) {
        if (2 * ++count_ > slots_.size()) {
            mask_ = std::max<std::size_t>(2 * slots_.size(), 16) - 1;
            for (const Slot slot : std::exchange(slots_, std::vector<Slot>(mask_ + 1))) {
                if (slot.id.valid()) {
                    place(slot);
                }
            }
        }
        place({id, tag_of(hash)});
    }

    // Removes an id that is in the table. The entries behind it are placed again, so that no search stops at the gap.
    void remove(std::uint64_t hash, IdType id) {
        std::size_t at = tag_of(hash) & mask_;
        while (slots_[at].id != id) {
            at = (at + 1) & mask_;
        }
        slots_[at] = {};
        --count_;
        for (at = (at + 1) & mask_; slots_[at].id.valid(); at = (at + 1) & mask_) {
            place(std::exchange(slots_[at], {}));
        }
    }

private:
    struct Slot {
        IdType id;
        std::uint32_t tag = 0;
    };

    static std::uint32_t tag_of(std::uint64_t hash) { return static_cast<std::uint32_t>(hash >> 32U); }

    void place(Slot slot) {
        std::size_t at = slot.tag & mask_;
        while (slots_[at].id.valid()) {
            at = (at + 1) & mask_;
        }
        slots_[at] = slot;
    }

    std::vector<Slot> slots_;  // The size is a power of two, and at most half is used.
    std::size_t mask_ = 0;
    std::size_t count_ = 0;
};

}  // namespace leeway::model
