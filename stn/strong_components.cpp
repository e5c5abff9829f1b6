#include "leeway/stn/strong_components.h"

#include <algorithm>
#include <cstdint>
#include <limits>
#include <utility>
#include <vector>

namespace leeway::stn {
namespace {

StrongComponents with_members(IdVector<Timepoint, Component> component_of, std::size_t component_count) {
    auto members = Rows<Component, Timepoint>::grouped(component_count, [&](const auto& emit) {
        for (const Timepoint point : component_of.ids()) {
            emit(component_of[point], point);
        }
    });
    return {std::move(component_of), std::move(members)};
}

// Tarjan, "Depth-first search and linear graph algorithms" (1972).
class ComponentSearch {
public:
    explicit ComponentSearch(const Rows<Timepoint, Timepoint>& successors)
        : successors_(successors), low_link_(successors.size(), unvisited), component_of_(successors.size()) {}

    StrongComponents run() && {
        for (const Timepoint root : successors_.ids()) {
            if (low_link_[root] == unvisited) {
                enter(root);
            }
            while (!path_.empty()) {
                advance();
            }
        }
        // A component is closed after all that it leads to, so the numbers are reversed.
        for (Component& component : component_of_) {
            component = Component(component_count_ - 1 - component.index());
        }
        return with_members(std::move(component_of_), component_count_);
    }

private:
    static constexpr std::uint32_t unvisited = 0;
    static constexpr std::uint32_t closed = std::numeric_limits<std::uint32_t>::max();

    struct Frame {
        Timepoint point;
        std::uint32_t visit_number;
        std::uint32_t next_successor = 0;
    };

    void enter(Timepoint point) {
        low_link_[point] = ++visit_count_;
        path_.push_back({point, visit_count_});
        unassigned_.push_back(point);
    }

    void advance() {
        Frame& frame = path_.back();
        const auto successors = successors_[frame.point];
        for (; frame.next_successor < successors.size(); ++frame.next_successor) {
            const Timepoint next = successors[frame.next_successor];
            if (low_link_[next] == unvisited) {
                enter(next);  // The same arc is read again on the way back.
                return;
            }
            low_link_[frame.point] = std::min(low_link_[frame.point], low_link_[next]);
        }
        if (low_link_[frame.point] == frame.visit_number) {
            close_component(frame.point);
        }
        path_.pop_back();
    }

    void close_component(Timepoint root) {
        for (Timepoint member; member != root; unassigned_.pop_back()) {
            member = unassigned_.back();
            low_link_[member] = closed;
            component_of_[member] = Component(component_count_);
        }
        ++component_count_;
    }

    const Rows<Timepoint, Timepoint>& successors_;
    IdVector<Timepoint, std::uint32_t> low_link_;
    IdVector<Timepoint, Component> component_of_;
    std::vector<Frame> path_;
    std::vector<Timepoint> unassigned_;
    std::uint32_t visit_count_ = 0;
    std::size_t component_count_ = 0;
};

}  // namespace

StrongComponents find_strong_components(const Rows<Timepoint, Timepoint>& successors) {
    return ComponentSearch(successors).run();
}

StrongComponents single_components(std::size_t timepoint_count) {
    IdVector<Timepoint, Component> component_of(timepoint_count);
    for (const Timepoint point : component_of.ids()) {
        component_of[point] = Component(point.index());
    }
    return with_members(std::move(component_of), timepoint_count);
}

}  // namespace leeway::stn
