#include "leeway/dispatcher/trace/reader.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/trace/spellings.h"
#include "leeway/model/lookup.h"
#include "leeway/support/dates.h"
#include "leeway/support/errors.h"
#include "leeway/support/json_document.h"
#include "leeway/support/text.h"

namespace leeway::trace {
namespace {

using namespace dispatcher;

std::optional<Time> optional_time_at(const JsonValue& object, std::string_view key) {
    const std::optional<JsonValue> value = object.optional_member(key);
    const std::optional<Time> time = value ? Time::parse(value->as_decimal()) : std::nullopt;
    if (value && !time) {
        throw InputError(fmt::format("'{}' is out of range", key));
    }
    return time;
}

Time time_at(const JsonValue& object, std::string_view key) {
    const std::optional<Time> time = optional_time_at(object, key);
    if (!time || *time < Time()) {
        throw InputError(fmt::format("'{}' must be a time of 0 or more", key));
    }
    return *time;
}

Time age_of(const JsonValue& news) {
    return news.optional_member("age") ? time_at(news, "age") : Time();
}

template <class Convert>
auto list_at(const JsonValue& object, std::string_view key, const Convert& convert) {
    std::optional<std::vector<decltype(convert(object))>> list;
    if (const std::optional<JsonValue> value = object.optional_member(key)) {
        std::ranges::transform(value->items(), std::back_inserter(list.emplace()), convert);
    }
    return list;
}

std::optional<std::vector<std::string>> texts_at(const JsonValue& object, std::string_view key) {
    return list_at(object, key, [](const JsonValue& item) { return std::string(item.as_string()); });
}

std::optional<std::vector<std::int64_t>> integers_at(const JsonValue& object, std::string_view key) {
    return list_at(object, key, [](const JsonValue& item) { return item.as_integer(); });
}

[[noreturn]] void refuse_word(std::string_view key, std::string_view word) {
    throw InputError(fmt::format("this version knows no {} '{}'", key, word));
}

template <class Enumeration>
Enumeration choice_at(const JsonValue& object, std::string_view key, std::span<const std::string_view> names) {
    const std::string_view word = object.member(key).as_string();
    const auto found = std::ranges::find(names, word);
    if (found == names.end()) {
        refuse_word(key, word);
    }
    return static_cast<Enumeration>(found - names.begin());
}

Author author_of(const JsonValue& object) {
    return {object.text_or_empty("leeway"), object.member("rules").as_integer()};
}

Source source_of(const JsonValue& object) {
    return {printable(object.text_or_empty("name")), std::string(object.member("text").as_string())};
}

ClockMark clock_mark_of(const JsonValue& object) {
    const std::optional<Date> date = read_date(object.member("utc").as_string());
    if (!date) {
        throw InputError("'utc' must be a date");
    }
    return {
        {date->since_1970, object.text_or_empty("boot"), std::chrono::microseconds(time_at(object, "uptime").ticks())}};
}

class Decoder {
public:
    explicit Decoder(Vocabulary& vocabulary) : vocabulary_(vocabulary) {}

    Record record_of(const JsonValue& object) {
        const Time time = time_at(object, "time");
        time_ = time;
        const std::string_view type = object.member("type").as_string();
        if (std::optional<Input> input = input_of(type, object)) {
            return {time, turn_of(std::move(*input), object)};
        }
        if (type == "joined") {
            return {time,
                    Joined{object.text_or_empty("name"), object.text_or_empty("address"), texts_at(object, "agents"),
                           texts_at(object, "actions"), integers_at(object, "running"),
                           integers_at(object, "foreign").value_or(std::vector<WireId>())}};
        }
        if (type == "left") {
            return {time, Left{object.text_or_empty("name"), object.text_or_empty("cause"),
                               object.member("forgotten").as_bool()}};
        }
        if (type == "unknown") {
            return {time, Unknown{attempt_of(object)}};
        }
        if (type == "warning") {
            return {time, Notice{warning_of(object)}};
        }
        if (type == "clock") {
            return {time, clock_mark_of(object)};
        }
        if (type == "opened") {
            return {time, Opened{author_of(object), object.text_or_empty("listen")}};
        }
        if (type == "closed") {
            return {time, Closed{object.text_or_empty("cause")}};
        }
        refuse_word("record", type);
    }

private:
    AttemptId attempt_of(const JsonValue& object) const {
        return vocabulary_.attempt(object.member("id").as_integer());
    }
    StepId step_of(const JsonValue& number) const { return vocabulary_.step(number.as_integer()); }

