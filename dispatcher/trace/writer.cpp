#include "leeway/dispatcher/trace/writer.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/dispatcher/trace/spellings.h"
#include "leeway/model/describe.h"
#include "leeway/support/dates.h"
#include "leeway/support/errors.h"

namespace leeway::trace {
namespace {

using namespace dispatcher;

void add_author(MessageWriter& line, const Author& author) {
    line.text("leeway", author.version).integer("rules", author.rules);
}

MessageWriter object_of(const Source& source) {
    return MessageWriter().text("name", source.name).text("text", source.text);
}

class Encoder {
public:
    Encoder(Vocabulary& vocabulary, Time time) : vocabulary_(vocabulary), time_(time) {}

    MessageWriter operator()(const Turn& turn) {
        MessageWriter line = std::visit(*this, turn.input);
        if (!turn.from.empty()) {
            line.text("from", turn.from);
        }
        if (turn.is_automatic) {
            line.flag("automatic", true);
            const auto* command = std::get_if<RunCommand>(&turn.input);
            if (command != nullptr && command->kind == RunCommand::Kind::pause && !command->awaits_news) {
                line.flag("awaits_news", false);
            }
        }
        std::vector<MessageWriter> decisions;
        decisions.reserve(turn.decisions.size());
        deliveries_ = turn.deliveries;
        for (const Output& decision : turn.decisions) {
            decisions.push_back(std::visit(*this, decision));
        }
        if (!decisions.empty()) {
            line.objects("decisions", decisions);
        }
        return line;
    }

    MessageWriter operator()(const Opened& opened) const {
        MessageWriter line = begin("opened");
        add_author(line, opened.author);
        return line.text("listen", opened.listen);
    }

    MessageWriter operator()(const Closed& closed) const { return begin("closed").text("cause", closed.cause); }

    MessageWriter operator()(const ClockMark& mark) const {
        const ClockReading& reading = mark.reading;
        return begin("clock")
            .text("utc", write_date(reading.utc))
            .text("boot", reading.boot)
            .time("uptime", Time::from_ticks(reading.uptime.count()));
    }

    MessageWriter operator()(const Joined& joined) const {
        MessageWriter line = begin("joined").text("name", joined.name).text("address", joined.address);
        if (joined.agents) {
            line.texts("agents", *joined.agents);
        }
        if (joined.actions) {
            line.texts("actions", *joined.actions);
        }
        if (joined.running) {
            line.integers("running", *joined.running);
        }
        return joined.foreign.empty() ? line : line.integers("foreign", joined.foreign);
    }

    MessageWriter operator()(const Left& left) const {
        return begin("left").text("name", left.name).text("cause", left.cause).flag("forgotten", left.is_forgotten);
    }

    MessageWriter operator()(const Unknown& unknown) const { return about(begin("unknown"), unknown.id); }
    MessageWriter operator()(const Notice& notice) const { return with_warning(begin("warning"), notice.warning); }

    // Inputs

    MessageWriter operator()(const Tick& /*tick*/) const { return begin("tick"); }
    MessageWriter operator()(const Started& started) const { return about(begin("started"), started.id); }
    MessageWriter operator()(const Finished& finished) const { return about(begin("finished"), finished.id); }
    MessageWriter operator()(const Cancelled& cancelled) const { return about(begin("cancelled"), cancelled.id); }

    MessageWriter operator()(const Progress& progress) const {
        return about(begin("progress"), progress.id).time("remaining", progress.remaining);
    }

    MessageWriter operator()(const Failed& failed) const {
        return about(begin("failed"), failed.id).text("reason", failed.reason);
    }

    MessageWriter operator()(const StateUpdate& news) const {
        const std::string name =
            news.variable.valid() ? model::describe(vocabulary_.task(), news.variable) : news.other_fact;
        MessageWriter line = news.variable.valid() && vocabulary_.task().variables.is_fluent(news.variable)
                                 ? begin("reading").text("fluent", name).number("value", news.value)
                                 : begin("fact").text("fact", name).flag("value", news.value != 0);
        return news.age == Time() ? line : line.time("age", news.age);
    }

    MessageWriter operator()(const RunCommand& command) const {
        return begin(spelling(run_command_names, command.kind));
    }

    MessageWriter operator()(const StepCommand& step_command) const {
        return with_step(begin("ruling").text("ruling", spelling(step_command_names, step_command.kind)),
                         step_command.step);
    }

    MessageWriter operator()(const Coverage& coverage) const {
        return begin("coverage").flag("covered", coverage.is_covered).integers("steps", numbers_of(coverage.steps));
    }

    MessageWriter operator()(const Reordering& reordering) const {
        std::string rows;
        for (const auto& [step, interval] : reordering.steps) {
            rows += fmt::format("{}[{},{},{}]", rows.empty() ? "" : ",", vocabulary_.number_of(step),
                                interval.start.text(0), interval.duration.text(0));
        }
        MessageWriter line = begin("reordering").json("schedule", '[' + rows + ']');
        return reordering.passes_troubles ? line.flag("passes_troubles", true) : line;
    }

