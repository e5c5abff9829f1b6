#include "leeway/dispatcher/server/sockets/in_process_channel.h"

#include <utility>

namespace leeway::dispatcher {

std::optional<std::vector<std::string>> InProcessChannel::call(const std::string& address,
                                                               std::vector<std::string> lines, WallTime timeout) {
    const auto call = std::make_shared<Call>(Call{address, std::move(lines)});
    std::unique_lock lock(mutex_);
    if (!wake_) {
        return call->answers;
    }
    waiting_.push_back(call);
    has_waiting_calls_ = true;
    wake_();
    if (changed_.wait_for(lock, timeout, [&] { return call->is_over || is_shut_; })) {
        return call->answers;
    }
    std::erase(waiting_, call);
    return std::nullopt;
}

std::shared_ptr<const LiveSummary> InProcessChannel::request_summary(WallTime max_age, WallTime timeout) {
    const auto oldest = std::chrono::steady_clock::now() - max_age;
    const auto is_fresh = [&] { return summary_ && (summary_->is_last || summary_time_ >= oldest); };
    std::unique_lock lock(mutex_);
    if (!is_fresh()) {
        is_summary_wanted_ = true;
        if (wake_) {
            wake_();
        }
        changed_.wait_for(lock, timeout, [&] { return is_fresh() || is_shut_; });
    }
    return is_fresh() ? summary_ : nullptr;
}

void InProcessChannel::open(std::function<void()> wake) {
    const std::scoped_lock lock(mutex_);
    wake_ = std::move(wake);
    wake_();  // Somebody may be waiting already.
}

void InProcessChannel::shut() {
    const std::scoped_lock lock(mutex_);
    wake_ = nullptr;
    is_shut_ = true;
    changed_.notify_all();
}

void InProcessChannel::add_waiting_calls(std::vector<LinkEvent>& events) {
    if (!has_waiting_calls_) {
        return;
    }
    const std::scoped_lock lock(mutex_);
    has_waiting_calls_ = false;
    active_ = std::exchange(waiting_, {});
    for (const std::shared_ptr<Call>& call : active_) {
        call->connection = ++last_connection_;
        events.push_back({LinkEvent::Kind::opened, call->connection, call->address});
        for (std::string& line : call->lines) {
            events.push_back({LinkEvent::Kind::line, call->connection, std::move(line)});
        }
        events.push_back({LinkEvent::Kind::closed, call->connection, "its command is given"});
    }
}

void InProcessChannel::collect_answers(std::span<const Outgoing> lines) {
    for (const std::shared_ptr<Call>& call : active_) {
        for (const Outgoing& outgoing : lines) {
            if (outgoing.connection == call->connection) {
                call->answers.push_back(outgoing.line);
            }
        }
    }
}

void InProcessChannel::end_turn() {
    if (active_.empty()) {
        return;
    }
    const std::scoped_lock lock(mutex_);
    for (const std::shared_ptr<Call>& call : std::exchange(active_, {})) {
        call->is_over = true;
    }
    summary_.reset();  // The caller's next summary must show the effect of its command.
    changed_.notify_all();
}

void InProcessChannel::give_summary(LiveSummary summary) {
    auto shared = std::make_shared<const LiveSummary>(std::move(summary));
    const std::scoped_lock lock(mutex_);
    summary_ = std::move(shared);
    summary_time_ = std::chrono::steady_clock::now();
    is_summary_wanted_ = false;
    changed_.notify_all();
}

}  // namespace leeway::dispatcher
