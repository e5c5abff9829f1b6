#include <fmt/core.h>

#include <algorithm>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "leeway/stn/network_builder.h"
#include "leeway/stn/public_formats.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::stn {
namespace {

class HeatlabReader {
public:
    HeatlabReader(const SourceText& source, std::vector<RandomDuration>* durations) : builder_(source, durations) {}

    NamedNetwork read(const JsonValue& root) && {
        root.allow_only_keys({"nodes", "constraints", "num_agents"});
        const std::vector<JsonValue> nodes = root.member("nodes").items();
        for (const JsonValue& node : nodes) {
            const JsonValue id = node.member("node_id");
            builder_.add_timepoint(name(id), id.offset());
        }
        const Timepoint zero = builder_.find_or_add_timepoint("0");
        for (const JsonValue& node : nodes) {
            read_domain(node, zero);
        }
        for (const JsonValue& constraint : root.member("constraints").items()) {
            read_constraint(constraint);
        }
        return std::move(builder_).finish();
    }

private:
    static std::string name(const JsonValue& id) {
        const bool is_quoted = id.type() == JsonType::string && !id.as_string().empty() &&
                               id.as_string().find_first_not_of("0123456789") == std::string_view::npos;
        return is_quoted ? std::string(id.as_string()) : std::to_string(id.as_integer());
    }

    Timepoint timepoint(const JsonValue& id) const { return builder_.timepoint(name(id), id.offset()); }

    // HEATlab passes a bound to Python's float(), so it may be a string. Only one infinity means no bound.
    std::optional<Time> bound(const std::optional<JsonValue>& value, bool is_upper) const {
        if (!value) {
            return std::nullopt;
        }
        if (value->type() != JsonType::string) {
            return builder_.time(value->as_decimal(), value->offset());
        }
        std::string text = lower_case(value->as_string());
        std::erase(text, ' ');
        const bool negative = text.starts_with('-');
        const std::string_view magnitude = std::string_view(text).substr(negative || text.starts_with('+') ? 1 : 0);
        if (magnitude != "inf" && magnitude != "infinity") {
            return builder_.time(value->as_string(), value->offset());
        }
        if (negative == is_upper) {
            value->fail(fmt::format("'{}' cannot be '{}'", value->key(), value->as_string()));
        }
        return std::nullopt;
    }

    void read_domain(const JsonValue& node, Timepoint zero) {
        node.allow_only_keys({"node_id", "min_domain", "max_domain", "owner_id", "local_id", "location", "executed"});
        if (const auto executed = node.optional_member("executed"); executed && executed->as_bool()) {
            executed->fail_at_key("timepoints that are already executed are not supported");
        }
        builder_.add_constraint({zero, timepoint(node.member("node_id")),
                                 bound(node.optional_member("min_domain"), false),
                                 bound(node.optional_member("max_domain"), true)});
    }

    // A name gives its numbers in seconds, while all other times are milliseconds.
    static Distribution distribution_named(const JsonValue& name) {
        constexpr double milliseconds = 1000;
        std::string text(name.as_string());
        std::ranges::replace(text, '_', ':');
        try {
            Distribution distribution =
                parse_distribution(text.starts_with('N') || text.starts_with('U')
                                       ? (text[0] == 'N' ? "normal" : "uniform") + text.substr(1)
                                       : "");
            std::ranges::for_each(distribution.numbers, [](double& number) { number *= milliseconds; });
            if (!distribution.is_relative) {
                return distribution;
            }
        } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): the message below has this format's words.
        }
        name.fail(fmt::format("the distribution '{}' is neither N_MEAN_SD nor U_LO_HI, with numbers of 0 or more",
                              printable(name.as_string())));
    }

    // The bounds beside a distribution are only a summary of it, and do not cut it off.
    void read_random_link(const JsonValue& constraint, const JsonValue& distribution) {
        if (!builder_.takes_distributions()) {
            distribution.fail_at_key("probabilistic durations, with a 'distribution', are for 'leeway simulate'");
        }
        builder_.add_link({timepoint(constraint.member("first_node")), timepoint(constraint.member("second_node"))},
                          constraint.offset(), distribution_named(distribution.member("name")));
    }

    void read_constraint(const JsonValue& constraint) {
        constraint.allow_only_keys(
            {"first_node", "second_node", "type", "min_duration", "max_duration", "distribution"});
        if (const auto distribution = constraint.optional_member("distribution")) {
            read_random_link(constraint, *distribution);
            return;
        }
        const JsonValue min = constraint.member("min_duration");
        Constraint read{timepoint(constraint.member("first_node")), timepoint(constraint.member("second_node")),
                        bound(min, false), bound(constraint.member("max_duration"), true)};
        const std::optional<JsonValue> type = constraint.optional_member("type");
        if (!type || type->as_string() == "stc") {
            builder_.add_constraint(read);
            return;
        }
        if (type->as_string() != "stcu") {
            type->fail(fmt::format("unknown type '{}'; expected 'stc' or 'stcu'", type->as_string()));
        }
        // The published data has a few such links.
        if (read.min && *read.min < Time() && read.max.value_or(Time::max()) >= Time()) {
            builder_.add_note("a contingent link cannot end before it starts, so this minimum is read as 0",
                              min.offset());
            read.min = Time();
        }
        builder_.add_link(read, constraint.offset());
    }

    NetworkBuilder builder_;
};

}  // namespace

NamedNetwork read_heatlab(const SourceText& source, const JsonValue& root, std::vector<RandomDuration>* durations) {
    return HeatlabReader(source, durations).read(root);
}

}  // namespace leeway::stn
