#include <fmt/core.h>

#include <algorithm>
#include <functional>

#include "leeway/cli/commands/commands.h"
#include "leeway/cli/commands/recorded_run.h"
#include "leeway/cli/commands/stores.h"
#include "leeway/cli/output/destination.h"
#include "leeway/cli/output/log.h"
#include "leeway/cli/output/run_report.h"
#include "leeway/cli/settings/settings_writer.h"
#include "leeway/dispatcher/audit/duration_statistics.h"
#include "leeway/dispatcher/audit/log_validation.h"
#include "leeway/dispatcher/audit/timing.h"
#include "leeway/dispatcher/audit/traced_run.h"
#include "leeway/formats/formats.h"
#include "leeway/model/describe.h"

namespace leeway::cli {
namespace {

using dispatcher::DispatchPlan;
using stn::Time;

constexpr std::size_t max_rated_delays = 20;
constexpr std::size_t max_printed = 10;
constexpr std::size_t max_in_json = 1000;

// Adds a list: up to `max_in_json` items to the JSON, and up to `max_printed` to the text.
template <class Items, class Write>
void add_list(Report& report, std::string_view key, std::string_view title, const Items& items, const Write& write) {
    std::vector<Report> entries;
    std::vector<std::string> lines;
    for (auto item = items.begin(); item != items.end() && entries.size() < max_in_json; ++item) {
        lines.push_back(write(*item, entries.emplace_back()));
    }
    report.set(key, entries);
    report.add_list(title, lines, std::identity(), max_printed);
    if (items.size() > max_printed) {
        report.add_line(fmt::format("  and {} more", items.size() - max_printed));
    }
}

void add_verdict(Report& report, const std::optional<audit::LoggedViolation>& violation, bool has_recovered) {
    report.set("valid", !violation);
    if (!violation) {
        report.add_row("conditions", has_recovered ? "all held in the attempts that count, and the goal was reached"
                                                   : "all held, and the goal was reached");
        return;
    }
    report.exit_code = ExitCode::negative;
    report.set({{"reason", violation->message}, {"time", violation->time}, {"condition", violation->condition}});
    if (!violation->action.empty()) {
        report.set("step", violation->action);
    }
    if (violation->line > 0) {
        report.set("line", std::size_t{violation->line});
    }
    report.add_row("first broken", fmt::format("at {}{}: {}", violation->time.text(),
                                               violation->line > 0 ? fmt::format(" (line {})", violation->line) : "",
                                               violation->message));
}

void add_timing(Report& report, const model::Task& task, const audit::Timing& timing) {
    const Time lost_to_delays = timing.best - timing.planned;
    const Time lost_to_waiting = std::max(timing.makespan - timing.best, Time());
    Time all_waiting;
    for (const audit::Timing::Wait& wait : timing.waits) {
        all_waiting += wait.start - wait.ready;
    }
    report.set("makespan", timing.makespan);
    report.set("planned_makespan", timing.planned);
    report.set("best_makespan", timing.best);
    report.set("lost_to_delays", lost_to_delays);
    report.set("held", timing.held);
    report.set("lost_to_waiting", lost_to_waiting);
    report.set("all_waiting", all_waiting);
    report.set("out_of_order", timing.out_of_order);
    report.add_row("makespan", timing.makespan.text());
    report.add_row("  planned", timing.planned.text() + "  (with only the orderings that matter)");
    const std::string of_holds =
        timing.held > Time() ? fmt::format("  ({} of it until news or a new order or plan came)", timing.held.text())
                             : "";
    report.add_row("  delays", (lost_to_delays >= Time() ? "+" : "") + lost_to_delays.text() + of_holds);
    if (timing.out_of_order > 0 && timing.makespan < timing.best) {
        report.add_row("  out of order",
                       (timing.makespan - timing.best).text() + "  (saved by not keeping those orderings)");
    } else {
        report.add_row("  waiting", fmt::format("+{}  (without it: {})", lost_to_waiting.text(), timing.best.text()));
    }
    if (timing.out_of_order > 0) {
        report.add_row("early", counted(timing.out_of_order, "action") + " began before Leeway would have let them");
    }
    const auto write_delay = [&](const audit::Timing::Delay& delay, Report& entry) {
        const std::string step = model::describe(task, delay.step);
        entry = {{"step", step}, {"planned", delay.planned}, {"taken", delay.taken}, {"cost", delay.cost}};
        return fmt::format("{:>10}  {} took {}, not {}", delay.cost.text(), step, delay.taken.text(),
                           delay.planned.text());
    };
    const auto write_wait = [&](const audit::Timing::Wait& wait, Report& entry) {
        const std::string step = model::describe(task, wait.step);
        entry = {{"step", step}, {"ready", wait.ready}, {"start", wait.start}};
        return fmt::format("{:>10}  {} could start at {}, and did at {}", (wait.start - wait.ready).text(), step,
                           wait.ready.text(), wait.start.text());
    };
    add_list(report, "delays",
             "Delays on the critical path, with what the makespan would gain if that one alone had been on time:",
             timing.delays, write_delay);
    add_list(report, "waits", fmt::format("Needless waiting, {} in all:", all_waiting.text()), timing.waits,
             write_wait);
}

// Adds a list of the steps for which `is_listed` holds.
void add_steps(Report& report, std::string_view key, std::string_view title, const model::Task& task,
               const std::function<bool(model::StepId)>& is_listed) {
    std::vector<model::StepId> steps = task.steps().to_vector();
    std::erase_if(steps, std::not_fn(is_listed));
    add_list(report, key, title, steps, [&](model::StepId step, Report& entry) {
        entry.set("step", model::describe(task, step));
        return model::describe(task, step);
    });
}

// Adds what only a trace records: dropped steps, settled steps, and violations that the run recovered from.
void add_run(Report& report, const audit::TracedRun& run) {
    using Phase = dispatcher::StepRecord::Phase;
    const auto& steps = run.record().steps;
    add_steps(report, "dropped", "Steps that a new plan did without:", run.task(),
              [&](model::StepId step) { return steps[step].phase == Phase::dropped; });
    add_steps(report, "settled", "Settled as done by an operator, and so not checked:", run.task(),
              [&](model::StepId step) { return steps[step].phase == Phase::finished && steps[step].is_settled; });
    add_list(report, "overcome",
             "Conditions that broke an attempt, after which the run went on without it:", run.overcome_violations(),
             [](const audit::LoggedViolation& violation, Report& entry) {
                 entry = {{"step", violation.action}, {"time", violation.time}, {"reason", violation.message}};
                 return fmt::format("at {}: {}", violation.time.text(), violation.message);
             });
}

void add_recorded_outcome(Report& report, const dispatcher::RunRecord& record) {
    std::string outcome(record.done ? name_of(record.done->outcome) : "interrupted");
    report.set(
        {{"recorded_outcome", outcome}, {"reorderings", record.reorderings}, {"replannings", record.replannings}});
    if (record.reorderings + record.replannings > 0) {
        outcome +=
            ", after " + counted(record.reorderings, "new order") + " and " + counted(record.replannings, "new plan");
    }
    report.add_row("as recorded",
                   outcome + (record.done && !record.done->reason.empty() ? ": " + record.done->reason : ""));
}

void add_departures(Report& report, const model::Task& task, const audit::Log& log, const audit::Matching& matching) {
    add_steps(report, "missing", "Steps of the plan that did not finish:", task, [&](model::StepId step) {
        return matching.steps[step].last == nullptr && !matching.steps[step].is_dropped;
    });
    const auto write_action = [](const audit::LoggedAction* action, Report& entry) {
        entry = {{"step", action->name}, {"start", action->start}};
        return fmt::format("{} at {}", action->name, action->start.text());
    };
    std::vector<const audit::LoggedAction*> failed;
    for (const audit::LoggedAction& action : log.actions) {
        if (action.has_failed) {
            failed.push_back(&action);
        }
    }
    add_list(report, "failed", "Attempts that failed:", failed, write_action);
    add_list(report, "unplanned", "Not in the plan, and so not in the times above:", matching.unplanned, write_action);
}

// Warns if the log seems to use another time unit. A log in seconds of a plan in minutes would show only delays.
void warn_of_other_unit(const audit::Log& log, const DispatchPlan& plan, const audit::Matching& matching) {
    std::vector<double> factors;
    for (const model::StepId step : plan.planned.ids()) {
        if (const audit::LoggedAction* action = matching.steps[step].last;
            action != nullptr && plan.planned[step] > Time()) {
            factors.push_back((action->end.value() - action->start).units() / plan.planned[step].units());
        }
    }
    std::ranges::sort(factors);
    if (const double median = factors.empty() ? 1 : factors[factors.size() / 2]; median > 20 || median < 0.05) {
        log_warning(
            fmt::format("{}: actions take about {:.4g} times as long as planned; if the log has another unit of "
                        "time than the plan, give --unit",
                        log.name, median));
    }
}

// Returns PDDL text in lower case, without comments and white space.
std::string normalized_text(const SourceText& source) {
    std::string words;
    bool is_comment = false;
    for (const char c : lower_case(source.text())) {
        is_comment = c == ';' || (is_comment && c != '\n');
        if (!is_comment && c != ' ' && c != '\t' && c != '\n') {
            words += c;
        }
    }
    return words;
}

bool has_same_steps(const model::Task& a, const model::Task& b) {
    return a.step_count() == b.step_count() && std::ranges::all_of(a.steps().to_vector(), [&](model::StepId step) {
               return model::describe(a, step) == model::describe(b, step);
           });
}

class Auditor {
public:
    void add_log(const LoadedPlan& loaded, const DispatchPlan& plan, const audit::Log& log) {
        const audit::Matching matching = audit::match(loaded.task, log);
        const auto violation =
            audit::find_logged_violation(dispatcher::read_task(loaded.sources, dispatcher::no_steps), log);
        add_verdict(begin_report(log),
                    violation ? violation : audit::find_unmet_timing_constraint(loaded.task, plan.policy, matching),
                    false);
        add_times(loaded.task, plan, log, matching);
    }

