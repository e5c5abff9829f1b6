#include "leeway/cli/commands/service_requests.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <functional>
#include <map>

#include "leeway/cli/output/log.h"
#include "leeway/cli/output/run_report.h"
#include "leeway/cli/output/status_report.h"
#include "leeway/cli/settings/settings_writer.h"
#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/wire/line_splitter.h"
#include "leeway/dispatcher/wire/operator_client.h"
#include "leeway/support/files.h"
#include "leeway/support/text.h"

namespace leeway::cli {
namespace {

using dispatcher::MessageReader;
using dispatcher::MessageWriter;

std::string row_of(const JsonValue& run) {
    const auto text = [&](std::string_view key) { return printable(run.member(key).as_string()); };
    const std::string progress =
        fmt::format("{} of {}", run.member("finished").as_integer(), run.member("actions").as_integer());
    return fmt::format("{:>4}  {:<9}  {:>14}  {}{}", run.member("number").as_integer(),
                       text(run.optional_member("outcome") ? "outcome" : "state"), progress, text("name"),
                       text("reason").empty() ? "" : " (" + text("reason") + ")");
}

// Returns the progress that a message reports, or an empty string.
std::string progress_in(const MessageReader& message) {
    const std::string& type = message.text("type");
    if (type == "run") {
        return "it " + message.text("reason");
    }
    if (type != "status") {
        return "";
    }
    return fmt::format("{} finished, {} under way, {} to come{}", message.integer("finished"),
                       message.integer("under_way"), message.integer("pending"),
                       message.flag("paused") ? "; paused" : "");
}

// Finds the start of a position such as "plan:3:7", or of "plan: " for an error about the whole text.
std::size_t find_place(std::string_view message, const std::string& source, std::size_t from = 0) {
    const std::string start = source + ':';
    for (std::size_t at = message.find(start, from); at != std::string::npos; at = message.find(start, at + 1)) {
        const std::string_view before = message.substr(0, at);
        const std::string_view after = message.substr(at + start.size());
        const bool has_line = !after.empty() && is_digit(after.front());
        if (before.empty() || before.ends_with(has_line ? " " : ": ")) {
            return at;
        }
    }
    return std::string::npos;
}

// Replaces the dispatcher's name for a text with the file's name, in every position that the message cites.
std::string with_file_names(const std::string& message, std::span<const std::pair<std::string, std::string>> names) {
    std::map<std::size_t, std::pair<std::string, std::string>, std::greater<>> places;
    for (const auto& name : names) {
        for (std::size_t at = find_place(message, name.first); at != std::string::npos;
             at = find_place(message, name.first, at + 1)) {
            places[at] = name;
        }
    }
    std::string worded = message;
    for (const auto& [at, name] : places) {
        worded.replace(at, name.first.size(), name.second);
    }
    return printable(worded);
}

Sources read_submitted_files(std::span<const std::string> files) {
    if (files.size() != 3) {
        throw InputError("usage: leeway ctl submit DOMAIN PROBLEM PLAN");
    }
    Sources sources{SourceText::read(files[0]), SourceText::read(files[1]), read_plan_file(files[2])};
    for (const SourceText* source : {&sources.domain, &sources.problem}) {
        if (source->text().empty()) {
            throw InputError(printable(source->name() + ": the file is empty"));
        }
    }
    return sources;
}

}  // namespace

PlanSubmission::PlanSubmission(const Arguments& arguments, const Settings& own, std::span<const std::string> files)
    : sources_(read_submitted_files(files)),
      name_(arguments.name.empty() ? std::filesystem::path(files[2]).filename().string() : arguments.name) {
    if (!arguments.plan_settings.empty()) {
        settings_ = read_configuration(SourceText::read(arguments.plan_settings));
        settings_file_ = arguments.plan_settings;
    } else if (write_dispatch_settings(own) != write_dispatch_settings(Settings())) {
        // A configuration that only says how to connect leaves the service's settings in force.
        log_info(fmt::format("the plan takes its settings from {}, in place of the service's", arguments.config));
        settings_ = own;
        settings_file_ = arguments.config;
    }
}

std::vector<MessageWriter> PlanSubmission::parts() const {
    std::vector<MessageWriter> messages;
    for (const auto& [key, text] : {std::pair{"domain", sources_.domain.text()},
                                    {"problem", sources_.problem.text()},
                                    {"plan", sources_.plan.text()},
                                    {"settings", settings_ ? write_dispatch_settings(*settings_) : ""}}) {
        for (const std::string_view part : dispatcher::cut_into_parts(text)) {
            messages.emplace_back("submit").text(key, part).flag("more", true);
        }
    }
    messages.emplace_back("submit").text("name", SourceText("", name_).text());
    return messages;
}

std::string PlanSubmission::format_warning(const std::string& warning) const {
    const std::vector<std::pair<std::string, std::string>> names{
        {"domain", sources_.domain.name()}, {"problem", sources_.problem.name()}, {"plan", sources_.plan.name()}};
    return with_file_names(warning, names);
}

std::string PlanSubmission::format_refusal(const std::string& refusal) const {
    // The settings were sent in a rewritten form. Reproduce the error here, to get its position in the user's file.
    if (settings_ && find_place(refusal, "settings") != std::string::npos) {
        try {
            resolve_policy(load_plan(sources_, *settings_, Notices::withheld).task, settings_->policy);
        } catch (const InputError& error) {
            return std::string("the submission is refused: ") + error.what();
        }
    }
    const bool has_place = std::ranges::any_of(std::array{"domain", "problem", "plan"}, [&](const char* source) {
        return find_place(refusal, source) != std::string::npos;
    });
    const std::string files = sources_.plan.name() + (settings_ ? ", with " + settings_file_ : "") + ": ";
    return (has_place ? "" : printable(files)) + format_warning(refusal);
}

std::string format_plan_refusal(const std::string& refusal, const std::string& path) {
    const std::vector<std::pair<std::string, std::string>> names{
        {"the plan", path == "-" ? standard_input_name : path}};
    const bool has_place =
        find_place(refusal, "the plan") != std::string::npos || find_place(refusal, "the goal") != std::string::npos;
    return (has_place ? "" : printable(names.front().second + ": ")) + with_file_names(refusal, names);
}

Report runs_report(const std::string& line) {
    const SourceText source("the service's answer", line);
    const JsonDocument document(source);
    const std::optional<JsonValue> list = document.root().optional_member("runs");
    const std::vector<JsonValue> runs = list ? list->items() : std::vector{document.root()};
    Report report;
    report.set_all(line);
    report.add_line(runs.empty() ? "No plan has been submitted." : " run  state            finished  name");
    std::ranges::for_each(runs, [&](const JsonValue& run) { report.add_line(row_of(run)); });
    add_health_lines(document.root(), report);
    return report;
}

Report follow(const dispatcher::ConnectionOptions& connection_options, const std::string& run) {
    log_with_clock();
    std::string last_progress;
    const std::string line = dispatcher::follow_run(connection_options, run, [&](const std::string& text) {
        const MessageReader message(text);
        const std::string& type = message.text("type");
        if (type == "warning" || type == "withdrawn" || type == "revised") {
            log_warning((type == "withdrawn" ? "no longer so: " : "") + message.text("message"));
        } else if (const std::string progress = progress_in(message); !progress.empty() && progress != last_progress) {
            log_info(last_progress = progress);
        }
    });
    const MessageReader answer(line);
    if (answer.text("type") == "error") {
        throw InputError(printable(answer.text("message")));
    }
    if (answer.text("type") == "standby") {
        throw EnvironmentError("no dispatcher leads; a standby says: " + printable(answer.text("message")));
    }
    Report report;
    report.set("run", answer.text("run"));
    add_outcome(report, answer.text("outcome"), answer.has("reason") ? answer.text("reason") : "");
    return report;
}

}  // namespace leeway::cli
