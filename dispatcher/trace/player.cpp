#include "leeway/dispatcher/trace/player.h"

#include <algorithm>
#include <tuple>

#include "leeway/support/errors.h"

namespace leeway::trace {
namespace {

using namespace dispatcher;

// Returns the fields by which decisions are compared: all but the wording.
auto comparison_key(const Dispatch& order) {
    return std::tie(order.id, order.step, order.time, order.duration, order.latest_end);
}
auto comparison_key(const Cancel& cancel) {
    return cancel.id;
}
auto comparison_key(const Ack& ack) {
    return std::tie(ack.id, ack.end, ack.is_spoiled);
}
auto comparison_key(const Rejection& /*rejection*/) {
    return std::tuple();
}
auto comparison_key(const Warning& warning) {
    return std::tie(warning.kind, warning.ids, warning.number);
}
auto comparison_key(const Withdrawal& withdrawal) {
    return comparison_key(withdrawal.warning);
}
auto comparison_key(const Halt& halt) {
    return halt.outcome;
}
auto comparison_key(const Done& done) {
    return done.outcome;
}
auto comparison_key(const Revised& revised) {
    return std::tie(revised.is_new_plan, revised.added, revised.dropped);
}

bool is_same(const Output& a, const Output& b) {
    const auto equals_b = [&]<class Decision>(const Decision& decision) {
        return std::holds_alternative<Decision>(b) && comparison_key(decision) == comparison_key(std::get<Decision>(b));
    };
    return std::visit(equals_b, a);
}

}  // namespace

Player::Player(const model::Task& task, const DispatchPlan& plan, Storage& storage, Mode mode)
    : mode_(mode),
      reader_(storage),
      executive_(task, plan, reader_.header().is_live ? Pacing::logical : Pacing::exact),
      history_(task),
      author_(reader_.header().author) {
    reader_.bind(task);
    if (reader_.header().is_live) {
        executive_.prepare_for_news();
    }
}

const Record* Player::peek() {
    if (!next_ && !difference_) {
        next_ = reader_.next();
    }
    return next_ ? &*next_ : nullptr;
}

void Player::play_next() {
    const Record record = std::exchange(next_, std::nullopt).value();
    history_.add(record);
    if (const auto* opened = std::get_if<Opened>(&record.body)) {
        author_ = opened->author;
    } else if (const auto* turn = std::get_if<Turn>(&record.body)) {
        try {
            play(record.time, *turn);
        } catch (const InputError& error) {
            reader_.fail(error.what());
        }
    }
}

void Player::play_until(Time time) {
    while (peek() != nullptr && next_->time <= time) {
        play_next();
    }
}

void Player::play(Time time, const Turn& turn) {
    outputs_.clear();
    if (mode_ == Mode::follow) {
        executive_.follow(time, turn.input, turn.decisions, outputs_);
    } else {
        executive_.step(time, turn.input, outputs_);
    }
    reader_.follow(executive_.task());
    history_.follow(executive_.task());
    if (mode_ == Mode::follow || std::ranges::equal(turn.decisions, outputs_, is_same)) {
        return;
    }
    const auto in_words = [&](const std::vector<Output>& decisions) {
        std::vector<std::string> lines(decisions.size());
        std::ranges::transform(decisions, lines.begin(), [&](const Output& each) { return history_.describe(each); });
        return lines;
    };
    difference_ = {reader_.line_number(),
                   time,
                   turn.is_automatic ? "lines arrive together" : history_.describe(turn.input),
                   in_words(turn.decisions),
                   in_words(outputs_),
                   author_};
}

Replay replay(const model::Task& task, const DispatchPlan& plan, Storage& storage, Time until) {
    auto player = std::make_unique<Player>(task, plan, storage, Player::Mode::decide);
    player->play_until(until);
    Replay result;
    result.difference = player->difference();
    if (result.difference) {
        player = std::make_unique<Player>(task, plan, storage, Player::Mode::follow);
        player->play_until(until);
    }
    result.player = std::move(player);
    return result;
}

}  // namespace leeway::trace
