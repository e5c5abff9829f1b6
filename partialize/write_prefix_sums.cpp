#include "leeway/partialize/write_prefix_sums.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

namespace leeway::partialize {

std::size_t WritePrefixSums::count_before(PlanPosition position) const {
    const auto place = [](PlanPosition at) {
        return (std::uint64_t{at.happening} << 8U) | static_cast<std::uint8_t>(at.phase);
    };
    // A binary search without branches, which would be mispredicted half of the time.
    std::size_t count = 0;
    for (std::size_t left = entries_.size(); left > 0; left /= 2) {
        count += place(entries_[count + (left / 2)].position) < place(position) ? left - (left / 2) : 0;
    }
    return count;
}

std::optional<std::size_t> WritePrefixSums::find(PlanPosition position, EventId event) const {
    const auto place = [](const Entry& entry) { return std::pair(entry.position, entry.event); };
    const auto found = std::ranges::lower_bound(entries_, std::pair(position, event), {}, place);
    if (found == entries_.end() || found->event != event) {
        return std::nullopt;
    }
    return static_cast<std::size_t>(found - entries_.begin());
}

std::size_t WritePrefixSums::stretch_forward(std::size_t first, std::size_t last, double allowance) const {
    const std::span<const Entry> range = entries_.subspan(first, last - first);
    const auto fits = [&](const Entry& entry) { return entry.total - total_before(first) <= allowance; };
    return first + static_cast<std::size_t>(std::ranges::partition_point(range, fits) - range.begin());
}

std::size_t WritePrefixSums::stretch_back(std::size_t first, std::size_t last, double allowance) const {
    if (first == last || sum(first, last) <= allowance) {
        return first;
    }
    // The first entry whose successors fit is the last one to stay out.
    const std::span<const Entry> range = entries_.subspan(first, last - first - 1);
    const auto too_much_follows = [&](const Entry& entry) { return total_before(last) - entry.total > allowance; };
    return first + 1 + static_cast<std::size_t>(std::ranges::partition_point(range, too_much_follows) - range.begin());
}

PrefixSumTable::PrefixSumTable(const Rows<model::Variable, Write>& writes) {
    for (const model::Variable fluent : writes.ids()) {
        for (const Kind kind : {Kind::increases, Kind::decreases, Kind::assignments}) {
            double total = 0;
            for (const Write& write : writes[fluent]) {
                const Kind direction = write.amount > 0 ? Kind::increases : Kind::decreases;
                if ((write.assigns ? Kind::assignments : direction) == kind) {
                    total += std::abs(write.amount);
                    entries_.push({write.position, write.event, total});
                }
            }
            entries_.close_row();
        }
    }
}

}  // namespace leeway::partialize