    MessageWriter operator()(const Replanning& replanning) const {
        MessageWriter line = begin("replanning").text("plan", replanning.plan).time("since", replanning.since);
        if (replanning.goal) {
            line.text("goal", *replanning.goal);
        }
        if (replanning.known_dispatches) {
            line.integer("known_dispatches", *replanning.known_dispatches);
        }
        return line.integers("cancel", numbers_of(replanning.to_stop));
    }

    MessageWriter operator()(const Stop& stop) const {
        return begin("stop").text("cause", spelling(stop_names, stop.cause)).text("reason", stop.reason);
    }

    // Decisions

    MessageWriter operator()(const Dispatch& order) {
        const Delivery& delivery = deliveries_.front();
        deliveries_ = deliveries_.subspan(1);
        vocabulary_.add_attempt(delivery.id);
        MessageWriter object = with_step(MessageWriter("dispatch").integer("id", delivery.id), order.step);
        object.time("time", order.time).time("duration", order.duration);
        if (order.latest_end) {
            object.time("latest_end", order.latest_end);
        }
        if (!delivery.controller.empty()) {
            object.text("controller", delivery.controller);
        }
        return object;
    }

    MessageWriter operator()(const Cancel& cancel) const {
        return about(MessageWriter("cancel"), cancel.id).text("reason", cancel.reason);
    }

    MessageWriter operator()(const Ack& ack) const {
        MessageWriter object = about(MessageWriter("ack"), ack.id);
        if (ack.end != time_) {
            object.time("time", ack.end);
        }
        return ack.is_spoiled ? object.flag("spoiled", true) : object;
    }

    MessageWriter operator()(const Rejection& rejection) const {
        return MessageWriter("error").text("message", rejection.message);
    }

    MessageWriter operator()(const Warning& warning) const { return with_warning(MessageWriter("warning"), warning); }

    MessageWriter operator()(const Withdrawal& withdrawal) const {
        return with_warning(MessageWriter("withdrawn"), withdrawal.warning);
    }

    MessageWriter operator()(const Halt& halt) const {
        return MessageWriter("halt").text("outcome", name_of(halt.outcome)).text("reason", halt.reason);
    }

    MessageWriter operator()(const Done& done) const {
        return MessageWriter("done").text("outcome", name_of(done.outcome)).text("reason", done.reason);
    }

    MessageWriter operator()(const Revised& revised) const {
        MessageWriter object = MessageWriter("revised").flag("new_plan", revised.is_new_plan);
        return object.count("added", revised.added)
            .count("dropped", revised.dropped)
            .time("projected_end", revised.projected_end);
    }

private:
    std::vector<std::int64_t> numbers_of(std::span<const StepId> steps) const {
        std::vector<std::int64_t> numbers(steps.size());
        std::ranges::transform(steps, numbers.begin(), [&](StepId step) { return vocabulary_.number_of(step); });
        return numbers;
    }

    MessageWriter begin(std::string_view type) const { return MessageWriter(type).time("time", time_); }

    MessageWriter about(MessageWriter object, AttemptId id) const {
        object.integer("id", vocabulary_.wire_id(id));
        return object;
    }

    // Adds the step's number, and its text for human readers.
    MessageWriter with_step(MessageWriter object, StepId step) const {
        object.integer("step", vocabulary_.number_of(step)).text("action", model::describe(vocabulary_.task(), step));
        return object;
    }

    MessageWriter with_warning(MessageWriter object, const Warning& warning) const {
        std::vector<WireId> ids(warning.ids.size());
        std::ranges::transform(warning.ids, ids.begin(), [&](AttemptId id) { return vocabulary_.wire_id(id); });
        object.text("kind", name_of(warning.kind)).text("message", warning.message).integers("ids", ids);
        return warning.number == 0 ? object : object.integer("number", warning.number);
    }

    Vocabulary& vocabulary_;
    Time time_;
    std::span<const Delivery> deliveries_;  // The deliveries of the turn's dispatches that are not encoded yet.
};

}  // namespace

Author Author::current() {
    return {LEEWAY_VERSION, rules_revision};
}

Writer::Writer(Storage& storage, const model::Task& task, const Header& header)
    : storage_(&storage), vocabulary_(task) {
    MessageWriter line("header");
    line.integer("format", format_version).text("mode", header.is_live ? "live" : "simulation");
    add_author(line, header.author);
    line.text("run", header.run).json("settings", header.settings);
    line.json("domain", object_of(header.domain).line()).json("problem", object_of(header.problem).line());
    line.json("plan", object_of(header.plan).line()).texts("steps", vocabulary_.step_names());
    checksum_ = append_sealed(pending_, line.line(), 0);
}

Writer::Writer(Storage& storage, Vocabulary vocabulary, const Tail& tail)
    : storage_(&storage),
      vocabulary_(std::move(vocabulary)),
      pending_(tail.lacks_line_end ? "\n" : ""),
      checksum_(tail.checksum),
      written_(tail.length),
      synced_(tail.length),
      needs_truncation_(true) {}

void Writer::add(const Record& record) {
    checksum_ = append_sealed(pending_, std::visit(Encoder(vocabulary_, record.time), record.body).line(), checksum_);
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
