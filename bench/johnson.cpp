// Prints the CPU seconds that Boost's implementation of Johnson's algorithm takes for all-pairs shortest paths in a
// network. That is only the first half of the textbook way to compute the minimal dispatchable form.

#include <fmt/core.h>

#include <cstdint>
#include <cstdio>
#include <ctime>
#include <exception>
#include <vector>

#include <boost/graph/adjacency_list.hpp>
#include <boost/graph/johnson_all_pairs_shortest.hpp>

#include "leeway/stn/network_file.h"

namespace {

using Graph = boost::adjacency_list<boost::vecS, boost::vecS, boost::directedS, boost::no_property,
                                    boost::property<boost::edge_weight_t, std::int64_t>>;

bool measure(const leeway::stn::Network& network) {
    const std::size_t size = network.timepoint_count;
    Graph graph(size);
    for (const leeway::stn::Edge& edge : network.edges) {
        boost::add_edge(edge.from.index(), edge.to.index(), edge.weight.ticks(), graph);
    }
    const std::clock_t began = std::clock();
    std::vector distances(size, std::vector<std::int64_t>(size));
    const bool is_consistent = boost::johnson_all_pairs_shortest_paths(graph, distances);
    fmt::print("{}\n", static_cast<double>(std::clock() - began) / CLOCKS_PER_SEC);
    return is_consistent;
}

}  // namespace

int main(int argc, char** argv) {
    try {
        return measure(leeway::stn::read_network(leeway::SourceText::read(argc == 2 ? argv[1] : "")).network) ? 0 : 1;
    } catch (const std::exception& error) {
        std::fputs(error.what(), stderr);
        return 2;
    }
}
