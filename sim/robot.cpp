#include "leeway/sim/robot.h"

#include <fmt/core.h>

#include "leeway/dispatcher/sockets/log.h"
#include "leeway/dispatcher/sockets/transport.h"
#include "leeway/sim/robot_controller.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::sim {
namespace {

using dispatcher::LinkEvent;
using dispatcher::Transport;

constexpr WallTime retry_interval = std::chrono::milliseconds(100);
// Even a robot with no patience gives one attempt this long.
constexpr WallTime min_answer_time = std::chrono::seconds(2);

// Keeps trying to reach the dispatcher until the robot is welcome there, or its patience is used up.
class Dialer {
public:
    Dialer(const RobotOptions& options, WallTime now) : options_(&options), lost_at_(now), next_attempt_(now) {}

    void on_welcome() {
        lost_at_.reset();
        has_explained_ = false;
    }

    void on_closed(WallTime now, const std::string& cause) {
        const bool was_welcome = !lost_at_;
        lost_at_ = lost_at_.value_or(now);
        if (now >= end_of_patience()) {
            give_up(cause);
        }
        if (!std::exchange(has_explained_, true)) {
            const std::string message = fmt::format("{} {} ({}); trying for {} s",
                                                    was_welcome ? "lost the dispatcher at" : "no dispatcher yet at",
                                                    options_->address.text(), cause, options_->patience_seconds);
            (was_welcome ? dispatcher::log_warning : dispatcher::log_info)(message);
        }
        next_attempt_ = now + retry_interval;
    }

    void advance(WallTime now, Transport& transport) {
        if (const std::optional<WallTime> wake = next_wake(); !wake || now < *wake) {
            return;
        }
        if (!next_attempt_) {
            give_up("no answer");
        }
        next_attempt_.reset();
        last_attempt_ = now;
        transport.connect(options_->address);
    }

    std::optional<WallTime> next_wake() const {
        if (!lost_at_) {
            return std::nullopt;
        }
        return next_attempt_.value_or(std::max(end_of_patience(), last_attempt_ + min_answer_time));
    }

private:
    WallTime end_of_patience() const { return *lost_at_ + dispatcher::wall_span(options_->patience_seconds); }

    [[noreturn]] void give_up(const std::string& cause) const {
        throw EnvironmentError(fmt::format("cannot reach a dispatcher at {} within {} s: {}",
                                           printable(options_->address.text()), options_->patience_seconds, cause));
    }

    const RobotOptions* options_;
    std::optional<WallTime> lost_at_;       // Nothing while the robot is welcome.
    std::optional<WallTime> next_attempt_;  // Nothing while one is under way.
    WallTime last_attempt_{};
    bool has_explained_ = false;
};

}  // namespace

RobotReport run_robot(const RobotOptions& options) {
    RobotController controller(options);
    if (!options.address.is_unix() && options.address.port == 0) {
        throw InputError("a robot needs the dispatcher's real port, which is in its log, not 0");
    }
    Transport transport;
    Dialer dialer(options, Transport::now());
    for (;;) {
        dialer.advance(Transport::now(), transport);
        for (const LinkEvent& event : transport.wait(dispatcher::sooner(dialer.next_wake(), controller.next_wake()))) {
            controller.handle(Transport::now(), event);
            if (controller.report()) {
                return *controller.report();
            }
            if (controller.is_welcome()) {
                dialer.on_welcome();
            } else if (event.kind == LinkEvent::Kind::closed) {
                dialer.on_closed(Transport::now(), event.text);
            }
        }
        controller.advance(Transport::now());
        transport.send(controller.take_outgoing());
    }
}

}  // namespace leeway::sim
