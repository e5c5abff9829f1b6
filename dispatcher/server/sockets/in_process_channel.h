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

// Lets other threads send requests to a dispatcher. Each call is a connection that lasts for one turn, so it passes
// admission control and enters the trace like any other. The dispatcher never waits for a caller, and takes no lock
// while there is none.
class InProcessChannel {
public:
    // Sends the lines, and returns the dispatcher's answers; there are none if it is not running. Returns nullopt on a
    // timeout: the lines may or may not have taken effect, but will not be delivered later.
    std::optional<std::vector<std::string>> call(const std::string& address, std::vector<std::string> lines,
                                                 WallTime timeout);
    // Returns a summary that is at most `max_age` old, or the dispatcher's final one. Returns null on a timeout.
    std::shared_ptr<const LiveSummary> request_summary(WallTime max_age, WallTime timeout);

    // The remaining methods are for the dispatcher's thread. `wake` must make the dispatcher take a turn.
    void open(std::function<void()> wake);
    void shut();
    void add_waiting_calls(std::vector<LinkEvent>& events);
    void collect_answers(std::span<const Outgoing> lines);
    void end_turn();
    bool is_summary_wanted() const { return is_summary_wanted_; }
    void give_summary(LiveSummary summary);

private:
    struct Call {
        std::string address;
        std::vector<std::string> lines;
        ConnectionId connection = 0;
        std::vector<std::string> answers;
        bool is_over = false;
    };

    std::mutex mutex_;
    std::condition_variable changed_;
    std::function<void()> wake_;  // Set while the channel is open.
    bool is_shut_ = false;
    std::vector<std::shared_ptr<Call>> waiting_;
    std::atomic<bool> has_waiting_calls_ = false;
    std::shared_ptr<const LiveSummary> summary_;
    std::chrono::steady_clock::time_point summary_time_;
    std::atomic<bool> is_summary_wanted_ = false;

    // Fields that only the dispatcher's thread uses.
    std::vector<std::shared_ptr<Call>> active_;
    ConnectionId last_connection_ = ConnectionId{1} << 62U;  // Above any socket's id.
};

}  // namespace leeway::dispatcher
