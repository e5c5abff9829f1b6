#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

namespace leeway {

// An ordered set, stored in sorted blocks of bounded size. It needs a fraction of the memory and the cache misses of
// std::set, and is quickest at its upper end.
template <class Value>
class SortedSet {
public:
    bool empty() const { return blocks_.empty() || blocks_.front().empty(); }

    void insert(const Value& value) {
        if (blocks_.empty() || (blocks_.back().size() >= max_block_size && blocks_.back().back() < value)) {
            blocks_.emplace_back();
        }
        if (blocks_.back().empty() || blocks_.back().back() < value) {
            blocks_.back().push_back(value);
            return;
        }
        const std::size_t index = first_block_reaching(value);
        Block& block = blocks_[index];
        if (const auto place = std::lower_bound(block.begin(), block.end(), value); *place != value) {
            block.insert(place, value);
        }
        if (block.size() > max_block_size) {
            Block upper(block.begin() + (max_block_size / 2), block.end());
            block.resize(max_block_size / 2);
            blocks_.insert(blocks_.begin() + static_cast<std::ptrdiff_t>(index + 1), std::move(upper));
        }
    }

    void erase(const Value& value) {
        const std::size_t index = first_block_reaching(value);
        if (index == blocks_.size()) {
            return;
        }
        Block& block = blocks_[index];
        if (const auto place = std::lower_bound(block.begin(), block.end(), value); *place == value) {
            block.erase(place);
        }
        if (block.empty() && blocks_.size() > 1) {
            blocks_.erase(blocks_.begin() + static_cast<std::ptrdiff_t>(index));
        }
    }

    // Returns the least value that is at least `from` and passes `accept`, or null. A change invalidates the pointer.
    template <class Accept>
    const Value* find_from(const Value& from, const Accept& accept) const {
        for (std::size_t index = first_block_reaching(from); index < blocks_.size(); ++index) {
            const Block& block = blocks_[index];
            const auto found = std::find_if(std::lower_bound(block.begin(), block.end(), from), block.end(), accept);
            if (found != block.end()) {
                return &*found;
            }
        }
        return nullptr;
    }

    // Visits the values in ascending order.
    template <class Visit>
    void for_each(const Visit& visit) const {
        for (const Block& block : blocks_) {
            std::ranges::for_each(block, visit);
        }
    }

private:
    using Block = std::vector<Value>;
    static constexpr std::size_t max_block_size = 256;

    // Returns the index of the first block whose last value is at least `value`, or else the number of blocks.
    std::size_t first_block_reaching(const Value& value) const {
        const auto is_below = [&](const Block& block) { return block.back() < value; };
        if (empty() || is_below(blocks_.back())) {
            return blocks_.size();
        }
        return static_cast<std::size_t>(std::partition_point(blocks_.begin(), blocks_.end() - 1, is_below) -
                                        blocks_.begin());
    }

    std::vector<Block> blocks_;  // Only a sole block may be empty. It stays, to save allocating it again.
};

}  // namespace leeway
