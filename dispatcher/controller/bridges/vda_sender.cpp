#include "leeway/dispatcher/controller/bridges/vda_sender.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "leeway/support/dates.h"

namespace leeway::bridges::vda {
namespace {

constexpr WallTime max_command_backoff = std::chrono::seconds(8);
// The wait before retrying a command that has ended without its effect. The cause may have gone by then.
constexpr WallTime command_retry_interval = std::chrono::seconds(30);
// The wait for an answer before a vehicle is polled. A stateRequest could also overtake an order, and block it.
constexpr WallTime answer_time = std::chrono::milliseconds(250);
// How long the first order waits for a factsheet that has been asked for.
constexpr WallTime factsheet_time = std::chrono::milliseconds(500);
// The number of ended instant actions that is worth a clearInstantActions, which leaves an entry of its own.
constexpr std::size_t clearing_threshold = 4;

struct CommandWords {
    const char* type;
    const char* without_effect;
};

CommandWords words_of(Command command) {
    constexpr std::array<CommandWords, 4> words{{{"cancelOrder", "has not stopped"},
                                                 {"startPause", "is not paused"},
                                                 {"stopPause", "is still paused"},
                                                 {"stopCharging", "is still charging"}}};
    return words.at(static_cast<std::size_t>(command));
}

void update_command(PendingCommand& command, const State& state) {
    const auto entry = std::ranges::find(state.actions, command.action_id, &ActionState::id);
    if (entry != state.actions.end()) {
        command.status = entry->status;
    } else if (command.is_over()) {
        return;  // Some vehicles list an instant action for only a few states after its end.
    } else {
        // Some vehicles refuse an instant action with only an error.
        const bool is_refused = std::ranges::any_of(
            state.errors, [&](const Error& error) { return error.reference("actionId") == command.action_id; });
        command.status = is_refused ? std::optional(ActionState::Status::failed) : std::nullopt;
    }
    if (command.has_failed() && !command.refusal) {
        command.refusal = state.explain_failure(command.action_id, entry != state.actions.end() ? entry->result : "");
    }
}

// A command that the vehicle lists as open is not repeated: in some clients a second cancelOrder leaves the first
// running for ever.
bool is_repeat_due(const PendingCommand& command, WallTime now, WallTime heard_at) {
    if (command.status) {
        return command.is_over() && now >= command.sent_at + command_retry_interval;
    }
    const bool is_shown_lost = heard_at >= command.sent_at + repeat_interval;
    return now >= command.sent_at + (is_shown_lost ? command.backoff : std::max(command.backoff, delivery_time));
}

}  // namespace

std::string write_timestamp(std::chrono::system_clock::time_point time, const Dialect& dialect) {
    const std::string date = write_date(std::chrono::floor<std::chrono::microseconds>(time.time_since_epoch()));
    return date.substr(0, date.find('.') + (dialect.has_v3_format ? 4 : 3)) + 'Z';
}

Sender::Sender(const VehicleSettings& own, const std::string& nonce, std::function<std::string()> stamp)
    : own_(&own), action_prefix_("leeway-" + nonce + '-'), stamp_(std::move(stamp)) {}

void Sender::take_state(const State& state) {
    is_automatic_ = state.is_automatic();
    takes_cancel_ = state.takes_cancel();
    reported_order_id_ = state.order_id;
    heard_at_ = state.received_at;
    awaits_answer_ = false;
    // Some vehicles take no order until the poll has ended, and may publish a state before that.
    if (std::ranges::none_of(state.actions, [&](const ActionState& action) {
            return action.id == last_poll_id_ && action.status == ActionState::Status::running;
        })) {
        unanswered_poll_at_.reset();
    }
    has_running_action_ = std::ranges::any_of(state.actions, [&](const ActionState& action) {
        return action.status == ActionState::Status::running && action.id.starts_with(action_prefix_);
    });
    std::ranges::for_each(pending_, [&](auto& entry) { update_command(entry.second, state); });
    if (factsheet_request_) {
        update_command(*factsheet_request_, state);
    }
    clear_instant_actions(state);
}

void Sender::take_factsheet(Factsheet factsheet) {
    factsheet_ = std::move(factsheet);
    has_factsheet_ = true;
}

std::int64_t Sender::send_order(WallTime now, const OrderText& order) {
    dispatcher::MessageWriter message = header(orders_sent_);
    message.text("orderId", order.name.text()).integer("orderUpdateId", order.update_id);
    message.json("nodes", order.nodes_json.line()).json("edges", order.edges_json.line());
    packets_.push_back({own_->topic("order"), message.line()});
    const std::string id = fmt::format("{}/{}", order.name.text(), order.update_id);
    expect_answer(now, std::exchange(last_order_id_, id) == id);
    return orders_sent_++;
}

void Sender::request(WallTime now, Command command) {
    if (!(command == Command::cancel_order ? takes_cancel_ : is_automatic_)) {
        return;
    }
    const auto [entry, is_new] = pending_.try_emplace(command, PendingCommand{.first_sent_at = now});
    PendingCommand& pending = entry->second;
    if (is_new || is_repeat_due(pending, now, heard_at_)) {
        pending.action_id = send_instant_action(words_of(command).type, "HARD");
        pending.sent_at = now;
        pending.backoff = std::clamp(2 * pending.backoff, repeat_interval, max_command_backoff);
        pending.status.reset();
        command_sent_at_ = now;
        expect_answer(now, !is_new);
    }
}

const PendingCommand* Sender::find(Command command) const {
    const auto found = pending_.find(command);
    return found != pending_.end() ? &found->second : nullptr;
}

bool Sender::can_send(Command command) const {
    return !own_->dialect.lacks.contains(words_of(command).type);
}

std::optional<std::string> Sender::problem(WallTime now, Command command) const {
    const PendingCommand* pending = find(command);
    if (pending == nullptr) {
        return std::nullopt;
    }
    const auto [type, without_effect] = words_of(command);
    if (pending->refusal) {
        return fmt::format("the vehicle {}: its {} has failed{}", without_effect, type,
                           pending->refusal->empty() ? "" : " (" + *pending->refusal + ")");
    }
    if (now <
        pending->first_sent_at + (pending->status == ActionState::Status::running ? sending_time : delivery_time)) {
        return std::nullopt;
    }
    return fmt::format("the vehicle {}: it has not carried out {}", without_effect, type);
}

std::vector<std::string> Sender::problems(WallTime now) const {
    std::vector<std::string> texts;
    for (const auto& entry : pending_) {
        if (const std::optional<std::string> text = problem(now, entry.first)) {
            texts.push_back(*text);
        }
    }
    return texts;
}

// Each wait has a timeout, since some vehicles never answer, or leave an unsupported action WAITING.
bool Sender::is_busy(WallTime now) const {
    const auto is_on_its_way = [&](const auto& entry) {
        return !entry.second.is_over() && now < entry.second.first_sent_at + repeat_interval;
    };
    return (unanswered_poll_at_ && now < *unanswered_poll_at_ + repeat_interval) ||
           (has_running_action_ && now < command_sent_at_ + sending_time) ||
           std::ranges::any_of(pending_, is_on_its_way) || awaits_factsheet(now);
}

void Sender::poll(WallTime now, Need need, WallTime max_gap) {
    if (is_factsheet_request_due(now)) {
        factsheet_request_ = {.action_id = send_instant_action("factsheetRequest", "NONE"), .sent_at = now};
    }
    if (need == Need::none && pending_.empty()) {
        poll_gap_ = repeat_interval;
        next_poll_ = std::min(next_poll_, now + repeat_interval);
        return;
    }
    const bool is_stale = need == Need::new_state || awaits_answer_ || now >= heard_at_ + repeat_interval;
    if (is_stale && now >= std::max(next_poll_, answer_due_at_) && is_automatic_ &&
        !own_->dialect.lacks.contains("stateRequest")) {
        last_poll_id_ = send_instant_action("stateRequest", "NONE");
        unanswered_poll_at_ = now;
        next_poll_ = now + poll_gap_;
        poll_gap_ = std::max(std::min(2 * poll_gap_, max_gap), repeat_interval);
    }
}

void Sender::restart_polling(WallTime now) {
    next_poll_ = now;
    poll_gap_ = repeat_interval;
}

void Sender::expect_answer(WallTime now, bool is_repeat) {
    awaits_answer_ = true;
    answer_due_at_ = now + answer_time;
    if (!is_repeat) {
        restart_polling(now);
    }
}

// A retained factsheet comes before the first state. Where any error ends an order, a refused request could do so too.
bool Sender::is_factsheet_request_due(WallTime now) const {
    const Dialect& dialect = own_->dialect;
    const bool can_ask =
        !dialect.lacks.contains("factsheetRequest") && !dialect.stops_on_error && !dialect.has_wrong_factsheet;
    const bool is_listening = reported_order_id_ && is_automatic_ && now < heard_at_ + repeat_interval;
    return !has_factsheet_ && !factsheet_request_ && can_ask && is_listening;
}

bool Sender::awaits_factsheet(WallTime now) const {
    if (!factsheet_request_) {
        return is_factsheet_request_due(now);
    }
    const PendingCommand& request = *factsheet_request_;
    const bool is_answered = request.has_failed() || (request.has_finished() && has_factsheet_);
    const bool is_running = request.status == ActionState::Status::running;
    return !is_answered && now < request.sent_at + (is_running ? repeat_interval : factsheet_time);
}

// The gap doubles without bound while clearing has no effect, since each try makes the list longer.
void Sender::clear_instant_actions(const State& state) {
    const bool is_full = std::ranges::count(state.errors, "INSTANT_ACTION_STATES_FULL", &Error::type) > 0;
    if (state.clearable_actions < (is_full ? 1 : clearing_threshold)) {
        clearing_gap_ = repeat_interval;
        return;
    }
    // An open command could end, and be cleared, before any state has shown its end.
    const bool has_open_command =
        std::ranges::any_of(pending_, [](const auto& entry) { return !entry.second.is_over(); });
    if (is_automatic_ && !has_open_command && state.received_at >= next_clearing_) {
        send_instant_action("clearInstantActions", "NONE");
        next_clearing_ = state.received_at + clearing_gap_;
        clearing_gap_ *= 2;
    }
}

std::string Sender::send_instant_action(const std::string& type, const std::string& blocking) {
    std::string id = action_prefix_ + std::to_string(instant_actions_sent_);
    dispatcher::MessageWriter action;
    // In 3.0 no instant action blocks (section 6.2.1).
    action.text("actionId", id)
        .text("actionType", type)
        .text("blockingType", own_->dialect.has_v3_format ? "NONE" : blocking);
    // With the id, a cancel that arrives late cannot stop the next order.
    if (const std::string order_id = reported_order_id_.value_or("");
        type == "cancelOrder" && own_->dialect.has_v3_format && !order_id.empty() &&
        factsheet_.takes_parameter(type, "orderId")) {
        action.json("actionParameters",
                    '[' + dispatcher::MessageWriter().text("key", "orderId").text("value", order_id).line() + ']');
    }
    if (own_->dialect.needs_action_name) {
        action.text("actionName", type);
    }
    dispatcher::MessageWriter message = header(instant_actions_sent_++);
    for (const std::string& key : own_->dialect.instant_keys) {
        message.json(key, '[' + action.line() + ']');
    }
    packets_.push_back({own_->topic("instantActions"), message.line()});
    return id;
}

dispatcher::MessageWriter Sender::header(std::int64_t id) const {
    dispatcher::MessageWriter message;
    message.integer("headerId", id).text("timestamp", stamp_()).text("version", own_->dialect.version);
    return message.text("manufacturer", own_->manufacturer).text("serialNumber", own_->serial);
}

}  // namespace leeway::bridges::vda
