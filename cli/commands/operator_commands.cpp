#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <limits>
#include <map>

#include "leeway/cli/arguments/usage.h"
#include "leeway/cli/commands/commands.h"
#include "leeway/cli/commands/disturbing.h"
#include "leeway/cli/commands/job_commands.h"
#include "leeway/cli/commands/optimizing.h"
#include "leeway/cli/output/log.h"
#include "leeway/cli/output/run_report.h"
#include "leeway/cli/output/status_report.h"
#include "leeway/cli/settings/settings_writer.h"
#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/server/protocol/responses.h"
#include "leeway/dispatcher/wire/line_splitter.h"
#include "leeway/dispatcher/wire/operator_client.h"
#include "leeway/dispatcher/wire/protocol_constants.h"
#include "leeway/formats/formats.h"
#include "leeway/model/lookup.h"
#include "leeway/support/files.h"
#include "leeway/support/text.h"

namespace leeway::cli {
namespace {

using dispatcher::MessageReader;
using dispatcher::MessageWriter;
using Words = std::span<const std::string>;

// Joins words with spaces. A step may be given as one word, or split by the shell.
std::string joined(Words words) {
    std::string text;
    for (const std::string& word : words) {
        text += (text.empty() ? "" : " ") + word;
    }
    return text;
}

MessageWriter naming_step(MessageWriter message, const std::string& step) {
    const std::optional<std::int64_t> id = parse_as<std::int64_t>(step);
    return id ? message.integer("id", *id) : message.text("step", step);
}

std::vector<std::int64_t> ids_to_stop(const Arguments& arguments) {
    std::vector<std::int64_t> ids;
    for (const std::string& word : arguments.to_stop) {
        const std::optional<std::int64_t> id = parse_as<std::int64_t>(word);
        if (!id) {
            throw InputError(fmt::format("--cancel: expected the id of an action, not '{}'", printable(word)));
        }
        ids.push_back(*id);
    }
    return ids;
}

MessageWriter request_for(const std::string& verb, Words words) {
    const auto require = [&](bool holds, std::string_view usage) {
        if (!holds) {
            throw InputError(fmt::format("usage: leeway ctl {}{}", verb, usage));
        }
    };
    if (verb == "status" || verb == "pause" || verb == "resume" || verb == "abort" || verb == "runs") {
        require(words.empty(), "");
        return MessageWriter(verb);
    }
    if (verb == "follow") {
        require(false, " [--run NUMBER]");
    }
    if (verb == "time") {
        require(words.size() == 1, " T");
        return MessageWriter(verb).time("now", nonnegative_time_from(words.front()));
    }
    if (verb == "explain") {
        return words.empty() ? MessageWriter("status") : naming_step(MessageWriter("status"), joined(words));
    }
    if (verb == "cancel" || verb == "retry" || verb == "done" || verb == "failed") {
        require(!words.empty(), " ACTION, where that is an id or a step such as '(drive truck a b)'");
        const bool settles = verb == "done" || verb == "failed";
        return naming_step(settles ? MessageWriter("settle").text("outcome", verb) : MessageWriter(verb),
                           joined(words));
    }
    if (verb == "reading") {
        require(words.size() >= 2, " '(fuel truck)' NUMBER [--age SECONDS]");
        constexpr double most = std::numeric_limits<double>::max();
        return MessageWriter(verb)
            .text("fluent", joined(words.first(words.size() - 1)))
            .number("value", number_from(words.back(), -most, most));
    }
    if (verb == "fact") {
        require(words.size() >= 2, " '(open door)' true|false [--age SECONDS]");
        return MessageWriter(verb)
            .text("fact", joined(words.first(words.size() - 1)))
            .flag("value", choice_from(words.back(), {"true", "false"}) == 0);
    }
    throw InputError(
        printable(fmt::format("unknown command '{}'{}; see 'leeway ctl --help'", verb, suggestion(verb, ctl_verbs))));
}

// Builds the request for `problem`, `plan` or `replan`. A long plan takes several messages; the last has the options.
std::vector<MessageWriter> requests_about_plans(const Arguments& arguments, const std::string& verb, Words words) {
    if (words.size() != (verb == "plan" ? 1 : 0)) {
        throw InputError(fmt::format("usage: leeway ctl {}{} [--goal CONDITION]", verb,
                                     verb == "plan" ? " FILE [--append] [--since T] [--cancel ID,ID]" : ""));
    }
    std::vector<MessageWriter> requests;
    if (verb == "plan") {
        const SourceText plan = read_plan_file(words.front());
        const std::vector<std::string_view> parts = dispatcher::cut_into_parts(plan.text());
        for (const std::string_view& part : parts) {
            requests.emplace_back("plan").text("text", part).flag("more", &part != &parts.back());
        }
        requests.back().integers("cancel", ids_to_stop(arguments));
        if (arguments.appends) {
            requests.back().flag("append", true);
        }
    } else {
        requests.emplace_back(verb == "problem" ? "problem" : "plan");
    }
    if (arguments.goal) {
        requests.back().text("goal", SourceText("", *arguments.goal).text());
    }
    if (arguments.since) {
        requests.back().time("since", NameSetting{*arguments.since, "--since"}.look_up(nonnegative_time_from));
    }
    return requests;
}

bool is_about_plans(const std::string& verb) {
    return verb == "problem" || verb == "plan" || verb == "replan";
}

void check_flags(const Arguments& arguments, const std::string& verb) {
    refuse_if(verb != "add" && (!arguments.job_objects.empty() || !arguments.job_init.empty() ||
                                !arguments.plan.empty() || arguments.due),
              "--objects, --init, --plan and --due go with add");
    refuse_if(verb != "add" && verb != "prioritize" && arguments.priority, "--priority goes with add and prioritize");
    refuse_if(verb != "add" && (arguments.from_station || arguments.to_station), "--from and --to go with add");
    if ((arguments.goal && !is_about_plans(verb) && verb != "add") ||
        ((arguments.since || !arguments.to_stop.empty()) && verb != "plan")) {
        throw InputError("--goal goes with problem, plan and replan, or with add, and --since and --cancel with plan");
    }
    if (arguments.appends && (verb != "plan" || arguments.goal || arguments.since || !arguments.to_stop.empty())) {
        throw InputError("--append goes with plan, and not with --goal, --since or --cancel");
    }
    if (arguments.age && verb != "reading" && verb != "fact") {
        throw InputError("--age goes with reading and fact");
    }
    if (arguments.lists_windows && verb != "status" && verb != "explain") {
        throw InputError("--windows goes with status and explain");
    }
    if (verb != "submit" && (arguments.follows || !arguments.name.empty() || !arguments.plan_settings.empty())) {
        throw InputError("--name, --settings and --follow go with submit");
    }
}

std::vector<MessageWriter> requests_for(const Arguments& arguments, const std::string& verb, Words words) {
    if (is_about_jobs(verb)) {
        return {job_request(arguments, verb, words)};
    }
    const bool cancels_run = verb == "cancel" && words.empty() && !arguments.run.empty();
    std::vector<MessageWriter> requests = is_about_plans(verb)
                                              ? requests_about_plans(arguments, verb, words)
                                              : std::vector{request_for(cancels_run ? "abort" : verb, words)};
    if (arguments.lists_windows) {
        requests.back().flag("windows", true);
    }
    if (arguments.age) {
        requests.back().number("age", NameSetting{*arguments.age, "--age"}.look_up([](const std::string& text) {
            return number_from(text, 0, static_cast<double>(dispatcher::max_news_age.count()));
        }));
    }
    for (MessageWriter& request : arguments.run.empty() ? std::span<MessageWriter>() : requests) {
        request.text("run", SourceText("", arguments.run).text());
    }
    return requests;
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
    if (SourceText first = files.size() == 1 ? read_plan_file(files[0]) : SourceText("", ""); formats::kind_of(first)) {
        return one_file(std::move(first));
    }
    if (files.size() != 3) {
        throw InputError("usage: leeway ctl submit DOMAIN PROBLEM PLAN, or one file of paths, a job shop or tasks");
    }
    Sources sources{SourceText::read(files[0]), SourceText::read(files[1]), read_plan_file(files[2])};
    for (const SourceText* source : {&sources.domain, &sources.problem}) {
        if (source->text().empty()) {
            throw InputError(printable(source->name() + ": the file is empty"));
        }
    }
    return sources;
}

// A plan for a service, with the files that it comes from.
class PlanSubmission {
public:
    // Reads the files. Throws InputError.
    PlanSubmission(const Arguments& arguments, const Settings& own, std::span<const std::string> files)
        : sources_(read_submitted_files(files)),
          name_(arguments.name.empty() ? std::filesystem::path(files.back()).filename().string() : arguments.name) {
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

    // Returns the parts of the `submit` message.
    std::vector<MessageWriter> parts() const {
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

    // These two functions put the file names into the service's warning or refusal. The service knows the texts only as
    // `domain`, `problem`, `plan` and `settings`.
    std::string format_warning(const std::string& warning) const {
        const std::vector<std::pair<std::string, std::string>> names{
            {"domain", sources_.domain.name()}, {"problem", sources_.problem.name()}, {"plan", sources_.plan.name()}};
        return with_file_names(warning, names);
    }

    std::string format_refusal(const std::string& refusal) const {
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
        const std::string files = sources_.name_of_plan() + (settings_ ? ", with " + settings_file_ : "") + ": ";
        return (has_place ? "" : printable(files)) + format_warning(refusal);
    }

private:
    Sources sources_;
    std::string name_;
    std::optional<Settings> settings_;  // Empty if the service's own settings apply.
    std::string settings_file_;
};

// Puts the name of the plan's file into a dispatcher's refusal of a new plan.
std::string format_plan_refusal(const std::string& refusal, const std::string& path) {
    const std::vector<std::pair<std::string, std::string>> names{
        {"the plan", path == "-" ? standard_input_name : path}};
    const bool has_place =
        find_place(refusal, "the plan") != std::string::npos || find_place(refusal, "the goal") != std::string::npos;
    return (has_place ? "" : printable(names.front().second + ": ")) + with_file_names(refusal, names);
}

std::string row_of(const JsonValue& run) {
    const auto text = [&](std::string_view key) { return printable(run.member(key).as_string()); };
    const std::string progress =
        fmt::format("{} of {}", run.member("finished").as_integer(), run.member("actions").as_integer());
    return fmt::format("{:>4}  {:<9}  {:>14}  {}{}", run.member("number").as_integer(),
                       text(run.optional_member("outcome") ? "outcome" : "state"), progress, text("name"),
                       text("reason").empty() ? "" : " (" + text("reason") + ")");
}

// Builds a report from a `runs`, `run` or `submitted` message.
Report runs_report(const std::string& line) {
    const SourceText source("the service's answer", line);
    const JsonDocument document(source);
    const std::optional<JsonValue> list = document.root().optional_member("runs");
    const std::vector<JsonValue> runs = list ? list->items() : std::vector{document.root()};
    Report report;
    report.set_all(line);
    report.add_line(runs.empty() ? "No plan has been submitted." : " run  state            finished  name");
    std::ranges::for_each(runs, [&](const JsonValue& run) { report.add_line(row_of(run)); });
    add_machine_lines(document.root(), report);
    return report;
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

// Logs the run's progress until it is done, and returns its outcome.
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
    add_outcome(report, answer.text("outcome"), answer.text_or_empty("reason"));
    return report;
}

Report confirmation_report(const Arguments& arguments, const std::string& verb, const std::string& line) {
    const MessageReader answer(line);
    const std::string& type = answer.text("type");
    Report report;
    report.set_all(line);
    if (type == "standby") {
        report.exit_code = ExitCode::negative;
        report.add_line("No leader answers. A standby says: " + printable(answer.text("message")) + ".");
    } else if (type == "time") {
        report.add_line(
            fmt::format("The time is {}{}.", answer.time("now").text(),
                        answer.has("next") ? ", and the run next needs " + answer.time("next").text() : ""));
    } else if (type == "problem") {
        report.add_text(answer.text("text"));
        log_info("to swap in a plan for it: leeway ctl plan FILE --since " + answer.time("time").text() +
                 (arguments.goal ? " --goal ..." : ""));
    } else if (type == "revised") {
        report.add_line("The dispatcher has taken it: " + answer.text("message") + ".");
    } else if (answer.has("unused")) {
        // A service keeps a value for later runs only while its sender is connected.
        if (answer.has("reason")) {
            throw InputError(printable(answer.text("reason")));
        }
        log_warning(
            "no active run has taken the value, and one from 'leeway ctl' is not kept for a later run; put it "
            "into that run's problem, or send it again once the run is active");
        report.add_line("No run has taken it.");
    } else if (type == "done") {
        report.add_line("The run has ended: " + answer.text("outcome") + ".");
    } else {
        report.add_line(verb == "replan"
                            ? "The planner is being called; the run's log and its subscribers hear the result."
                            : "The dispatcher has taken it.");
    }
    return report;
}

// Throws the service's refusal of the submission, or logs its warnings, with the names of the files.
void relay_findings(const PlanSubmission& submission, const MessageReader& answer) {
    if (answer.text("type") == "error") {
        throw InputError(submission.format_refusal(answer.text("message")));
    }
    if (answer.has("warnings")) {
        for (const std::string& warning : answer.texts("warnings")) {
            log_warning(submission.format_warning(warning));
        }
    }
}

Report ask(const Arguments& arguments, const Settings& settings, const std::string& verb, Words words) {
    const dispatcher::ConnectionOptions connection_options = dispatcher_connection_options(arguments, settings);
    if (verb == "follow" && words.size() + (arguments.run.empty() ? 0 : 1) <= 1) {
        return follow(connection_options, words.empty() ? arguments.run : words.front());
    }
    check_flags(arguments, verb);
    std::optional<PlanSubmission> submission;
    if (verb == "submit") {
        submission.emplace(arguments, settings, words);
    }
    const std::string line = dispatcher::ask_dispatcher(
        connection_options, submission ? submission->parts() : requests_for(arguments, verb, words), verb != "status");
    const MessageReader answer(line);
    const std::string& type = answer.text("type");
    if (submission) {
        relay_findings(*submission, answer);
    }
    if (type == "error") {
        const std::string& message = answer.text("message");
        throw InputError(verb == "plan" ? format_plan_refusal(message, words.front()) : printable(message));
    }
    if (type == "standby" && verb != "status") {
        throw EnvironmentError("no dispatcher leads; a standby says: " + printable(answer.text("message")));
    }
    if (type == "status") {
        return verb == "status" ? status_report(line) : explanation_report(line);
    }
    if (type == "job" || type == "jobs") {
        return jobs_report(line);
    }
    if (type == "done" && verb == "add") {
        throw InputError("the run has ended, and has not taken the job");
    }
    if (type == "submitted" && arguments.follows) {
        log_info(fmt::format("it is run {}", answer.integer("number")));
        return follow(connection_options, answer.text("run"));
    }
    if (type == "submitted" || type == "run" || type == "runs") {
        return runs_report(line);
    }
    return confirmation_report(arguments, verb, line);
}

}  // namespace

Report control_run(const Arguments& arguments, const Settings& settings) {
    return ask(arguments, settings, lower_case(arguments.words.front()), std::span(arguments.words).subspan(1));
}

Report explain_plan(const Arguments& arguments, const Settings& settings) {
    if (arguments.domain.empty()) {
        return ask(arguments, settings, "explain", Words(&arguments.step, arguments.step.empty() ? 0 : 1));
    }
    if (!arguments.connect.empty()) {
        throw InputError(
            "give DOMAIN PROBLEM PLAN, or else --connect ADDRESS for a live run; see 'leeway explain --help'");
    }
    const stn::Time time = NameSetting{arguments.at, "--at"}.look_up(nonnegative_time_from);
    const LoadedPlan loaded = load_plan_to_dispatch(arguments, settings);
    const model::Task& task = loaded.task;
    const sim::Disturbance disturbance = resolve_disturbance(task, settings.world);
    dispatcher::StatusScope scope{.max_links = 200, .lists_windows = arguments.lists_windows};
    if (!arguments.step.empty()) {
        scope.steps = NameSetting{arguments.step, "--step"}.look_up(
            [&](const std::string& text) { return model::StepFinder(task).find_all(text); });
    }
    auto result = compile_task(loaded, settings);
    if (auto* invalid = std::get_if<Report>(&result)) {
        return std::move(*invalid);
    }
    MessageWriter message("status");
    dispatcher::write_status(
        task, sim::simulate_until(task, std::get<dispatcher::DispatchPlan>(result), disturbance, time, scope),
        [](dispatcher::AttemptId id) { return MessageWriter().integer("id", id); }, message);
    return explanation_report(message.line());
}

}  // namespace leeway::cli
