#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <ranges>
#include <set>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "leeway/dispatcher/controller/position_throttle.h"
#include "leeway/dispatcher/core/decision_names.h"
#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/dispatcher/wire/health.h"
#include "leeway/dispatcher/wire/link.h"

namespace leeway::controller {

using dispatcher::LinkEvent;
using dispatcher::Outgoing;
using dispatcher::WallTime;
using dispatcher::WireId;
using stn::Time;

struct Identity {
    std::string name;  // If empty, made from the agents and actions.
    // The agents and actions that the controller takes. A list that is not set restricts nothing.
    std::optional<std::vector<std::string>> agents;
    std::optional<std::vector<std::string>> actions;
    std::string token;
    bool subscribes = false;  // Whether to receive warnings, which the client logs.
    bool follows_pauses = false;
    bool follows_jobs = false;   // Whether the user takes `job` and `error` messages. Warnings are then not logged.
    std::size_t max_queued = 0;  // How many actions it takes early. The user must then answer each Recall.
    bool takes_unknown_cancels = false;  // Whether the user can stop an action that an earlier process began.
};

// Returns the identity of one agent's controller. The keys of `by_action` are the actions that it takes.
template <class Map>
Identity identity_of(const std::string& agent, const Map& by_action, const std::string& token, bool follows_pauses) {
    const auto actions = std::views::keys(by_action);
    return {.name = agent,
            .agents = std::vector{agent},
            .actions = std::vector<std::string>(actions.begin(), actions.end()),
            .token = token,
            .follows_pauses = follows_pauses};
}

// An action to perform. Names are in lower case. An id is repeated only if the connection broke before it began.
struct Assignment {
    WireId id = 0;
    std::string action;
    std::vector<std::string> args;
    Time duration;
    std::optional<Time> latest_end;
    Time time;               // The time of the release, on the run's clock.
    std::string job;         // Empty unless the run is open.
    bool is_queued = false;  // Whether it was the first of the last NextActions, and so may have begun.

    // Returns a text such as "(drive truck a b)".
    std::string text() const;
};

// What is expected after the action `id`. These have no ids yet. Each of the first `queued` may begin as soon as the
// one before it has finished, and the others only with an Assignment.
struct NextActions {
    WireId id = 0;
    std::vector<Assignment> actions;
    std::size_t queued = 0;
};

// The question whether the machine has begun an action that the client does not know. It is no order to begin. The user
// answers with a report, or with `deny`.
struct Recall {
    Assignment assignment;
    NextActions next;
};

// A request to stop an action, or not to begin it.
struct CancelRequest {
    WireId id = 0;
};

struct Pause {
    bool is_on = false;
};

// A notice that a run has begun or been joined, and needs current readings.
struct Greeting {
    bool voids_ids = false;  // Whether the dispatcher is a different one. Earlier actions must then not be reported.
};

using Call = std::variant<Assignment, CancelRequest, Pause, Greeting, NextActions, Recall>;

// The controller's side of the protocol, with no clock or socket. The user carries out the calls from `take_calls`, and
// reports their progress. The client delivers each id once, repeats reports until they are acknowledged, and lists its
// open actions in each hello.
class Client {
public:
    enum class Phase : std::uint8_t { waiting, committed, started, unknown, finished, failed, cancelled };

    // How many acknowledged ids are remembered. A dispatcher sends none of them again, so this is only a safeguard.
    static constexpr std::size_t remembered_ids = 1000;

    explicit Client(Identity identity);

    // Handles an event from the transport. Throws EnvironmentError if the peer rejects this controller, or is not a
    // dispatcher.
    void handle(WallTime now, const LinkEvent& event);
    // Runs the timers. Call it at `next_wake`, and also after any report.
    void advance(WallTime now);
    std::optional<WallTime> next_wake() const;
    std::vector<Outgoing> take_outgoing() { return std::exchange(outgoing_, {}); }
    bool wants_connection() const { return is_available_ && !done_; }
    bool is_connected() const { return connection_.has_value(); }
    bool is_welcome() const { return is_welcome_; }
    // Returns, only once, the reason that the last dispatcher gave for being a standby.
    std::optional<std::string> take_standby_reason() { return std::exchange(standby_reason_, std::nullopt); }
    void hang_up(const std::string& reason);
    const std::string& last_bye_reason() const { return last_bye_reason_; }

    bool has_calls() const { return !calls_.empty(); }
    std::vector<Call> take_calls() { return std::exchange(calls_, {}); }

    // Reports on an action. Until `commit` or `start`, the action counts as not begun, and is cancelled if the
    // connection is lost. All of these ignore an id that is not open.
    void commit(WireId id);  // Notes that the action was passed to the machine, and may begin at any time.
    void report(WireId id, Phase phase, const std::string& reason = "");  // `phase` is `started` or later.
    void start(WireId id) { report(id, Phase::started); }
    void estimate(WireId id, Time remaining);
    void finish(WireId id) { report(id, Phase::finished); }
    void fail(WireId id, const std::string& reason) { report(id, Phase::failed, reason); }
    void confirm_cancel(WireId id) { report(id, Phase::cancelled); }
    // Reports that the action's outcome is unknown. A later report still counts.
    void lose(WireId id, const std::string& reason) { report(id, Phase::unknown, reason); }
    // Answers a Recall: the action has not begun. It may then come as an Assignment.
    void deny(WireId id);
    // Takes over from an earlier process, before the first hello. `id` is the last action that the process took from
    // the dispatcher `issuer`, and the only one that may be unacknowledged. With none, a Recall will tell.
    void adopt(const std::string& issuer, std::optional<WireId> id);
    bool is_acknowledged(WireId id) const { return !open_.contains(id); }

