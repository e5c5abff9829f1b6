#include "leeway/stn/conflict.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/support/text.h"

namespace leeway::stn {
namespace {

Statement statement_of(const NamedNetwork& named, std::size_t edge) {
    if (named.statements.size() == named.network.edges.size()) {
        return named.statements[edge];
    }
    return named.network.edges[edge].weight > Time() ? Statement::max : Statement::min;
}

}  // namespace

std::string ConflictBound::text() const {
    return fmt::format("{} - {} {} {}{}", printable(to), printable(from), is_upper() ? "<=" : ">=", value.text(0),
                       statement == Statement::origin_rule ? " (nothing is before the origin)" : "");
}

std::vector<std::string> Conflict::lines() const {
    std::vector<std::string> lines(bounds.size());
    std::ranges::transform(bounds, lines.begin(), &ConflictBound::text);
    lines.push_back(
        fmt::format("{} by {}", bounds.size() == 1 ? "this bound fails" : "these bounds conflict", excess.text(0)));
    return lines;
}

Conflict describe_conflict(const NamedNetwork& named, const NegativeCycle& cycle) {
    // Starting at the bound that the file has first makes the wording independent of how the cycle was found.
    std::vector<std::size_t> edges = cycle.edges;
    std::ranges::rotate(edges, std::ranges::min_element(edges));
    Conflict conflict;
    for (const std::size_t index : edges) {
        const Edge& edge = named.network.edges[index];
        const Statement statement = statement_of(named, index);
        const std::string& tail = named.names[edge.from];
        const std::string& head = named.names[edge.to];
        conflict.bounds.push_back(statement == Statement::max ? ConflictBound{tail, head, statement, edge.weight}
                                                              : ConflictBound{head, tail, statement, -edge.weight});
        conflict.excess -= edge.weight;
    }
    return conflict;
}

}  // namespace leeway::stn
