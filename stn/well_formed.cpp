#include "leeway/stn/well_formed.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::stn {

void require_timepoint(const Network& network, Timepoint point, std::string_view role) {
    if (point.index() >= network.timepoint_count) {
        throw InputError(fmt::format("{} is {}, but the network has {}, numbered from 0", role,
                                     point.valid() ? fmt::format("timepoint {}", point.index()) : "not set",
                                     counted(network.timepoint_count, "timepoint")));
    }
}

void require_well_formed(const Network& network) {
    for (const Edge& edge : network.edges) {
        require_timepoint(network, std::max(edge.from, edge.to), "an end of an edge");
    }
}

std::optional<LinkFault> find_link_fault(std::span<const ContingentLink> links, std::size_t timepoint_count) {
    for (const ContingentLink& link : links) {
        require_timepoint({timepoint_count}, std::max(link.from, link.to), "an end of a contingent link");
    }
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

void require_well_formed(const UncertainNetwork& uncertain) {
    require_well_formed(uncertain.network);
    const std::optional<LinkFault> fault = find_link_fault(uncertain.links, uncertain.network.timepoint_count);
    for (const Wait& wait : uncertain.waits) {
        require_timepoint(uncertain.network, wait.waiter, "a waiter");
        if (wait.link >= uncertain.links.size()) {
            throw InputError(fmt::format("a wait is for link {}, but the network has {}, numbered from 0", wait.link,
                                         counted(uncertain.links.size(), "contingent link")));
        }
    }
    if (fault) {
        throw InputError(fmt::format("contingent link {} {}", fault->link, fault->reason));
    }
}

}  // namespace leeway::stn
