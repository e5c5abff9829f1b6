#include "leeway/dispatcher/wire/operator_client.h"

#include <fmt/core.h>

#include <deque>
#include <memory>
#include <random>
#include <set>
#include <thread>

#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/wire/protocol_constants.h"
#include "leeway/dispatcher/wire/transport.h"
#include "leeway/support/errors.h"
#include "leeway/support/json_document.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

// The timeout on a silent dispatcher. Pings reset it, so a service may take longer over a submission.
constexpr std::chrono::seconds max_silence(60);

// Long enough for a standby to take over, with a margin.
constexpr std::chrono::seconds time_to_find_leader(10);
// A short timeout for each of several addresses, since a dead or frozen machine does not answer at all.
constexpr std::chrono::seconds timeout_per_address(2);

class Conversation {
public:
    // Returns once the dispatcher has answered the hello.
    Conversation(const ConnectionOptions& connection_options, Address address, bool subscribes, WallTime timeout)
        : connection_options_(connection_options),
          address_(std::move(address)),
          timeout_(timeout),
          transport_({.queued_bytes = SIZE_MAX}),
          connection_(transport_.connect(address_, connection_options.tls)) {
        next_event(std::nullopt);
        // The name is random, because two operators with one name would replace each other.
        MessageWriter hello("hello");
        hello.integer("protocol", protocol_version)
            .text("name", fmt::format("operator-{:08x}", std::random_device()()));
        hello.texts("agents", {}).flag("subscribe", subscribes);
        say(connection_options.token.empty() ? hello : hello.text("token", connection_options.token));
        greeting_ = listen().value();
        timeout_ = max_silence;
    }

    // Returns the answer to the hello: a `welcome`, or the reason for a refusal.
    const std::string& greeting() const { return greeting_; }
    bool is_greeted_with(std::string_view type) const { return MessageReader(greeting_).text("type") == type; }
    bool is_service() const { return MessageReader(greeting_).has("service"); }
    bool is_on_this_machine() const { return is_local(address_); }

    void say(const MessageWriter& message) { transport_.send({{connection_, message.line()}}); }

    // Returns the next line, and answers pings meanwhile. Returns nullopt at `until`.
    std::optional<std::string> listen(std::optional<WallTime> until = std::nullopt) {
        while (const std::optional<LinkEvent> event = next_event(until)) {
            try {
                if (MessageReader(event->text).text("type") != "ping") {
                    return event->text;
                }
            } catch (const BadLine& fault) {
                fail(std::string("it does not speak Leeway's protocol: ") + fault.what());
            }
            say(MessageWriter("pong"));
        }
        return std::nullopt;
    }

private:
    [[noreturn]] void fail(const std::string& cause) const {
        throw EnvironmentError(printable(fmt::format("no answer from a dispatcher at {}: {}", address_.text(), cause)));
    }

    std::optional<LinkEvent> next_event(std::optional<WallTime> until) {
        while (events_.empty()) {
            if (Transport::now() >= heard_at_ + timeout_) {
                fail(fmt::format("it was silent for {} s", std::chrono::floor<std::chrono::seconds>(timeout_).count()));
            }
            if (until && Transport::now() >= *until) {
                return std::nullopt;
            }
            std::ranges::move(transport_.wait(sooner(until, heard_at_ + timeout_)), std::back_inserter(events_));
        }
        heard_at_ = Transport::now();
        LinkEvent event = std::move(events_.front());
        events_.pop_front();
        if (event.kind == LinkEvent::Kind::closed) {
            fail(event.text +
                 (is_open_ && !has_spoken_ && !connection_options_.tls ? "; if it uses TLS, give --tls-ca" : ""));
        }
        if (event.kind == LinkEvent::Kind::overlong_line) {
            fail("its line is too long");
        }
        has_spoken_ = std::exchange(is_open_, true);
        return event;
    }

    const ConnectionOptions& connection_options_;
    Address address_;
    WallTime timeout_;
    Transport transport_;
    ConnectionId connection_;
    std::string greeting_;
    std::deque<LinkEvent> events_;
    WallTime heard_at_ = Transport::now();
    bool is_open_ = false;
    bool has_spoken_ = false;
};

// Returns the leader's address that a standby gives. Ignores a loopback address that comes from another machine.
std::optional<Address> leader_hint_of(const Conversation& standby) {
    const MessageReader message(standby.greeting());
    if (!message.has("leader")) {
        return std::nullopt;
    }
    const Address leader = parse_address(message.text("leader"));
    return standby.is_on_this_machine() || !is_local(leader) ? std::optional(leader) : std::nullopt;
}

// Tries each address once. Returns the leader, or else a standby. Throws if no address answers.
std::unique_ptr<Conversation> try_each_address(const ConnectionOptions& connection_options, bool subscribes) {
    std::vector<Address> addresses = connection_options.addresses();
    std::unique_ptr<Conversation> standby;
    std::string faults;
    for (std::size_t at = 0; at < addresses.size(); ++at) {
        try {
            auto conversation =
                std::make_unique<Conversation>(connection_options, addresses[at], subscribes,
                                               addresses.size() > 1 ? timeout_per_address : max_silence);
            if (!conversation->is_greeted_with("standby")) {
                return conversation;
            }
            standby = std::move(conversation);
            if (const std::optional<Address> hint = leader_hint_of(*standby);
                hint && at <= connection_options.standbys.size() && std::ranges::count(addresses, *hint) == 0) {
                addresses.push_back(*hint);
            }
        } catch (const EnvironmentError& fault) {
            faults += (faults.empty() ? "" : "; ") + std::string(fault.what());
        }
    }
    if (!standby) {
        throw EnvironmentError(faults);
    }
    return standby;
}

