#include "leeway/stn/uncertain_network.h"

#include "leeway/stn/well_formed.h"

namespace leeway::stn {

std::optional<LinkFault> find_link_fault(std::span<const ContingentLink> links, std::size_t timepoint_count) {
    require_well_formed(links, timepoint_count);
    const std::size_t none = links.size();
    IdVector<Timepoint, std::size_t> link_into(timepoint_count, none);
    for (std::size_t index = 0; index < links.size(); ++index) {
        const ContingentLink& link = links[index];
        if (link.min < Time()) {
            return LinkFault{index, "has a negative minimum"};
        }
        if (link.min > link.max) {
            return LinkFault{index, "has a minimum above its maximum"};
        }
        if (link_into[link.to] != none) {
            return LinkFault{index, "ends at the same timepoint as another"};
        }
        link_into[link.to] = index;
    }
    // Each walk goes back until it meets a visited link. If this same walk visited that link, there is a cycle.
    std::vector<std::size_t> walked_from(links.size(), none);
    for (std::size_t first = 0; first < links.size(); ++first) {
        std::size_t index = first;
        for (; index != none && walked_from[index] == none; index = link_into[links[index].from]) {
            walked_from[index] = first;
        }
        if (index != none && walked_from[index] == first) {
            return LinkFault{index, "is on a cycle of contingent links"};
        }
    }
    return std::nullopt;
}

}  // namespace leeway::stn
