#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "leeway/dispatcher/server/protocol/live_summary.h"
#include "leeway/dispatcher/wire/link.h"

namespace leeway::dispatcher {

// How other threads reach a dispatcher. A visit is a connection that lasts for one turn, so it passes the gate and
// enters the trace as any other does. The dispatcher never waits for a visitor, and takes no lock while there is none.
class InProcessChannel {
public:
    // Gives the lines that the dispatcher has sent back, which are none if it is not there. Nothing if it does not
    // answer in time; the lines may then have taken effect or not, but will not be let in later.
    std::optional<std::vector<std::string>> visit(const std::string& address, std::vector<std::string> lines,
                                                  WallTime patience);
    // One that is at most `max_age` old, or the last. Null if the dispatcher gives none in time.
    std::shared_ptr<const LiveSummary> request_summary(WallTime max_age, WallTime patience);

    // The rest is for the dispatcher's thread. `wake` must make it take a turn.
    void open(std::function<void()> wake);
    void shut();
    void let_in(std::vector<LinkEvent>& events);
    void hear(std::span<const Outgoing> lines);
    void end_turn();
    bool is_summary_wanted() const { return is_summary_wanted_; }
    void give_summary(LiveSummary summary);

private:
    struct Visit {
        std::string address;
        std::vector<std::string> lines;
        ConnectionId connection = 0;
        std::vector<std::string> answers;
        bool is_over = false;
    };

    std::mutex mutex_;
    std::condition_variable news_;
    std::function<void()> wake_;  // Set while it is open.
    bool is_shut_ = false;
    std::vector<std::shared_ptr<Visit>> waiting_;
    std::atomic<bool> has_visitors_ = false;
    std::shared_ptr<const LiveSummary> summary_;
    std::chrono::steady_clock::time_point summary_time_;
    std::atomic<bool> is_summary_wanted_ = false;

    // The dispatcher's own.
    std::vector<std::shared_ptr<Visit>> inside_;
    ConnectionId last_connection_ = ConnectionId{1} << 62U;  // Beyond any socket's.
};

}  // namespace leeway::dispatcher
