#include "leeway/dispatcher/server/protocol/responses.h"

#include "leeway/model/describe.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

template <class Items, class Write>
std::vector<MessageWriter> write_each(const Items& items, const Write& write) {
    std::vector<MessageWriter> objects;
    std::ranges::for_each(items, [&](const auto& item) { write(item, objects.emplace_back()); });
    return objects;
}

std::vector<MessageWriter> write_chain(const Chain& chain) {
    return write_each(chain, [](const ChainLink& link, MessageWriter& item) {
        item.time("time", link.time).text("event", link.event).text("reason", link.reason);
    });
}

void write_slack(const Status::Slack& slack, MessageWriter& item) {
    item.time("slack", slack.to_deadline).time("slack_to_end", slack.to_end);
}

MessageWriter& write_window(const Status::Window& window, MessageWriter& item) {
    return item.time("earliest", window.earliest).time("latest", window.latest).flag("missed", window.is_missed());
}

std::string write_named_window(const model::Task& task, const Status::Window& window) {
    MessageWriter item;
    return write_window(window, item.text("step", model::describe(task, window.step))).line();
}

}  // namespace

void write_status(const model::Task& task, const Status& status,
                  const std::function<MessageWriter(AttemptId)>& begin_running, MessageWriter& message) {
    message.time("time", status.time).flag("paused", status.is_paused);
    message.count("finished", status.finished).count("failed", status.failed.size());
    message.count("under_way", status.running.size()).count("pending", status.pending);
    message.time("projected_end", status.projected_end);
    if (!status.failure.empty()) {
        message.text("failure", status.failure);
    }
    std::vector<std::string> failed;
    for (const StepId step : first_few(status.failed)) {
        failed.push_back(model::describe(task, step));
    }
    message.texts("failed_steps", failed);
    message.objects(
        "warnings", write_each(first_few(status.warnings), [](const Warning& warning, MessageWriter& item) {
            item.integer("number", warning.number).text("kind", name_of(warning.kind)).text("message", warning.message);
        }));
    message.objects(
        "running", write_each(first_few(status.running), [&](const Status::Running& entry, MessageWriter& item) {
            item = begin_running(entry.id);
            item.text("step", model::describe(task, entry.step));
            write_slack(entry.slack, item.time("since", entry.since).time("expected_end", entry.expected_end));
        }));
    message.objects("waiting", write_each(status.waiting, [&](const Status::Waiting& entry, MessageWriter& item) {
                        item.text("step", model::describe(task, entry.step)).text("reason", entry.reason);
                        write_slack(entry.slack, write_window(entry, item));
                    }));
    if (status.windows) {
        JsonList windows;
        for (const Status::Window& window : *status.windows) {
            windows.json(write_named_window(task, window));
        }
        message.json("windows", windows.line());
    }
    message.objects(
        "deadlines", write_each(status.deadlines, [](const Status::Deadline& entry, MessageWriter& item) {
            item.text("deadline", entry.description).time("due", entry.due).time("projected", entry.projected);
            item.flag("impossible", entry.is_impossible).objects("chain", write_chain(entry.chain));
        }));
    message.objects("critical_path", write_chain(status.critical_path));
    message.objects(
        "explained", write_each(status.explanations, [&](const Status::Explanation& entry, MessageWriter& item) {
            item.text("step", model::describe(task, entry.step)).text("state", entry.state);
            item.time("start", entry.start).time("end", entry.end).objects("chain", write_chain(entry.chain));
            if (entry.slack) {
                write_slack(*entry.slack, item);
            }
            if (entry.window) {
                write_window(*entry.window, item);
            }
        }));
}

std::vector<MessageWriter> take_window_parts(const model::Task& task, Status& status) {
    constexpr std::size_t part_bytes = std::size_t{64} << 10U;
    std::vector<MessageWriter> parts;
    if (!status.windows) {
        return parts;
    }
    std::span<const Status::Window> windows = *status.windows;
    do {
        JsonList part;
        for (; !windows.empty() && part.line().size() < part_bytes; windows = windows.subspan(1)) {
            part.json(write_named_window(task, windows.front()));
        }
        parts.emplace_back("windows").json("windows", part.line());
    } while (!windows.empty());
    status.windows.reset();
    return parts;
}

MessageWriter write_warning(std::string_view type, const Warning& warning,
                            const std::function<WireId(AttemptId)>& wire_id) {
    std::vector<WireId> ids(warning.ids.size());
    std::ranges::transform(warning.ids, ids.begin(), wire_id);
    MessageWriter message(type);
    message.text("kind", name_of(warning.kind)).text("message", warning.message).integers("ids", ids);
    return warning.number != 0 ? message.integer("number", warning.number) : message;
}

MessageWriter write_welcome(std::string_view run, Time time, double speed, double heartbeat_seconds) {
    MessageWriter welcome("welcome");
    welcome.integer("protocol", protocol_version).text("run", run).time("time", time).number("speed", speed);
    welcome.flag("positions", true);
    return heartbeat_seconds > 0 ? welcome.number("heartbeat", heartbeat_seconds) : welcome;
}

MessageWriter write_done(std::string_view run, const Done& done) {
    MessageWriter message("done");
    message.text("run", run).text("outcome", name_of(done.outcome));
    return done.outcome == Outcome::success ? message : message.text("reason", done.reason);
}

MessageWriter write_revised(const Revised& revised) {
    MessageWriter message("revised");
    message.flag("new_plan", revised.is_new_plan).count("added", revised.added).count("dropped", revised.dropped);
    if (revised.projected_end) {
        message.time("projected_end", revised.projected_end);
    }
    return message.text("message", describe(revised));
}

MessageWriter write_ack(WireId id) {
    MessageWriter message("ack");
    message.integer("id", id);
    return message;
}

MessageWriter write_error(std::string_view message) {
    return MessageWriter("error").text("message", message);
}

std::string list_briefly(std::vector<std::string> items, std::size_t max_shown) {
    if (const std::size_t count = items.size(); count > max_shown) {
        items.resize(max_shown);
        items.push_back(std::to_string(count - max_shown) + " more");
    }
    return listed(items);
}

}  // namespace leeway::dispatcher
