#include "leeway/cli/output/status_report.h"
#include "leeway/cli/output/estimates.h"

#include <fmt/core.h>

#include <algorithm>

namespace leeway::cli {
namespace {

bool has(const JsonValue& item, std::string_view key) {
    const std::optional<JsonValue> value = item.optional_member(key);
    return value && value->type() != JsonType::null;
}

std::string text_at(const JsonValue& item, std::string_view key) {
    const JsonValue value = item.member(key);
    return std::string(value.type() == JsonType::number ? value.as_decimal() : value.as_string());
}

std::string slack_in_short(const JsonValue& item) {
    return has(item, "slack") ? "; slack " + text_at(item, "slack") : "";
}

std::string link_text(const JsonValue& link) {
    return fmt::format("{:>10}  {}: {}", text_at(link, "time"), text_at(link, "event"), text_at(link, "reason"));
}

template <class Describe>
void print_list(Report& report, const JsonValue& root, std::string_view key, std::string_view title,
                const Describe& describe) {
    const std::vector<JsonValue> items = has(root, key) ? root.member(key).items() : std::vector<JsonValue>();
    report.add_list(fmt::format("{}:", title), items, describe);
}

// A dispatcher of an earlier version does not say `missed`.
bool is_missed(const JsonValue& window) {
    return has(window, "latest") && window.member("latest").as_number() < window.member("earliest").as_number();
}

// Prints a table of steps with their windows, each followed by what `describe` returns for it.
template <class Describe>
void print_windows(Report& report, const std::vector<JsonValue>& steps, std::string_view title,
                   const Describe& describe) {
    if (steps.empty()) {
        return;
    }
    const bool has_misses = std::ranges::any_of(steps, is_missed);
    const auto add_row = [&](std::string_view earliest, std::string_view latest, bool is_late, std::string_view rest) {
        const std::string_view mark = is_late ? " missed" : "       ";
        report.add_line(fmt::format("  {:>10}  {:>10}{}  {}", earliest, latest, has_misses ? mark : "", rest));
    };
    report.add_title(title);
    add_row("earliest", "latest", false, "action");
    for (const JsonValue& step : steps) {
        add_row(text_at(step, "earliest"), has(step, "latest") ? text_at(step, "latest") : "none", is_missed(step),
                text_at(step, "step") + describe(step));
    }
}

std::string describe_window(const JsonValue& step) {
    const std::string earliest = text_at(step, "earliest");
    if (!has(step, "latest")) {
        return fmt::format("start from {}, with no latest time", earliest);
    }
    const std::string latest = text_at(step, "latest");
    return is_missed(step) ? fmt::format("missed: it had to start by {}, and cannot before {}", latest, earliest)
                           : fmt::format("start from {} to {}", earliest, latest);
}

void print_forecast(Report& report, const JsonValue& forecast) {
    report.add_row("forecast", fmt::format("success {}, as of {}", percent(forecast.member("success_rate").as_number()),
                                           text_at(forecast, "time")));
    for (const auto& [list, key] : {std::pair("deadlines", "deadline"), {"jobs", "job"}}) {
        for (const JsonValue& target : forecast.member(list).items()) {
            if (const double chance = target.member("on_time_rate").as_number(); chance < 1) {
                report.add_row(
                    "", fmt::format("on time {}{}: {}", percent(chance),
                                    target.member("warned").as_bool() ? " (a warning)" : "", text_at(target, key)));
            }
        }
    }
}

void print_summary(Report& report, const JsonValue& root) {
    const bool is_waiting = has(root, "clock_started") && !root.member("clock_started").as_bool();
    report.add_row("time", text_at(root, "time") + (is_waiting ? "  (the clock has not started)" : "") +
                               (root.member("paused").as_bool() ? "  (paused)" : ""));
    report.add_row("actions",
                   fmt::format("{} finished, {} under way, {} to come, {} failed", text_at(root, "finished"),
                               text_at(root, "under_way"), text_at(root, "pending"), text_at(root, "failed")));
    for (const auto& [key, label] :
         {std::pair("projected_end", "projected end"), {"failure", "failure"}, {"stalled", "stalled"}}) {
        if (has(root, key)) {
            report.add_row(label, text_at(root, key));
        }
    }
    if (has(root, "patience_left")) {
        report.add_row("patience", fmt::format("the run fails in {:.0f} s, unless news comes",
                                               root.member("patience_left").as_number()));
    }
    if (has(root, "repairing") && root.member("repairing").as_bool()) {
        report.add_row("repair", "a new order or plan is being sought");
    }
    if (has(root, "forecast")) {
        print_forecast(report, root.member("forecast"));
    }
    const auto as_it_is = [](const JsonValue& item) { return std::string(item.as_string()); };
    print_list(report, root, "missing", "No controller for", [](const JsonValue& item) {
        return fmt::format("{}, such as {}", text_at(item, "name"), text_at(item, "example"));
    });
    print_list(report, root, "away", "Away", as_it_is);
    add_machine_lines(root, report);
    print_list(report, root, "failed_steps", "Failed", as_it_is);
    print_list(report, root, "warnings", "Warnings", [](const JsonValue& item) { return text_at(item, "message"); });
}

void print_chain(Report& report, const JsonValue& item, std::string_view indent) {
    for (const JsonValue& link : item.member("chain").items()) {
        report.add_line(std::string(indent) + link_text(link));
    }
}

void print_step(Report& report, const JsonValue& step) {
    report.add_title(fmt::format("{} {}.", text_at(step, "step"), text_at(step, "state")));
    report.add_row("  runs", fmt::format("from {} to {}", text_at(step, "start"), text_at(step, "end")));
    if (has(step, "earliest")) {
        report.add_row("  window", describe_window(step));
    }
    if (has(step, "slack_to_end")) {
        report.add_row("  slack", text_at(step, "slack_to_end") + " before the plan ends later");
        report.add_row("", has(step, "slack") ? text_at(step, "slack") + " before a deadline is missed"
                                              : "no deadline depends on it");
    }
    if (!step.member("chain").items().empty()) {
        report.add_line("  It can start no earlier because:");
        print_chain(report, step, "  ");
    }
}

void print_deadlines(Report& report, const JsonValue& root) {
    const std::vector<JsonValue> deadlines = root.member("deadlines").items();
    report.add_title(deadlines.empty() ? "No deadline lies ahead." : "Deadlines, the tightest first:");
    for (const JsonValue& deadline : deadlines) {
        report.add_line(fmt::format("  {}; projected: {}{}", text_at(deadline, "deadline"),
                                    text_at(deadline, "projected"),
                                    deadline.member("impossible").as_bool() ? ". It cannot be met." : ""));
        print_chain(report, deadline, "    ");
    }
}

// Builds the report of a `status` message: its summary, and then what `print_details(report, root)` adds.
Report report_of_status(const std::string& line, void (*print_details)(Report&, const JsonValue&)) {
    const SourceText source("the dispatcher's status", line);
    const JsonDocument document(source);
    Report report;
    report.set_all(line);
    print_summary(report, document.root());
    print_details(report, document.root());
    if (const std::optional<JsonValue> windows = document.root().optional_member("windows")) {
        print_windows(report, windows->items(), "Windows:", [](const JsonValue& /*step*/) { return ""; });
    }
    return report;
}

// Returns text such as "MANUAL; takes no actions; emergency stop (REMOTE); fatal error: ...".
std::string describe_health(const JsonValue& entry) {
    std::string text(entry.member("mode").as_string());
    const auto add = [&](std::string_view part) { text.append(text.empty() ? "" : "; ").append(part); };
    add(entry.member("ready").as_bool() ? "ready" : "takes no actions");
    if (const std::string_view stop = entry.member("emergency_stop").as_string(); !stop.empty()) {
        add(fmt::format("emergency stop ({})", stop));
    }
    if (entry.member("field_violation").as_bool()) {
        add("its protective field is violated");
    }
    for (const auto& [key, label] : {std::pair("fatal_errors", "fatal error"), {"errors", "error"}}) {
        for (const JsonValue& error : entry.member(key).items()) {
            add(fmt::format("{}: {}", label, error.as_string()));
        }
    }
    return text;
}

std::string describe_position(const JsonValue& entry) {
    std::string text = fmt::format("{}: x {:.2f}, y {:.2f}", entry.member("agent").as_string(),
                                   entry.member("x").as_number(), entry.member("y").as_number());
    if (const std::optional<JsonValue> theta = entry.optional_member("theta")) {
        text += fmt::format(", theta {:.2f}", theta->as_number());
    }
    const std::string map = entry.text_or_empty("map");
    return map.empty() ? text : text + ", on the map " + map;
}

}  // namespace

void add_machine_lines(const JsonValue& answer, Report& report) {
    const std::optional<JsonValue> health = answer.optional_member("health");
    report.add_list("Machines:", health ? health->items() : std::vector<JsonValue>(), [](const JsonValue& entry) {
        return fmt::format("{}: {}", entry.member("controller").as_string(), describe_health(entry));
    });
    const std::optional<JsonValue> positions = answer.optional_member("positions");
    report.add_list("Positions:", positions ? positions->items() : std::vector<JsonValue>(), describe_position);
}

Report status_report(const std::string& line) {
    return report_of_status(line, [](Report& report, const JsonValue& root) {
        print_list(report, root, "running", "Under way", [](const JsonValue& item) {
            const std::string state = has(item, "state") ? text_at(item, "state") : "started";
            return fmt::format("id {} {}{}, until {}{}{}", text_at(item, "id"), text_at(item, "step"),
                               has(item, "controller") ? " at " + text_at(item, "controller") : "",
                               text_at(item, "expected_end"), state == "started" ? "" : " (" + state + ")",
                               slack_in_short(item));
        });
        const std::vector<JsonValue> next = root.member("waiting").items();
        print_windows(report, next, "Next:", [](const JsonValue& item) {
            return " " + text_at(item, "reason") + slack_in_short(item);
        });
        if (const std::int64_t more = root.member("pending").as_integer() - std::ssize(next);
            more > 0 && !has(root, "windows")) {
            report.add_line(fmt::format("  And {} more; --windows lists them all.", more));
        }
    });
}

Report explanation_report(const std::string& line) {
    return report_of_status(line, [](Report& report, const JsonValue& root) {
        const std::vector<JsonValue> steps = root.member("explained").items();
        for (const JsonValue& step : steps) {
            print_step(report, step);
        }
        if (steps.empty()) {
            print_list(report, root, "critical_path", "Critical path", link_text);
            print_deadlines(report, root);
        }
    });
}

}  // namespace leeway::cli
