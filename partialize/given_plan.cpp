#include "leeway/partialize/given_plan.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "leeway/partialize/export.h"
#include "leeway/support/json_document.h"
#include "leeway/support/json_tokens.h"

namespace leeway::partialize {
namespace {

using stn::Time;

Time signed_time(const JsonValue& value) {
    const std::optional<Time> time = Time::parse(value.as_decimal());
    if (!time) {
        value.fail("this time is beyond the limit of 10^12");
    }
    return *time;
}

Time time_from(const JsonValue& value, Time least = Time()) {
    const Time time = signed_time(value);
    if (time < least) {
        value.fail(least == Time() ? "expected a time of 0 or more" : "expected a time of at least " + least.text(0));
    }
    return time;
}

std::string id_from(const JsonValue& value) {
    return value.type() == JsonType::string ? std::string(value.as_string()) : std::to_string(value.as_integer());
}

std::size_t index_from(const JsonValue& value) {
    if (value.as_integer() < 1) {
        value.fail("expected a number from 1");
    }
    return static_cast<std::size_t>(value.as_integer() - 1);
}

std::vector<JsonValue> optional_items(const JsonValue& object, std::string_view key) {
    const std::optional<JsonValue> list = object.optional_member(key);
    return list ? list->items() : std::vector<JsonValue>();
}

void check_format(const JsonValue& root) {
    if (const auto format = root.optional_member("format"); format && format->as_string() != "leeway-ordered-plan") {
        format->fail("expected the format 'leeway-ordered-plan'");
    }
    if (const auto version = root.optional_member("version");
        version && std::cmp_greater_equal(index_from(*version), ordered_plan_version)) {
        version->fail(fmt::format("version {} is newer than this Leeway, which reads version {}", version->as_integer(),
                                  ordered_plan_version));
    }
    root.allow_only_keys(
        {"format", "version", "domain", "separation", "steps", "timed_literals", "orderings", "derived_from"});
}

class GivenPlanReader {
public:
    GivenPlanReader(const SourceText& source, const model::Signature& domain, const model::Objects& objects)
        : source_(source), domain_(domain), objects_(objects) {}

    GivenPlan read() && {
        const JsonDocument document(source_);
        const JsonValue root = document.root();
        check_format(root);
        if (const auto separation = root.optional_member("separation")) {
            plan_.separation = time_from(*separation, stn::one_tick);
        }
        plan_.printed.precision = stn::one_tick;
        for (const JsonValue& step : root.member("steps").items()) {
            read_step(step);
        }
        for (const JsonValue& literal : optional_items(root, "timed_literals")) {
            literal.allow_only_keys({"id", "time", "fact", "value"});
            plan_.literals.push_back(
                {index_from(literal.member("id")), signed_time(literal.member("time")), literal.offset()});
        }
        for (const JsonValue& ordering : root.member("orderings").items()) {
            read_ordering(ordering);
        }
        plan_.helper_count = helpers_.size();
        number_helpers();
        if (const auto derivation = root.optional_member("derived_from")) {
            read_derivation(*derivation);
        }
        return std::move(plan_);
    }

private:
    void read_step(const JsonValue& value) {
        value.allow_only_keys({"id", "action", "args", "duration", "earliest_start"});
        const JsonValue id = value.member("id");
        if (!steps_.emplace(id_from(id), steps_.size()).second) {
            id.fail(fmt::format("another step has the id '{}'", printable(id_from(id))));
        }
        const JsonValue name = value.member("action");
        model::PrintedStep step{.action = domain_.actions.find(lower_case(name.as_string())), .line = line_of(value)};
        if (!step.action.valid()) {
            name.fail(printable(domain_.actions.unknown("action", lower_case(name.as_string()))));
        }
        const model::Action& action = domain_.actions[step.action];
        read_arguments(value, action);
        if (const auto duration = value.optional_member("duration")) {
            step.duration = time_from(*duration);
        }
        if (!action.durative) {
            step.duration = Time();
        }
        if (const auto start = value.optional_member("earliest_start")) {
            step.start = time_from(*start);
        } else {
            plan_.has_starts = false;
        }
        plan_.printed.steps.add(step);
    }

    void read_arguments(const JsonValue& step, const model::Action& action) {
        const std::vector<JsonValue> arguments = optional_items(step, "args");
        if (arguments.size() != action.parameters.size()) {
            step.member("action").fail(fmt::format("'{}' takes {}, not {}", action.name,
                                                   counted(action.parameters.size(), "argument"), arguments.size()));
        }
        for (std::size_t at = 0; at < arguments.size(); ++at) {
            const std::string name = lower_case(arguments[at].as_string());
            const model::ObjectId object = objects_.find(name);
            if (!object.valid()) {
                arguments[at].fail(printable(objects_.unknown("object", name)));
            }
            const model::Parameter& parameter = action.parameters[at];
            if (!model::is_instance(domain_, objects_[object], parameter.types)) {
                arguments[at].fail(fmt::format("'{}' has type {}, but {} of '{}' takes type {}", name,
                                               type_names(domain_, objects_[object].types), parameter.name, action.name,
                                               type_names(domain_, parameter.types)));
            }
            plan_.printed.arguments.push(object);
        }
        plan_.printed.arguments.close_row();
    }

