#include "leeway/cli/output/study_report.h"

#include <fmt/core.h>

#include <utility>

#include "leeway/cli/output/estimates.h"
#include "leeway/model/describe.h"
#include "leeway/support/sorting.h"

namespace leeway::cli {
namespace {

using sim::StrategyStatistics;

constexpr std::size_t max_listed = 5;

void set_makespans(Report& report, const std::optional<StrategyStatistics::Makespans>& makespans) {
    set_percentiles(report, "makespan", makespans ? std::optional(makespans->percentiles) : std::nullopt);
    if (!makespans) {
        report.set({{"makespan_mean", nullptr}, {"histogram", nullptr}});
        return;
    }
    report.set("makespan_mean", makespans->mean);
    const sim::Histogram& histogram = makespans->histogram;
    report.set("histogram", Report{{"from", histogram.from}, {"width", histogram.width}, {"counts", histogram.counts}});
}

// Returns the flags that reproduce one run, in place of --runs, --policy and --seed. On its own, the policy `leeway`
// would obey --repair and --replan, so these are turned off if the study used them only for another policy.
std::string flags_to_repeat(const sim::Study& study, const sim::ExecutionStrategy& strategy, std::uint64_t seed) {
    std::string flags = "--policy " + strategy.name;
    if (!strategy.baseline && !strategy.repair.is_on()) {
        for (const sim::ExecutionStrategy& other : study.strategies) {
            flags += other.repair.reorders ? " --repair=false" : "";
            flags += other.repair.replans ? " --replan=false" : "";
        }
    }
    return fmt::format("{} --seed {}", flags, seed);
}

void set_statistics(Report& report, const sim::Study& study, const sim::ExecutionStrategy& strategy,
                    const StrategyStatistics& statistics, const model::Task& task) {
    report.set("policy", strategy.name);
    set_estimate(report, "success_rate", statistics.success_rate);
    report.set("completion_rate", statistics.completion_rate);
    set_makespans(report, statistics.makespans);
    std::vector<Report> entries;
    for (const StrategyStatistics::Miss& miss : statistics.deadlines) {
        entries.push_back({{"deadline", miss.deadline}, {"due", miss.due}});
        set_estimate(entries.back(), "miss_rate", miss.rate);
    }
    report.set("deadlines", std::exchange(entries, {}));
    for (const StrategyStatistics::Critical& critical : statistics.critical) {
        entries.push_back({{"step", model::describe(task, critical.step)}, {"rate", critical.rate}});
    }
    report.set("critical", std::exchange(entries, {}));
    for (const sim::RunFailure& failure : statistics.failures) {
        entries.push_back({{"reason", failure.reason},
                           {"rate", failure.rate},
                           {"run", failure.run},
                           {"seed", std::size_t{sim::seed_of_run(study.seed, failure.run)}},
                           {"flags", flags_to_repeat(study, strategy, sim::seed_of_run(study.seed, failure.run))}});
    }
    report.set("failures", entries);
}

void add_table(Report& report, const sim::Study& study, std::span<const StrategyStatistics> statistics) {
    const auto add = [&](const auto&... cells) {
        report.add_line(fmt::format("{:<15}{:<22}{:<11}{:<25}{}", cells...));
    };
    add("policy", "success", "completed", "makespan: median", "95th percentile");
    for (std::size_t at = 0; at < statistics.size(); ++at) {
        const std::optional<StrategyStatistics::Makespans>& makespans = statistics[at].makespans;
        add(study.strategies[at].name, rate_text(statistics[at].success_rate),
            fmt::format("{:>6}", percent(statistics[at].completion_rate)),
            makespans ? time_text(makespans->percentiles.p50) : "-",
            makespans ? time_text(makespans->percentiles.p95) : "-");
    }
    report.add_line("In brackets: 95% confidence. Makespans are of the runs that completed, in time or not.");
}

void add_failures(Report& report, const sim::Study& study, const sim::ExecutionStrategy& strategy,
                  const std::vector<sim::RunFailure>& failures, std::size_t most) {
    const auto describe = [&](const sim::RunFailure& each) {
        return fmt::format("{:>6}  {} ({})", percent(each.rate), each.reason,
                           flags_to_repeat(study, strategy, sim::seed_of_run(study.seed, each.run)));
    };
    report.add_list(
        "Why " + strategy.name + " fails most often. The flags show it, in place of --runs, --policy and --seed:",
        failures, describe, most);
}

void add_details(Report& report, const std::string& policy, const StrategyStatistics& statistics,
                 const model::Task& task) {
    std::vector<StrategyStatistics::Miss> misses = statistics.deadlines;
    std::erase_if(misses, [](const StrategyStatistics::Miss& miss) { return miss.rate.value == 0; });
    stable_sort_by(misses, [](const StrategyStatistics::Miss& miss) { return -miss.rate.value; });
    const auto describe_miss = [](const StrategyStatistics::Miss& miss) {
        return fmt::format("{:<20}due {}: {}", rate_text(miss.rate), miss.due.text(0), miss.deadline);
    };
    const auto describe_critical = [&](const StrategyStatistics::Critical& each) {
        return fmt::format("{:>6}  {}", percent(each.rate), model::describe(task, each.step));
    };
    report.add_list(fmt::format("Deadlines that {} misses most often ({} of {} at least once):", policy, misses.size(),
                                statistics.deadlines.size()),
                    misses, describe_miss, max_listed);
    report.add_list("Most often on the critical path:", statistics.critical, describe_critical, max_listed);
}

// Returns a row for each policy and run.
std::vector<Column> list_samples(const sim::Study& study, std::span<const StrategyStatistics> statistics) {
    std::vector<std::string> policies;
    std::vector<std::uint64_t> runs;
    std::vector<std::uint64_t> seeds;
    std::vector<bool> successes;
    std::vector<double> makespans;
    std::vector<std::string> reasons;
    for (std::size_t at = 0; at < statistics.size(); ++at) {
        std::size_t run = 0;
        for (const auto& [done, makespan] : statistics[at].samples) {
            policies.push_back(study.strategies[at].name);
            runs.push_back(++run);
            seeds.push_back(sim::seed_of_run(study.seed, run));
            successes.push_back(done.outcome == dispatcher::Outcome::success);
            makespans.push_back(makespan.value_or(std::numeric_limits<double>::quiet_NaN()));
            reasons.push_back(done.reason);
        }
    }
    return {{"policy", policies},   {"run", runs},           {"seed", seeds},
            {"success", successes}, {"makespan", makespans}, {"reason", reasons}};
}

}  // namespace

Report statistics_report(const sim::Study& study, std::span<const StrategyStatistics> statistics,
                         const model::Task& task, stn::Time input_makespan, stn::Time planned_makespan) {
    Report report{{"runs", study.runs},
                  {"seed", std::size_t{study.seed}},
                  {"actions", task.step_count()},
                  {"input_makespan", input_makespan},
                  {"planned_makespan", planned_makespan}};
    set_statistics(report, study, study.strategies.back(), statistics.back(), task);
    std::vector<Report> policies(statistics.size());
    for (std::size_t at = 0; at < statistics.size(); ++at) {
        set_statistics(policies[at], study, study.strategies[at], statistics[at], task);
    }
    report.set("policies", policies);
    if (study.keeps_samples) {
        report.samples = list_samples(study, statistics);
    }

    report.add_line(fmt::format("{} of {}. With no trouble the plan takes {:.1f} as written, and {:.1f} under leeway.",
                                counted(study.runs, "run"), counted(task.step_count(), "action"),
                                input_makespan.units(), planned_makespan.units()));
    report.add_line("");
    add_table(report, study, statistics);
    for (std::size_t at = 0; at < statistics.size(); ++at) {
        add_failures(report, study, study.strategies[at], statistics[at].failures, at + 1 < statistics.size() ? 1 : 3);
    }
    add_details(report, study.strategies.back().name, statistics.back(), task);
    return report;
}

}  // namespace leeway::cli
