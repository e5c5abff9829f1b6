#include "leeway/stn/network_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <initializer_list>
#include <optional>
#include <string_view>
#include <tuple>
#include <unordered_map>
#include <utility>

#include "leeway/support/json_document.h"
#include "leeway/support/text.h"

namespace leeway::stn {
namespace {

void refuse_xml(const SourceText& source) {
    const std::size_t first = source.text().find_first_not_of(" \t\n");
    if (first != std::string::npos && source.text()[first] == '<') {
        source.fail(first, "this is XML; GraphML networks are not supported, only Leeway's JSON format");
    }
}

void refuse_heatlab(const JsonValue& root) {
    if (const auto nodes = root.optional_member("nodes"); nodes && !root.optional_member("timepoints")) {
        nodes->fail_at_key("HEATlab networks, with 'nodes', are not supported; Leeway's format has 'timepoints'");
    }
}

// Users may add keys of their own, but a slip in an optional key would drop a constraint without a word.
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

Time read_time(const JsonValue& value) {
    const std::optional<Time> time = Time::parse(value.as_decimal());
    if (!time) {
        value.fail(fmt::format("this time does not fit; the limit is {} plan units", Time::max_units));
    }
    return *time;
}

class NetworkReader {
public:
    NamedNetwork read(const JsonValue& root) && {
        refuse_heatlab(root);
        for (const JsonValue& member : root.members()) {
            refuse_misspelling(member, {"origin"});
        }
        read_names(root.member("timepoints"));
        for (const JsonValue& constraint : root.member("constraints").items()) {
            read_constraint(constraint);
        }
        if (const auto origin = unless_null(root.optional_member("origin"))) {
            apply_origin_rule(timepoint(*origin));
        }
        return std::move(named_);
    }

private:
    void read_names(const JsonValue& list) {
        const std::vector<JsonValue> names = list.items();
        by_name_.reserve(names.size());
        for (const JsonValue& name : names) {
            if (!by_name_.emplace(name.as_string(), named_.names.add(std::string(name.as_string()))).second) {
                name.fail(fmt::format("the timepoint '{}' is listed twice", name.as_string()));
            }
        }
        named_.network.timepoint_count = names.size();
    }

    Timepoint timepoint(const JsonValue& name) const {
        const auto found = by_name_.find(name.as_string());
        if (found == by_name_.end()) {
            const std::vector<std::string_view> known(named_.names.begin(), named_.names.end());
            name.fail(fmt::format("unknown timepoint '{}'{}", name.as_string(), suggestion(name.as_string(), known)));
        }
        return found->second;
    }

    void read_constraint(const JsonValue& constraint) {
        for (const JsonValue& member : constraint.members()) {
            refuse_misspelling(member, {"min", "max", "contingent"});
        }
        if (const auto flag = unless_null(constraint.optional_member("contingent")); flag && flag->as_bool()) {
            flag->fail_at_key("contingent links are not supported");
        }
        const Timepoint from = timepoint(constraint.member("from"));
        const Timepoint to = timepoint(constraint.member("to"));
        if (const auto min = unless_null(constraint.optional_member("min"))) {
            named_.network.add_min(from, to, read_time(*min));
            named_.statements.push_back(Statement::min);
        }
        if (const auto max = unless_null(constraint.optional_member("max"))) {
            named_.network.add_max(from, to, read_time(*max));
            named_.statements.push_back(Statement::max);
        }
    }

    void apply_origin_rule(Timepoint origin) {
        for (const Timepoint point : named_.names.ids()) {
            if (point != origin) {
                named_.network.add_min(origin, point, Time());
                named_.statements.push_back(Statement::origin_rule);
            }
        }
    }

    NamedNetwork named_;
    std::unordered_map<std::string_view, Timepoint> by_name_;  // The names are those of the document.
};

// min <= to - from <= max
struct Constraint {
    Timepoint from;
    Timepoint to;
    std::optional<Time> min;
    std::optional<Time> max;
};

// An edge and perhaps its opposite, turned so that `to` tends to be the later timepoint.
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

}  // namespace

NamedNetwork read_network(const SourceText& source) {
    refuse_xml(source);
    const JsonDocument document(source);
    return NetworkReader().read(document.root());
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
    for (const Constraint& constraint : merge_opposite_edges(named.network.edges)) {
        text.append(std::exchange(separator, ",\n    "));
        text.append("{\"from\": ").append(quoted[constraint.from]).append(", \"to\": ").append(quoted[constraint.to]);
        append_bound(text, "min", constraint.min);
        append_bound(text, "max", constraint.max);
        text += '}';
    }
    text += "\n  ]\n}\n";
    return text;
}

}  // namespace leeway::stn