    // Audits a trace against `loaded` and `plan`, which may differ from the plan in the trace.
    void add_trace(const LoadedPlan& loaded, const DispatchPlan& plan, const RecordedRun& recorded) {
        const audit::TracedRun run(recorded.loaded.task, recorded.plan, *recorded.storage);
        const Sources& own = recorded.loaded.sources;
        if (normalized_text(loaded.sources.domain) != normalized_text(own.domain) ||
            normalized_text(loaded.sources.problem) != normalized_text(own.problem)) {
            log_warning(run.log().name +
                        ": was run with another domain or problem, so only its attempts are audited; give the trace "
                        "alone to count its readings, facts, settlements and goals");
            add_log(loaded, plan, run.log());
            return;
        }
        const audit::Matching by_name = audit::match(loaded.task, run.log());
        std::optional<audit::LoggedViolation> violation = run.find_logged_violation();
        if (!violation && &plan != &recorded.plan) {
            violation = audit::find_unmet_timing_constraint(loaded.task, plan.policy, by_name);
        }
        if (const Time end = run.record().makespan();
            !violation && end > plan.policy.deadline.value_or(end) && &plan != &recorded.plan) {
            violation = audit::LoggedViolation{{.time = end,
                                                .message = fmt::format("the plan ended at {}, after its deadline, {}",
                                                                       end.text(), plan.policy.deadline->text())}};
        }
        Report& report = begin_report(run.log());
        add_recorded_outcome(report, run.record());
        add_verdict(report, violation, !run.overcome_violations().empty());
        if (has_same_steps(loaded.task, recorded.loaded.task)) {
            add_times(run.task(), run.record().revised_plan ? run.plan() : plan, run.log(), run.matching());
        } else {
            add_times(loaded.task, plan, run.log(), by_name);
        }
        add_run(report, run);
    }

