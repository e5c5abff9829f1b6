#include "leeway/dispatcher/server/sockets/playback.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/server/protocol/peers.h"
#include "leeway/dispatcher/server/protocol/requests.h"
#include "leeway/dispatcher/server/protocol/responses.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/dispatcher/wire/plan_clock.h"
#include "leeway/model/lookup.h"
#include "leeway/support/errors.h"

namespace leeway::dispatcher {
namespace {

// Keeps subscribers served even if the speed is higher than the trace can be read at.
constexpr int max_records_at_once = 1000;

MessageWriter write_player_status(const trace::Player& player, const Status& status) {
    const auto begin_running = [&](AttemptId id) {
        const trace::Delivery& delivery = player.history().attempt(id).delivery;
        MessageWriter item = MessageWriter().integer("id", delivery.id);
        return delivery.controller.empty() ? item : item.text("controller", delivery.controller);
    };
    MessageWriter message("status");
    write_status(player.executive().task(), status, begin_running, message.text("run", player.reader().header().run));
    return message;
}

class Playback {
public:
    Playback(trace::Player& player, const PlaybackOptions& options)
        : player_(player),
          options_(options),
          run_("replay-" + player.reader().header().run),
          clock_(options.speed),
          port_(options.port) {
        require_valid_speed(options.speed);
    }

    void run() {
        if (options_.listen) {
            const Address address = port_.listen(*options_.listen);
            log_info(fmt::format("listening on {}; the replay begins with the first subscriber", address.text()));
            if (options_.on_listening) {
                options_.on_listening(address);
            }
        } else {
            clock_.start(Transport::now());
        }
        while (!is_interrupted_ && has_more()) {
            const auto wake = clock_.is_running() ? clock_.wall_time(player_.peek()->time) : std::nullopt;
            std::ranges::for_each(port_.wait(wake), [this](const LinkEvent& event) { handle(event); });
            for (int count = 0; count < max_records_at_once && is_due(); ++count) {
                play_next();
            }
            port_.send(peers_.take_outgoing());
        }
        port_.close_all();
    }

private:
    Time plan_now() const { return clock_.plan_time(Transport::now()); }
    bool has_more() { return player_.peek() != nullptr && player_.peek()->time <= options_.until; }
    bool is_due() { return clock_.is_running() && has_more() && player_.peek()->time <= plan_now(); }

    void handle(const LinkEvent& event) {
        is_interrupted_ = is_interrupted_ || event.kind == LinkEvent::Kind::interrupt;
        if (event.kind == LinkEvent::Kind::closed) {
            peers_.remove(event.connection);
        } else if (event.kind == LinkEvent::Kind::refused) {
            peers_.send(event.connection, write_error(event.text));
        } else if (event.kind == LinkEvent::Kind::line) {
            try {
                answer(event.connection, *request_in(event));
            } catch (const BadLine& fault) {
                peers_.send(event.connection, write_error(fault.what()));
            }
        }
    }

    void answer(ConnectionId from, const Request& request) {
        if (const auto* hello = std::get_if<Hello>(&request.message)) {
            welcome(from, *hello);
        } else if (const auto* status = std::get_if<StatusRequest>(&request.message)) {
            send_status(from, *status);
        } else if (!std::holds_alternative<Pong>(request.message)) {
            throw BadLine("this is a replay, and nothing can change it");
        }
    }

    void send_status(ConnectionId to, const StatusRequest& request) {
        StatusScope scope{.lists_windows = request.lists_windows};
        if (request.step) {
            scope.steps = {find_step(*request.step)};
        }
        Status status = player_.executive().status(plan_now(), scope);
        for (const MessageWriter& part : take_window_parts(player_.executive().task(), status)) {
            peers_.send(to, part);
        }
        peers_.send(to, write_player_status(player_, status));
    }

    // Refuses controllers: a welcome to another run would make a real controller forget its running actions.
    void welcome(ConnectionId from, const Hello& hello) {
        const auto has_any = [](const auto& list) { return list && !list->empty(); };
        if (has_any(hello.agents) || has_any(hello.actions) || has_any(hello.running) || hello.run) {
            throw BadLine(R"(this is a replay, which takes no controllers; to watch, say "agents": [])");
        }
        MessageWriter line = write_welcome(run_, plan_now(), options_.speed, options_.port.admission.heartbeat_seconds);
        peers_.send(from, line.flag("replay", true));
        if (hello.subscribes) {
            peers_.subscribe(from);
        }
        if (hello.subscribes && !clock_.is_running()) {
            clock_.start(Transport::now());
        }
    }

    StepId find_step(const StepName& name) const {
        return look_up([&] {
            if (!name.id) {
                return model::StepFinder(player_.executive().task()).find_one(name.text);
            }
            const AttemptId id = player_.reader().vocabulary().attempt(*name.id);
            if (!player_.history().has_attempt(id)) {
                throw InputError(fmt::format("no action was dispatched with id {}", *name.id));
            }
            return player_.history().attempt(id).step;
        });
    }

    void play_next() {
        const trace::Record record = *player_.peek();
        peers_.send_to_subscribers(MessageWriter("replayed").json("record", player_.reader().text()));
        player_.play_next();
        if (const auto* notice = std::get_if<trace::Notice>(&record.body)) {
            tell(record.time, notice->is_withdrawal ? Output(Withdrawal{notice->warning}) : notice->warning);
        } else if (const auto* turn = std::get_if<trace::Turn>(&record.body)) {
            if (!std::holds_alternative<Tick>(turn->input) && !std::holds_alternative<Started>(turn->input) &&
                !turn->is_automatic) {
                log_info(fmt::format("at {}, {}", record.time.text(), player_.history().describe(turn->input)));
            }
            std::ranges::for_each(turn->decisions, [&](const Output& decision) { tell(record.time, decision); });
        }
    }

    void tell(Time time, const Output& decision) {
        const auto wire_id = [&](AttemptId id) { return player_.history().attempt(id).delivery.id; };
        if (const auto* warning = std::get_if<Warning>(&decision)) {
            peers_.send_to_subscribers(write_warning("warning", *warning, wire_id));
        } else if (const auto* withdrawal = std::get_if<Withdrawal>(&decision)) {
            peers_.send_to_subscribers(write_warning("withdrawn", withdrawal->warning, wire_id));
        } else if (const auto* done = std::get_if<Done>(&decision)) {
            peers_.send_to_subscribers(write_done(run_, *done));
        } else if (const auto* revised = std::get_if<Revised>(&decision)) {
            peers_.send_to_subscribers(write_revised(*revised));
        }
        if (!std::holds_alternative<Ack>(decision)) {
            log_info(fmt::format("at {}, {}", time.text(), player_.history().describe(decision)));
        }
    }

    trace::Player& player_;
    const PlaybackOptions& options_;
    std::string run_;
    PlanClock clock_;
    Port port_;
    Peers peers_;
    bool is_interrupted_ = false;
};

}  // namespace

std::string write_replay_status(const trace::Player& player, Time time, const StatusScope& scope) {
    return write_player_status(player, player.executive().status(time, scope)).line();
}

void play_back(trace::Player& player, const PlaybackOptions& options) {
    Playback(player, options).run();
}

}  // namespace leeway::dispatcher
