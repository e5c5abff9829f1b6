#include "leeway/cli/commands/job_commands.h"

#include <fmt/core.h>

#include <cstdint>
#include <optional>

#include "leeway/cli/commands/loading.h"
#include "leeway/cli/settings/values.h"
#include "leeway/support/errors.h"
#include "leeway/support/json_document.h"
#include "leeway/support/text.h"

namespace leeway::cli {
namespace {

std::string as_utf8(const std::string& word) {
    return SourceText("", word).text();
}

std::int64_t priority_from(const std::string& text) {
    const std::optional<std::int64_t> priority = parse_as<std::int64_t>(text);
    refuse_if(!priority, "--priority: expected a whole number");
    return priority.value_or(0);
}

dispatcher::MessageWriter add_request(const Arguments& arguments, const std::string& name) {
    dispatcher::MessageWriter request("add");
    request.text("job", as_utf8(name));
    if (arguments.from_station || arguments.to_station) {
        refuse_if(!arguments.from_station || !arguments.to_station || arguments.goal ||
                      !arguments.job_objects.empty() || !arguments.job_init.empty(),
                  "--from and --to go together, in place of --goal, --objects and --init");
        request.text("from", as_utf8(arguments.from_station.value())).text("to", as_utf8(arguments.to_station.value()));
    } else {
        request.text("goal", as_utf8(arguments.goal.value()));
        request.text("objects", as_utf8(arguments.job_objects)).text("init", as_utf8(arguments.job_init));
    }
    if (!arguments.plan.empty()) {
        request.text("plan", read_plan_file(arguments.plan).text());
    }
    if (arguments.due) {
        request.time("due", NameSetting{*arguments.due, "--due"}.look_up(nonnegative_time_from));
    }
    if (arguments.priority) {
        request.integer("priority", priority_from(*arguments.priority));
    }
    // A longer line would only be told that it is too long.
    if (request.line().size() > 2 * dispatcher::max_job_bytes - 100) {
        throw InputError(fmt::format("a job's texts may have {} KiB in all", dispatcher::max_job_bytes >> 10U));
    }
    return request;
}

std::string job_row(const JsonValue& job) {
    const auto text = [&](std::string_view key) { return printable(job.member(key).as_string()); };
    const auto time = [&](std::string_view key) {
        const std::optional<JsonValue> value = job.optional_member(key);
        return value && value->type() == JsonType::number ? fmt::format("{:.3f}", value->as_number()) : "";
    };
    return fmt::format("{:<16} {:<8} {:<12} {:>10} {:>10}{}{}", text("job"), text("state"), text("agent"),
                       time(job.member("over").as_bool() ? "end" : "expected_end"), time("due"),
                       job.member("late").as_bool() ? "  late" : "",
                       text("reason").empty() ? "" : "  " + text("reason"));
}

}  // namespace

bool is_about_jobs(const std::string& verb) {
    return verb == "add" || verb == "jobs" || std::ranges::count(dispatcher::job_command_names, verb) > 0;
}

dispatcher::MessageWriter job_request(const Arguments& arguments, const std::string& verb,
                                      std::span<const std::string> words) {
    const auto require = [&](bool holds, std::string_view usage) {
        if (!holds) {
            throw InputError(fmt::format("usage: leeway ctl {}{}", verb, usage));
        }
    };
    if (verb == "add") {
        require(words.size() == 1 && (arguments.goal || arguments.from_station || arguments.to_station),
                " NAME --goal CONDITION --plan FILE [--objects TEXT] [--init TEXT] [--due TIME] [--priority N]"
                ", or add NAME --from STATION --to STATION");
        return add_request(arguments, words.front());
    }
    dispatcher::MessageWriter request(verb);
    if (verb == "close" || (verb == "jobs" && words.empty())) {
        require(words.empty(), "");
        return request;
    }
    if (verb == "prioritize") {
        require(words.size() == 1 && arguments.priority, " NAME --priority N");
        return request.text("job", as_utf8(words.front()))
            .integer("priority", priority_from(arguments.priority.value()));
    }
    const bool names_job = verb == "drop" || verb == "jobs";
    require(words.size() == 1, names_job ? " NAME" : " AGENT");
    return request.text(names_job ? "job" : "agent", as_utf8(words.front()));
}

Report jobs_report(const std::string& line) {
    const SourceText source("the dispatcher's answer", line);
    const JsonDocument document(source);
    const JsonValue answer = document.root();
    const std::optional<JsonValue> list = answer.optional_member("jobs");
    const std::vector<JsonValue> jobs = list ? list->items() : std::vector{answer};
    Report report;
    report.set_all(line);
    if (!jobs.empty()) {
        report.add_line(fmt::format("{:<16} {:<8} {:<12} {:>10} {:>10}", "job", "state", "agent", "end", "due"));
    }
    for (const JsonValue& job : jobs) {
        const std::string row = job_row(job);
        report.add_line(row.substr(0, row.find_last_not_of(' ') + 1));
    }
    if (!list) {
        return report;
    }
    const auto count = [&](std::string_view key) { return answer.member("totals").member(key).as_integer(); };
    report.add_line(fmt::format("{} in hand, {} done ({} late), {} failed, {} dropped{}", count("in_hand"),
                                count("done"), count("late"), count("failed"), count("dropped"),
                                answer.member("closed").as_bool() ? "; the run is closed" : ""));
    for (const JsonValue& agent : answer.member("withdrawn").items()) {
        report.add_line(printable(agent.as_string()) + " is withdrawn");
    }
    return report;
}

}  // namespace leeway::cli
