#include "leeway/stn/network_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <initializer_list>
#include <optional>
#include <string_view>
#include <tuple>
#include <utility>

#include "leeway/stn/network_builder.h"
#include "leeway/stn/probabilistic_file.h"
#include "leeway/stn/public_formats.h"
#include "leeway/support/errors.h"
#include "leeway/support/json_document.h"
#include "leeway/support/text.h"

namespace leeway::stn {
namespace {

bool is_xml(const SourceText& source) {
    const std::size_t first = source.text().find_first_not_of(" \t\n");
    return first != std::string::npos && source.text()[first] == '<';
}

// Users may add keys of their own, but a typo in an optional key would silently drop a constraint.
void refuse_misspelling(const JsonValue& member, std::initializer_list<std::string_view> optional_keys) {
    for (const std::string_view known : optional_keys) {
        const bool spelt_out = (known == "min" && lower_case(member.key()) == "minimum") ||
                               (known == "max" && lower_case(member.key()) == "maximum");
        if (spelt_out || is_misspelling(member.key(), known)) {
            member.fail_at_key(fmt::format("unknown key '{}'; did you mean '{}'?", member.key(), known));
        }
    }
}

std::optional<JsonValue> unless_null(std::optional<JsonValue> value) {
    return value && value->type() != JsonType::null ? value : std::nullopt;
}

class NetworkReader {
public:
    NetworkReader(const SourceText& source, std::vector<RandomDuration>* durations) : builder_(source, durations) {}

    NamedNetwork read(const JsonValue& root) && {
        for (const JsonValue& member : root.members()) {
            refuse_misspelling(member, {"origin", "waits"});
        }
        for (const JsonValue& name : root.member("timepoints").items()) {
            builder_.add_timepoint(name.as_string(), name.offset());
        }
        for (const JsonValue& constraint : root.member("constraints").items()) {
            read_constraint(constraint);
        }
        if (const auto waits = unless_null(root.optional_member("waits"))) {
            for (const JsonValue& wait : waits->items()) {
                builder_.add_wait({timepoint(wait.member("waiter")), timepoint(wait.member("from")),
                                   timepoint(wait.member("to")), delay(wait.member("delay")), wait.offset()});
            }
        }
        if (const auto origin = unless_null(root.optional_member("origin"))) {
            builder_.apply_origin_rule(timepoint(*origin));
        }
        return std::move(builder_).finish();
    }

private:
    Timepoint timepoint(const JsonValue& name) const { return builder_.timepoint(name.as_string(), name.offset()); }

    Time time(const JsonValue& value) const {
        return builder_.time(value.type() == JsonType::string ? value.as_string() : value.as_decimal(), value.offset());
    }

    Time delay(const JsonValue& value) const { return value.type() == JsonType::null ? Time::max() : time(value); }

    std::optional<Time> bound(const JsonValue& constraint, std::string_view key) const {
        const auto value = unless_null(constraint.optional_member(key));
        return value ? std::optional(time(*value)) : std::nullopt;
    }

    static Distribution distribution(const JsonValue& value) {
        const std::string_view text = value.as_string();
        Distribution read;
        try {
            read = parse_distribution(text);
        } catch (const InputError& error) {
            value.fail(error.what());
        }
        if (read.is_relative) {
            value.fail("a link has no planned duration, so its distribution takes times and not factors");
        }
        return read;
    }

    void read_constraint(const JsonValue& constraint) {
        for (const JsonValue& member : constraint.members()) {
            if (const std::string_view key = member.key();
                key != "from" && key != "to" && key != "min" && key != "max") {
                refuse_misspelling(member, {"min", "max", "contingent"});
                if (builder_.takes_distributions()) {
                    refuse_misspelling(member, {"distribution"});
                }
            }
        }
        const Constraint read{timepoint(constraint.member("from")), timepoint(constraint.member("to")),
                              bound(constraint, "min"), bound(constraint, "max")};
        const auto flag = unless_null(constraint.optional_member("contingent"));
        // To the other commands, `distribution` is a key of the user's own.
        const auto named =
            builder_.takes_distributions() ? unless_null(constraint.optional_member("distribution")) : std::nullopt;
        if (named && flag && !flag->as_bool()) {
            named->fail_at_key("a constraint with a 'distribution' is contingent");
        }
        if (named || (flag && flag->as_bool())) {
            builder_.add_link(read, constraint.offset(), named ? std::optional(distribution(*named)) : std::nullopt);
        } else {
            builder_.add_constraint(read);
        }
    }

