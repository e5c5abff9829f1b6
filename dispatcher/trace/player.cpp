#include "leeway/dispatcher/trace/player.h"

#include <algorithm>
#include <tuple>

#include "leeway/dispatcher/trace/snapshots.h"

namespace leeway::trace {
namespace {

using namespace dispatcher;

// Returns the fields by which decisions are compared: all but the wording.
struct ComparisonKey {
    auto operator()(const Dispatch& order) const {
        return std::tie(order.id, order.step, order.time, order.duration, order.latest_end);
    }
    auto operator()(const Cancel& cancel) const { return cancel.id; }
    auto operator()(const Ack& ack) const { return std::tie(ack.id, ack.end, ack.is_spoiled); }
    auto operator()(const Rejection& /*rejection*/) const { return std::tuple(); }
    auto operator()(const Warning& warning) const { return std::tie(warning.kind, warning.ids, warning.number); }
    auto operator()(const Withdrawal& withdrawal) const { return (*this)(withdrawal.warning); }
    auto operator()(const JobStatus& job) const { return std::tie(job.name, job.state, job.is_over, job.is_late); }
    auto operator()(const Halt& halt) const { return halt.outcome; }
    auto operator()(const Done& done) const { return done.outcome; }
    auto operator()(const Revised& revised) const {
        return std::tie(revised.is_new_plan, revised.added, revised.dropped);
    }
};

bool is_same(const Output& a, const Output& b) {
    const auto equals_b = [&]<class Decision>(const Decision& decision) {
        return std::holds_alternative<Decision>(b) &&
               ComparisonKey()(decision) == ComparisonKey()(std::get<Decision>(b));
    };
    return std::visit(equals_b, a);
}

}  // namespace

void play_record(Reader& reader, const Record& record, Player::Mode mode, Executive& executive,
                 std::vector<Output>& outputs) {
    outputs.clear();
    if (const auto* turn = std::get_if<Turn>(&record.body)) {
        reader.with_position([&] {
            mode == Player::Mode::follow ? executive.follow(record.time, turn->input, turn->decisions, outputs)
                                         : executive.step(record.time, turn->input, outputs);
        });
        reader.follow(executive.task());
    }
}

Player::Player(const model::Task& task, const DispatchPlan& plan, Storage& storage, Mode mode,
               std::optional<Time> snapshot_until)
    : mode_(mode), reader_(storage), history_(task), author_(reader_.header().author) {
    const Pacing pacing = reader_.header().is_live ? Pacing::logical : Pacing::exact;
    executive_ = std::make_unique<Executive>(task, plan, pacing);
    reader_.bind(task);
    Summary summary;
    const NewRun run{task, plan, pacing, executive_, summary, reader_};
    if ((snapshot_until && skip_to_snapshot(storage, run, *snapshot_until, snapshot_notices_)) || begin_part(run)) {
        history_.follow(executive_->task());
        history_.skip(summary, executive_->record());
        author_ = summary.last_opening ? summary.last_opening->author : author_;
        skipped_records_ = summary.record_count;
    }
    if (reader_.header().is_live) {
        executive_->prepare_for_news();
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
    play_record(reader_, record, mode_, *executive_, outputs_);
    history_.follow(executive_->task());
    if (const auto* opened = std::get_if<Opened>(&record.body)) {
        author_ = opened->author;
    }
    const auto* turn = std::get_if<Turn>(&record.body);
    if (turn == nullptr || mode_ == Mode::follow || std::ranges::equal(turn->decisions, outputs_, is_same)) {
        return;
    }
    const auto in_words = [&](const std::vector<Output>& decisions) {
        std::vector<std::string> lines(decisions.size());
        std::ranges::transform(decisions, lines.begin(), [&](const Output& each) { return history_.describe(each); });
        return lines;
    };
    difference_ = {reader_.line_number(),
                   record.time,
                   turn->is_automatic ? "lines arrive together" : history_.describe(turn->input),
                   in_words(turn->decisions),
                   in_words(outputs_),
                   author_};
}

std::string Player::write_state() {
    return write_executive(*executive_);
}

void Player::play_until(Time time) {
    while (peek() != nullptr && next_->time <= time) {
        play_next();
    }
}

Replay replay(const model::Task& task, const DispatchPlan& plan, Storage& storage, Time until, ReplayStart start) {
    const std::optional<Time> snapshot_until =
        start == ReplayStart::latest_snapshot ? std::optional(until) : std::nullopt;
    auto player = std::make_unique<Player>(task, plan, storage, Player::Mode::decide, snapshot_until);
    player->play_until(until);
    std::optional<Difference> difference = player->difference();
    if (difference) {
        player = std::make_unique<Player>(task, plan, storage, Player::Mode::follow, snapshot_until);
        player->play_until(until);
    }
    return {std::move(player), std::move(difference)};
}

}  // namespace leeway::trace
