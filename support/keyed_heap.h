#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "leeway/support/id.h"

namespace leeway {

// A min-heap of ids, ordered by key and then by id. An id occurs at most once, and can be updated or erased.
template <class IdType, class Key>
class KeyedHeap {
public:
    using Entry = std::pair<Key, IdType>;

    explicit KeyedHeap(std::size_t id_count = 0) : places_(id_count, absent) {}

    // Makes room for more ids.
    void resize(std::size_t id_count) { places_.resize(id_count, absent); }

    bool empty() const { return entries_.empty(); }
    const Entry& top() const { return entries_.front(); }
    std::optional<Key> key_of(IdType id) const {
        return places_[id] == absent ? std::nullopt : std::optional(entries_[places_[id]].first);
    }

    void set(IdType id, Key key) {
        if (places_[id] == absent) {
            entries_.emplace_back();
            sift(entries_.size() - 1, {key, id});
        } else if (entries_[places_[id]].first != key) {
            sift(places_[id], {key, id});
        }
    }

    void erase(IdType id) {
        const std::size_t place = std::exchange(places_[id], absent);
        if (place == absent) {
            return;
        }
        const Entry last = entries_.back();
        entries_.pop_back();
        if (place < entries_.size()) {
            sift(place, last);
        }
    }

    // Visits the entries whose key is below `limit`, in no particular order, in time linear in their number.
    template <class Visit>
    void for_each_below(Key limit, const Visit& visit, std::size_t place = 0) const {
        if (place < entries_.size() && entries_[place].first < limit) {
            visit(entries_[place]);
            for_each_below(limit, visit, (2 * place) + 1);
            for_each_below(limit, visit, (2 * place) + 2);
        }
    }

private:
    static constexpr std::uint32_t absent = UINT32_MAX;

    // Sifts the hole up or down to where the entry belongs, and stores the entry there.
    void sift(std::size_t hole, Entry entry) {
        while (hole > 0 && entry < entries_[(hole - 1) / 2]) {
            put(hole, entries_[(hole - 1) / 2]);
            hole = (hole - 1) / 2;
        }
        for (std::size_t child = (2 * hole) + 1; child < entries_.size(); child = (2 * hole) + 1) {
            child += child + 1 < entries_.size() && entries_[child + 1] < entries_[child] ? 1U : 0U;
            if (entry < entries_[child]) {
                break;
            }
            put(std::exchange(hole, child), entries_[child]);
        }
        put(hole, entry);
    }

    void put(std::size_t place, Entry entry) {
        entries_[place] = entry;
        places_[entry.second] = static_cast<std::uint32_t>(place);
    }

    std::vector<Entry> entries_;
    IdVector<IdType, std::uint32_t> places_;
};

}  // namespace leeway
