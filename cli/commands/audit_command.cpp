#include <fmt/core.h>

#include <algorithm>

#include "leeway/cli/commands/commands.h"
#include "leeway/cli/commands/recorded_run.h"
#include "leeway/cli/commands/stores.h"
#include "leeway/cli/output/log.h"
#include "leeway/cli/output/run_report.h"
#include "leeway/dispatcher/audit/experience.h"
#include "leeway/dispatcher/audit/timing.h"
#include "leeway/dispatcher/audit/verdict.h"
#include "leeway/pddl/describe.h"

namespace leeway::cli {
namespace {

using dispatcher::DispatchPlan;
using stn::Time;

constexpr std::size_t max_rated_delays = 20;
constexpr std::size_t max_printed = 10;
constexpr std::size_t max_in_json = 1000;

// All of them in the JSON form, and the first in words.
template <class Item, class Write>
void add_list(Report& report, std::string_view key, std::string_view title, const std::vector<Item>& items,
              const Write& write) {
    std::vector<Report> entries;
    if (!items.empty()) {
        report.add_line("");
        report.add_line(title);
    }
    for (const Item& item : std::span(items).first(std::min(items.size(), max_in_json))) {
        const std::string line = write(item, entries.emplace_back());
        if (entries.size() <= max_printed) {
            report.add_line("  " + line);
        }
    }
    if (items.size() > max_printed) {
        report.add_line(fmt::format("  and {} more", items.size() - max_printed));
    }
    report.set(key, entries);
}

void add_verdict(Report& report, const std::optional<audit::Breach>& breach) {
    report.set("valid", !breach);
    if (!breach) {
        report.add_row("conditions", "all held, and the goal was reached");
        return;
    }
    report.exit_code = ExitCode::negative;
    report.set("reason", breach->message);
    report.set("time", breach->time);
    report.set("condition", breach->condition);
    if (!breach->step.empty()) {
        report.set("step", breach->step);
    }
    if (breach->line > 0) {
        report.set("line", std::size_t{breach->line});
    }
    report.add_row("first broken",
                   fmt::format("at {}{}: {}", breach->time.text(),
                               breach->line > 0 ? fmt::format(" (line {})", breach->line) : "", breach->message));
}

void add_timing(Report& report, const pddl::Task& task, const audit::Timing& timing) {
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
    report.set("lost_to_waiting", lost_to_waiting);
    report.set("all_waiting", all_waiting);
    report.set("out_of_order", timing.out_of_order);
    report.add_row("makespan", timing.makespan.text());
    report.add_row("  planned", timing.planned.text() + "  (with only the orderings that matter)");
    report.add_row("  delays", (lost_to_delays >= Time() ? "+" : "") + lost_to_delays.text());
    if (timing.out_of_order > 0 && timing.makespan < timing.best) {
        report.add_row("  out of order",
                       (timing.makespan - timing.best).text() + "  (saved by not keeping those orderings)");
    } else {
        report.add_row("  waiting", fmt::format("+{}  (without it: {})", lost_to_waiting.text(), timing.best.text()));
    }
    if (timing.out_of_order > 0) {
        report.add_row("early", counted(timing.out_of_order, "action") + " began before Leeway would have let them");
    }
    add_list(report, "delays",
             "Delays on the critical path, with what the makespan would gain if that one alone had been on time:",
             timing.delays, [&](const auto& delay, Report& entry) {
                 entry.set("step", pddl::describe(task, delay.step));
                 entry.set("planned", delay.planned);
                 entry.set("taken", delay.taken);
                 entry.set("cost", delay.cost);
                 return fmt::format("{:>10}  {} took {}, not {}", delay.cost.text(), pddl::describe(task, delay.step),
                                    delay.taken.text(), delay.planned.text());
             });
    add_list(report, "waits", fmt::format("Needless waiting, {} in all:", all_waiting.text()), timing.waits,
             [&](const auto& wait, Report& entry) {
                 entry.set("step", pddl::describe(task, wait.step));
                 entry.set("ready", wait.ready);
                 entry.set("start", wait.start);
                 return fmt::format("{:>10}  {} could start at {}, and did at {}", (wait.start - wait.ready).text(),
                                    pddl::describe(task, wait.step), wait.ready.text(), wait.start.text());
             });
}

void add_departures(Report& report, const pddl::Task& task, const audit::Log& log, const audit::Matching& matching) {
    std::vector<pddl::StepId> missing = task.steps().to_vector();
    std::erase_if(missing, [&](pddl::StepId step) { return matching.steps[step].last != nullptr; });
    add_list(report, "missing", "Steps of the plan that did not finish:", missing,
             [&](pddl::StepId step, Report& entry) {
                 entry.set("step", pddl::describe(task, step));
                 return pddl::describe(task, step);
             });
    const auto write_action = [](const audit::LoggedAction* action, Report& entry) {
        entry.set("step", action->name);
        entry.set("start", action->start);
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

// A log in seconds, of a plan in minutes, would show nothing but delays.
void warn_of_other_unit(const audit::Log& log, const DispatchPlan& plan, const audit::Matching& matching) {
    std::vector<double> factors;
    for (const pddl::StepId step : plan.planned.ids()) {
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

class Auditor {
public:
    void add(const LoadedPlan& loaded, const DispatchPlan& plan, const audit::Log& log) {
        std::ranges::for_each(log.notices, log_warning);
        const pddl::Task& task = loaded.task;
        const audit::Matching matching = audit::match(task, log);
        warn_of_other_unit(log, plan, matching);
        experience_.add(task, plan, matching);
        Report& report = reports_.emplace_back();
        report.set("log", log.name);
        report.add_row("log", fmt::format("{}: {}", log.name, counted(log.actions.size(), "attempt")));
        const std::optional<audit::Breach> breach =
            audit::find_breach(loaded.sources.domain, loaded.sources.problem, log);
        add_verdict(report, breach ? breach : audit::find_unmet_demand(task, plan.policy, matching));
        add_timing(report, task, audit::analyse_timing(task, plan, matching, max_rated_delays));
        add_departures(report, task, log, matching);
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
        const std::vector<std::pair<std::string, audit::Experience::Range>> ranges(experience_.ranges().begin(),
                                                                                   experience_.ranges().end());
        add_list(report, "bounds", "Durations seen:", ranges, [](const auto& named, Report& entry) {
            const auto& [name, range] = named;
            entry.set("action", name);
            entry.set("count", range.samples.size());
            entry.set("min", range.min_text());
            entry.set("max", range.max_text());
            return fmt::format("{}: {} to {}, in {}", name, range.min_text(), range.max_text(),
                               counted(range.samples.size(), "case"));
        });
        write_output(arguments.bounds_out, [&] { return experience_.write_bounds(); }, report);
        return report;
    }

private:
    audit::Experience experience_;
    std::vector<Report> reports_;
};

}  // namespace

Report audit_logs(const Arguments& arguments, const Settings& settings) {
    const std::vector<std::string>& files = arguments.audited;
    const audit::LogOptions options{NameSetting{arguments.unit, "--unit"}.look_up(
                                        [](const std::string& text) { return number_from(text, 1e-9, 1e15); }),
                                    arguments.origin};
    const auto is_trace = [](const std::string& name) { return etcd::is_url(name) || trace::is_trace(name); };
    Auditor auditor;
    if (is_trace(files.front()) || files.size() == 1) {
        for (const std::string& path : files) {
            if (!is_trace(path)) {
                SourceText::read(path);  // Its complaint is the better one.
                throw InputError(path + ": is no trace; for any other log, give DOMAIN PROBLEM PLAN LOG");
            }
            const RecordedRun recorded = load_recorded_run(open_trace(path, settings));
            auditor.add(recorded.loaded, recorded.plan, log_of(recorded));
        }
        return std::move(auditor).finish(arguments);
    }
    if (files.size() < 4) {
        throw InputError("give DOMAIN PROBLEM PLAN LOG, or only traces; see 'leeway audit --help'");
    }
    const LoadedPlan loaded =
        load_plan({SourceText::read(files[0]), SourceText::read(files[1]), read_plan_file(files[2])}, settings);
    auto compiled = compile_task(loaded, settings);
    if (auto* invalid = std::get_if<Report>(&compiled)) {
        return std::move(*invalid);
    }
    for (const std::string& path : std::span(files).subspan(3)) {
        auditor.add(loaded, std::get<DispatchPlan>(compiled),
                    is_trace(path) ? log_of(load_recorded_run(open_trace(path, settings)))
                                   : audit::read_log(read_plan_file(path), loaded.task, options));
    }
    return std::move(auditor).finish(arguments);
}

}  // namespace leeway::cli
