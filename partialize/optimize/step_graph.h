#pragma once

#include <optional>
#include <vector>

#include "leeway/partialize/optimize/request.h"

namespace leeway::optimize {

// A plan's orderings and a request's demands as distances between starts, since durations are fixed. Its vertices
// are the steps, and then the helper points.
class StepGraph {
public:
    using Vertex = Id<struct VertexTag>;
    using Times = IdVector<Vertex, Time>;

    // to - from >= length. An invalid vertex is time 0.
    struct Arc {
        Vertex from;
        Vertex to;
        Time length;
    };

    StepGraph(const model::Task& task, const OrderedPlan& plan, const Request& request);

    Arc arc_of(const Ordering& ordering) const;
    // Adds the deadline as a bound that must hold.
    void add(const Deadline& deadline);

    std::size_t size() const { return durations_.size(); }
    IdRange<Vertex> vertices() const { return durations_.ids(); }
    const std::vector<Arc>& arcs() const { return arcs_; }  // Excludes arcs from or to time 0.
    Time duration(Vertex vertex) const { return durations_[vertex]; }
    Time release(Vertex vertex) const { return releases_[vertex]; }
    Time due(Vertex vertex) const { return dues_[vertex]; }  // The latest start, or Time::max() if there is none.

    struct Paths {
        Times earliest;
        Times tail;    // The time from a vertex's start to the end of all that follows it.
        Times latest;  // The latest start that meets the due dates of all that follows.
        Time makespan;
        bool keeps_dues = true;
    };

    // Returns the longest paths, or nothing if the arcs form a cycle of positive length.
    std::optional<Paths> find_paths() const;

private:
    std::pair<Vertex, Time> place_of(Timepoint timepoint) const;
    std::optional<Times> longest_paths(const Times& floors, bool is_backward) const;

    const model::Task* task_;
    Times durations_;
    Times releases_;
    Times dues_;
    std::vector<Arc> arcs_;
};

}  // namespace leeway::optimize