    Warning warning_of(const JsonValue& object) const {
        const auto attempt = [&](const JsonValue& id) { return vocabulary_.attempt(id.as_integer()); };
        const std::optional<JsonValue> number = object.optional_member("number");
        return {choice_at<Warning::Kind>(object, "kind", warning_kind_names), object.text_or_empty("message"),
                list_at(object, "ids", attempt).value_or(std::vector<AttemptId>()), number ? number->as_integer() : 0};
    }

    std::vector<StepId> steps_at(const JsonValue& object, std::string_view key) const {
        return list_at(object, key, [&](const JsonValue& number) { return step_of(number); })
            .value_or(std::vector<StepId>());
    }

    Reordering reordering_of(const JsonValue& object) const {
        Reordering reordering;
        for (const JsonValue& row : object.member("schedule").items()) {
            const std::vector<JsonValue> cells = row.items();
            const auto time_in = [&](std::size_t at) {
                return cells.size() == 3 ? Time::parse(cells[at].as_decimal()).value_or(Time::min()) : Time::min();
            };
            if (time_in(1) < Time() || time_in(2) < Time()) {
                throw InputError("a row of 'schedule' must be [step, start, duration]");
            }
            reordering.steps.emplace_back(step_of(cells[0]), model::Interval{time_in(1), time_in(2)});
        }
        const std::optional<JsonValue> passes = object.optional_member("passes_troubles");
        reordering.passes_troubles = passes && passes->as_bool();
        return reordering;
    }

    Replanning replanning_of(const JsonValue& object) const {
        Replanning replanning{.plan = object.text_or_empty("plan"),
                              .since = optional_time_at(object, "since").value_or(time_)};
        if (object.optional_member("goal")) {
            replanning.goal = object.text_or_empty("goal");
        }
        replanning.to_stop = steps_at(object, "cancel");
        if (const std::optional<JsonValue> known = object.optional_member("known_dispatches")) {
            replanning.known_dispatches = known->as_integer();
        }
        return replanning;
    }

    std::optional<Input> report_of(std::string_view type, const JsonValue& object) const {
        if (type == "started") {
            return Started{attempt_of(object)};
        }
        if (type == "finished") {
            return Finished{attempt_of(object)};
        }
        if (type == "progress") {
            return Progress{attempt_of(object), optional_time_at(object, "remaining").value_or(Time())};
        }
        if (type == "failed") {
            return Failed{attempt_of(object), object.text_or_empty("reason")};
        }
        return type == "cancelled" ? std::optional<Input>(Cancelled{attempt_of(object)}) : std::nullopt;
    }

    std::optional<Input> input_of(std::string_view type, const JsonValue& object) {
        if (type == "tick") {
            return Tick{};
        }
        if (type == "reading") {
            return StateUpdate{vocabulary_.variable(object.member("fluent").as_string(), true),
                               object.member("value").as_number(), "", age_of(object)};
        }
        if (type == "fact") {
            const std::string_view name = object.member("fact").as_string();
            const model::Variable fact = vocabulary_.variable(name, false);
            return StateUpdate{fact, object.member("value").as_bool() ? 1.0 : 0.0,
                               fact.valid() ? "" : model::canonical(name), age_of(object)};
        }
        if (type == "ruling") {
            return StepCommand{choice_at<StepCommand::Kind>(object, "ruling", step_command_names),
                               step_of(object.member("step"))};
        }
        if (type == "coverage") {
            return Coverage{steps_at(object, "steps"), object.member("covered").as_bool()};
        }
        if (type == "reordering" || type == "replanning") {
            return type == "reordering" ? Input(reordering_of(object)) : replanning_of(object);
        }
        if (type == "stop") {
            return Stop{choice_at<Stop::Cause>(object, "cause", stop_names), object.text_or_empty("reason")};
        }
        if (std::ranges::find(run_command_names, type) != run_command_names.end()) {
            return RunCommand{choice_at<RunCommand::Kind>(object, "type", run_command_names)};
        }
        return report_of(type, object);
    }

