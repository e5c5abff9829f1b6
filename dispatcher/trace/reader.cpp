#include "leeway/dispatcher/trace/reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "leeway/dispatcher/trace/schema.h"
#include "leeway/model/lookup.h"
#include "leeway/support/dates.h"
#include "leeway/support/json_document.h"
#include "leeway/support/text.h"

namespace leeway::trace {
namespace {

using namespace dispatcher;

[[noreturn]] void refuse_word(std::string_view key, std::string_view word) {
    throw InputError(fmt::format("this version knows no {} '{}'", key, word));
}

// Returns the alternative whose name in `types` is `type`, with default values.
template <class Variant, std::size_t Index = 0>
std::optional<Variant> alternative_named(std::string_view type,
                                         const std::array<std::string_view, std::variant_size_v<Variant>>& types) {
    if constexpr (Index == std::variant_size_v<Variant>) {
        return std::nullopt;
    } else {
        return type == types[Index] && !type.empty() ? Variant(std::in_place_index<Index>)
                                                     : alternative_named<Variant, Index + 1>(type, types);
    }
}

Source source_of(const JsonValue& object) {
    return {printable(object.text_or_empty("name")), std::string(object.member("text").as_string())};
}

// Reads one record's fields as `Schema` lists them.
class Decoder {
public:
    template <class Value>
    using Ref = Value&;

    Decoder(Vocabulary& vocabulary, const JsonValue& line) : vocabulary_(vocabulary), object_(line), schema_{*this} {}

    Record decode() {
        time("time", schema_.now);
        Record record{schema_.now};
        const std::string_view name = type();
        if (std::optional<Input> input = input_named(name)) {
            record.body = Turn{std::move(*input)};
        } else if (auto body = alternative_named<decltype(record.body)>(name, record_types)) {
            record.body = std::move(*body);
        } else {
            refuse_word("record", name);
        }
        std::visit(schema_, record.body);
        return record;
    }

    void required(std::string_view key, auto& value) const { get(object_.member(key), value); }
    void always(std::string_view key, auto& value, const auto&... usual) const { optional(key, value, usual...); }
    template <class Value>
    void optional(std::string_view key, Value& value, const Value& usual = {}) const {
        value = usual;
        if (const std::optional<JsonValue> member = object_.optional_member(key)) {
            get(*member, value);
        }
    }

    template <class Enumeration>
    void choice(std::string_view key, Enumeration& value, std::span<const std::string_view> names) const {
        const std::string_view word = object_.member(key).as_string();
        const auto found = std::ranges::find(names, word);
        if (found == names.end()) {
            refuse_word(key, word);
        }
        value = static_cast<Enumeration>(found - names.begin());
    }

    void time(std::string_view key, Time& value, Time if_missing = Time::min()) const {
        optional(key, value, if_missing);
        if (value < Time()) {
            throw InputError(fmt::format("'{}' must be a time of 0 or more", key));
        }
    }

    void attempt(std::string_view key, AttemptId& id) const {
        id = vocabulary_.attempt(object_.member(key).as_integer());
    }

    void attempts(std::string_view key, std::vector<AttemptId>& ids) const {
        optional(key, ids);
        std::ranges::transform(ids, ids.begin(), [&](WireId id) { return vocabulary_.attempt(id); });
    }

    Delivery& new_attempt(std::string_view key, AttemptId& id) {
        deliveries_.push_back({object_.member(key).as_integer()});
        id = vocabulary_.add_attempt(deliveries_.back().id);
        return deliveries_.back();
    }

    void clocks(ClockReading& reading) const {
        const std::optional<Date> date = read_date(object_.member("utc").as_string());
        if (!date) {
            throw InputError("'utc' must be a date");
        }
        Time uptime;
        time("uptime", uptime);
        reading = {date->since_1970, object_.text_or_empty("boot"), std::chrono::microseconds(uptime.ticks())};
    }

    void news(StateUpdate& update) const {
        if (type() == "reading") {
            update = {vocabulary_.fluent(object_.member("fluent").as_string()), object_.member("value").as_number()};
        } else {
            const std::string_view name = object_.member("fact").as_string();
            const model::Variable fact = model::find_fact(vocabulary_.task(), name, false);
            update = {fact, object_.member("value").as_bool() ? 1.0 : 0.0, fact.valid() ? "" : model::canonical(name)};
        }
        time("age", update.age, Time());
    }

    void turn(Turn& value) {
        std::visit(schema_, value.input);
        optional("from", value.from);
        optional("automatic", value.is_automatic);
        if (auto* command = std::get_if<RunCommand>(&value.input)) {
            choice("type", command->kind, run_command_names);
            optional("awaits_news", command->awaits_news, value.is_automatic);
        }
        const std::optional<JsonValue> decisions = object_.optional_member("decisions");
        for (const JsonValue& item : decisions ? decisions->items() : std::vector<JsonValue>()) {
            object_ = item;
            std::optional<Output> decision = alternative_named<Output>(type(), decision_types);
            if (!decision) {
                refuse_word("decision", type());
            }
            std::visit(schema_, value.decisions.emplace_back(std::move(*decision)));
        }
        value.deliveries = std::move(deliveries_);
    }

private:
    std::string_view type() const { return object_.member("type").as_string(); }

