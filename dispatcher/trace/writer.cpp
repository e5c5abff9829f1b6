#include "leeway/dispatcher/trace/writer.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/dispatcher/trace/schema.h"
#include "leeway/model/describe.h"
#include "leeway/support/dates.h"
#include "leeway/support/errors.h"

namespace leeway::trace {
namespace {

using namespace dispatcher;

MessageWriter object_of(const Source& source) {
    return MessageWriter().text("name", source.name).text("text", source.text);
}

// Writes one record's fields as `Schema` lists them.
class Encoder {
public:
    template <class Value>
    using Ref = const Value&;

    Encoder(Vocabulary& vocabulary, Time time) : vocabulary_(vocabulary), schema_{*this, time} {}

    std::string encode(const Record& record) {
        const auto* as_turn = std::get_if<Turn>(&record.body);
        line_.text("type", as_turn != nullptr ? type_of(as_turn->input) : record_types.at(record.body.index()));
        time("time", record.time);
        std::visit(schema_, record.body);
        return line_.line();
    }

    void required(std::string_view key, const auto& value) { put(key, value); }
    void always(std::string_view key, const auto& value, const auto&... /*usual*/) { put(key, value); }
    template <class Value>
    void optional(std::string_view key, const Value& value, const Value& usual = {}) {
        if (value != usual) {
            put(key, value);
        }
    }
    void choice(std::string_view key, auto value, const auto& names) { line_.text(key, spelling(names, value)); }
    void time(std::string_view key, Time value) { put(key, value); }
    void attempt(std::string_view key, AttemptId id) { put(key, vocabulary_.wire_id(id)); }

    void attempts(std::string_view key, std::vector<AttemptId> ids) {
        std::ranges::transform(ids, ids.begin(), [&](AttemptId id) { return vocabulary_.wire_id(id); });
        put(key, ids);
    }

    const Delivery& new_attempt(std::string_view key, AttemptId /*id*/) {
        attempt(key, vocabulary_.add_attempt(next_delivery_->id));
        return *next_delivery_++;
    }

    void clocks(const ClockReading& reading) {
        line_.text("utc", write_date(reading.utc)).text("boot", reading.boot);
        time("uptime", Time::from_ticks(reading.uptime.count()));
    }

    void news(const StateUpdate& update) {
        if (is_reading(vocabulary_.task(), update)) {
            line_.text("fluent", subject_of(vocabulary_.task(), update)).number("value", update.value);
        } else {
            line_.text("fact", subject_of(vocabulary_.task(), update)).flag("value", update.value != 0);
        }
        optional("age", update.age);
    }

    void turn(const Turn& value) {
        std::visit(schema_, value.input);
        optional("from", value.from);
        optional("automatic", value.is_automatic);
        if (const auto* command = std::get_if<RunCommand>(&value.input);
            value.is_automatic && command != nullptr && command->kind == RunCommand::Kind::pause) {
            optional("awaits_news", command->awaits_news, true);
        }
        if (value.decisions.empty()) {
            return;
        }
        MessageWriter outer = std::move(line_);
        JsonList decisions;
        next_delivery_ = value.deliveries.begin();
        for (const Output& decision : value.decisions) {
            line_ = MessageWriter(decision_types.at(decision.index()));
            std::visit(schema_, decision);
            decisions.json(line_.line());
        }
        line_ = std::move(outer.json("decisions", decisions.line()));
    }

private:
    std::string_view type_of(const Input& input) const {
        if (const auto* command = std::get_if<RunCommand>(&input)) {
            return spelling(run_command_names, command->kind);
        }
        const auto* update = std::get_if<StateUpdate>(&input);
        return update != nullptr && is_reading(vocabulary_.task(), *update) ? "reading" : input_types.at(input.index());
    }

    void put(std::string_view key, const std::string& value) { line_.text(key, value); }
    void put(std::string_view key, bool value) { line_.flag(key, value); }
    void put(std::string_view key, std::int64_t value) { line_.integer(key, value); }
    void put(std::string_view key, std::size_t value) { line_.count(key, value); }
    void put(std::string_view key, Time value) { line_.time(key, value); }
    void put(std::string_view key, const std::vector<std::string>& values) { line_.texts(key, values); }
    void put(std::string_view key, const std::vector<std::int64_t>& values) { line_.integers(key, values); }
    template <class Value>
    void put(std::string_view key, const std::optional<Value>& value) {
        put(key, *value);
    }