std::unique_ptr<Conversation> find_leader(const ConnectionOptions& connection_options, bool subscribes,
                                          WallTime timeout) {
    for (const WallTime limit = Transport::now() + timeout;;
         std::this_thread::sleep_for(std::chrono::milliseconds(100))) {
        std::unique_ptr<Conversation> conversation = try_each_address(connection_options, subscribes);
        if (!conversation->is_greeted_with("standby") || Transport::now() >= limit) {
            return conversation;
        }
    }
}

// Returns whether the message is about `run`. A service tells every peer of each run's end.
bool is_of_run(const MessageReader& message, const std::string& run) {
    const std::string name = message.word("run").value_or(run);
    return run.empty() || name == run || name.ends_with('-' + run);
}

// Follows the run until it ends or the leader steps down.
std::string follow_with(Conversation& conversation, std::string& followed,
                        const std::function<void(const std::string&)>& on_line) {
    for (;;) {
        conversation.say(followed.empty() ? MessageWriter("status") : MessageWriter("status").text("run", followed));
        const WallTime until = Transport::now() + std::chrono::seconds(1);
        while (const std::optional<std::string> line = conversation.listen(until)) {
            const MessageReader message(*line);
            const std::string& type = message.text("type");
            if (type == "runs" && followed.empty()) {
                return MessageWriter("error").text("message", "say which run to follow, with --run").line();
            }
            if (conversation.is_service() && !is_of_run(message, followed)) {
                continue;
            }
            if (message.has("outcome") || type == "error" || type == "standby") {
                return *line;
            }
            followed = type == "status" ? message.text("run") : followed;
            on_line(*line);
        }
    }
}

bool is_last_answer(const std::string& type, const Conversation& conversation) {
    static const std::set<std::string> answers{"ok",  "status", "error", "revised", "submitted",
                                               "run", "runs",   "time",  "job",     "standby"};
    return answers.contains(type) || (type == "done" && !conversation.is_service());
}

// Appends the items of a `windows` or a `jobs` message.
void collect_items(const std::string& line, std::string_view key, JsonList& items) {
    const SourceText source("the dispatcher's answer", line);
    const JsonDocument document(source);
    for (const JsonValue& item : document.root().member(key).items()) {
        items.json(item.source());
    }
}

// Returns the last part of a list of jobs, with the jobs of all parts.
std::string with_all_jobs(std::string line, const JsonList& jobs) {
    const SourceText source("the dispatcher's answer", line);
    const JsonDocument document(source);
    const JsonValue last = document.root().member("jobs");
    return line.replace(last.offset(), last.source().size(), jobs.line());
}

}  // namespace

std::string ask_dispatcher(const ConnectionOptions& connection_options, std::vector<MessageWriter> parts,
                           bool waits_for_leader) {
    const std::unique_ptr<Conversation> found =
        find_leader(connection_options, false, waits_for_leader ? time_to_find_leader : WallTime());
    Conversation& conversation = *found;
    if (!conversation.is_greeted_with("welcome")) {
        return conversation.greeting();
    }
    parts.back().flag("confirm", true);
    std::ranges::for_each(parts, [&](const MessageWriter& part) { conversation.say(part); });
    std::optional<JsonList> windows;
    JsonList jobs;
    for (std::string text;;) {
        std::string line = conversation.listen().value();
        const MessageReader message(line);
        const std::string& type = message.text("type");
        if (type == "standby" && waits_for_leader) {
            throw EnvironmentError(
                printable("the leader did not answer, and may or may not have taken this: " + message.text("message")));
        }
        if (type == "jobs") {
            collect_items(line, "jobs", jobs);
        } else if (type == "windows") {
            collect_items(line, "windows", windows ? *windows : windows.emplace());
        } else if (type == "status" && windows) {
            line.insert(line.rfind('}'), R"(,"windows":)" + windows->line());
        }
        if (type == "jobs" && !message.flag("more")) {
            return with_all_jobs(line, jobs);
        }
        if (is_last_answer(type, conversation)) {
            return line;
        }
        const bool is_text = type == "problem" || type == "snapshot";
        text += is_text ? message.text("text") : "";
        if (is_text && !message.flag("more")) {
            return MessageWriter(type).time("time", message.time("time")).text("text", text).line();
        }
    }
}

std::string follow_run(const ConnectionOptions& connection_options, const std::string& run,
                       const std::function<void(const std::string&)>& on_line) {
    for (std::string followed = lower_case(run);;) {
        const std::unique_ptr<Conversation> conversation = find_leader(connection_options, true, max_silence);
        if (!conversation->is_greeted_with("welcome")) {
            return conversation->greeting();
        }
        try {
            if (std::string line = follow_with(*conversation, followed, on_line);
                MessageReader(line).text("type") != "standby") {
                return line;
            }
        } catch (const EnvironmentError&) {
            if (connection_options.standbys.empty()) {
                throw;
            }
        }
    }
}

}  // namespace leeway::dispatcher
