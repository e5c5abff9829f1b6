#include "leeway/stn/conflict.h"

#include <fmt/core.h>

#include <algorithm>
#include <iterator>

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

std::string ConflictDuration::text() const {
    if (value == Time::max()) {
        return fmt::format("{} - {} may take any time", printable(to), printable(from));
    }
    return fmt::format("{} - {} may be as {} as {}", printable(to), printable(from), is_long ? "long" : "short",
                       value.text(0));
}

std::string ConflictWait::text() const {
    if (delay == Time::max()) {
        return fmt::format("{} waits for {}", printable(waiter), printable(to));
    }
    return fmt::format("{} waits for {}, or until {} after {}", printable(waiter), printable(to), delay.text(0),
                       printable(from));
}

std::vector<std::string> Conflict::lines() const {
    std::vector<std::string> lines;
    std::ranges::transform(durations, std::back_inserter(lines), &ConflictDuration::text);
    std::ranges::transform(waits, std::back_inserter(lines), &ConflictWait::text);
    std::ranges::transform(bounds, std::back_inserter(lines), &ConflictBound::text);
    lines.push_back(fmt::format("{}{} by {}", durations.empty() ? "" : "with such durations, ",
                                bounds.size() + waits.size() == 1 ? "this bound fails" : "these bounds conflict",
                                excess == Time::max() ? "any amount" : excess.text(0)));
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

Conflict describe_conflict(const NamedNetwork& named, const Uncontrollability& cycle) {
    Conflict conflict = describe_conflict(named, NegativeCycle{cycle.edges});
    conflict.excess = cycle.excess;
    for (const bool is_long : {true, false}) {
        for (const std::size_t index : is_long ? cycle.long_links : cycle.short_links) {
            const auto [from, to, min, max] = named.links[index];
            conflict.durations.push_back({named.names[from], named.names[to], is_long, is_long ? max : min});
        }
    }
    for (const std::size_t index : cycle.waits) {
        const Wait& wait = named.waits[index];
        const ContingentLink& link = named.links[wait.link];
        conflict.waits.push_back({named.names[wait.waiter], named.names[link.from], named.names[link.to], wait.delay});
    }
    return conflict;
}

}  // namespace leeway::stn
