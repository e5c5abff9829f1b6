#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "leeway/dispatcher/core/decision_names.h"
#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/dispatcher/wire/health.h"
#include "leeway/dispatcher/wire/link.h"

namespace leeway::dispatcher {
class MessageReader;
}  // namespace leeway::dispatcher

namespace leeway::controller {

using dispatcher::LinkEvent;
using dispatcher::Outgoing;
using dispatcher::WallTime;
using dispatcher::WireId;
using stn::Time;

struct Identity {
    std::string name;  // If empty, made from the agents and actions.
    // What it takes. A list that is left out restricts nothing.
    std::optional<std::vector<std::string>> agents;
    std::optional<std::vector<std::string>> actions;
    std::string token;
    bool subscribes = false;  // To warnings, which it logs.
    bool follows_pauses = false;
};

// An action to perform. Each id comes once, unless it has been forgotten. Names are in lower case.
struct Assignment {
    WireId id = 0;
    std::string action;
    std::vector<std::string> args;
    Time duration;
    std::optional<Time> latest_end;
    Time time;  // Of its release, on the run's clock.

    // "(drive truck a b)"
    std::string text() const;
};

// Stop this action, or do not begin it.
struct CancelRequest {
    WireId id = 0;
};

struct Pause {
    bool is_on = false;
};

// A run has begun or been joined, and would like current readings.
struct Greeting {
    bool voids_ids = false;  // It is another dispatcher's, so the actions so far are to be reported no more.
};

// How the machine is, for operators to see. While it takes no actions it gets none, but one may be on its way.
struct Health {
    struct Error {
        std::string type;
        std::string description;
        bool is_fatal = false;

        bool operator==(const Error&) const = default;
    };

    std::string mode;
    bool takes_actions = true;
    std::string emergency_stop;  // Its kind; empty if there is none.
    bool is_field_violated = false;
    std::vector<Error> errors;

    bool operator==(const Health&) const = default;
};

using Call = std::variant<Assignment, CancelRequest, Pause, Greeting>;

// The controller's side of the protocol, with no clock or socket. Its user performs the calls, and says how they go;
// it sees to the rest: each id once, reports repeated until they are acknowledged, and an honest hello.
class Client {
public:
    explicit Client(Identity identity);

    // For whoever carries its lines. `handle` throws EnvironmentError if the other end turns it away, or is no
    // dispatcher.
    void handle(WallTime now, const LinkEvent& event);
    // It must be called after any report, too.
    void advance(WallTime now);
    std::optional<WallTime> next_wake() const;
    std::vector<Outgoing> take_outgoing() { return std::exchange(outgoing_, {}); }
    bool wants_connection() const { return is_available_ && !done_; }
    bool is_connected() const { return connection_.has_value(); }
    bool is_welcome() const { return is_welcome_; }
    // Why the last dispatcher that it spoke to was not leading, once.
    std::optional<std::string> take_excuse() { return std::exchange(excuse_, std::nullopt); }
    void hang_up(const std::string& reason);
    // The reason for which it last hung up.
    const std::string& last_farewell() const { return last_farewell_; }

    std::vector<Call> take_calls() { return std::exchange(calls_, {}); }

    // Until one of the first two, an action counts as not begun, and is recalled if the connection is lost. An id that
    // is not open is passed over by all of these.
    void commit(WireId id);  // It has been passed on, and may begin at any time.
    void start(WireId id);
    void estimate(WireId id, Time remaining);
    void finish(WireId id);
    void fail(WireId id, const std::string& reason);
    void confirm_cancel(WireId id);
    // Nobody can tell what has become of it. A later report still counts.
    void lose(WireId id, const std::string& reason);
    // It is certain never to have been begun, so the dispatcher may send it again after the next hello.
    void forget(WireId id);
    // Before the first hello: `id` is the last action that an earlier process took from the dispatcher `issuer`, and
    // the only one that may lack its acknowledgement.
    void adopt(const std::string& issuer, WireId id);
    bool is_acknowledged(WireId id) const { return !open_.contains(id); }

    // The value was measured `age` before `now`. Until a welcome, the newest value of each is kept; it ages meanwhile,
    // and leaves in one write with the next hello.
    void report_reading(WallTime now, const std::string& fluent, double value, WallTime age = {});
    void report_fact(WallTime now, const std::string& fact, bool value, WallTime age = {});
    void alert(const std::string& message);
    // It is sent when it changes, and with each hello.
    void report_health(const Health& health);

    // While its machine is out of reach it stays away, so that nothing is released to it.
    void leave(const std::string& reason);
    void arrive() { is_available_ = true; }

    const std::string& name() const { return identity_.name; }
    // The `run` of the last welcome.
    std::string issuer() const { return issuer_.value_or(""); }
    double speed() const { return speed_; }
    std::size_t assignments() const { return assignments_; }
    std::size_t count_under_way() const;
    // Whether an action has ended since the last call. The dispatcher then needs its levels again.
    bool take_has_ended() { return std::exchange(has_ended_, false); }
    // Set once a single run is done. A service never is.
    const std::optional<dispatcher::Done>& done() const { return done_; }

private:
    enum class Phase : std::uint8_t { waiting, committed, started, unknown, finished, failed, cancelled };

    struct Job {
        std::string run;
        Phase phase = Phase::waiting;
        std::string reason;
    };

    struct KeptNews {
        dispatcher::MessageWriter message;    // Without its age.
        std::optional<WallTime> measured_at;  // An alert has none.
    };

    void say_hello(WallTime now);
    void disconnect();
    void take_message(const dispatcher::MessageReader& message);
    void take_welcome(const dispatcher::MessageReader& message);
    void take_dispatch(const dispatcher::MessageReader& message);
    void take_cancel(WireId id);
    void take_done(const dispatcher::MessageReader& message);
    void move_to(WireId id, Phase phase, const std::string& reason = "");
    void send_state(WireId id);
    void report_news(const std::string& about, KeptNews news, WallTime age);
    void send_health();
    void send_news(dispatcher::MessageWriter message, WallTime age);
    void send(const dispatcher::MessageWriter& message);

    Identity identity_;
    bool is_available_ = true;
    std::optional<dispatcher::ConnectionId> connection_;
    bool is_welcome_ = false;
    std::optional<std::string> issuer_;
    std::optional<std::string> excuse_;
    std::string last_farewell_;
    bool is_service_ = false;
    std::optional<std::string> paused_run_;
    double speed_ = 1;
    std::optional<WallTime> max_silence_;
    WallTime heard_at_{};

    std::map<WireId, Job> jobs_;  // Until their run is done, so that none is performed twice.
    std::set<WireId> open_;       // Not acknowledged.
    bool owes_resend_ = false;
    std::optional<WallTime> next_resend_;
    std::map<std::string, KeptNews> kept_news_;  // By subject, until a welcome shows that a leader has taken it.
    std::optional<dispatcher::HealthReport> health_;
    bool has_ended_ = false;
    std::size_t assignments_ = 0;

    std::optional<dispatcher::Done> done_;
    std::vector<Call> calls_;
    std::vector<Outgoing> outgoing_;
};

}  // namespace leeway::controller