    Turn turn_of(Input input, const JsonValue& object) {
        Turn turn{std::move(input), object.text_or_empty("from")};
        const std::optional<JsonValue> automatic = object.optional_member("automatic");
        turn.is_automatic = automatic && automatic->as_bool();
        if (auto* command = std::get_if<RunCommand>(&turn.input)) {
            const std::optional<JsonValue> awaits_news = object.optional_member("awaits_news");
            command->awaits_news = awaits_news ? awaits_news->as_bool() : turn.is_automatic;
        }
        const std::optional<JsonValue> decisions = object.optional_member("decisions");
        for (const JsonValue& decision : decisions ? decisions->items() : std::vector<JsonValue>()) {
            turn.decisions.push_back(decision_of(decision, turn.deliveries));
        }
        return turn;
    }

    Output decision_of(const JsonValue& object, std::vector<Delivery>& deliveries) {
        const std::string_view type = object.member("type").as_string();
        if (type == "dispatch") {
            deliveries.push_back({object.member("id").as_integer(), object.text_or_empty("controller")});
            return Dispatch{vocabulary_.add_attempt(deliveries.back().id), step_of(object.member("step")),
                            time_at(object, "time"), time_at(object, "duration"),
                            optional_time_at(object, "latest_end")};
        }
        if (type == "ack") {
            const std::optional<JsonValue> spoiled = object.optional_member("spoiled");
            return Ack{attempt_of(object), optional_time_at(object, "time").value_or(time_),
                       spoiled && spoiled->as_bool()};
        }
        if (type == "cancel") {
            return Cancel{attempt_of(object), object.text_or_empty("reason")};
        }
        if (type == "warning" || type == "withdrawn") {
            return type == "warning" ? Output(warning_of(object)) : Withdrawal{warning_of(object)};
        }
        if (type == "halt" || type == "done") {
            const auto outcome = choice_at<Outcome>(object, "outcome", outcome_names);
            const std::string reason = object.text_or_empty("reason");
            return type == "halt" ? Output(Halt{outcome, reason}) : Done{outcome, reason};
        }
        if (type == "revised") {
            const auto count_at = [&](std::string_view key) {
                return static_cast<std::size_t>(object.member(key).as_integer());
            };
            return Revised{object.member("new_plan").as_bool(), count_at("added"), count_at("dropped"),
                           time_at(object, "projected_end")};
        }
        if (type == "error") {
            return Rejection{object.text_or_empty("message")};
        }
        refuse_word("decision", type);
    }

    Vocabulary& vocabulary_;
    Time time_;  // The time of the record being decoded.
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
        step_names_ = texts_at(object, "steps").value_or(std::vector<std::string>());
        return Header{author_of(object),
                      object.text_or_empty("mode") == "live",
                      object.text_or_empty("run"),
                      source_of(object.member("domain")),
                      source_of(object.member("problem")),
                      source_of(object.member("plan")),
                      std::string(object.member("settings").source())};
    });
}

void Reader::bind(const model::Task& task) {
    try {
        vocabulary_.emplace(task, std::exchange(step_names_, {}));
    } catch (const InputError& error) {
        fail(error.what());
    }
}

std::optional<Record> Reader::next() {
    text_ = lines_.next().value_or("");
    if (text_.empty()) {
        return std::nullopt;
    }
    return read_line([&](const JsonValue& object) { return Decoder(vocabulary_.value()).record_of(object); });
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
