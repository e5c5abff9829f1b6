#pragma once

#include <chrono>
#include <condition_variable>
#include <map>
#include <memory>
#include <mutex>

#include "leeway/dispatcher/server/sockets/in_process_channel.h"
#include "leeway/dispatcher/server/web/growing_trace.h"
#include "leeway/dispatcher/server/web/site.h"
#include "leeway/dispatcher/server/web/trace_view_builder.h"

namespace leeway::web {

// The live runs of one dispatcher. It reads a run's trace only once somebody asks, and of the dispatcher it asks only
// a pulse.
class LiveContent final : public Content {
public:
    // Runs that are not active are forgotten beyond so many, and read again when they are asked for.
    static constexpr std::size_t max_idle_runs = 4;

    // Gives the trace of a run. Throws InputError.
    using Opener = std::function<std::shared_ptr<trace::Storage>(const dispatcher::RunSummary&)>;

    LiveContent(Opener open, PlanLoader load);

    // For the dispatcher's port.
    dispatcher::InProcessChannel& in_process_channel() { return channel_; }
    // Once that has gone: gives a page that is open a moment to hear how the run ended.
    void linger();

    HttpResponse view(const ViewRequest& request, const std::stop_token& stop) override;
    HttpResponse metrics(const std::stop_token& stop) override;
    HttpResponse health() override;
    HttpResponse command(const std::string& peer, const std::string& token, const std::string& line) override;

private:
    using Clock = std::chrono::steady_clock;

    // A service's run that is done has a film; any other has a chronicle.
    struct Run {
        std::string epoch;
        std::unique_ptr<GrowingTrace> storage;
        std::unique_ptr<TraceViewBuilder> builder;
        std::string head;
        std::string recorded_view;
        std::string outlook;
        std::pair<std::size_t, Time> outlook_basis;  // The journal's size, and the time.
        Clock::time_point last_use;
    };

    Run& follow(const dispatcher::RunSummary& summary, const std::stop_token& stop);
    void forget_idle_runs(const dispatcher::LiveSummary& summary);
    void write_run(const dispatcher::RunSummary& summary, const ViewRequest& request, const std::stop_token& stop,
                   dispatcher::MessageWriter& view);
    void note_viewer(const ViewRequest& request, bool has_seen_the_end);

    Opener open_;
    PlanLoader load_;
    // Names this process. A run's number means one run only for as long as that is the same.
    std::string instance_;
    dispatcher::InProcessChannel channel_;
    std::map<std::int64_t, Run> runs_;

    std::mutex mutex_;
    std::condition_variable news_;
    std::map<std::string, Clock::time_point> viewers_;  // Those that have yet to see the end, with their last visit.
};

}  // namespace leeway::web