    Report finish(const Arguments& arguments) && {
        Report report;
        if (reports_.size() == 1) {
            report = std::move(reports_.front());
        } else {
            for (const Report& each : reports_) {
                report.add_text((&each == &reports_.front() ? "" : "\n") + each.render(false));
                report.exit_code = std::max(report.exit_code, each.exit_code);
            }
            report.set("valid", report.exit_code == ExitCode::good);
            report.set("logs", reports_);
        }
        const auto& ranges = duration_statistics_.ranges();
        add_list(report, "bounds", "Durations seen:", ranges, [](const auto& named, Report& entry) {
            const auto& [name, range] = named;
            entry = {{"action", name},
                     {"count", range.samples.size()},
                     {"min", range.min_text()},
                     {"max", range.max_text()}};
            return fmt::format("{}: {} to {}, in {}", name, range.min_text(), range.max_text(),
                               counted(range.samples.size(), "case"));
        });
        write_output(arguments.bounds_out, [&] { return duration_statistics_.write_bounds(); }, report);
        return report;
    }

private:
    Report& begin_report(const audit::Log& log) {
        std::ranges::for_each(log.notices, log_warning);
        Report& report = reports_.emplace_back();
        report.set("log", log.name);
        report.add_row("log", fmt::format("{}: {}", log.name, counted(log.actions.size(), "attempt")));
        return report;
    }

