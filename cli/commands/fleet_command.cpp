#include <fmt/core.h>

#include <csignal>
#include <exception>
#include <thread>

#include "leeway/cli/commands/commands.h"
#include "leeway/cli/commands/disturbing.h"
#include "leeway/cli/commands/optimizing.h"
#include "leeway/cli/commands/page.h"
#include "leeway/cli/commands/simulate_command.h"
#include "leeway/cli/output/log.h"
#include "leeway/cli/output/run_report.h"
#include "leeway/cli/settings/settings_writer.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/sim/fleet/live_fleet.h"
#include "leeway/sim/fleet/order_desk.h"
#include "leeway/sim/fleet/pddl_texts.h"
#include "leeway/sim/fleet/simulated_fleet.h"
#include "leeway/support/folders.h"

namespace leeway::cli {
namespace {

using fleet::Hazards;
using fleet::Scenario;

bool only_connects(const Arguments& arguments) {
    return arguments.only_connects || !arguments.connect.empty();
}

void check_usage_of_orders(const Arguments& arguments, const Settings& settings) {
    const std::optional<std::size_t> orders = settings.fleet.design.orders;
    if (!orders) {
        refuse_if(settings.policy.is_open, "a fleet's open run needs --orders");
        refuse_if(arguments.settings.contains("order_interval"), "--order-interval goes with --orders");
        return;
    }
    check_usage_of_open_run(arguments, settings);
    refuse_if(arguments.settings.contains("packages"), "give --packages or --orders, not both");
    refuse_if(*orders == fleet::Design::endless && !arguments.is_live && !only_connects(arguments),
              "endless orders are for --live, --controllers and --connect; give a number");
    if (!arguments.fleet_folder.empty() && *orders > fleet::Design::max_packages) {
        throw InputError(fmt::format("--out writes at most {} orders", fleet::Design::max_packages));
    }
}

void check_usage(const Arguments& arguments, const Settings& settings) {
    const bool studies = arguments.runs || !arguments.policies.empty();
    const bool writes = !arguments.fleet_folder.empty();
    if (std::ranges::count(std::array{studies, writes, arguments.is_live, only_connects(arguments)}, true) > 1) {
        throw InputError("give only one of --out, --live, --controllers or --connect, and --runs or --policy");
    }
    const bool records = !arguments.trace.empty() || !arguments.plan_out.empty() || !arguments.network_out.empty();
    refuse_if((writes || only_connects(arguments)) && (records || is_result_shown(arguments, settings)),
              "--trace, --plan-out, --network-out, --page-out and --web are for a dispatcher, and this starts none");
    refuse_if(arguments.is_live && !arguments.page_out.empty(),
              "--page-out is for simulated time; keep a --trace, and give that to 'leeway report'");
    refuse_if(arguments.is_live && settings.has_external_clock,
              "a fleet keeps its own time; \"clock\": \"external\" is for 'leeway run'");
    check_usage_of_orders(arguments, settings);
    const WorldSettings& world = settings.world;
    const auto is_for_step = [](const auto& setting) { return dispatcher::names_step(setting.action.name); };
    if (!world.late.empty() || !world.failing.empty() || !world.news.empty() ||
        std::ranges::any_of(world.durations, is_for_step) || std::ranges::any_of(world.failure_rates, is_for_step)) {
        log_warning("the fleet's world takes no news, and nothing that is set for a single step; see --script");
    }
}

Hazards resolve_hazards(const Scenario& scenario, const Settings& settings) {
    Hazards hazards = settings.fleet.hazards;
    for (const NameSetting& sentence : settings.fleet.script) {
        hazards.script.push_back(
            sentence.look_up([&](const std::string& text) { return fleet::read_incident(scenario, text); }));
    }
    const auto check_name = [](const auto& setting) {
        if (setting.action.name != "*" && !dispatcher::names_step(setting.action.name)) {
            setting.action.look_up([](const std::string& name) {
                return choice_from(name, {"drive", "fly", "load", "unload", "deliver", "refuel"});
            });
        }
    };
    std::ranges::for_each(settings.world.durations, check_name);
    std::ranges::for_each(settings.world.failure_rates, check_name);
    hazards.disturbance = disturbance_by_name(settings.world);
    return hazards;
}

Sources sources_of(const Scenario& scenario) {
    return {{"domain.pddl", fleet::write_domain()},
            {"problem.pddl", fleet::write_problem(scenario)},
            {"plan.txt", fleet::write_plan(scenario)}};
}

Report write_only(const std::string& folder, const Settings& settings, const Scenario& scenario,
                  const Hazards& hazards) {
    const auto [domain, problem, plan] = sources_of(scenario);
    const SourceText configuration("config.json", write_fleet_settings(settings, scenario.design, hazards));
    if (const std::optional<std::size_t> orders = scenario.design.orders) {
        const SourceText jobs("jobs.jsonl", fleet::write_orders(scenario));
        fill_folder(folder, std::array{domain, problem, jobs, configuration});
        Report report{{"folder", folder}, {"orders", *orders}};
        report.add_line(
            fmt::format("The jobs of {} are in {}. To simulate them, there:", counted(*orders, "order"), folder));
        report.add_line("  leeway simulate domain.pddl problem.pddl --jobs jobs.jsonl");
        report.add_line("To run such orders live, in two terminals:");
        report.add_line("  leeway run domain.pddl problem.pddl --open --config config.json --web");
        report.add_line("  leeway fleet --config config.json --controllers");
        return report;
    }
    fill_folder(folder, std::array{domain, problem, plan, configuration});
    Report report{{"folder", folder}, {"actions", scenario.plan.size()}};
    report.add_line(fmt::format("A plan of {} is in {}. To run it live, there, in two terminals:",
                                counted(scenario.plan.size(), "action"), folder));
    report.add_line("  leeway run domain.pddl problem.pddl plan.txt --config config.json --web");
    report.add_line("  leeway fleet --config config.json --controllers");
    return report;
}

void add_refusals(Report& report, const Scenario& scenario, const fleet::LiveFleetSummary& summary) {
    if (const std::optional<std::string>& refusal = summary.refusal ? summary.refusal : summary.unmet_goal) {
        report.set("refusal", *refusal);
        report.add_row("refusal", *refusal);
        report.exit_code = std::max(report.exit_code, ExitCode::negative);
    }
    if (summary.refused_orders > 0) {
        report.set("refused_orders", summary.refused_orders);
        report.add_row("refused", counted(summary.refused_orders, "order"));
    }
    // Endless orders end with `ctl close`, which refuses those that still come.
    if (summary.refused_orders > 0 && scenario.design.orders != fleet::Design::endless) {
        report.exit_code = std::max(report.exit_code, ExitCode::negative);
    }
}

Report act_as_controllers(const Arguments& arguments, const Settings& settings, const Scenario& scenario,
                          const Hazards& hazards) {
    log_with_clock();
    const fleet::LiveFleetSummary summary = fleet::run_controllers(
        scenario, hazards, {dispatcher_connection_options(arguments, settings), settings.patience_seconds});
    Report report = summary_report(summary.link);
    add_refusals(report, scenario, summary);
    return report;
}

// Runs a dispatcher and the fleet's controllers in this process. The simulated vehicles end with the process, so the
// run cannot be resumed, and a trace is kept only on request.
Report run_live(Arguments arguments, const Settings& settings, const LoadedPlan& loaded, const Scenario& scenario,
                const Hazards& hazards) {
    constexpr double patience_seconds = 60;
    arguments.no_trace = arguments.trace.empty();
    fleet::LiveFleetSummary summary;
    std::exception_ptr fault;
    const auto be_controllers = [&](const std::stop_token& stop,
                                    const dispatcher::ConnectionOptions& connection_options) {
        const dispatcher::LogPrefix prefix("fleet: ");
        try {
            summary = fleet::run_controllers(scenario, hazards, {connection_options, patience_seconds, false, stop});
        } catch (const std::exception&) {
            fault = std::current_exception();
            std::raise(SIGTERM);  // Otherwise the dispatcher would wait for the controllers for ever.
        }
    };
    std::jthread controllers;
    Report report = run_loaded(arguments, settings, loaded, [&](const dispatcher::Address& address) {
        controllers = std::jthread(be_controllers, connection_options_at(address, settings.link));
    });
    controllers = {};
    if (fault) {
        std::rethrow_exception(fault);
    }
    add_refusals(report, scenario, summary);
    return report;
}

Report run_scenario(const Arguments& arguments, const Settings& settings, const Scenario& scenario) {
    const Hazards hazards = resolve_hazards(scenario, settings);
    if (arguments.is_live || only_connects(arguments)) {
        fleet::require_live_fleet_size(scenario);
    }
    const fleet::Design& design = scenario.design;
    const std::string work = !design.orders                            ? counted(*design.packages, "package")
                             : design.orders == fleet::Design::endless ? "endless orders"
                                                                       : counted(*design.orders, "order");
    log_info(fmt::format("scenario {}: {}, {}, {} and {}", design.seed, counted(*design.towns, "town"),
                         counted(*design.trucks, "truck"), counted(*design.planes, "plane"), work));
    if (!arguments.fleet_folder.empty()) {
        return write_only(arguments.fleet_folder, settings, scenario, hazards);
    }
    if (only_connects(arguments)) {
        return act_as_controllers(arguments, settings, scenario, hazards);
    }
    sim::Study study = make_study(arguments, settings);
    const LoadedPlan loaded = optimize_to_dispatch(load_plan(sources_of(scenario), settings), settings);
    if (arguments.is_live) {
        return run_live(arguments, settings, loaded, scenario, hazards);
    }
    study.make_environment = [&](std::uint64_t seed) {
        return std::make_unique<fleet::SimulatedFleet>(scenario, hazards, loaded.task, seed);
    };
    Report report = simulate_loaded(arguments, settings, loaded, study, design.seed);
    if (study.runs > 1 && !settings.fleet.scenario) {
        report.add_title(fmt::format("With another --seed, --scenario {} keeps this fleet.", design.seed));
    }
    return report;
}

}  // namespace

Report run_fleet(const Arguments& arguments, const Settings& settings) {
    check_usage(arguments, settings);
    fleet::Design design = settings.fleet.design;
    design.seed = settings.fleet.scenario.value_or(settings.world.disturbance.seed);
    Report report = run_scenario(arguments, settings, fleet::make_scenario(design));
    report.set("scenario", std::size_t{design.seed});
    return report;
}

}  // namespace leeway::cli
