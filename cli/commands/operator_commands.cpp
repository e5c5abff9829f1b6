#include <fmt/core.h>

#include <limits>

#include "leeway/cli/arguments/usage.h"
#include "leeway/cli/commands/commands.h"
#include "leeway/cli/commands/disturbing.h"
#include "leeway/cli/commands/optimizing.h"
#include "leeway/cli/commands/service_requests.h"
#include "leeway/cli/output/log.h"
#include "leeway/cli/output/status_report.h"
#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/server/protocol/responses.h"
#include "leeway/dispatcher/wire/line_splitter.h"
#include "leeway/dispatcher/wire/operator_client.h"
#include "leeway/dispatcher/wire/protocol_constants.h"
#include "leeway/model/lookup.h"
#include "leeway/support/text.h"

namespace leeway::cli {
namespace {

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
                                     verb == "plan" ? " FILE [--since T] [--cancel ID,ID]" : ""));
    }
    std::vector<MessageWriter> requests;
    if (verb == "plan") {
        const SourceText plan = read_plan_file(words.front());
        const std::vector<std::string_view> parts = dispatcher::cut_into_parts(plan.text());
        for (const std::string_view& part : parts) {
            requests.emplace_back("plan").text("text", part).flag("more", &part != &parts.back());
        }
        requests.back().integers("cancel", ids_to_stop(arguments));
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
    if ((arguments.goal && !is_about_plans(verb)) ||
        ((arguments.since || !arguments.to_stop.empty()) && verb != "plan")) {
        throw InputError("--goal goes with problem, plan and replan, and --since and --cancel with plan");
    }
    if (arguments.age && verb != "reading" && verb != "fact") {
        throw InputError("--age goes with reading and fact");
    }
    if (verb != "submit" && (arguments.follows || !arguments.name.empty() || !arguments.plan_settings.empty())) {
        throw InputError("--name, --settings and --follow go with submit");
    }
}

std::vector<MessageWriter> requests_for(const Arguments& arguments, const std::string& verb, Words words) {
    const bool cancels_run = verb == "cancel" && words.empty() && !arguments.run.empty();
    std::vector<MessageWriter> requests = is_about_plans(verb)
                                              ? requests_about_plans(arguments, verb, words)
                                              : std::vector{request_for(cancels_run ? "abort" : verb, words)};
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

Report confirmation_report(const Arguments& arguments, const std::string& verb, const std::string& line) {
    const dispatcher::MessageReader answer(line);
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
    const dispatcher::MessageReader answer(line);
    const std::string& type = answer.text("type");
    if (type == "error") {
        const std::string& message = answer.text("message");
        if (submission) {
            throw InputError(submission->format_refusal(message));
        }
        throw InputError(verb == "plan" ? format_plan_refusal(message, words.front()) : printable(message));
    }
    if (submission && answer.has("warnings")) {
        for (const std::string& warning : answer.texts("warnings")) {
            log_warning(submission->format_warning(warning));
        }
    }
    if (type == "standby" && verb != "status") {
        throw EnvironmentError("no dispatcher leads; a standby says: " + printable(answer.text("message")));
    }
    if (type == "status") {
        return verb == "status" ? status_report(line) : explanation_report(line);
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
    if (arguments.problem.empty() || !arguments.connect.empty()) {
        throw InputError(
            "give DOMAIN PROBLEM PLAN, or else --connect ADDRESS for a live run; see 'leeway explain --help'");
    }
    const stn::Time time = NameSetting{arguments.at, "--at"}.look_up(nonnegative_time_from);
    const LoadedPlan loaded = load_plan_to_dispatch(arguments, settings);
    const model::Task& task = loaded.task;
    const sim::Disturbance disturbance = resolve_disturbance(task, settings.world);
    dispatcher::StatusScope scope{.max_links = 200};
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