    // Reports a value measured `age` before `now`. Until a welcome, the newest value of each variable is buffered. Its
    // age keeps growing, and it is sent in one write with the next hello.
    void report_reading(WallTime now, const std::string& fluent, double value, WallTime age = {});
    void report_fact(WallTime now, const std::string& fact, bool value, WallTime age = {});
    // Logs and sends a warning. It is not buffered: after each Greeting, the caller raises those that still hold.
    void alert(const std::string& message);
    // Sets the health, which is sent when it changes and with each hello. While the machine is not ready, no action
    // is released to it, but one may already be in transit.
    void report_health(dispatcher::HealthReport health);
    // Sets where the controller's only agent is, or that this is unknown. `advance` sends it after each welcome and
    // each noticeable change, at a limited rate, and only to a dispatcher that takes positions.
    void report_position(std::optional<dispatcher::Position> position) { position_.set(std::move(position)); }

    // Sends an operator's request. It is lost unless the client is welcome: after each Greeting, the caller repeats
    // those that have had no answer.
    void request(const dispatcher::MessageWriter& message);
    // Returns the `job` and `error` messages since the last call, if the identity follows jobs.
    std::vector<dispatcher::MessageReader> take_job_messages() { return std::exchange(job_messages_, {}); }

    // Disconnects until `arrive`, so that nothing is released to a machine that is unreachable.
    void leave(const std::string& reason);
    void arrive();
    // Logs a warning under the controller's name, unless it repeats the last one since `arrive`.
    void warn_once(const std::string& warning);

    const std::string& name() const { return identity_.name; }
    // Returns the `run` field of the last welcome.
    std::string issuer() const { return issuer_.value_or(""); }
    double speed() const { return speed_; }
    // Returns the time on the run's clock that the last welcome gave.
    Time welcome_time() const { return welcome_time_; }
    std::size_t assignments() const { return assignments_; }
    std::size_t count_under_way() const;
    // Returns whether an action has ended since the last call. The dispatcher then needs fresh readings.
    bool take_has_ended() { return std::exchange(has_ended_, false); }
    // Returns the outcome once a single run is done. A service is never done.
    const std::optional<dispatcher::Done>& done() const { return done_; }

private:
    struct Job {
        std::string run;
        Phase phase = Phase::waiting;
        std::string reason;
    };

    struct BufferedNews {
        dispatcher::MessageWriter message;  // The message without its age.
        WallTime measured_at{};
    };

    void say_hello(WallTime now);
    void disconnect();
    void take_message(const std::string& line);
    void take_objection(const std::string& type, const dispatcher::MessageReader& message) const;
    void take_welcome(const dispatcher::MessageReader& message);
    void take_dispatch(const dispatcher::MessageReader& message);
    void take_recall(const dispatcher::MessageReader& message, NextActions next);
    void take_ack(WireId id);
    void take_cancel(WireId id);
    void take_done(const dispatcher::MessageReader& message);
    void send_state(WireId id);
    void report_news(const std::string& about, BufferedNews news, WallTime age);
    void send_health();
    void send_news(dispatcher::MessageWriter message, WallTime age);
    void send(const dispatcher::MessageWriter& message);

    Identity identity_;
    bool is_available_ = true;
    std::optional<dispatcher::ConnectionId> connection_;
    bool is_welcome_ = false;
    std::optional<std::string> issuer_;
    std::optional<std::string> standby_reason_;
    std::string last_bye_reason_;
    bool is_service_ = false;
    std::optional<std::string> paused_run_;
    double speed_ = 1;
    Time welcome_time_;
    std::optional<WallTime> max_silence_;
    WallTime heard_at_{};

    std::map<WireId, Job> jobs_;       // Those that are open or remembered, so that no action is performed twice.
    std::set<WireId> open_;            // The ids whose end has not been acknowledged.
    std::deque<WireId> acknowledged_;  // Oldest first.
    bool needs_resend_ = false;
    std::optional<WallTime> next_resend_;
    // The newest news by variable, kept until a welcome shows that a leader has received it.
    std::map<std::string, BufferedNews> buffered_news_;
    std::optional<dispatcher::HealthReport> health_;
    PositionThrottle position_;
    std::string last_warning_;
    bool has_ended_ = false;
    std::size_t assignments_ = 0;

    std::optional<dispatcher::Done> done_;
    std::vector<Call> calls_;
    std::vector<dispatcher::MessageReader> job_messages_;
    std::vector<Outgoing> outgoing_;
};

}  // namespace leeway::controller
