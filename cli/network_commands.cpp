#include <fmt/core.h>

#include "commands.h"
#include "leeway/stn/conflict.h"
#include "leeway/stn/minimize.h"
#include "leeway/support/files.h"

namespace leeway::cli {
namespace {

Report inconsistency_report(const stn::NamedNetwork& named, const stn::NegativeCycle& cycle) {
    const stn::Conflict conflict = stn::describe_conflict(named, cycle);
    std::vector<Report> bounds;
    for (const stn::ConflictBound& bound : conflict.bounds) {
        Report& entry = bounds.emplace_back();
        entry.set("from", bound.from);
        entry.set("to", bound.to);
        entry.set(bound.is_upper() ? "max" : "min", bound.value);
    }
    Report report;
    report.exit_code = ExitCode::negative;
    report.set("verdict", "inconsistent");
    report.set("conflict", bounds);
    report.set("excess", conflict.excess);
    report.add_line("The network is inconsistent:");
    for (const std::string& line : conflict.lines()) {
        report.add_line("  " + line);
    }
    return report;
}

Report consistency_report(const stn::Network& network) {
    Report report;
    report.set("verdict", "consistent");
    report.set("conflict", std::vector<Report>());
    report.set("timepoints", network.timepoint_count);
    report.set("edges", network.edges.size());
    return report;
}

}  // namespace

Report check_network(const Arguments& arguments) {
    const stn::NamedNetwork named = stn::read_network(SourceText::read(arguments.network));
    if (const std::optional<stn::NegativeCycle> cycle = stn::find_negative_cycle(named.network)) {
        return inconsistency_report(named, *cycle);
    }
    Report report = consistency_report(named.network);
    report.add_line(fmt::format("The network is consistent: {}, {}.", counted(named.names.size(), "timepoint"),
                                counted(named.network.edges.size(), "edge")));
    return report;
}

Report minimize_network(const Arguments& arguments) {
    const stn::NamedNetwork named = stn::read_network(SourceText::read(arguments.network));
    auto result = stn::minimize(named.network);
    if (const auto* cycle = std::get_if<stn::NegativeCycle>(&result)) {
        return inconsistency_report(named, *cycle);
    }
    const stn::NamedNetwork minimal{named.names, std::get<stn::Network>(std::move(result))};
    if (!arguments.out.empty()) {
        write_file(arguments.out, stn::write_network(minimal));
    }
    Report report = consistency_report(minimal.network);
    report.set("input_edges", named.network.edges.size());
    report.add_row("timepoints", std::to_string(named.names.size()));
    report.add_row("input edges", std::to_string(named.network.edges.size()));
    report.add_row("minimal edges", std::to_string(minimal.network.edges.size()));
    return report;
}

}  // namespace leeway::cli