    static std::optional<Input> input_named(std::string_view name) {
        if (std::ranges::count(run_command_names, name) > 0) {
            return RunCommand{};
        }
        return name == "reading" ? StateUpdate{} : alternative_named<Input>(name, input_types);
    }

    static void get(const JsonValue& json, std::string& value) { value = json.as_string(); }
    static void get(const JsonValue& json, bool& value) { value = json.as_bool(); }
    static void get(const JsonValue& json, std::int64_t& value) { value = json.as_integer(); }
    static void get(const JsonValue& json, std::size_t& value) { value = static_cast<std::size_t>(json.as_integer()); }
    void get(const JsonValue& json, StepId& step) const { step = vocabulary_.step(json.as_integer()); }
    template <class Value>
    void get(const JsonValue& json, std::optional<Value>& value) const {
        get(json, value.emplace());
    }
    template <class Value>
    void get(const JsonValue& json, std::vector<Value>& values) const {
        for (const JsonValue& item : json.items()) {
            get(item, values.emplace_back());
        }
    }

    static void get(const JsonValue& json, Time& value) {
        const std::optional<Time> parsed = Time::parse(json.as_decimal());
        if (!parsed) {
            throw InputError(fmt::format("'{}' is out of range", json.key()));
        }
        value = *parsed;
    }

    void get(const JsonValue& json, std::pair<StepId, model::Interval>& row) const {
        const std::vector<JsonValue> cells = json.items();
        const auto time_in = [&](std::size_t at) {
            return cells.size() == 3 ? Time::parse(cells[at].as_decimal()).value_or(Time::min()) : Time::min();
        };
        row.second = {time_in(1), time_in(2)};
        if (row.second.start < Time() || row.second.duration < Time()) {
            throw InputError("a row of 'schedule' must be [step, start, duration]");
        }
        get(cells[0], row.first);
    }

    void get(const JsonValue& json, ChosenWait& wait) const {
        const std::vector<JsonValue> cells = json.items();
        const auto* name = cells.size() == 4 ? std::ranges::find(wait_names, cells[3].as_string()) : wait_names.begin();
        if ((cells.size() != 2 && cells.size() != 4) || name == wait_names.end()) {
            throw InputError("a row of 'waits' must be [step, time] or [step, delay, other step, its event]");
        }
        get(cells[0], wait.step);
        get(cells[1], wait.delay);
        if (cells.size() == 4) {
            get(cells[2], wait.other);
            wait.after = static_cast<ChosenWait::After>(name - wait_names.begin());
        }
    }

    Vocabulary& vocabulary_;
    JsonValue object_;  // The object being read: the record, and at last each of its decisions.
    Schema<Decoder> schema_;
    std::vector<Delivery> deliveries_;
};

}  // namespace

template <class Read>
auto Reader::read_line(const Read& read) {
    try {
        const SourceText source("", std::string(text_));
        const JsonDocument document(source);
        return read(document.root());
    } catch (const InputError& error) {
        // A JsonDocument's error begins with its own position, ":1:COLUMN: ", and ends by quoting the line.
        const std::string_view message = first_line(error.what());
        const std::size_t begin = message.starts_with(':') ? message.find(' ') + 1 : 0;
        fail(message.substr(begin));
    }
}

Reader::Reader(Storage& storage) : lines_(storage), text_(lines_.next().value_or("")) {
    if (text_.empty()) {
        throw InputError(storage.name() +
                         ": has no whole header, so its run never began and released nothing; it can be deleted");
    }
    header_ = read_line([&](const JsonValue& object) {
        const std::optional<JsonValue> steps = object.optional_member("steps");
        for (const JsonValue& name : steps ? steps->items() : std::vector<JsonValue>()) {
            step_names_.emplace_back(name.as_string());
        }
        const std::optional<JsonValue> part = object.optional_member("part");
        const std::optional<JsonValue> layout = object.optional_member("layout");
        return Header{{object.text_or_empty("leeway"), object.member("rules").as_integer()},
                      object.text_or_empty("mode") == "live",
                      object.text_or_empty("run"),
                      source_of(object.member("domain")),
                      source_of(object.member("problem")),
                      source_of(object.member("plan")),
                      std::string(object.member("settings").source()),
                      part ? static_cast<std::size_t>(part->as_integer()) : 1,
                      object.text_or_empty("state"),
                      std::string(layout ? layout->source() : "")};
    });
}

void Reader::bind(const model::Task& task) {
    with_position([&] { vocabulary_.emplace(task, std::exchange(step_names_, {})); });
}

std::optional<Record> Reader::next() {
    text_ = lines_.next().value_or("");
    if (text_.empty()) {
        return std::nullopt;
    }
    return read_line([&](const JsonValue& object) { return Decoder(vocabulary_.value(), object).decode(); });
}

void Reader::skip_to(const Tail& tail, std::size_t line_number, Vocabulary vocabulary) {
    text_ = {};
    lines_.skip_to(tail, line_number);
    vocabulary_ = std::move(vocabulary);
}

void Reader::fail(std::string_view message) const {
    throw InputError(fmt::format("{}: {}", lines_.position(), printable(message)));
}

std::string Reader::notice() const {
    if (tail().torn_bytes == 0) {
        return "";
    }
    return fmt::format("{}: dropped a torn last record of {}", lines_.position(), counted(tail().torn_bytes, "byte"));
}

}  // namespace leeway::trace