    NetworkBuilder builder_;
};

// Merges an edge and its optional opposite into a constraint, oriented so that `to` tends to be the later timepoint.
Constraint as_constraint(const Edge& edge, std::optional<Time> opposite) {
    if (opposite ? edge.weight < *opposite : edge.weight <= Time()) {
        return {edge.to, edge.from, -edge.weight, opposite};
    }
    return {edge.from, edge.to, opposite ? std::optional(-*opposite) : std::nullopt, edge.weight};
}

std::vector<Constraint> merge_opposite_edges(std::vector<Edge> edges) {
    // Each pair's edges come together, the tightest of the two directions side by side.
    std::ranges::sort(edges, {}, [](const Edge& edge) {
        const bool descends = edge.from > edge.to;
        return std::tuple(std::min(edge.from, edge.to), std::max(edge.from, edge.to), descends,
                          descends ? edge.weight : -edge.weight);
    });
    std::vector<Constraint> constraints;
    for (std::size_t i = 0; i < edges.size(); ++i) {
        const Edge& edge = edges[i];
        const bool paired = i + 1 < edges.size() && edges[i + 1].from == edge.to && edges[i + 1].to == edge.from;
        constraints.push_back(as_constraint(edge, paired ? std::optional(edges[++i].weight) : std::nullopt));
    }
    return constraints;
}

std::vector<Edge> unmarked_edges(const NamedNetwork& named) {
    std::vector<Edge> edges = named.network.edges;
    for (const auto& [index, ends] : named.estimates) {
        edges.at(index).from = Timepoint();
    }
    std::erase_if(edges, [](const Edge& edge) { return !edge.from.valid(); });
    return edges;
}

std::optional<Time> unless_unlimited(Time time) {
    return time == Time::max() ? std::nullopt : std::optional(time);
}

void append_bound(std::string& text, std::string_view key, std::optional<Time> bound) {
    constexpr Time limit = Time::from_ticks(Time::max_units * Time::ticks_per_unit);
    if (!bound) {
        return;
    }
    if (*bound > limit || *bound < -limit) {
        throw_time_overflow();
    }
    text.append(", \"").append(key).append("\": ").append(bound->text(0));
}

NamedNetwork read_any_format(const SourceText& source, std::vector<RandomDuration>* durations) {
    if (is_xml(source)) {
        return read_graphml(source, durations);
    }
    const JsonDocument document(source);
    const JsonValue root = document.root();
    if (root.optional_member("nodes") && !root.optional_member("timepoints")) {
        return read_heatlab(source, root, durations);
    }
    return NetworkReader(source, durations).read(root);
}

}  // namespace

NamedNetwork read_network(const SourceText& source) {
    return read_any_format(source, nullptr);
}

bool looks_like_network(const SourceText& source) {
    const std::string_view text = trimmed(source.text());
    const auto has = [&](std::string_view word) { return text.find(word) != std::string_view::npos; };
    return is_xml(source) ? has("graphml")
                          : (text.starts_with('{') || text.starts_with('/')) &&
                                (has(R"("timepoints")") || (has(R"("nodes")") && has(R"("constraints")")));
}

ProbabilisticFile read_probabilistic_network(const SourceText& source) {
    ProbabilisticFile file;
    file.named = read_any_format(source, &file.network.durations);
    file.network.constraints = file.named.uncertain();
    file.network.origin = file.network.constraints.network.add_timepoint();
    return file;
}

std::string write_network(const NamedNetwork& named) {
    std::string text = "{\n  \"timepoints\": [";
    IdVector<Timepoint, std::string> quoted;
    std::string_view separator = "\n    ";
    for (const std::string& name : named.names) {
        text.append(std::exchange(separator, ",\n    ")).append(quoted[quoted.add(json_quoted(name))]);
    }
    text += "\n  ],\n  \"constraints\": [";
    separator = "\n    ";
    const auto append_constraint = [&](const Constraint& constraint, std::string_view end) {
        text.append(std::exchange(separator, ",\n    "));
        text.append("{\"from\": ").append(quoted[constraint.from]).append(", \"to\": ").append(quoted[constraint.to]);
        append_bound(text, "min", constraint.min);
        append_bound(text, "max", constraint.max);
        text += end;
    };
    for (const ContingentLink& link : named.links) {
        append_constraint({link.from, link.to, link.min, unless_unlimited(link.max)}, ", \"contingent\": true}");
    }
    for (const Constraint& constraint : merge_opposite_edges(unmarked_edges(named))) {
        append_constraint(constraint, "}");
    }
    for (const auto& [index, ends] : named.estimates) {
        append_constraint(as_constraint(named.network.edges[index], std::nullopt), ", \"estimates\": [");
        std::string_view comma;
        for (const Timepoint end : ends) {
            text.append(std::exchange(comma, ", ")).append(quoted[end]);
        }
        text += "]}";
    }
    separator = "\n  ],\n  \"waits\": [\n    ";
    for (const Wait& wait : named.waits) {
        const ContingentLink& link = named.links[wait.link];
        text.append(std::exchange(separator, ",\n    ")).append("{\"waiter\": ").append(quoted[wait.waiter]);
        text.append(", \"from\": ").append(quoted[link.from]).append(", \"to\": ").append(quoted[link.to]);
        append_bound(text, "delay", unless_unlimited(wait.delay));
        text += wait.delay == Time::max() ? ", \"delay\": null}" : "}";
    }
    text += "\n  ]\n}\n";
    return text;
}

}  // namespace leeway::stn
