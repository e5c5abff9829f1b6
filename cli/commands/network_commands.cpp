#include "leeway/cli/commands/network_commands.h"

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

Report::Value null_if_unlimited(stn::Time time) {
    return time == stn::Time::max() ? Report::Value(nullptr) : Report::Value(time);
}

template <class Cycle>
Report conflict_report(const stn::NamedNetwork& named, const Cycle& cycle) {
    const char* verdict = std::is_same_v<Cycle, stn::NegativeCycle> ? "inconsistent" : "uncontrollable";
    const stn::Conflict conflict = stn::describe_conflict(named, cycle);
    std::vector<Report> entries;
    entries.reserve(conflict.durations.size() + conflict.waits.size() + conflict.bounds.size());
    for (const auto& duration : conflict.durations) {
        entries.push_back({{"from", duration.from},
                           {"to", duration.to},
                           {duration.is_long ? "max" : "min", null_if_unlimited(duration.value)},
                           {"contingent", true}});
    }
    for (const auto& wait : conflict.waits) {
        entries.push_back(
            {{"from", wait.from}, {"to", wait.to}, {"waiter", wait.waiter}, {"delay", null_if_unlimited(wait.delay)}});
    }
    for (const auto& bound : conflict.bounds) {
        entries.push_back({{"from", bound.from}, {"to", bound.to}, {bound.is_upper() ? "max" : "min", bound.value}});
    }
    Report report{{"verdict", verdict}};
    report.exit_code = ExitCode::negative;
    report.set("conflict", entries);
    report.set("excess", null_if_unlimited(conflict.excess));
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

Report with_notes(Report report, const stn::NamedNetwork& named) {
    report.set("notes", named.notes);
    for (const std::string& note : named.notes) {
        report.add_line("Note: " + note);
    }
    return report;
}

}  // namespace

Report check_named(const stn::NamedNetwork& named) {
    const bool is_certain = named.links.empty();
    if (is_certain) {
        if (const auto cycle = stn::find_negative_cycle(named.network)) {
            return conflict_report(named, *cycle);
        }
    } else if (const auto cycle = stn::find_uncontrollability(named.uncertain())) {
        return conflict_report(named, *cycle);
    }
    Report report = positive_report(named);
    report.add_line(fmt::format("The network is {}: {}, {}{}.", is_certain ? "consistent" : "controllable",
                                counted(named.names.size(), "timepoint"),
                                is_certain ? "" : counted(named.links.size(), "contingent link") + ", ",
                                counted(named.network.edges.size(), "edge")));
    return report;
}

Report minimize_named(const stn::NamedNetwork& named, const std::function<void(const stn::NamedNetwork&)>& take) {
    const bool is_certain = named.links.empty();
    stn::NamedNetwork result{named.names};
    bool is_minimal = true;
    if (is_certain) {
        auto minimal = stn::minimize(named.network);
        if (const auto* cycle = std::get_if<stn::NegativeCycle>(&minimal)) {
            return conflict_report(named, *cycle);
        }
        result.network = std::get<stn::Network>(std::move(minimal));
    } else {
        auto found = stn::make_pruned_dispatchable(named.uncertain());
        if (const auto* cycle = std::get_if<stn::Uncontrollability>(&found)) {
            return conflict_report(named, *cycle);
        }
        auto& pruned = std::get<stn::PrunedNetwork>(found);
        result.network = std::move(pruned.network);
        result.links = std::move(pruned.links);
        result.waits = std::move(pruned.waits);
        is_minimal = pruned.is_minimal;
    }
    take(result);
    Report report = positive_report(result);
    report.set({{"input_edges", named.network.edges.size()}, {"minimal", is_minimal}});
    report.add_row("timepoints", std::to_string(named.names.size()));
    report.add_row("input edges", std::to_string(named.network.edges.size()));
    report.add_row(is_minimal ? "minimal edges" : "edges", std::to_string(result.network.edges.size()));
    if (!is_certain) {
        report.add_row("contingent links", std::to_string(result.links.size()));
        report.add_row("waits", std::to_string(result.waits.size()));
    }
    if (!is_minimal) {
        report.add_line(fmt::format("Note: {}", stn::not_minimal_note));
    }
    return report;
}

Report check_network(const Arguments& arguments, const Settings& /*settings*/) {
    const ProgressLabel progress("checking the network");
    const stn::NamedNetwork named = stn::read_network(read_plan_file(arguments.network));
    return with_notes(check_named(named), named);
}

Report minimize_network(const Arguments& arguments, const Settings& /*settings*/) {
    const ProgressLabel progress("minimizing the network");
    const stn::NamedNetwork named = stn::read_network(read_plan_file(arguments.network));
    const auto write = [&](const stn::NamedNetwork& result) {
        write_if_asked(arguments.out, [&] { return stn::write_network(result); });
    };
    return with_notes(minimize_named(named, write), named);
}

}  // namespace leeway::cli