    // A single step is followed by its text, for human readers.
    void put(std::string_view key, StepId step) {
        line_.integer(key, vocabulary_.number_of(step)).text("action", model::describe(vocabulary_.task(), step));
    }

    void put(std::string_view key, const std::vector<StepId>& steps) {
        std::vector<std::int64_t> numbers(steps.size());
        std::ranges::transform(steps, numbers.begin(), [&](StepId step) { return vocabulary_.number_of(step); });
        put(key, numbers);
    }

    void put(std::string_view key, const std::vector<std::pair<StepId, model::Interval>>& schedule) {
        JsonList rows;
        for (const auto& [step, interval] : schedule) {
            rows.json(fmt::format("[{},{},{}]", vocabulary_.number_of(step), interval.start.text(0),
                                  interval.duration.text(0)));
        }
        line_.json(key, rows.line());
    }

    void put(std::string_view key, const std::vector<ChosenWait>& waits) {
        JsonList rows;
        for (const ChosenWait& wait : waits) {
            JsonList row;
            row.json(std::to_string(vocabulary_.number_of(wait.step))).time(wait.delay);
            if (wait.other.valid()) {
                row.json(std::to_string(vocabulary_.number_of(wait.other))).text(spelling(wait_names, wait.after));
            }
            rows.json(row.line());
        }
        line_.json(key, rows.line());
    }

    Vocabulary& vocabulary_;
    Schema<Encoder> schema_;
    MessageWriter line_;  // The object being written: the record, or one of its decisions.
    std::vector<Delivery>::const_iterator next_delivery_;
};

}  // namespace

Writer::Writer(Storage& storage, const model::Task& task, const Header& header)
    : storage_(&storage), run_(header.run), vocabulary_(task) {
    MessageWriter line("header");
    line.integer("format", format_version).text("mode", header.is_live ? "live" : "simulation");
    line.text("leeway", header.author.version).integer("rules", header.author.rules);
    line.text("run", header.run).json("settings", header.settings);
    line.json("domain", object_of(header.domain).line()).json("problem", object_of(header.problem).line());
    line.json("plan", object_of(header.plan).line()).texts("steps", vocabulary_.step_names());
    if (!header.layout.empty()) {
        line.json("layout", header.layout);
    }
    if (header.part > 1) {
        line.count("part", header.part).text("state", header.state);
    }
    checksum_ = append_sealed(pending_, line.line(), 0);
}

void Writer::begin_part(std::size_t part, std::size_t kept_parts, Vocabulary vocabulary) {
    storage_->begin_part(pending_, part, kept_parts);
    written_ = synced_ = std::exchange(pending_, {}).size();
    vocabulary_ = std::move(vocabulary);
}

Writer::Writer(Storage& storage, std::string run, Vocabulary vocabulary, const Tail& tail)
    : storage_(&storage),
      run_(std::move(run)),
      vocabulary_(std::move(vocabulary)),
      pending_(tail.lacks_line_end ? "\n" : ""),
      checksum_(tail.checksum),
      written_(tail.length),
      synced_(tail.length),
      needs_truncation_(true) {}

void Writer::add(const Record& record) {
    checksum_ = append_sealed(pending_, Encoder(vocabulary_, record.time).encode(record), checksum_);
}

void Writer::write() {
    // The truncation has its own sync, so that a second crash cannot mix old bytes with new.
    if (std::exchange(needs_truncation_, false)) {
        storage_->truncate(written_);
        storage_->sync();
    }
    storage_->append(pending_);
    written_ += pending_.size();
    pending_.clear();
}

void Writer::commit() {
    if (pending_.empty() && written_ == synced_) {
        return;
    }
    write();
    try {
        storage_->sync();
    } catch (const EnvironmentError&) {
        // After a failed sync Linux still shows the bytes, but will not write them: a later run must not build on them.
        storage_->truncate(synced_);
        throw;
    }
    synced_ = written_;
}

}  // namespace leeway::trace
