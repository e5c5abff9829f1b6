#pragma once

#include <chrono>
#include <condition_variable>
#include <map>
#include <memory>
#include <mutex>

#include "leeway/dispatcher/server/sockets/in_process_channel.h"
#include "leeway/dispatcher/server/web/followed_run.h"
#include "leeway/dispatcher/server/web/site.h"

namespace leeway::web {

// The page's content for the live runs of one dispatcher. A run's trace is read only when a client asks for it. The
// dispatcher itself is asked only for a LiveSummary.
class LiveContent final : public Content {
public:
    // The number of inactive runs that are cached. Others are read again on request.
    static constexpr std::size_t max_idle_runs = 4;

    // A function that opens the trace of a run. It throws InputError.
    using Opener = std::function<std::unique_ptr<trace::Storage>(const dispatcher::RunSummary&)>;

    LiveContent(Opener open, PlanLoader load);

    // Returns the channel that the dispatcher's port must serve.
    dispatcher::InProcessChannel& in_process_channel() { return channel_; }
    // Waits briefly, so that open pages can fetch how the run ended. Call it after the dispatcher's port has closed.
    void linger();

    HttpResponse view(const ViewRequest& request, const std::stop_token& stop) override;
    HttpResponse metrics(const std::stop_token& stop) override;
    HttpResponse health() override;
    HttpResponse command(const std::string& peer, const std::string& token, const std::string& line) override;
    HttpResponse read_jobs(const ApiCall& call, const std::stop_token& stop) override;
    HttpResponse change_jobs(const ApiCall& call) override;
    std::string follow_jobs(JobEventStream& stream, const std::stop_token& stop) override;

private:
    using Clock = std::chrono::steady_clock;

    // A cached run. A finished run of a service has `recorded_view`; any other run has `followed`.
    struct Run {
        std::unique_ptr<FollowedRun> followed;
        std::string recorded_view;
        std::string recorded_epoch;
        Clock::time_point last_use;
    };

    Run& follow(const dispatcher::RunSummary& summary, const std::stop_token& stop);
    void forget_idle_runs(const dispatcher::LiveSummary& summary);
    void write_run(const dispatcher::RunSummary& summary, const ViewRequest& request, const std::stop_token& stop,
                   dispatcher::MessageWriter& view);
    std::shared_ptr<const dispatcher::LiveSummary> require_single_run();
    const FollowedRun& follow_open_run(const dispatcher::RunSummary& summary, const std::stop_token& stop);
    std::optional<std::vector<std::string>> send(const std::string& client, const std::string& peer,
                                                 const std::string& token, std::vector<std::string> lines);
    void note_viewer(const std::string& viewer, bool has_seen_the_end);

    Opener open_;
    PlanLoader load_;
    // A random name for this process. A run's number identifies a run only within one instance.
    std::string instance_;
    dispatcher::InProcessChannel channel_;
    std::map<std::int64_t, Run> runs_;

    std::mutex mutex_;
    std::condition_variable viewer_left_;
    std::map<std::string, Clock::time_point> viewers_;  // The last request of each client that has not seen the end.
};

}  // namespace leeway::web
