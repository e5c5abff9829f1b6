#include "leeway/dispatcher/server/sockets/in_process_channel.h"

#include <utility>

namespace leeway::dispatcher {

std::optional<std::vector<std::string>> InProcessChannel::visit(const std::string& address,
                                                                std::vector<std::string> lines, WallTime patience) {
    const auto visit = std::make_shared<Visit>(Visit{address, std::move(lines)});
    std::unique_lock lock(mutex_);
    if (!wake_) {
        return visit->answers;
    }
    waiting_.push_back(visit);
    has_visitors_ = true;
    wake_();
    if (news_.wait_for(lock, patience, [&] { return visit->is_over || is_shut_; })) {
        return visit->answers;
    }
    std::erase(waiting_, visit);
    return std::nullopt;
}

std::shared_ptr<const LiveSummary> InProcessChannel::request_summary(WallTime max_age, WallTime patience) {
    const auto oldest = std::chrono::steady_clock::now() - max_age;
    const auto is_fresh = [&] { return summary_ && (summary_->is_last || summary_time_ >= oldest); };
    std::unique_lock lock(mutex_);
    if (!is_fresh()) {
        is_summary_wanted_ = true;
        if (wake_) {
            wake_();
        }
        news_.wait_for(lock, patience, [&] { return is_fresh() || is_shut_; });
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
    news_.notify_all();
}

void InProcessChannel::let_in(std::vector<LinkEvent>& events) {
    if (!has_visitors_) {
        return;
    }
    const std::scoped_lock lock(mutex_);
    has_visitors_ = false;
    inside_ = std::exchange(waiting_, {});
    for (const std::shared_ptr<Visit>& visit : inside_) {
        visit->connection = ++last_connection_;
        events.push_back({LinkEvent::Kind::opened, visit->connection, visit->address});
        for (std::string& line : visit->lines) {
            events.push_back({LinkEvent::Kind::line, visit->connection, std::move(line)});
        }
        events.push_back({LinkEvent::Kind::closed, visit->connection, "its command is given"});
    }
}

void InProcessChannel::hear(std::span<const Outgoing> lines) {
    for (const std::shared_ptr<Visit>& visit : inside_) {
        for (const Outgoing& outgoing : lines) {
            if (outgoing.connection == visit->connection) {
                visit->answers.push_back(outgoing.line);
            }
        }
    }
}

void InProcessChannel::end_turn() {
    if (inside_.empty()) {
        return;
    }
    const std::scoped_lock lock(mutex_);
    for (const std::shared_ptr<Visit>& visit : std::exchange(inside_, {})) {
        visit->is_over = true;
    }
    summary_.reset();  // The visitor is to see what it has done.
    news_.notify_all();
}

void InProcessChannel::give_summary(LiveSummary summary) {
    auto shared = std::make_shared<const LiveSummary>(std::move(summary));
    const std::scoped_lock lock(mutex_);
    summary_ = std::move(shared);
    summary_time_ = std::chrono::steady_clock::now();
    is_summary_wanted_ = false;
    news_.notify_all();
}

}  // namespace leeway::dispatcher
