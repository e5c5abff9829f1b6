#include "leeway/cli/output/status_report.h"

#include <fmt/core.h>

#include "leeway/support/json_document.h"

namespace leeway::cli {
namespace {

class StatusPrinter {
public:
    explicit StatusPrinter(const std::string& line)
        : source_("the dispatcher's status", line), document_(source_), root_(document_.root()) {
        report_.set_all(line);
        print_summary();
    }

    Report status() && {
        print_list("running", "Under way", [](const JsonValue& item) {
            const std::string state = has(item, "state") ? text(item, "state") : "started";
            return fmt::format("id {} {}{}, until {}{}{}", text(item, "id"), text(item, "step"),
                               has(item, "controller") ? " at " + text(item, "controller") : "",
                               text(item, "expected_end"), state == "started" ? "" : " (" + state + ")",
                               slack_in_short(item));
        });
        print_list("waiting", "Next", [](const JsonValue& item) {
            return fmt::format("{:>10}  {} {}{}", text(item, "earliest"), text(item, "step"), text(item, "reason"),
                               slack_in_short(item));
        });
        return std::move(report_);
    }

    Report explanation() && {
        const std::vector<JsonValue> steps = root_.member("explained").items();
        for (const JsonValue& step : steps) {
            print_step(step);
        }
        if (steps.empty()) {
            print_list("critical_path", "Critical path", link_text);
            print_deadlines();
        }
        return std::move(report_);
    }

private:
    static bool has(const JsonValue& item, std::string_view key) {
        const std::optional<JsonValue> value = item.optional_member(key);
        return value && value->type() != JsonType::null;
    }

    static std::string text(const JsonValue& item, std::string_view key) {
        const JsonValue value = item.member(key);
        return std::string(value.type() == JsonType::number ? value.as_decimal() : value.as_string());
    }

    static std::string slack_in_short(const JsonValue& item) {
        return has(item, "slack") ? "; slack " + text(item, "slack") : "";
    }

    static std::string link_text(const JsonValue& link) {
        return fmt::format("{:>10}  {}: {}", text(link, "time"), text(link, "event"), text(link, "reason"));
    }

    void print_summary() {
        const bool is_waiting = has(root_, "clock_started") && !root_.member("clock_started").as_bool();
        report_.add_row("time", text(root_, "time") + (is_waiting ? "  (the clock has not started)" : "") +
                                    (root_.member("paused").as_bool() ? "  (paused)" : ""));
        report_.add_row("actions",
                        fmt::format("{} finished, {} under way, {} to come, {} failed", text(root_, "finished"),
                                    text(root_, "under_way"), text(root_, "pending"), text(root_, "failed")));
        for (const auto& [key, label] :
             {std::pair("projected_end", "projected end"), {"failure", "failure"}, {"stalled", "stalled"}}) {
            if (has(root_, key)) {
                report_.add_row(label, text(root_, key));
            }
        }
        if (has(root_, "patience_left")) {
            report_.add_row("patience", fmt::format("the run fails in {:.0f} s, unless news comes",
                                                    root_.member("patience_left").as_number()));
        }
        if (has(root_, "repairing") && root_.member("repairing").as_bool()) {
            report_.add_row("repair", "a new order or plan is being sought");
        }
        const auto as_it_is = [](const JsonValue& item) { return std::string(item.as_string()); };
        print_list("missing", "No controller for", [](const JsonValue& item) {
            return fmt::format("{}, such as {}", text(item, "name"), text(item, "example"));
        });
        print_list("away", "Away", as_it_is);
        add_health_lines(root_, report_);
        print_list("failed_steps", "Failed", as_it_is);
        print_list("warnings", "Warnings", [](const JsonValue& item) { return text(item, "message"); });
    }

    template <class Describe>
    void print_list(std::string_view key, std::string_view title, const Describe& describe) {
        const std::vector<JsonValue> items = has(root_, key) ? root_.member(key).items() : std::vector<JsonValue>();
        report_.add_list(fmt::format("{}:", title), items, describe);
    }

    void print_chain(const JsonValue& item, std::string_view indent) {
        for (const JsonValue& link : item.member("chain").items()) {
            report_.add_line(std::string(indent) + link_text(link));
        }
    }

    void print_step(const JsonValue& step) {
        report_.add_title(fmt::format("{} {}.", text(step, "step"), text(step, "state")));
        report_.add_row("  runs", fmt::format("from {} to {}", text(step, "start"), text(step, "end")));
        if (has(step, "slack_to_end")) {
            report_.add_row("  slack", text(step, "slack_to_end") + " before the plan ends later");
            report_.add_row("", has(step, "slack") ? text(step, "slack") + " before a deadline is missed"
                                                   : "no deadline depends on it");
        }
        if (!step.member("chain").items().empty()) {
            report_.add_line("  It can start no earlier because:");
            print_chain(step, "  ");
        }
    }

    void print_deadlines() {
        const std::vector<JsonValue> deadlines = root_.member("deadlines").items();
        report_.add_title(deadlines.empty() ? "No deadline lies ahead." : "Deadlines, the tightest first:");
        for (const JsonValue& deadline : deadlines) {
            report_.add_line(fmt::format("  {}; projected: {}{}", text(deadline, "deadline"),
                                         text(deadline, "projected"),
                                         deadline.member("impossible").as_bool() ? ". It cannot be met." : ""));
            print_chain(deadline, "    ");
        }
    }

    SourceText source_;
    JsonDocument document_;
    JsonValue root_;
    Report report_;
};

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

}  // namespace

void add_health_lines(const JsonValue& answer, Report& report) {
    const std::optional<JsonValue> health = answer.optional_member("health");
    report.add_list("Machines:", health ? health->items() : std::vector<JsonValue>(), [](const JsonValue& entry) {
        return fmt::format("{}: {}", entry.member("controller").as_string(), describe_health(entry));
    });
}

Report status_report(const std::string& line) {
    return StatusPrinter(line).status();
}

Report explanation_report(const std::string& line) {
    return StatusPrinter(line).explanation();
}

}  // namespace leeway::cli
