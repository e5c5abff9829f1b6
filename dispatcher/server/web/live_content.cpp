#include "leeway/dispatcher/server/web/live_content.h"

#include <algorithm>
#include <iterator>

#include "leeway/dispatcher/engine/job_lines.h"
#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/server/protocol/requests.h"
#include "leeway/dispatcher/server/web/metrics.h"
#include "leeway/dispatcher/server/web/plan_json.h"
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

Time present_time(const RunSummary& summary, const TraceViewBuilder& builder) {
    const Time last = builder.entry_log().time();
    return summary.state == RunSummary::State::done ? last : std::max(summary.time, last);
}

std::string write_all_jobs(const dispatcher::Executive& executive, Time now, std::size_t listed_over) {
    std::vector<dispatcher::JobStatus> jobs = executive.jobs().last_ended(listed_over);
    std::ranges::move(executive.list_jobs(now), std::back_inserter(jobs));
    dispatcher::JsonList items;
    for (const dispatcher::JobStatus& job : jobs) {
        items.json(write_job(job).line());
    }
    MessageWriter list("jobs");
    write_intake(executive, list.time("time", now));
    return list.json("jobs", items.line()).line();
}

}  // namespace

LiveContent::LiveContent(Opener open, PlanLoader load)
    : open_(std::move(open)), load_(std::move(load)), instance_(random_name()) {}

HttpResponse LiveContent::view(const ViewRequest& request, const std::stop_token& stop) {
    const std::shared_ptr<const LiveSummary> summary = channel_.request_summary(summary_interval, reply_timeout);
    if (!summary) {
        return no_summary();
    }
    note_viewer(request.viewer, false);
    std::vector<MessageWriter> runs(summary->runs.size());
    std::ranges::transform(summary->runs, runs.begin(), describe);
    MessageWriter view("live");
    write_health_list(summary->health, view.text("instance", instance_));
    view.json("positions", write_positions(summary->positions));
    view.objects("runs", runs).flag("may_command", request.may_command).flag("is_last", summary->is_last);
    if (const RunSummary* run = choose_run(*summary, request.run)) {
        MessageWriter state = describe(*run);
        state.time("time", run->time).number("speed", run->speed).flag("repairing", run->is_repairing);
        if (run->patience_left) {
            state.number("patience_left", *run->patience_left);
        }
        view.json("forecast", run->forecast ? run->forecast->view : "null");
        view.json("pulse", state.text("obstacle", run->obstacle).texts("silent", run->silent).line());
        try {
            write_run(*run, request, stop, view);
        } catch (const std::runtime_error& error) {  // The page can still list the other runs, and give commands.
            view.text("fault", error.what());
        }
    }
    forget_idle_runs(*summary);
    note_viewer(request.viewer, summary->is_last);
    return json_response(std::make_shared<std::string>(view.line()));
}

void LiveContent::write_run(const RunSummary& summary, const ViewRequest& request, const std::stop_token& stop,
                            MessageWriter& view) {
    const Run& run = follow(summary, stop);
    const std::string& epoch = run.followed ? run.followed->epoch() : run.recorded_epoch;
    const bool is_known = request.epoch == epoch;
    view.text("epoch", epoch);
    if (!run.followed) {
        view.json("film", is_known ? "null" : run.recorded_view);
        return;
    }
    const TraceViewBuilder& builder = run.followed->builder();
    view.json("outlook", run.followed->projection(present_time(summary, builder))).json("head", builder.write_head());
    view.json("entries", builder.entry_log().write_from(is_known ? request.known_entries : 0));
}