    void read_ordering(const JsonValue& value) {
        value.allow_only_keys({"before", "after", "gap", "reason", "on"});
        const std::optional<GivenSide> before = read_side(value.member("before"), GivenSide::Kind::end);
        const std::optional<GivenSide> after = read_side(value.member("after"), GivenSide::Kind::start);
        const std::optional<JsonValue> member = value.optional_member("gap");
        const std::optional<Time> gap = member ? std::optional(signed_time(*member)) : std::nullopt;
        if (before && after && gap.value_or(Time()) >= Time()) {
            plan_.orderings.push_back({*before, *after, gap, value.offset()});
        } else if (!value.optional_member("reason") && !std::exchange(has_skipped_, true)) {
            // An ordering with no "reason" was written by the user, who must be told that it is ignored.
            plan_.printed.notices.push_back(value.position() +
                                            ": orderings with a negative gap or an inner side are not kept; skipped");
        }
    }

    // Returns one side of an ordering, or nothing for an inner point.
    std::optional<GivenSide> read_side(const JsonValue& value, GivenSide::Kind of_bare_id) {
        if (value.type() != JsonType::object) {
            return GivenSide{of_bare_id, step_index(value), value.offset()};
        }
        value.allow_only_keys({"start", "end", "timed", "helper", "inner"});
        if (value.members().size() != 1) {
            value.fail("expected one of 'start', 'end', 'timed' and 'helper'");
        }
        const JsonValue id = value.members().front();
        if (id.key() == "inner") {
            return std::nullopt;
        }
        if (id.key() == "timed") {
            return GivenSide{GivenSide::Kind::timed, index_from(id), id.offset()};
        }
        if (id.key() == "helper") {
            helpers_.emplace(index_from(id), 0);
            return GivenSide{GivenSide::Kind::helper, index_from(id), id.offset()};
        }
        return GivenSide{id.key() == "end" ? GivenSide::Kind::end : GivenSide::Kind::start, step_index(id),
                         id.offset()};
    }

    std::size_t step_index(const JsonValue& id) const {
        const auto found = steps_.find(id_from(id));
        if (found == steps_.end()) {
            id.fail(fmt::format("no step has the id '{}'", printable(id_from(id))));
        }
        return found->second;
    }

    // Renumbers the helpers consecutively, so that a large number costs no memory.
    void number_helpers() {
        std::size_t next = 0;
        for (auto& entry : helpers_) {
            entry.second = next++;
        }
        for (GivenOrdering& ordering : plan_.orderings) {
            for (GivenSide* side : {&ordering.before, &ordering.after}) {
                if (side->kind == GivenSide::Kind::helper) {
                    side->index = helpers_.at(side->index);
                }
            }
        }
    }

    // Reads `derived_from`. It is only a hint, and is ignored if the number of steps has changed.
    void read_derivation(const JsonValue& value) {
        const std::vector<JsonValue> rows = value.member("steps").items();
        if (rows.size() != steps_.size()) {
            return;
        }
        model::PrintedPlan& input = plan_.derived_from.emplace(plan_.printed);
        input.has_times = value.member("has_times").as_bool();
        input.precision = std::min(time_from(value.member("precision"), stn::one_tick), model::coarsest_precision);
        for (const model::StepId id : input.steps.ids()) {
            const std::vector<JsonValue> row = rows[id.index()].items();
            if (row.size() != 1 && row.size() != 3) {
                rows[id.index()].fail("expected [start] or [start, duration, its precision]");
            }
            model::PrintedStep& step = input.steps[id];
            step.start = time_from(row[0]);
            if (domain_.actions[step.action].durative) {
                step.duration = row.size() == 3 ? std::optional(time_from(row[1])) : std::nullopt;
            }
            if (row.size() == 3) {
                step.duration_precision = std::min(time_from(row[2], stn::one_tick), model::coarsest_precision);
            }
        }
    }

    // Returns the value's line number. Calls must be in file order.
    std::uint32_t line_of(const JsonValue& value) {
        const std::string_view passed = std::string_view(source_.text()).substr(counted_, value.offset() - counted_);
        line_ += static_cast<std::uint32_t>(std::ranges::count(passed, '\n'));
        counted_ = value.offset();
        return line_;
    }

    const SourceText& source_;
    const model::Signature& domain_;
    const model::Objects& objects_;
    GivenPlan plan_;
    std::map<std::string, std::size_t> steps_;
    std::map<std::size_t, std::size_t> helpers_;
    bool has_skipped_ = false;
    std::size_t counted_ = 0;
    std::uint32_t line_ = 1;
};

}  // namespace

bool is_ordered_plan(const SourceText& source) {
    return source.text()[after_json_blanks(source.text(), 0)] == '{';
}

GivenPlan read_given_plan(const SourceText& source, const model::Signature& domain, const model::Objects& objects) {
    return GivenPlanReader(source, domain, objects).read();
}

std::string with_derivation(std::string json, const model::PrintedPlan& input) {
    json.erase(json.rfind('}'));
    json += fmt::format(",\n \"derived_from\": {{\"has_times\": {}, \"precision\": {}, \"steps\": [", input.has_times,
                        input.precision.text(0));
    for (const model::StepId id : input.steps.ids()) {
        const model::PrintedStep& step = input.steps[id];
        json += fmt::format("{}\n  [{}", id.index() == 0 ? "" : ",", step.start.text(0));
        json += step.duration ? fmt::format(", {}, {}]", step.duration->text(0), step.duration_precision.text(0)) : "]";
    }
    json += "\n ]}}\n";
    return json;
}

}  // namespace leeway::partialize