    void add_times(const model::Task& task, const DispatchPlan& plan, const audit::Log& log,
                   const audit::Matching& matching) {
        warn_of_other_unit(log, plan, matching);
        duration_statistics_.add(task, plan, matching);
        add_timing(reports_.back(), task, audit::analyse_timing(task, plan, matching, max_rated_delays));
        add_departures(reports_.back(), task, log, matching);
    }

    audit::DurationStatistics duration_statistics_;
    std::vector<Report> reports_;
};

// An input file: a trace, or the text of any other file. Each file is read only once, since it may be a pipe.
using AuditedFile = std::variant<std::unique_ptr<trace::Storage>, SourceText>;

AuditedFile open_audited(const std::string& path, const Settings& settings) {
    if (etcd::is_url(path) || (path != standard_stream && trace::is_trace(path))) {
        return open_trace(path, settings);
    }
    SourceText source = read_plan_file(path);
    if (trace::begins_as_trace(source.text())) {
        return std::make_unique<trace::MemoryStorage>(source.name(), source.text());
    }
    return source;
}

// Audits each trace against its own plan, with flags overriding its settings. `file` is the first file, already open.
Report audit_traces(AuditedFile file, const Arguments& arguments, const Settings& settings) {
    Auditor auditor;
    for (const std::string& path : arguments.audited) {
        if (&path != &arguments.audited.front()) {
            file = open_audited(path, settings);
        }
        if (std::holds_alternative<SourceText>(file)) {
            throw InputError(path + ": is no trace; for any other log, give DOMAIN PROBLEM PLAN LOG");
        }
        const RecordedRun recorded = load_closed_run(std::move(std::get<0>(file)), "an audit");
        const Settings asked = with_flags(recorded.settings, arguments);
        if (write_dispatch_settings(asked) == write_dispatch_settings(recorded.settings)) {
            auditor.add_trace(recorded.loaded, recorded.plan, recorded);
            continue;
        }
        const LoadedPlan loaded = load_plan(recorded.loaded.sources, asked, Notices::withheld);
        auto compiled = compile_task(loaded, asked);
        if (auto* invalid = std::get_if<Report>(&compiled)) {
            return std::move(*invalid);
        }
        auditor.add_trace(loaded, std::get<DispatchPlan>(compiled), recorded);
    }
    return std::move(auditor).finish(arguments);
}

}  // namespace

Report audit_logs(const Arguments& arguments, const Settings& settings) {
    const std::vector<std::string>& files = arguments.audited;
    const audit::LogOptions options{NameSetting{arguments.unit, "--unit"}.look_up(
                                        [](const std::string& text) { return number_from(text, 1e-9, 1e15); }),
                                    arguments.origin};
    AuditedFile file = open_audited(files.front(), settings);
    if (!std::holds_alternative<SourceText>(file) || files.size() == 1) {
        return audit_traces(std::move(file), arguments, settings);
    }
    SourceText first = std::get<SourceText>(std::move(file));
    const bool is_one_file = formats::kind_of(first).has_value();
    refuse_if(!is_one_file && files.size() < 4,
              "give DOMAIN PROBLEM PLAN LOG, or only traces; see 'leeway audit --help'");
    const LoadedPlan loaded =
        load_plan(is_one_file ? one_file(std::move(first))
                              : Sources{std::move(first), SourceText::read(files[1]), read_plan_file(files[2])},
                  settings);
    auto compiled = compile_task(loaded, settings);
    if (auto* invalid = std::get_if<Report>(&compiled)) {
        return std::move(*invalid);
    }
    const auto& plan = std::get<DispatchPlan>(compiled);
    Auditor auditor;
    for (const std::string& path : std::span(files).subspan(is_one_file ? 1 : 3)) {
        AuditedFile log = open_audited(path, settings);
        if (const auto* text = std::get_if<SourceText>(&log)) {
            auditor.add_log(loaded, plan, audit::read_log(*text, loaded.task, options));
        } else {
            auditor.add_trace(loaded, plan, load_closed_run(std::get<0>(std::move(log)), "an audit"));
        }
    }
    return std::move(auditor).finish(arguments);
}

}  // namespace leeway::cli
