#include <fmt/core.h>

#include "leeway/cli/commands/commands.h"
#include "leeway/cli/commands/loading.h"
#include "leeway/cli/output/destination.h"
#include "leeway/cli/output/progress_label.h"
#include "leeway/stn/conflict.h"
#include "leeway/stn/minimize.h"
#include "leeway/stn/prune.h"

namespace leeway::cli {
namespace {

Report conflict_report(std::string_view verdict, const stn::Conflict& conflict) {
    std::vector<Report> entries;
    for (const auto& duration : conflict.durations) {
        entries.push_back({{"from", duration.from},
                           {"to", duration.to},
                           {duration.is_long ? "max" : "min", duration.value},
                           {"contingent", true}});
    }
    for (const auto& wait : conflict.waits) {
        entries.push_back({{"from", wait.from}, {"to", wait.to}, {"waiter", wait.waiter}, {"delay", wait.delay}});
    }
    for (const auto& bound : conflict.bounds) {
        entries.push_back({{"from", bound.from}, {"to", bound.to}, {bound.is_upper() ? "max" : "min", bound.value}});
    }
    Report report{{"verdict", verdict}};
    report.exit_code = ExitCode::negative;
    report.set("conflict", entries);
    report.set("excess", conflict.excess);
    report.add_line(fmt::format("The network is {}:", verdict));
    for (const std::string& line : conflict.lines()) {
        report.add_line("  " + line);
    }
    return report;
}

Report positive_report(const stn::NamedNetwork& named) {
    Report report{{"verdict", named.links.empty() ? "consistent" : "controllable"}};
    report.set("conflict", std::vector<Report>());
    report.set({{"timepoints", named.network.timepoint_count}, {"edges", named.network.edges.size()}});
    if (!named.links.empty()) {
        report.set({{"contingent_links", named.links.size()}, {"waits", named.waits.size()}});
    }
    return report;
}

Report check_named(const stn::NamedNetwork& named) {
    const bool is_certain = named.links.empty();
    if (const auto cycle = is_certain ? stn::find_negative_cycle(named.network) : std::nullopt) {
        return conflict_report("inconsistent", stn::describe_conflict(named, *cycle));
    }
    if (const auto cycle = is_certain ? std::nullopt : stn::find_uncontrollability(named.uncertain())) {
        return conflict_report("uncontrollable", stn::describe_conflict(named, *cycle));
    }
    Report report = positive_report(named);
    report.add_line(fmt::format("The network is {}: {}, {}{}.", is_certain ? "consistent" : "controllable",
                                counted(named.names.size(), "timepoint"),
                                is_certain ? "" : counted(named.links.size(), "contingent link") + ", ",
                                counted(named.network.edges.size(), "edge")));
    return report;
}

Report write_result(const stn::NamedNetwork& input, const stn::NamedNetwork& result, const Arguments& arguments) {
    write_if_asked(arguments.out, [&] { return stn::write_network(result); });
    Report report = positive_report(result);
    report.set({{"input_edges", input.network.edges.size()}, {"minimal", result.links.empty()}});
    report.add_row("timepoints", std::to_string(input.names.size()));
    report.add_row("input edges", std::to_string(input.network.edges.size()));
    report.add_row(result.links.empty() ? "minimal edges" : "edges", std::to_string(result.network.edges.size()));
    return report;
}

Report minimize_certain(const stn::NamedNetwork& named, const Arguments& arguments) {
    auto result = stn::minimize(named.network);
    if (const auto* cycle = std::get_if<stn::NegativeCycle>(&result)) {
        return conflict_report("inconsistent", stn::describe_conflict(named, *cycle));
    }
    return write_result(named, {named.names, std::get<stn::Network>(std::move(result))}, arguments);
}

Report minimize_uncertain(const stn::NamedNetwork& named, const Arguments& arguments) {
    const auto result = stn::make_pruned_dispatchable(named.uncertain());
    if (const auto* cycle = std::get_if<stn::Uncontrollability>(&result)) {
        return conflict_report("uncontrollable", stn::describe_conflict(named, *cycle));
    }
    const auto& [network, links, waits] = std::get<stn::UncertainNetwork>(result);
    Report report =
        write_result(named, {.names = named.names, .network = network, .links = links, .waits = waits}, arguments);
    report.add_row("contingent links", std::to_string(links.size()));
    report.add_row("waits", std::to_string(waits.size()));
    report.add_line("This form is dispatchable, but with contingent links it may not be the smallest.");
    return report;
}

Report with_notes(Report report, const stn::NamedNetwork& named) {
    report.set("notes", named.notes);
    for (const std::string& note : named.notes) {
        report.add_line("Note: " + note);
    }
    return report;
}

}  // namespace

Report check_network(const Arguments& arguments, const Settings& /*settings*/) {
    const ProgressLabel progress("checking the network");
    const stn::NamedNetwork named = stn::read_network(read_plan_file(arguments.network));
    return with_notes(check_named(named), named);
}

Report minimize_network(const Arguments& arguments, const Settings& /*settings*/) {
    const ProgressLabel progress("minimizing the network");
    const stn::NamedNetwork named = stn::read_network(read_plan_file(arguments.network));
    return with_notes(named.links.empty() ? minimize_certain(named, arguments) : minimize_uncertain(named, arguments),
                      named);
}

}  // namespace leeway::cli