// Brings a cached run up to date.
LiveContent::Run& LiveContent::follow(const RunSummary& summary, const std::stop_token& stop) {
    Run& run = runs_[summary.number];
    run.last_use = Clock::now();
    if (summary.state != RunSummary::State::done || summary.number == 0) {
        if (!run.followed) {
            run.followed = std::make_unique<FollowedRun>([this, summary] { return open_(summary); }, load_);
        }
        run.followed->catch_up(stop);
    } else if (run.recorded_view.empty()) {
        run.followed.reset();
        const std::unique_ptr<trace::Storage> storage = open_(summary);
        run.recorded_view = make_recorded_view(load_(*storage), *storage, stop).json;
        run.recorded_epoch = random_name();
    }
    return run;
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
            metrics.add_run(follow(run, stop).followed->builder(), &run);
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
    const auto* on_jobs = std::get_if<dispatcher::JobCommand>(&request.message);
    if (!request.is_one_of<dispatcher::RunCommand, dispatcher::StepCommandRequest>() &&
        (on_jobs == nullptr || on_jobs->kind != dispatcher::JobCommand::Kind::drop)) {
        throw dispatcher::BadLine("the page takes pause, resume, abort, cancel, retry, settle and drop");
    }
    if (const dispatcher::MessageReader fields(line); fields.has("instance") && fields.text("instance") != instance_) {
        return text_response(HttpStatus::conflict,
                             "another dispatcher has taken this address since the command was chosen; look again");
    }
    const auto answers = send("page", peer, token, {line});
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

std::optional<std::vector<std::string>> LiveContent::send(const std::string& client, const std::string& peer,
                                                          const std::string& token, std::vector<std::string> lines) {
    MessageWriter hello("hello");
    hello.integer("protocol", dispatcher::protocol_version).text("name", client + '@' + peer).json("agents", "[]");
    lines.insert(lines.begin(), hello.text("token", token).line());
    return channel_.call(peer, std::move(lines), reply_timeout);
}

// Returns the summary of a leader that has one run of its own.
std::shared_ptr<const LiveSummary> LiveContent::require_single_run() {
    std::shared_ptr<const LiveSummary> summary = channel_.request_summary(summary_interval, reply_timeout);
    if (!summary) {
        throw ApiError::unavailable("the dispatcher does not answer");
    }
    if (!summary->standby_reason.empty()) {
        throw ApiError(HttpStatus::service_unavailable, "standby", summary->standby_reason);
    }
    if (summary->runs.empty() || summary->runs.front().number > 0) {
        throw ApiError(dispatcher::RefusalCause::not_open,
                       "a service takes whole plans; jobs are for 'leeway run --open'");
    }
    return summary;
}

const FollowedRun& LiveContent::follow_open_run(const RunSummary& summary, const std::stop_token& stop) {
    const FollowedRun& run = *follow(summary, stop).followed;
    if (!run.builder().is_open_run()) {
        throw ApiError(dispatcher::RefusalCause::not_open,
                       "this run has one plan, and no jobs; an open one begins with --open");
    }
    return run;
}

// The answers come from the trace, so no rate limit applies, and no client that polls can delay a release. A change is
// in the trace before it is answered, so a later read shows it.
HttpResponse LiveContent::read_jobs(const ApiCall& call, const std::stop_token& stop) {
    const std::shared_ptr<const LiveSummary> summary = require_single_run();
    const TraceViewBuilder& builder = follow_open_run(summary->runs.front(), stop).builder();
    if (call.kind == ApiCall::Kind::list) {
        return json_response(
            write_all_jobs(builder.executive(), present_time(summary->runs.front(), builder), call.listed_over));
    }
    if (const std::optional<dispatcher::JobStatus> job =
            builder.executive().find_job(call.name, present_time(summary->runs.front(), builder))) {
        return json_response(write_job(*job, MessageWriter("job")).line());
    }
    throw ApiError(dispatcher::RefusalCause::unknown_job,
                   "there is no job '" + excerpt(call.name, dispatcher::max_job_name_bytes) + "'");
}

HttpResponse LiveContent::change_jobs(const ApiCall& call) {
    if (require_single_run()->runs.front().state == RunSummary::State::done) {
        throw ApiError(dispatcher::RefusalCause::closed, "the run is over");
    }
    return answer_change(call, send("api", call.peer, call.token, call.lines).value_or(std::vector<std::string>()));
}

std::string LiveContent::follow_jobs(JobEventStream& stream, const std::stop_token& stop) {
    const std::shared_ptr<const LiveSummary> summary = require_single_run();
    const FollowedRun& run = follow_open_run(summary->runs.front(), stop);
    const std::optional<dispatcher::Outcome> outcome = summary->runs.front().outcome;
    std::string piece = stream.write_next(run.builder().header().run, run.job_events(),
                                          outcome ? std::optional(name_of(*outcome)) : std::nullopt);
    if (summary->is_last && stream.is_up_to_date()) {
        stream.end();
    }
    note_viewer(stream.name(), stream.has_ended());
    return piece;
}

void LiveContent::note_viewer(const std::string& viewer, bool has_seen_the_end) {
    const std::scoped_lock lock(mutex_);
    const Clock::time_point now = Clock::now();
    std::erase_if(viewers_, [&](const auto& other) { return other.second + viewer_lifetime < now; });
    if (has_seen_the_end) {
        viewers_.erase(viewer);
        viewer_left_.notify_all();
    } else if (!viewer.empty() && (viewers_.size() < max_viewers || viewers_.contains(viewer))) {
        viewers_[viewer] = now;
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
