#include "leeway/dispatcher/engine/job_lines.h"

#include <fmt/core.h>

#include <algorithm>
#include <iterator>
#include <span>
#include <utility>

#include "leeway/layout/transport.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

// Beside a goal, `from` and `to` are passed over like any unknown field, since senders may have fields of those names.
layout::TransportTexts read_job_texts(const MessageReader& message) {
    if (message.has("goal") || (!message.has("from") && !message.has("to"))) {
        return {message.text_or_empty("objects"), message.text_or_empty("init"), message.text("goal")};
    }
    if (message.has("objects") || message.has("init")) {
        throw BadLine("'from' and 'to' stand for 'objects', 'init' and 'goal', and do not go with those");
    }
    const std::string& from = message.text("from");
    const std::string& to = message.text("to");
    if (layout::station_name(from) == layout::station_name(to)) {
        throw BadLine("'from' and 'to' are the same station");
    }
    return layout::write_transport(message.text("job"), from, to);
}

}  // namespace

AddJob read_job(const MessageReader& message) {
    // Other unknown fields are passed over, but a misspelt due time would be lost in silence.
    for (const std::string_view key : message.keys()) {
        for (const std::string_view known : {"objects", "init", "goal", "plan", "due", "priority"}) {
            if (is_misspelling(key, known)) {
                throw BadLine(fmt::format("unknown field '{}'; did you mean '{}'?", printable(key), known));
            }
        }
    }
    const std::string& name = message.text("job");
    layout::TransportTexts texts = read_job_texts(message);
    return {.name = name,
            .objects = std::move(texts.objects),
            .init = std::move(texts.init),
            .goal = std::move(texts.goal),
            .plan = message.text_or_empty("plan"),
            .due = message.if_present("due", &MessageReader::time),
            .priority = message.if_present("priority", &MessageReader::integer).value_or(0)};
}

JobCommand read_job_command(const MessageReader& message, JobCommand::Kind kind) {
    if (kind == JobCommand::Kind::close) {
        return {kind};
    }
    JobCommand command{kind};
    command.name = message.text(command.names_job() ? "job" : "agent");
    command.priority = kind == JobCommand::Kind::prioritize ? message.integer("priority") : 0;
    return command;
}

MessageWriter write_job(const JobStatus& job, MessageWriter object) {
    constexpr std::size_t max_reason_bytes = 1000;
    object.text("job", job.name).text("state", name_of(job.state)).flag("over", job.is_over).flag("late", job.is_late);
    object.text("agent", job.agent).integer("priority", job.priority).time("due", job.due);
    object.time("added", job.added).time("begun", job.begun);
    object.time("expected_end", job.is_over ? std::nullopt : job.end).time("end", job.is_over ? job.end : std::nullopt);
    return object.text("reason", excerpt(job.reason, max_reason_bytes));
}

MessageWriter write_job_totals(const JobTotals& totals, MessageWriter object) {
    object.count("added", totals.added).count("in_hand", totals.in_hand()).count("done", totals.done);
    object.count("failed", totals.failed).count("dropped", totals.dropped).count("late", totals.late);
    object.number("mean_wait", totals.mean_of(totals.waiting)).number("mean_flow", totals.mean_of(totals.flow));
    return object.number("mean_lateness", totals.mean_of(totals.lateness));
}

std::vector<JobStatus> list_recent_jobs(const Executive& executive, Time now) {
    constexpr std::size_t listed_over = 100;
    std::vector<JobStatus> jobs = executive.jobs().last_ended(listed_over);
    std::ranges::move(executive.list_jobs(now), std::back_inserter(jobs));
    return jobs;
}

std::vector<MessageWriter> write_job_list(const Executive& executive, Time now) {
    constexpr std::size_t jobs_per_message = 30;  // These fit into a line, whatever their texts.
    const std::vector<JobStatus> jobs = list_recent_jobs(executive, now);
    std::vector<MessageWriter> messages;
    for (std::size_t first = 0; first == 0 || first < jobs.size(); first += jobs_per_message) {
        std::vector<MessageWriter> items;
        for (const JobStatus& job : std::span(jobs).subspan(first, std::min(jobs_per_message, jobs.size() - first))) {
            items.push_back(write_job(job));
        }
        messages.emplace_back("jobs").objects("jobs", items).flag("more", first + jobs_per_message < jobs.size());
    }
    std::vector<std::string> withdrawn;
    for (const model::ObjectId agent : executive.jobs().withdrawn()) {
        withdrawn.push_back(executive.task().objects[agent].name);
    }
    messages.back().time("time", now).flag("closed", executive.jobs().is_closed()).texts("withdrawn", withdrawn);
    messages.back().json("totals", write_job_totals(executive.record().jobs).line());
    return messages;
}

}  // namespace leeway::dispatcher
