#include "leeway/dispatcher/controller/client.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "leeway/dispatcher/wire/log.h"
#include "leeway/dispatcher/wire/protocol_constants.h"
#include "leeway/support/assertion.h"
#include "leeway/support/errors.h"
#include "leeway/support/json_document.h"
#include "leeway/support/source_text.h"
#include "leeway/support/text.h"

namespace leeway::controller {
namespace {

using dispatcher::BadLine;
using dispatcher::log_warning;
using dispatcher::MessageReader;
using dispatcher::MessageWriter;

constexpr WallTime resend_interval = std::chrono::seconds(2);
constexpr double max_missed_pings = 4;
constexpr std::size_t max_reason_bytes = 1000;

// Returns a name that is the same after a restart, and differs between controllers that take different actions.
std::string default_name(const Identity& identity) {
    constexpr std::size_t max_bytes = 190;
    std::string name;
    for (const auto* list : {&identity.agents, &identity.actions}) {
        for (const std::string& word : list->value_or(std::vector<std::string>())) {
            name.append(name.empty() ? "" : "+").append(word);
        }
    }
    return name.empty() ? "robot" : excerpt(name, max_bytes);
}

// Shortens a text and makes it valid UTF-8. A program's error output may not be UTF-8, and the dispatcher would reject
// such a line on every resend.
std::string fit_to_send(const std::string& reason) {
    return excerpt(SourceText("", reason).text(), max_reason_bytes);
}

Assignment read_assignment(const MessageReader& message) {
    Assignment assignment{message.integer("id"),
                          lower_case(message.text("action")),
                          message.texts("args"),
                          message.time("duration"),
                          message.if_present("latest_end", &MessageReader::time),
                          message.has("time") ? message.time("time") : Time(),
                          message.text_or_empty("job"),
                          message.is_set("queued")};
    std::ranges::transform(assignment.args, assignment.args.begin(), lower_case);
    return assignment;
}

// A MessageReader does not look into a list's objects. Throws BadLine.
NextActions read_next(const std::string& line) {
    try {
        const SourceText source("next", line);
        const JsonDocument document(source);
        NextActions next{document.root().member("id").as_integer()};
        for (const JsonValue& entry : document.root().member("next").items()) {
            Assignment& action = next.actions.emplace_back();
            action.action = lower_case(entry.member("action").as_string());
            std::ranges::transform(entry.member("args").items(), std::back_inserter(action.args),
                                   [](const JsonValue& word) { return lower_case(word.as_string()); });
            action.duration = Time::parse(entry.member("duration").as_decimal()).value_or(Time());
            next.queued += next.queued + 1 == next.actions.size() && entry.member("queued").as_bool() ? 1U : 0U;
        }
        return next;
    } catch (const InputError& error) {
        throw BadLine(error.what());
    }
}

}  // namespace

std::string Assignment::text() const {
    std::string words = '(' + action;
    for (const std::string& argument : args) {
        words += ' ' + argument;
    }
    return words + ')';
}

Client::Client(Identity identity) : identity_(std::move(identity)) {
    if (identity_.name.empty()) {
        identity_.name = default_name(identity_);
    }
}

void Client::handle(WallTime now, const LinkEvent& event) {
    if (done_ || (event.kind != LinkEvent::Kind::opened && event.connection != connection_)) {
        return;
    }
    heard_at_ = now;
    if (event.kind == LinkEvent::Kind::opened) {
        disconnect();
        connection_ = event.connection;
        say_hello(now);
    } else if (event.kind == LinkEvent::Kind::closed) {
        disconnect();
    } else if (event.kind == LinkEvent::Kind::overlong_line) {
        log_warning("passed over a line from the dispatcher that is too long");
    } else if (!dispatcher::is_blank(event.text)) {
        try {
            take_message(event.text);
        } catch (const BadLine& fault) {
            if (!is_welcome_) {
                throw EnvironmentError(fmt::format("the other end does not speak Leeway's protocol: {}", fault.what()));
            }
            log_warning(fmt::format("bad line from the dispatcher: {}", fault.what()));
        }
    }
}

void Client::advance(WallTime now) {
    if (is_welcome_ && max_silence_ && now >= heard_at_ + *max_silence_) {
        hang_up("it has heard no pings");
    }
    if (const std::optional<MessageWriter> position = position_.take_due(now)) {
        send(*position);
    }
    if (next_resend_ && *next_resend_ <= now) {
        next_resend_.reset();
        for (const WireId id : open_) {
            if (jobs_.at(id).phase >= Phase::finished) {
                send_state(id);
            }
        }
    }
    if (std::exchange(needs_resend_, false)) {
        next_resend_ = next_resend_.value_or(now + resend_interval);
    }
}

std::optional<WallTime> Client::next_wake() const {
    return dispatcher::sooner(dispatcher::sooner(next_resend_, position_.next_wake()),
                              is_welcome_ && max_silence_ ? std::optional(heard_at_ + *max_silence_) : std::nullopt);
}

void Client::hang_up(const std::string& reason) {
    if (connection_) {
        last_bye_reason_ = reason;
        outgoing_.push_back({*connection_, MessageWriter("bye").text("reason", fit_to_send(reason)).line(), true});
        disconnect();
    }
}

// Drops the connection and the actions that have not begun. The next hello may be much later, so the dispatcher must
// check those actions again.
void Client::disconnect() {
    connection_.reset();
    is_welcome_ = false;
    position_.restart(false);
    for (const WireId id : std::set(open_)) {
        if (jobs_.at(id).phase == Phase::waiting) {
            open_.erase(id);
            assignments_ -= jobs_.erase(id);
            const auto is_its_call = [&](const Call& call) {
                const auto* recall = std::get_if<Recall>(&call);
                const auto* assignment = recall != nullptr ? &recall->assignment : std::get_if<Assignment>(&call);
                return assignment != nullptr && assignment->id == id;
            };
            if (std::erase_if(calls_, is_its_call) == 0) {
                calls_.emplace_back(CancelRequest{id});
            }
        }
    }
}

void Client::leave(const std::string& reason) {
    is_available_ = false;
    hang_up(reason);
}

void Client::arrive() {
    is_available_ = true;
    last_warning_.clear();
}

void Client::warn_once(const std::string& warning) {
    if (std::exchange(last_warning_, warning) != warning) {
        log_warning(identity_.name + ": " + warning);
    }
}

void Client::say_hello(WallTime now) {
    MessageWriter hello("hello");
    hello.integer("protocol", dispatcher::protocol_version).text("name", identity_.name);
    hello.flag("subscribe", identity_.subscribes);
    if (identity_.agents) {
        hello.texts("agents", *identity_.agents);
    }
    if (identity_.actions) {
        hello.texts("actions", *identity_.actions);
    }
    if (identity_.follows_pauses) {
        hello.flag("pauses", true);
    }
    if (identity_.max_queued > 0) {
        hello.count("queue", identity_.max_queued);
    }
    if (!identity_.token.empty()) {
        hello.text("token", identity_.token);
    }
    // Before the first welcome, list nothing: the client cannot know what an earlier process with its name has begun.
    if (issuer_) {
        std::vector ids(open_.begin(), open_.end());
        hello.text("run", *issuer_).integers("running", ids);
        std::erase_if(ids, [&](WireId id) { return jobs_.at(id).phase < Phase::finished; });
        hello.integers("ended", ids);
    }
    send(hello);
    send_health();
    for (const auto& [about, news] : buffered_news_) {
        send_news(news.message, now - news.measured_at);
    }
}

void Client::take_message(const std::string& line) {
    const MessageReader message(line);
    const std::string type = lower_case(message.text("type"));
    if (identity_.follows_jobs && is_welcome_ && (type == "job" || type == "error")) {
        job_messages_.push_back(message);
    }
    if (type == "welcome") {
        take_welcome(message);
    } else if (type == "dispatch") {
        take_dispatch(message);
    } else if (type == "next") {
        calls_.emplace_back(read_next(line));
    } else if (type == "recall") {
        take_recall(message, read_next(line));
    } else if (type == "cancel") {
        take_cancel(message.integer("id"));
    } else if (type == "ack") {
        take_ack(message.integer("id"));
    } else if (type == "ping") {
        send(MessageWriter("pong"));
    } else if (type == "paused") {
        paused_run_ = message.flag("paused") ? std::optional(message.word("run").value_or(issuer())) : std::nullopt;
        calls_.emplace_back(Pause{paused_run_.has_value()});
    } else if (type == "standby") {
        standby_reason_ = printable(message.text("message"));
    } else if (type == "begun") {
        calls_.emplace_back(Greeting{});
    } else if (type == "done") {
        take_done(message);
    } else {
        take_objection(type, message);
    }
}

void Client::take_objection(const std::string& type, const MessageReader& message) const {
    if (type == "replaced" || (type == "error" && !is_welcome_)) {
        // Do not reconnect: two controllers with the same name would replace each other for ever.
        throw EnvironmentError(
            fmt::format("the dispatcher turned {} away: {}", identity_.name, printable(message.text("message"))));
    }
    if (type == "withdrawn" && !identity_.follows_jobs) {
        log_warning("the dispatcher takes back: " + message.text("message"));
    } else if ((type == "warning" && !identity_.follows_jobs) || type == "error") {
        log_warning((type == "error" ? "the dispatcher objects: " : "the dispatcher says: ") + message.text("message"));
    }
}

void Client::take_welcome(const MessageReader& message) {
    const std::string& run = message.text("run");
    speed_ = message.has("speed") ? message.number("speed") : 1;
    if (speed_ <= 0) {
        throw BadLine("'speed' must be above 0");
    }
    const bool is_another_run = issuer_ != run;
    if (is_another_run) {
        if (const std::size_t busy = count_under_way(); busy > 0) {
            log_warning(
                fmt::format("this is another run; {} of the last will not be reported", counted(busy, "action")));
        }
        jobs_.clear();
        open_.clear();
        acknowledged_.clear();
    }
    welcome_time_ = message.if_present("time", &MessageReader::time).value_or(Time());
    issuer_ = run;
    is_welcome_ = true;
    is_service_ = message.is_set("service");
    max_silence_ = message.has("heartbeat")
                       ? std::optional(dispatcher::wall_span(1 + (max_missed_pings * message.number("heartbeat"))))
                       : std::nullopt;
    dispatcher::log_info(
        fmt::format("joined {} {} as {}, at speed {}", is_service_ ? "service" : "run", run, identity_.name, speed_));
    calls_.emplace_back(Greeting{is_another_run});
    buffered_news_.clear();
    position_.restart(message.is_set("positions"));
    std::ranges::for_each(open_, [this](WireId id) { send_state(id); });
}

std::size_t Client::count_under_way() const {
    return static_cast<std::size_t>(
        std::ranges::count_if(open_, [&](WireId id) { return jobs_.at(id).phase < Phase::finished; }));
}

void Client::take_dispatch(const MessageReader& message) {
    const WireId id = message.integer("id");
    if (!is_welcome_ || (!is_service_ && message.text("run") != issuer_)) {
        throw BadLine(fmt::format("id {} is not of the run that this controller has joined", id));
    }
    if (jobs_.contains(id)) {
        send_state(id);
        return;
    }
    Assignment assignment = read_assignment(message);
    jobs_[id] = {message.text("run")};
    open_.insert(id);
    ++assignments_;
    calls_.emplace_back(std::move(assignment));
}

void Client::take_recall(const MessageReader& message, NextActions next) {
    Recall recall{read_assignment(message), std::move(next)};
    if (const WireId id = recall.assignment.id; !jobs_.try_emplace(id, Job{message.text("run")}).second) {
        send_state(id);
        return;
    }
    open_.insert(recall.assignment.id);
    ++assignments_;
    calls_.emplace_back(std::move(recall));
}

void Client::deny(WireId id) {
    if (open_.contains(id) && jobs_.at(id).phase == Phase::waiting) {
        open_.erase(id);
        assignments_ -= jobs_.erase(id);
        request(MessageWriter("not_begun").integer("id", id));
    }
}

void Client::take_ack(WireId id) {
    if (open_.erase(id) == 0) {
        return;
    }
    if (jobs_.at(id).run.empty()) {
        jobs_.erase(id);
        return;
    }
    acknowledged_.push_back(id);
    if (acknowledged_.size() > remembered_ids) {
        // A service's `done` may have removed the oldest already, and a faulty peer may then have sent it anew.
        if (!open_.contains(acknowledged_.front())) {
            jobs_.erase(acknowledged_.front());
        }
        acknowledged_.pop_front();
    }
}

// Handles a cancel. An unknown id gets no answer, since an earlier process may have begun that action.
void Client::take_cancel(WireId id) {
    if (const auto known = jobs_.find(id); known != jobs_.end()) {
        if (known->second.phase < Phase::finished) {
            calls_.emplace_back(CancelRequest{id});
        }
        if (known->second.phase >= Phase::unknown) {
            send_state(id);
        }
    } else if (identity_.takes_unknown_cancels) {
        calls_.emplace_back(CancelRequest{id});
    }
}

void Client::take_done(const MessageReader& message) {
    if (paused_run_ && paused_run_ == message.word("run")) {
        paused_run_.reset();
        calls_.emplace_back(Pause{false});
    }
    if (is_service_) {
        for (auto job = jobs_.begin(); job != jobs_.end();) {
            const bool is_of_run = job->second.run == message.text("run");
            job->second.run = is_of_run ? "" : job->second.run;
            if (is_of_run && job->second.phase == Phase::waiting) {
                calls_.emplace_back(CancelRequest{job->first});
            }
            job = is_of_run && !open_.contains(job->first) ? jobs_.erase(job) : std::next(job);
        }
        return;
    }
    done_ = {dispatcher::outcome_named(lower_case(message.text("outcome"))).value_or(dispatcher::Outcome::failed),
             printable(message.text_or_empty("reason"))};
}

void Client::commit(WireId id) {
    if (open_.contains(id) && jobs_.at(id).phase == Phase::waiting) {
        jobs_.at(id).phase = Phase::committed;
    }
}

void Client::estimate(WireId id, Time remaining) {
    start(id);
    if (is_welcome_ && open_.contains(id) && jobs_.at(id).phase == Phase::started) {
        send(MessageWriter("progress").integer("id", id).time("remaining", std::max(remaining, Time())));
    }
}

void Client::adopt(const std::string& issuer, std::optional<WireId> id) {
    issuer_ = issuer;
    if (id) {
        jobs_[*id] = {.phase = Phase::started};
        open_.insert(*id);
    }
}

void Client::report(WireId id, Phase phase, const std::string& reason) {
    assert_that(phase >= Phase::started, "a report is of an action that has begun");
    if (open_.contains(id) && jobs_.at(id).phase < Phase::finished && jobs_.at(id).phase != phase) {
        jobs_.at(id).phase = phase;
        jobs_.at(id).reason = fit_to_send(reason);
        has_ended_ = has_ended_ || phase >= Phase::finished;
        send_state(id);
    }
}

// Sends an action's state. Before a welcome it sends nothing; the next welcome resends it if the run is the same.
void Client::send_state(WireId id) {
    constexpr std::array types{"", "", "started", "unknown", "finished", "failed", "cancelled"};
    const Job& job = jobs_.at(id);
    if (is_welcome_ && job.phase >= Phase::started) {
        MessageWriter report = MessageWriter(types.at(static_cast<std::size_t>(job.phase))).integer("id", id);
        send(job.reason.empty() ? report : report.text("reason", job.reason));
        needs_resend_ = needs_resend_ || job.phase >= Phase::finished;
    }
}

void Client::report_reading(WallTime now, const std::string& fluent, double value, WallTime age) {
    if (std::isfinite(value)) {
        report_news(fluent, {MessageWriter("reading").text("fluent", fluent).number("value", value), now - age}, age);
    }
}

void Client::report_fact(WallTime now, const std::string& fact, bool value, WallTime age) {
    report_news(fact, {MessageWriter("fact").text("fact", fact).flag("value", value), now - age}, age);
}

void Client::alert(const std::string& message) {
    log_warning(identity_.name + ": " + message);
    if (is_welcome_) {
        send(MessageWriter("alert").text("message", fit_to_send(message)));
    }
}

void Client::request(const MessageWriter& message) {
    if (is_welcome_) {
        send(message);
    }
}

void Client::report_health(dispatcher::HealthReport health) {
    health.mode = fit_to_send(health.mode);
    health.emergency_stop = fit_to_send(health.emergency_stop);
    std::ranges::transform(health.fatal_errors, health.fatal_errors.begin(), fit_to_send);
    std::ranges::transform(health.errors, health.errors.begin(), fit_to_send);
    health = dispatcher::shortened(std::move(health));
    if (std::exchange(health_, health) != health) {
        send_health();
    }
}

void Client::send_health() {
    if (connection_ && health_) {
        MessageWriter message("health");
        send(dispatcher::write_health(*health_, message));
    }
}

void Client::report_news(const std::string& about, BufferedNews news, WallTime age) {
    if (connection_) {
        send_news(news.message, age);
    }
    const auto kept = buffered_news_.find(about);
    if (!is_welcome_ && (kept == buffered_news_.end() || kept->second.measured_at <= news.measured_at)) {
        buffered_news_[about] = std::move(news);
    }
}

void Client::send_news(MessageWriter message, WallTime age) {
    const std::chrono::duration<double> seconds = std::min<WallTime>(age, dispatcher::max_news_age);
    send(age > WallTime() ? message.number("age", seconds.count()) : message);
}

void Client::send(const MessageWriter& message) {
    outgoing_.push_back({connection_.value(), message.line()});
}

}  // namespace leeway::controller
