#include "leeway/cli/commands/network_simulation.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "leeway/cli/commands/simulate_command.h"
#include "leeway/cli/output/estimates.h"
#include "leeway/cli/output/log.h"
#include "leeway/cli/output/progress_label.h"
#include "leeway/cli/output/run_report.h"
#include "leeway/sim/network_study.h"
#include "leeway/stn/conflict.h"
#include "leeway/stn/probabilistic_file.h"
#include "leeway/support/csv.h"

namespace leeway::cli {
namespace {

constexpr std::size_t max_sample_cells = 50'000'000;

void check_network_usage(const Arguments& arguments) {
    constexpr auto own_keys = std::to_array<std::string_view>({"seed", "threads", "probabilistic"});
    for (const auto& [key, values] : arguments.settings) {
        if (std::ranges::count(own_keys, key) == 0) {
            throw InputError(flag_of(key) + " is for a plan; a network's file has its own durations and bounds");
        }
    }
    refuse_if(!arguments.policies.empty(), "--policy is for a plan; --probabilistic=false starts everything early");
    refuse_if(!(arguments.trace + arguments.plan_out + arguments.csv_out + arguments.network_out + arguments.page_out)
                   .empty(),
              "a network's runs have no trace, plan or page; --samples-out writes their times");
}

std::string write_samples(const stn::NamedNetwork& named, const std::vector<stn::Schedule>& schedules) {
    std::string table;
    const auto add_row = [&](const auto& cell_of) {
        for (const stn::Timepoint point : named.names.ids()) {
            table.append(point.index() == 0 ? "" : ",").append(cell_of(point));
        }
        table += '\n';
    };
    add_row([&](stn::Timepoint point) { return csv_text_cell(named.names[point]); });
    for (const stn::Schedule& schedule : schedules) {
        add_row([&](stn::Timepoint point) { return schedule[point].text(0); });
    }
    return table;
}

std::vector<Column> list_samples(const stn::NamedNetwork& named, const std::vector<stn::Schedule>& schedules) {
    std::vector<Column> columns;
    for (const stn::Timepoint point : named.names.ids()) {
        std::vector<double> times(schedules.size());
        std::ranges::transform(schedules, times.begin(),
                               [&](const stn::Schedule& each) { return each[point].units(); });
        columns.push_back({named.names[point], std::move(times)});
    }
    return columns;
}

void add_breaks(Report& report, const stn::NamedNetwork& named, const sim::NetworkStatistics& statistics) {
    std::vector<Report> entries;
    const auto describe = [&](const std::pair<std::size_t, double>& each) {
        const stn::ConflictBound bound = stn::describe_conflict(named, stn::NegativeCycle{{each.first}}).bounds.at(0);
        entries.push_back({{"from", bound.from},
                           {"to", bound.to},
                           {bound.is_upper() ? "max" : "min", bound.value},
                           {"rate", each.second}});
        return fmt::format("{:>6}  {}", percent(each.second), bound.text());
    };
    report.add_list("Broken most often:", statistics.breaks, describe);
    report.set("broken", entries);
}

}  // namespace

Report simulate_network(const SourceText& file, const Arguments& arguments, const Settings& settings) {
    check_network_usage(arguments);
    const sim::RunBatch batch = make_batch(arguments, settings, 1);
    const auto [named, network] = stn::read_probabilistic_network(file);
    std::ranges::for_each(named.notes, log_warning);
    const bool keeps_samples = arguments.keeps_samples || !arguments.samples_out.empty();
    refuse_if(keeps_samples && batch.runs * named.names.size() > max_sample_cells,
              "the samples may have at most 50 million times; ask for fewer runs");
    const bool is_early = !settings.is_probabilistic.value_or(true);
    if (!is_early && named.links.size() > stn::max_uncertain_durations) {
        throw InputError(fmt::format("{}: has {} contingent links, and the limit is {}; --probabilistic=false has none",
                                     printable(file.name()), named.links.size(), stn::max_uncertain_durations));
    }
    const sim::NetworkStatistics statistics = study_network(
        network, is_early ? sim::NetworkDispatch::early : sim::NetworkDispatch::probabilistic, batch, keeps_samples);
    clear_progress_line();
    if (settings.stop.stop_requested()) {
        return {};
    }

    Report report{{"runs", batch.runs},
                  {"seed", std::size_t{batch.seed}},
                  {"timepoints", named.names.size()},
                  {"contingent_links", named.links.size()},
                  {"probabilistic", !is_early}};
    report.add_line(fmt::format("{} of a network with {} and {}.", counted(batch.runs, "run"),
                                counted(named.names.size(), "timepoint"),
                                counted(named.links.size(), "uncertain duration")));
    report.add_line("");
    set_estimate(report, "success_rate", statistics.success_rate);
    report.add_row("success", trimmed(rate_text(statistics.success_rate)));
    if (!is_early) {
        report.set("first_chance", statistics.first_chance);
        report.add_row("first bounds", "hold all durations with a chance of " + percent(statistics.first_chance));
    }
    set_percentiles(report, "makespan", statistics.makespan);
    report.add_row("makespan", percentiles_text(statistics.makespan));
    report.add_line("In brackets: 95% confidence.");
    add_breaks(report, named, statistics);
    if (arguments.keeps_samples) {
        report.samples = list_samples(named, statistics.schedules);
    }
    write_output(arguments.samples_out, [&] { return write_samples(named, statistics.schedules); }, report);
    return report;
}

}  // namespace leeway::cli
