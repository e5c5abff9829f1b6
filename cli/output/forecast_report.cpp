#include "leeway/cli/output/forecast_report.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <utility>

#include "leeway/cli/output/estimates.h"
#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/support/text.h"

namespace leeway::cli {
namespace {

using sim::Forecast;
using sim::Target;

constexpr std::size_t max_table_rows = 15;
constexpr std::size_t max_explained = 3;
constexpr std::size_t max_causes = 5;
constexpr auto basis_names = std::to_array<std::string_view>({"given", "agent", "action", "all_actions", "assumed"});

// Returns the deadlines and jobs, the least likely first.
std::vector<const Target*> by_risk(const Forecast& forecast) {
    std::vector<const Target*> targets;
    std::ranges::for_each(std::span(forecast.targets).subspan(1),
                          [&](const Target& each) { targets.push_back(&each); });
    std::ranges::stable_sort(targets, {}, [](const Target* each) {
        return std::pair(each->chance.value, each->due.value_or(stn::Time::max()));
    });
    return targets;
}

std::string label_of(const Target& target) {
    return printable(target.kind == Target::Kind::job ? "the job '" + target.name + "'" : target.name);
}

// JSON

void set_causes(Report& report, const Target& target) {
    std::vector<Report> entries;
    entries.reserve(target.critical_actions.size());
    for (const sim::CriticalItem& item : target.critical_actions) {
        entries.push_back({{"step", item.name}, {"rate", item.rate}, {"time", item.time}});
    }
    report.set("critical", std::exchange(entries, {}));
    for (const sim::CriticalItem& item : target.critical_resources) {
        entries.push_back({{"resource", item.name}, {"rate", item.rate}});
    }
    report.set("critical_resources", entries);
}

Report entry_of(const Target& target) {
    Report entry{{target.kind == Target::Kind::job ? "job" : "deadline", target.name},
                 {"due", target.due ? Report::Value(*target.due) : nullptr}};
    set_estimate(entry, "on_time_rate", target.chance);
    set_percentiles(entry, "end", target.end);
    set_causes(entry, target);
    return entry;
}

void set_targets(Report& report, const std::vector<const Target*>& targets,
                 const std::function<Report(const Target&)>& make_entry = entry_of) {
    for (const auto& [key, kind] : {std::pair("deadlines", Target::Kind::deadline), {"jobs", Target::Kind::job}}) {
        std::vector<Report> entries;
        for (const Target* target : targets) {
            if (target->kind == kind) {
                entries.push_back(make_entry(*target));
            }
        }
        report.set(key, entries);
    }
}

void set_run(Report& report, const Forecast& forecast) {
    set_estimate(report, "success_rate", forecast.run().chance);
    report.set("completion_rate", forecast.completion_rate);
    set_percentiles(report, "makespan", forecast.run().end);
}

void set_details(Report& report, const Forecast& forecast) {
    set_causes(report, forecast.run());
    std::vector<Report> entries;
    entries.reserve(forecast.failures.size());
    for (const sim::RunFailure& failure : forecast.failures) {
        entries.push_back({{"reason", failure.reason}, {"rate", failure.rate}});
    }
    report.set("failures", entries);
}

void set_durations(Report& report, const Forecast& forecast) {
    std::vector<Report> entries;
    entries.reserve(forecast.durations.size());
    for (const sim::DurationBasis& each : forecast.durations) {
        entries.push_back({{"action", each.action},
                           {"agent", each.agent.empty() ? nullptr : Report::Value(each.agent)},
                           {"basis", basis_names.at(static_cast<std::size_t>(each.basis))},
                           {"observations", each.observations},
                           {"action_observations", each.action_observations},
                           {"too_few", each.has_too_few()},
                           {"failure_rate", each.failure_rate}});
    }
    report.set("durations", entries);
}

void set_difference(Report& report, const std::string& rate_key, const std::string& end_key,
                    const sim::Difference& difference) {
    set_estimate(report, rate_key + "_change", difference.chance);
    if (difference.end) {
        set_estimate(report, end_key + "_change", *difference.end);
    } else {
        report.set({{end_key + "_change", nullptr}, {end_key + "_change_ci", nullptr}});
    }
}

// Text

void add_more(Report& report, std::size_t count) {
    if (count > max_table_rows) {
        report.add_line(fmt::format("  and {} more; --json lists them all", count - max_table_rows));
    }
}

void add_targets(Report& report, const std::vector<const Target*>& targets) {
    constexpr const char* columns = "{:<22}{:>9}  {:<25}{:<25}{}";
    const auto describe = [&](const Target* each) {
        return fmt::format(columns, rate_text(each->chance), each->due ? each->due->text(0) : "-",
                           each->end ? time_text(each->end->p50) : "never",
                           each->end ? time_text(each->end->p95) : "never", label_of(*each));
    };
    report.add_list("  " + fmt::format(columns, "on time", "due", "end: median", "95th percentile", "of"), targets,
                    describe, max_table_rows);
    add_more(report, targets.size());
}

void add_causes(Report& report, const std::string& title, const Target& target) {
    const auto describe = [](const sim::CriticalItem& item) {
        return fmt::format("{:>6}  {}, for {:.1f}", percent(item.rate), item.name, item.time);
    };
    report.add_list(title, target.critical_actions, describe, max_causes);
    for (std::size_t at = 0; at < std::min(target.critical_resources.size(), max_causes); ++at) {
        const sim::CriticalItem& item = target.critical_resources[at];
        report.add_line(fmt::format("  {:>6}  a wait for another agent, at {}", percent(item.rate), item.name));
    }
}

std::string describe_basis(const sim::DurationBasis& each) {
    using Basis = sim::DurationSource::Basis;
    const std::string too_few = fmt::format("too few observations ({})", each.action_observations);
    std::string text = "as given";
    if (each.basis == Basis::assumed) {
        text = fmt::format("{}, so a spread of at least {:.0f}% is assumed", too_few,
                           100 * sim::DurationModel::assumed_deviation);
    } else if (each.basis == Basis::all_actions) {
        text = fmt::format("{}, so those of all actions are used ({})", too_few, each.observations);
    } else if (each.basis != Basis::given) {
        text = counted(each.observations, "observation") + (each.has_too_few() ? ", which is too few" : "");
    }
    return fmt::format("{}{}: {}{}", each.action, each.agent.empty() ? "" : " by " + each.agent, text,
                       each.failure_rate > 0 ? "; " + percent(each.failure_rate) + " fail" : "");
}

std::string change_text(const sim::Estimate& change, double scale) {
    const std::string range = change.low && change.high
                                  ? fmt::format(" ({:+.1f} to {:+.1f})", scale * *change.low, scale * *change.high)
                                  : "";
    return fmt::format("{:+.1f}{}", scale * change.value, range);
}

}  // namespace

Report forecast_report(const Forecast& forecast, const std::vector<std::string>& notes) {
    const std::vector<const Target*> targets = by_risk(forecast);
    Report report{{"time", forecast.time}, {"runs", forecast.runs}};
    set_run(report, forecast);
    set_targets(report, targets);
    set_details(report, forecast);
    set_durations(report, forecast);
    report.set("notes", notes);

    const Target& run = forecast.run();
    report.add_line(fmt::format("From {} on, in {}. In brackets: 95% confidence.", forecast.time.text(),
                                counted(forecast.runs, "simulated run")));
    report.add_line("");
    report.add_row("success", trimmed(rate_text(run.chance)));
    const std::string share =
        forecast.completion_rate < 1 ? "; of the " + percent(forecast.completion_rate) + " that complete" : "";
    report.add_row("end", run.end ? percentiles_text(*run.end) + share : "no run completes");
    add_targets(report, targets);
    for (std::size_t at = 0; at < std::min(targets.size(), max_explained); ++at) {
        add_causes(report, "On the critical path when " + label_of(*targets[at]) + " is late:", *targets[at]);
    }
    if (targets.empty() || targets.front()->chance.value == 1) {
        add_causes(report, "On the critical path to the end:", run);
    }
    const auto describe_failure = [](const sim::RunFailure& each) {
        return fmt::format("{:>6}  {}", percent(each.rate), printable(each.reason));
    };
    report.add_list("Why runs fail, with an example of each:", forecast.failures, describe_failure, max_explained);
    report.add_list("Durations:", forecast.durations, describe_basis, max_table_rows);
    add_more(report, forecast.durations.size());
    report.add_list("Notes:", notes, std::identity());
    return report;
}

void add_what_if(Report& report, const std::vector<std::string>& sentences, const Forecast& before,
                 const Forecast& after) {
    // The what-if's targets are those without it, and then the jobs that it adds.
    std::map<const Target*, sim::Difference> differences;
    for (std::size_t at = 0; at < before.targets.size(); ++at) {
        differences.emplace(&after.targets.at(at), compare(before.targets[at], after.targets[at]));
    }
    Report what_if{{"if", sentences}};
    set_run(what_if, after);
    set_difference(what_if, "success_rate", "makespan", differences.at(&after.run()));
    std::vector<const Target*> targets = by_risk(after);
    set_targets(what_if, targets, [&](const Target& target) {
        Report entry = entry_of(target);
        if (differences.contains(&target)) {
            set_difference(entry, "on_time_rate", "end", differences.at(&target));
        }
        return entry;
    });
    set_details(what_if, after);
    report.set("what_if", what_if);

    const auto size_of_change = [&](const Target* target) {
        const auto found = differences.find(target);
        return found == differences.end() ? std::pair(2.0, 0.0)
                                          : std::pair(std::abs(found->second.chance.value),
                                                      std::abs(found->second.end.value_or(sim::Estimate()).value));
    };
    std::erase_if(targets, [&](const Target* each) { return size_of_change(each) == std::pair(0.0, 0.0); });
    std::ranges::stable_sort(targets, std::greater(), size_of_change);
    targets.insert(targets.begin(), &after.run());
    constexpr const char* columns = "{:>7}{:>9}  {:<27}{:<27}{}";
    const auto describe = [&](const Target* each) {
        const std::string label = each == &after.run() ? "the run's success and end" : label_of(*each);
        const std::string new_end = each->end ? fmt::format("ends at {:.1f}", each->end->p50.value) : "never ends";
        if (!differences.contains(each)) {
            return fmt::format(columns, "-", percent(each->chance.value), "", new_end, label);
        }
        const auto& [chance, end] = differences.at(each);
        return fmt::format(
            columns, percent(before.targets[static_cast<std::size_t>(each - after.targets.data())].chance.value),
            percent(each->chance.value), change_text(chance, 100), end ? change_text(*end, 1) : new_end, label);
    };
    report.add_title("What if " + printable(listed(sentences)) + ", on the same draws:");
    report.add_line(
        fmt::format("  {}", fmt::format(columns, "before", "after", "change, in points", "change of the end", "of")));
    for (const Target* each : std::span(targets).first(std::min(targets.size(), max_table_rows))) {
        report.add_line("  " + describe(each));
    }
    add_more(report, targets.size());
}

std::vector<Column> list_samples(const Forecast& forecast, const std::optional<Forecast>& what_if) {
    constexpr auto kind_names = std::to_array<const char*>({"run", "deadline", "job"});
    std::vector<bool> is_what_if;
    std::vector<std::string> kinds;
    std::vector<std::string> names;
    std::vector<std::uint64_t> runs;
    std::vector<bool> is_met;
    std::vector<double> ends;
    const auto add = [&](const Forecast& each) {
        for (const Target& target : each.targets) {
            for (std::size_t run = 0; run < each.runs; ++run) {
                is_what_if.push_back(&each != &forecast);
                kinds.emplace_back(kind_names.at(static_cast<std::size_t>(target.kind)));
                names.push_back(target.name);
                runs.push_back(run + 1);
                is_met.push_back(target.is_met.at(run));
                ends.push_back(std::isinf(target.ends.at(run)) ? std::nan("") : target.ends[run]);
            }
        }
    };
    add(forecast);
    if (what_if) {
        add(*what_if);
    }
    return {{"what_if", is_what_if}, {"kind", kinds}, {"name", names}, {"run", runs}, {"met", is_met}, {"end", ends}};
}

dispatcher::LiveForecast live_forecast_of(const Forecast& forecast, const sim::RiskAlarm& alarm, std::size_t part) {
    constexpr std::size_t max_in_status = 5;
    constexpr std::size_t max_on_page = 100;
    const std::vector<const Target*> targets = by_risk(forecast);
    const auto write = [&](std::size_t count) {
        Report report{{"time", forecast.time}, {"runs", forecast.runs}, {"warned", alarm.stands(forecast.run())}};
        set_run(report, forecast);
        set_targets(
            report,
            {targets.begin(), targets.begin() + std::ssize(std::span(targets).first(std::min(count, targets.size())))},
            [&](const Target& target) {
                Report entry = entry_of(target);
                entry.set("warned", alarm.stands(target));
                return entry;
            });
        report.set("standing_warnings", alarm.standing_count());
        report.set("too_few", std::ranges::any_of(forecast.durations, &sim::DurationBasis::has_too_few));
        return std::string(trimmed(report.render(true)));
    };
    dispatcher::JsonList bands;
    for (const sim::Band& band : forecast.bands) {
        bands.json(dispatcher::JsonList().id(band.step).number(band.p5).number(band.p50).number(band.p95).line());
    }
    dispatcher::LiveForecast::Figures figures{forecast.time, forecast.run().chance.value};
    figures.at_risk = alarm.standing_count();
    if (const auto due = std::ranges::find_if(targets, [](const Target* each) { return each->due.has_value(); });
        due != targets.end()) {
        figures.least_on_time = (*due)->chance.value;
    }
    if (const std::optional<sim::Percentiles>& end = forecast.run().end) {
        figures.end_p50 = end->p50.value;
        figures.end_p95 = end->p95.value;
    }
    return {figures, write(max_in_status),
            dispatcher::MessageWriter()
                .count("part", part)
                .json("chances", write(max_on_page))
                .json("bands", bands.line())
                .line()};
}

}  // namespace leeway::cli
