#include "leeway/dispatcher/server/web/live_content.h"

#include <algorithm>

#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/server/protocol/requests.h"
#include "leeway/dispatcher/server/web/metrics.h"
#include "leeway/dispatcher/server/web/recorded_run_view.h"
#include "leeway/dispatcher/wire/protocol_constants.h"
#include "leeway/support/random_name.h"

namespace leeway::web {
namespace {

using namespace std::chrono_literals;
using dispatcher::LiveSummary;
using dispatcher::MessageWriter;
using dispatcher::RunSummary;

// A rate limit: the dispatcher is woken at most this often, however many clients ask.
constexpr auto summary_interval = 50ms;
constexpr auto reply_timeout = 5s;
// The time without a request after which a page counts as closed or hidden.
constexpr auto viewer_lifetime = 3s;
constexpr auto max_lingering = 2s;
constexpr std::size_t max_viewers = 256;
constexpr std::size_t max_listed_bytes = 150;

HttpResponse no_summary() {
    return text_response(HttpStatus::service_unavailable, "the dispatcher does not answer");
}

MessageWriter describe(const RunSummary& summary) {
    MessageWriter item;
    item.integer("number", summary.number).text("name", excerpt(summary.name, max_listed_bytes));
    return item.text("state", summary.outcome ? name_of(*summary.outcome)
                                              : RunSummary::state_names.at(static_cast<std::size_t>(summary.state)));
}

// Returns the service's run `number`; by default, the first active run, or else the last run. Null if there is none.
const RunSummary* choose_run(const LiveSummary& summary, std::optional<std::size_t> number) {
    if (number && (summary.runs.empty() || summary.runs.front().number > 0)) {
        const auto asked = std::ranges::find(summary.runs, static_cast<std::int64_t>(*number), &RunSummary::number);
        return asked == summary.runs.end() ? nullptr : &*asked;
    }
    const auto found = std::ranges::find_if(summary.runs, &RunSummary::is_active);
    if (found != summary.runs.end()) {
        return &*found;
    }
    return summary.runs.empty() ? nullptr : &summary.runs.back();
}

}  // namespace

LiveContent::LiveContent(Opener open, PlanLoader load)
    : open_(std::move(open)), load_(std::move(load)), instance_(random_name()) {}

HttpResponse LiveContent::view(const ViewRequest& request, const std::stop_token& stop) {
    const std::shared_ptr<const LiveSummary> summary = channel_.request_summary(summary_interval, reply_timeout);
    if (!summary) {
        return no_summary();
    }
    note_viewer(request, false);
    std::vector<MessageWriter> runs(summary->runs.size());
    std::ranges::transform(summary->runs, runs.begin(), describe);
    MessageWriter view("live");
    write_health_list(summary->health, view.text("instance", instance_));
    view.objects("runs", runs).flag("may_command", request.may_command).flag("is_last", summary->is_last);
    if (const RunSummary* run = choose_run(*summary, request.run)) {
        MessageWriter state = describe(*run);
        state.time("time", run->time).number("speed", run->speed).flag("repairing", run->is_repairing);
        if (run->patience_left) {
            state.number("patience_left", *run->patience_left);
        }
        view.json("pulse", state.text("obstacle", run->obstacle).texts("silent", run->silent).line());
        try {
            write_run(*run, request, stop, view);
        } catch (const std::runtime_error& error) {  // The page can still list the other runs, and give commands.
            view.text("fault", error.what());
        }
    }
    forget_idle_runs(*summary);
    note_viewer(request, summary->is_last);
    return json_response(std::make_shared<std::string>(view.line()));
}

void LiveContent::write_run(const RunSummary& summary, const ViewRequest& request, const std::stop_token& stop,
                            MessageWriter& view) {
    Run& run = follow(summary, stop);
    const bool is_known = request.epoch == run.epoch;
    view.text("epoch", run.epoch);
    if (!run.builder) {
        view.json("film", is_known ? "null" : run.recorded_view);
        return;
    }
    const ViewEntryLog& entry_log = run.builder->entry_log();
    const Time now =
        summary.state == RunSummary::State::done ? entry_log.time() : std::max(summary.time, entry_log.time());
    if (run.projection.empty() || run.projection_key != std::pair(entry_log.size(), now)) {
        run.projection = run.builder->write_projection(now);
        run.projection_key = {entry_log.size(), now};
    }
    view.json("head", run.head).json("entries", entry_log.write_from(is_known ? request.known_entries : 0));
    view.json("outlook", run.projection);
}

// Brings a cached run up to date. If that throws, the run leaves the cache, since its player is then unusable.
LiveContent::Run& LiveContent::follow(const RunSummary& summary, const std::stop_token& stop) {
    auto known = runs_.extract(summary.number);
    Run run = known ? std::move(known.mapped()) : Run();
    const bool needs_recorded_view = summary.state == RunSummary::State::done && summary.number > 0;
    if (needs_recorded_view && run.recorded_view.empty()) {
        const std::shared_ptr<trace::Storage> storage = open_(summary);
        run = {.epoch = random_name(), .recorded_view = make_recorded_view(load_(*storage), *storage, stop).json};
    } else if (!needs_recorded_view && !run.builder) {
        run = {.epoch = random_name()};
        run.storage = std::make_unique<GrowingTrace>(open_(summary));
        run.builder = std::make_unique<TraceViewBuilder>(load_(*run.storage), *run.storage);
        run.head = run.builder->write_head();
    }
    if (run.builder) {
        run.storage->refresh();
        while (run.builder->next_time() && !stop.stop_requested()) {
            run.builder->play_next_time();
        }
    }
    run.last_use = Clock::now();
    return runs_.emplace(summary.number, std::move(run)).first->second;
}

void LiveContent::forget_idle_runs(const LiveSummary& summary) {
    std::vector<std::pair<Clock::time_point, std::int64_t>> idle;
    for (const auto& [number, run] : runs_) {
        const auto listed = std::ranges::find(summary.runs, number, &RunSummary::number);
        if (listed == summary.runs.end() || !listed->is_active()) {
            idle.emplace_back(run.last_use, number);
        }
    }
    std::ranges::sort(idle);
    for (std::size_t at = 0; at + max_idle_runs < idle.size(); ++at) {
        runs_.erase(idle[at].second);
    }
}

HttpResponse LiveContent::metrics(const std::stop_token& stop) {
    const std::shared_ptr<const LiveSummary> summary = channel_.request_summary(summary_interval, reply_timeout);
    if (!summary) {
        return no_summary();
    }
    Metrics metrics;
    metrics.add_run_counts(*summary);
    for (const RunSummary& run : summary->runs) {
        if (summary->standby_reason.empty() && (run.is_active() || run.number == 0)) {
            metrics.add_run(*follow(run, stop).builder, &run);
        }
    }
    forget_idle_runs(*summary);
    return metrics_response(metrics.text());
}

HttpResponse LiveContent::health() {
    const std::shared_ptr<const LiveSummary> summary = channel_.request_summary(summary_interval, reply_timeout);
    if (!summary || summary->is_last) {
        return summary ? text_response(HttpStatus::service_unavailable, "the dispatcher is ending") : no_summary();
    }
    return text_response(HttpStatus::ok,
                         summary->standby_reason.empty() ? "ok" : "standby: " + summary->standby_reason);
}

HttpResponse LiveContent::command(const std::string& peer, const std::string& token, const std::string& line) {
    const dispatcher::Request request = dispatcher::read_request(line);
    if (!std::holds_alternative<dispatcher::RunCommand>(request.message) &&
        !std::holds_alternative<dispatcher::StepCommandRequest>(request.message)) {
        throw dispatcher::BadLine("the page takes pause, resume, abort, cancel, retry and settle");
    }
    if (const dispatcher::MessageReader fields(line); fields.has("instance") && fields.text("instance") != instance_) {
        return text_response(HttpStatus::conflict,
                             "another dispatcher has taken this address since the command was chosen; look again");
    }
    MessageWriter hello("hello");
    hello.integer("protocol", dispatcher::protocol_version).text("name", "page@" + peer).json("agents", "[]");
    const auto answers = channel_.call(peer, {hello.text("token", token).line(), line}, reply_timeout);
    if (!answers) {
        return text_response(HttpStatus::service_unavailable,
                             "the dispatcher does not answer; the command may or may not have been taken");
    }
    for (const std::string& answer : *answers) {
        if (const dispatcher::MessageReader message(answer);
            message.text("type") == "error" || message.text("type") == "standby") {
            return text_response(HttpStatus::conflict, message.text("message"));
        }
    }
    return answers->empty() ? text_response(HttpStatus::conflict, "the run is not live")
                            : text_response(HttpStatus::ok, "ok");
}

void LiveContent::note_viewer(const ViewRequest& request, bool has_seen_the_end) {
    const std::scoped_lock lock(mutex_);
    const Clock::time_point now = Clock::now();
    std::erase_if(viewers_, [&](const auto& viewer) { return viewer.second + viewer_lifetime < now; });
    if (has_seen_the_end) {
        viewers_.erase(request.viewer);
        viewer_left_.notify_all();
    } else if (!request.viewer.empty() && (viewers_.size() < max_viewers || viewers_.contains(request.viewer))) {
        viewers_[request.viewer] = now;
    }
}

void LiveContent::linger() {
    std::unique_lock lock(mutex_);
    const Clock::time_point now = Clock::now();
    viewer_left_.wait_for(lock, max_lingering, [&] {
        return std::ranges::all_of(viewers_, [&](const auto& viewer) { return viewer.second + viewer_lifetime < now; });
    });
}

}  // namespace leeway::web
