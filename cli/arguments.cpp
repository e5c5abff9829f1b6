#include "arguments.h"

#include <CLI/CLI.hpp>

#include <algorithm>
#include <array>
#include <span>

#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::cli {
namespace {

class CommandLine {
public:
    // Setting up all commands takes longer than compiling a small plan, so one that is named is set up alone.
    explicit CommandLine(std::string_view first_word) {
        app_.set_version_flag("--version", "leeway " LEEWAY_VERSION);
        app_.footer("Exit codes: 0 good, 1 a negative answer, 2 bad input or usage, 3 a fault of the environment.");
        using Entry = std::pair<std::string_view, void (CommandLine::*)()>;
        constexpr auto commands = std::to_array<Entry>({
            {"check", &CommandLine::add_check},
            {"partialize", &CommandLine::add_partialize},
            {"compile", &CommandLine::add_compile},
            {"simulate", &CommandLine::add_simulate},
            {"fleet", &CommandLine::add_fleet},
            {"run", &CommandLine::add_run},
            {"serve", &CommandLine::add_serve},
            {"resume", &CommandLine::add_resume},
            {"replay", &CommandLine::add_replay},
            {"report", &CommandLine::add_report},
            {"archive", &CommandLine::add_archive},
            {"audit", &CommandLine::add_audit},
            {"explain", &CommandLine::add_explain},
            {"ctl", &CommandLine::add_ctl},
            {"robot", &CommandLine::add_robot},
            {"bridge", &CommandLine::add_bridge},
            {"network", &CommandLine::add_network},
        });
        const bool is_named = std::ranges::count(commands, first_word, &Entry::first) > 0;
        for (const auto& [name, add] : commands) {
            if (!is_named || name == first_word) {
                (this->*add)();
            }
        }
    }

    std::variant<Arguments, ExitCode> parse(int argc, char** argv) {
        require_known_commands(std::vector<std::string>(argv + 1, argv + argc));
        try {
            app_.parse(argc, argv);
        } catch (const CLI::Success& request) {
            app_.exit(request);
            return ExitCode::good;
        } catch (const CLI::ParseError& error) {
            throw InputError(printable(error.what()) + "; see '" + chosen_path() + " --help'");
        }
        if (!has_command_) {
            std::cerr << app_.help();
            return ExitCode::bad_input;
        }
        return arguments_;
    }

private:
    // CLI11 would only say that it did not expect the word.
    void require_known_commands(const std::vector<std::string>& words) const {
        const CLI::App* level = &app_;
        for (const std::string& word : words) {
            const std::vector<const CLI::App*> commands = level->get_subcommands({});
            if (commands.empty() || word.starts_with('-')) {
                return;
            }
            const auto found = std::ranges::find(commands, word, &CLI::App::get_name);
            if (found == commands.end()) {
                std::vector<std::string_view> names(commands.size());
                std::ranges::transform(commands, names.begin(), &CLI::App::get_name);
                const std::string hint = suggestion(word, names);
                throw InputError("unknown command '" + printable(word) + "'" +
                                 (hint.empty() ? "; the commands are: " + CLI::detail::join(names, ", ") : hint));
            }
            level = *found;
        }
    }

    std::string chosen_path() const {
        std::string path = "leeway";
        for (const CLI::App* level = &app_; !level->get_subcommands().empty();) {
            level = level->get_subcommands().front();
            path += " " + level->get_name();
        }
        return path;
    }

    CLI::App& add_command(CLI::App& parent, Command command, const std::string& name, const std::string& help) {
        CLI::App& app = *parent.add_subcommand(name, help);
        app.callback([this, command] {
            arguments_.command = command;
            has_command_ = true;
        });
        app.add_flag("--json", arguments_.json, "Print the result as one JSON object");
        app.add_flag("-q,--quiet", arguments_.quiet, "Log only warnings and errors");
        app.add_flag("--log-json")
            ->description("Log one JSON object a line")
            ->disable_flag_override();  // `main` looks for it.
        add_path(app, "--config", arguments_.config, "Take settings from a JSON file; flags win");
        return app;
    }

    CLI::App& add_plan_command(Command command, const std::string& name, const std::string& help) {
        CLI::App& app = add_command(app_, command, name, help);
        add_path(app, "DOMAIN", arguments_.domain, "The PDDL domain")->required();
        add_path(app, "PROBLEM", arguments_.problem, "The PDDL problem")->required();
        add_path(app, "PLAN", arguments_.plan,
                 "The plan: a planner's output, or an ordered plan as JSON; - is standard input");
        add_setting(app, "planner", "COMMAND",
                    "Run this in place of reading PLAN; it may name {domain}, {problem} and {plan}");
        add_setting(app, "planner_timeout", "S", "Seconds after which the planner is stopped (default 60)");
        add_setting(app, "tolerance", "T", "How far a printed duration may be off, as in VAL (default 0.001)");
        return app;
    }

    static CLI::Option* add_path(CLI::App& app, const std::string& name, std::string& path, const std::string& help) {
        const auto is_not_empty = [](const std::string& text) { return text.empty() ? "the path is empty" : ""; };
        return app.add_option(name, path, help)->type_name("FILE")->check(is_not_empty, "");
    }

    static void add_text(CLI::App& app, const std::string& flag, const std::string& value_name,
                         std::optional<std::string>& text, const std::string& help) {
        app.add_option_function<std::string>(
               flag, [&text](const std::string& given) { text = given; }, help)
            ->type_name(value_name);
    }

    CLI::Option* add_setting(CLI::App& app, const std::string& key, const std::string& value_name,
                             const std::string& help) {
        std::string flag = "--" + key;
        std::ranges::replace(flag, '_', '-');
        const auto store = [this, key](const CLI::results_t& values) {
            arguments_.settings[key] = values;
            return true;
        };
        return app.add_option(flag, CLI::callback_t(store), help)->type_name(value_name);
    }

    void add_epsilon(CLI::App& app) {
        add_setting(app, "epsilon", "E", "The gap between events that depend on each other (default 0.001)");
    }

    void add_switch(CLI::App& app, const std::string& key, const std::string& help) {
        std::string flag = "--" + key;
        std::ranges::replace(flag, '_', '-');
        app.add_flag_function(
            flag, [this, key](std::int64_t count) { arguments_.settings[key] = {count > 0 ? "true" : "false"}; }, help);
    }

    void add_search(CLI::App& app) {
        add_setting(app, "optimize", "WHAT", "Search for the best orderings: by makespan, orderings or flexibility");
        add_switch(app, "reorder", "Let the search put the same actions in any valid order (implies --optimize)");
        add_setting(app, "time_limit", "S", "Seconds after which the search ends with the best so far (default 10)");
        add_setting(app, "threads", "N", "Threads to work on (default: one for each core)");
    }

    void add_repair(CLI::App& app) {
        add_switch(app, "repair", "When a delay, a reading or a failure does harm, re-order what has not begun");
        add_setting(app, "repair_budget", "S", "Seconds for one search (default 0.5)");
        add_setting(app, "repair_threshold", "T", "The delay that prompts a search (default: half the mean duration)");
    }

    void add_replan(CLI::App& app) {
        add_switch(app, "replan", "When no order will do, ask the --planner for a new plan, and swap that in");
    }

    void add_network_settings(CLI::App& app) {
        add_epsilon(app);
        add_switch(app, "trust_durations", "Overlap actions more, relying on their planned durations");
        add_setting(app, "deadline", "T", "The whole plan must end by this time");
        add_setting(app, "bounds", "LO:HI", "Declare that each action takes from LO to HI times its planned duration");
    }

    void add_margin(CLI::App& app) {
        add_setting(app, "margin", "T", "Warn already when a deadline has less slack than this (default 0)");
    }

    void add_repeatable(CLI::App& app, const std::string& key, const std::string& value, const std::string& help) {
        add_setting(app, key, value, help + "; repeatable")->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
    }

    void add_breakdowns(CLI::App& app) {
        add_setting(app, "breakdowns", "CHANCE:T", "With this chance an action stalls for T, and its robot says so");
    }

    void add_study(CLI::App& app) {
        add_text(app, "--runs", "N", arguments_.runs, "Make so many runs, each with other draws, and sum them up");
        app.add_option(
               "--policy", arguments_.policies,
               "What runs the plan: leeway (default), leeway+repair, fixed, serial or all; several are compared")
            ->type_name("NAME,NAME")
            ->delimiter(',')
            ->allow_extra_args(false);
        add_path(app, "--page-out", arguments_.page_out, "Write the result as one web page that works offline");
    }

    void add_simulated_world(CLI::App& app) {
        add_disturbance(app);
        add_repeatable(app, "late", "ACTION=T", "Make an action take T longer, as in '(drive t a b)=20'");
        add_repeatable(app, "failing", "ACTION=N", "Make an action's first N attempts fail, as in '(drive t a b)=1'");
        add_repeatable(app, "news", "T:WHAT=VALUE",
                       "Report a reading or a fact, as in '5:(fuel t)=3' or '5:(open d)=false'");
        add_breakdowns(app);
        add_setting(app, "instant_duration", "T", "How long instantaneous actions take (default 0)");
    }

    void add_connect(CLI::App& app, const std::string& whom) {
        app.add_option("--connect", arguments_.connect,
                       whom +
                           ": HOST:PORT or unix:PATH, or several with commas (default: the configuration's 'listen', "
                           "or 127.0.0.1:7400)")
            ->type_name("ADDRESS");
        add_setting(app, "token_file", "FILE", "Say hello with the token in this file");
        add_setting(app, "tls_ca", "FILE", "Use TLS, and trust the certificates in this file");
        add_switch(app, "tls", "Use TLS, and trust what the system trusts");
    }

    void add_access(CLI::App& app) {
        add_setting(app, "token_file", "FILE", "Demand the token in this file of all who connect");
        add_setting(app, "tls_cert", "FILE", "Use TLS, with this certificate");
        add_setting(app, "tls_key", "FILE", "The certificate's key");
        add_switch(app, "insecure", "Listen beyond loopback even with no token");
    }

    void add_port(CLI::App& app) {
        add_access(app);
        add_setting(app, "heartbeat", "S", "Seconds between pings, or 0 for none (default 5)");
        add_setting(app, "hello_timeout", "S", "Seconds that a new connection has for its hello (default 10)");
        add_setting(app, "max_connections", "N", "Beyond so many, the next has to wait (default 2048)");
        add_web(app);
    }

    void add_etcd(CLI::App& app, bool leads) {
        const std::size_t first = app.get_options().size();
        if (leads) {
            add_setting(app, "lease", "S",
                        "Seconds after a leader's last sign of life until a standby takes over (default 3)");
        }
        add_setting(app, "etcd_user", "NAME", "Log in as this user");
        add_setting(app, "etcd_password_file", "FILE", "With the password in this file");
        add_setting(app, "etcd_ca", "FILE", "Use TLS, and trust the certificates in this file");
        add_switch(app, "etcd_tls", "Use TLS, and trust what the system trusts");
        add_setting(app, "etcd_cert", "FILE", "Use TLS, with this client's certificate");
        add_setting(app, "etcd_key", "FILE", "The certificate's key");
        const std::vector<CLI::Option*> options = app.get_options();
        for (CLI::Option* option : std::span(options).subspan(first)) {
            option->group("For a trace at etcd://HOST:PORT[,HOST:PORT...]/NAME");
        }
    }

    void add_web(CLI::App& app) {
        add_setting(app, "web", "[ADDRESS]", "Show it on a web page, at HOST:PORT (default 127.0.0.1:7401)")
            ->expected(0, 1);
        add_setting(app, "web_host", "NAME", "A further name by which browsers may reach the page; repeatable")
            ->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
    }

    void add_live_settings(CLI::App& app) {
        add_repair(app);
        add_replan(app);
        add_network_settings(app);
        add_margin(app);
        add_setting(app, "listen", "ADDRESS",
                    "Where controllers connect: HOST:PORT or unix:PATH (default 127.0.0.1:7400)");
        add_port(app);
        add_setting(app, "speed", "X", "Plan units a second (default 1)");
        add_setting(app, "patience", "S", "Seconds to wait for news when a run can go no further (default 60)");
    }

    void add_disturbance(CLI::App& app) {
        add_setting(app, "delay", "LO:HI", "Scale each duration by its own uniform draw from this range (default 1:1)");
        add_repeatable(app, "duration", "ACTION=DRAW",
                       "In its place: uniform:LO:HI, normal:MEAN:SD, lognormal:MEAN:SD, recorded:A,B,... or "
                       "recorded:TRACE, as in drive=lognormal:1x:0.2x");
        add_repeatable(app, "failure_rate", "ACTION=RATE", "The chance that an attempt fails, as in load=0.02");
        add_setting(app, "seed", "N", "Seed of the draws (default 1)");
    }

    void add_run_outputs(CLI::App& app) {
        add_setting(app, "lanes", "TYPE", "Draw a timeline, with a lane for each object of this PDDL type");
        add_path(app, "--plan-out", arguments_.plan_out, "Write what was executed, also of a failed run");
    }

    void add_check() {
        CLI::App& app = add_plan_command(Command::check, "check", "Say whether a plan is valid, and if not, why");
        app.add_flag("--strict", arguments_.strict, "Judge times as VAL does: no rounding, no missing separation");
    }

    void add_partialize() {
        CLI::App& app = add_plan_command(Command::partialize, "partialize", "Keep only the orderings that matter");
        add_epsilon(app);
        add_search(app);
        add_path(app, "--plan-out", arguments_.plan_out, "Write the earliest schedule, as a PDDL plan");
        add_path(app, "--out", arguments_.out, "Write the ordered plan as JSON, with each ordering's reason");
        add_path(app, "--dot-out", arguments_.dot_out, "Write the ordered plan for Graphviz");
    }

    void add_compile() {
        CLI::App& app =
            add_plan_command(Command::compile, "compile", "Compile a plan to a minimal dispatchable network");
        add_search(app);
        add_network_settings(app);
        add_path(app, "--out", arguments_.out, "Write the network as JSON");
    }

    void add_simulate() {
        CLI::App& app = add_plan_command(Command::simulate, "simulate", "Dispatch a plan in simulated time");
        add_search(app);
        add_repair(app);
        add_replan(app);
        add_network_settings(app);
        add_margin(app);
        add_simulated_world(app);
        add_study(app);
        add_run_outputs(app);
        add_path(app, "--trace", arguments_.trace, "Keep a trace, for 'leeway replay'");
        add_web(app);
        add_access(app);
    }

    void add_fleet() {
        CLI::App& app = add_command(app_, Command::fleet, "fleet",
                                    "Make up a logistics fleet with a plan, and run it under trouble");
        add_setting(app, "towns", "N", "Each has an airport (default: 3, or one for two trucks)");
        add_setting(app, "sites", "N", "In each town (default 4)");
        add_setting(app, "docks", "N", "At each site (default 1)");
        add_setting(app, "trucks", "N", "Default: two for each town");
        add_setting(app, "planes", "N", "Default: one for two towns");
        add_setting(app, "packages", "N", "Default: two for each truck");
        add_setting(app, "window", "T", "How much wider than its planned delivery a package's window is (default 120)");
        add_setting(app, "padding", "SHARE", "The time that the plan leaves free after each action (default 0.3)");
        add_setting(app, "scenario", "N", "Seed of the map and the packages (default: --seed)");
        add_setting(app, "traffic", "SHARE", "Deviation of a road's time (default 0.15)");
        add_setting(app, "fuel_spread", "SHARE", "Deviation of fuel use (default 0.08)");
        add_setting(app, "noise", "SHARE", "Deviation of a reading, by the tank's capacity (default 0.02)");
        add_breakdowns(app);
        add_setting(app, "dropouts", "CHANCE:T", "With this chance a vehicle loses its link for T during an action");
        add_repeatable(app, "script", "SENTENCE", "An incident, in one of the forms below");
        add_disturbance(app);
        add_study(app);
        add_path(app, "--out", arguments_.fleet_folder, "Only write its PDDL, plan and configuration into this folder")
            ->type_name("FOLDER");
        app.add_flag("--live", arguments_.is_live, "Run in real time: a dispatcher, and a controller for each vehicle");
        app.add_flag("--controllers", arguments_.only_connects, "Be only those controllers, for a dispatcher of yours");
        app.add_option("--connect", arguments_.connect, "Likewise, for the one at HOST:PORT or unix:PATH")
            ->type_name("ADDRESS");
        add_search(app);
        add_live_settings(app);
        add_setting(app, "tls_ca", "FILE", "For the controllers: use TLS, and trust the certificates in this file");
        add_setting(app, "planner", "COMMAND", "For --replan; it may name {domain}, {problem} and {plan}");
        add_setting(app, "planner_timeout", "S", "Seconds after which the planner is stopped (default 60)");
        add_run_outputs(app);
        add_path(app, "--trace", arguments_.trace, "Keep a trace, for 'leeway replay' and 'leeway report'");
        app.footer(R"(Incidents:
  'truck2 stalls at 40 for 25'      It stands still, and says when it will be done
  'plane1 loses link at 30 for 10'  It works on, but neither hears nor is heard
  'truck1 leaks 20 at 50'           It loses so many litres
  'truck1 reads 5 at 50'            It reports so many, whatever it has
  'town2 jams at 10 for 60'         Drives that begin there meanwhile take twice as long)");
    }

    void add_run() {
        CLI::App& app = add_plan_command(Command::run, "run", "Dispatch a plan to robot controllers, in real time");
        add_search(app);
        add_live_settings(app);
        add_setting(app, "clock", "WHICH", "wall (default), or external: time advances only on a 'time' message");
        add_run_outputs(app);
        CLI::Option* trace =
            add_path(app, "--trace", arguments_.trace,
                     "Keep the trace in this new file, or in etcd (default: leeway-DATE-RUN.trace, here)");
        app.add_flag("--no-trace", arguments_.no_trace, "Keep no trace; a crash or Ctrl-C then ends the run for good")
            ->excludes(trace);
        add_etcd(app, true);
    }

    void add_serve() {
        CLI::App& app =
            add_command(app_, Command::serve, "serve", "Stay up, and run the plans that 'leeway ctl submit' brings");
        add_path(app, "--dir,--trace", arguments_.folder,
                 "Keep the traces in this folder or in etcd, and go on with what they hold (default: leeway-runs)")
            ->type_name("FOLDER");
        add_live_settings(app);
        add_setting(app, "planner", "COMMAND", "For --replan; it may name {domain}, {problem} and {plan}");
        add_setting(app, "planner_timeout", "S", "Seconds after which the planner is stopped (default 60)");
        add_etcd(app, true);
    }

    void add_resume() {
        CLI::App& app = add_command(app_, Command::resume, "resume", "Go on with a live run that was interrupted");
        add_path(app, "TRACE", arguments_.trace, "Its trace, which holds the plan and the settings")->required();
        add_setting(app, "listen", "ADDRESS", "Where controllers connect (default: where they last did)");
        add_port(app);
        add_setting(app, "patience", "S", "Seconds to wait for news when the run can go no further");
        add_setting(app, "planner", "COMMAND", "For a run that was begun with --replan; a trace holds no command");
        add_setting(app, "planner_timeout", "S", "Seconds after which the planner is stopped (default 60)");
        add_text(app, "--downtime", "S", arguments_.downtime,
                 "Seconds since the trace's last record, where the clocks cannot tell");
        app.add_flag("--standby", arguments_.is_standby, "Follow a run in etcd, and take over when its leader is gone");
        add_run_outputs(app);
        add_etcd(app, true);
    }

    void add_replay() {
        CLI::App& app = add_command(app_, Command::replay, "replay",
                                    "Rerun a trace: check it, look into it, export it, or ask what if");
        add_path(app, "TRACE", arguments_.trace, "The trace, which holds all that is needed")->required();
        add_text(app, "--until", "T", arguments_.until, "Show how the run stood at this time");
        app.add_option("--step", arguments_.step, "With --until, explain this action")->type_name("ACTION");
        add_setting(app, "speed", "X", "Play it in real time, at X plan units a second");
        add_setting(app, "listen", "ADDRESS", "With --speed, play it to subscribers who connect here");
        add_port(app);
        add_run_outputs(app);
        add_path(app, "--csv-out", arguments_.csv_out, "Write each attempt as a row, for a spreadsheet");
        add_path(app, "--chrome-out", arguments_.chrome_out, "Write Chrome trace events, for Perfetto");
        add_path(app, "--plan", arguments_.plan, "What if: simulate this plan with the recorded durations");
        add_path(app, "--problem", arguments_.problem, "Likewise, with this problem");
        add_network_settings(app);
        add_margin(app);
        add_repair(app);
        add_etcd(app, false);
        app.footer("Any setting that differs from the trace's, from --config or a flag, also asks what if.");
    }

    void add_report() {
        CLI::App& app =
            add_command(app_, Command::report, "report", "Write a trace as one web page that works offline");
        add_path(app, "TRACE", arguments_.trace, "The trace, which holds all that is needed")->required();
        add_path(app, "--out", arguments_.out, "The HTML file to write")->required();
        add_setting(app, "lanes", "TYPE", "Give each object of this PDDL type a lane");
        add_etcd(app, false);
    }

    void add_archive() {
        CLI::App& app = add_command(app_, Command::archive, "archive", "Copy a trace from etcd to a file");
        add_path(app, "URL", arguments_.trace, "The trace")->required()->type_name("");
        add_path(app, "--out", arguments_.out, "The new file")->required();
        app.add_flag("--remove", arguments_.removes, "Then remove it from etcd; its run must be over");
        add_etcd(app, false);
    }

    void add_audit() {
        CLI::App& app = add_command(app_, Command::audit, "audit",
                                    "Find what broke, and where the time went, in any executive's log");
        app.add_option(
               "FILES", arguments_.audited,
               "DOMAIN PROBLEM PLAN LOG..., or only traces; a log is a time-stamped plan, JSON lines, CSV or a trace")
            ->type_name("")
            ->required();
        app.add_option("--unit", arguments_.unit,
                       "Seconds of the log, or whatever its numbers count, in a plan unit (default 1)")
            ->type_name("S");
        add_text(app, "--origin", "WHEN", arguments_.origin,
                 "Plan time 0, as the log writes times (default: 0, or for dates the first start)");
        add_path(app, "--bounds-out", arguments_.bounds_out, "Write the durations seen, as bounds in a configuration");
        add_setting(app, "tolerance", "T", "How far a printed duration of the plan may be off (default 0.001)");
        add_network_settings(app);
        add_etcd(app, false);
    }

    void add_explain() {
        CLI::App& app = add_plan_command(Command::explain, "explain",
                                         "Show the critical path and the deadlines, or why one action waits");
        app.get_option("DOMAIN")->required(false);
        app.get_option("PROBLEM")->required(false);
        app.add_option("--step", arguments_.step, "Explain this action, such as '(drive t a b)'")->type_name("ACTION");
        app.add_option("--at", arguments_.at, "Simulate until this time first (default 0)")->type_name("T");
        add_connect(app, "Without files, the live run to ask");
        add_search(app);
        add_network_settings(app);
        add_margin(app);
        add_simulated_world(app);
    }

    void add_ctl() {
        CLI::App& app =
            add_command(app_, Command::ctl, "ctl", "Ask a live run or a service how it stands, or tell it what to do");
        app.add_option("COMMAND", arguments_.words, "One of those below, with its arguments")
            ->type_name("")
            ->required();
        add_connect(app, "The dispatcher");
        app.add_option("--run", arguments_.run, "Which of a service's runs, if there are several")->type_name("NUMBER");
        app.add_option("--name", arguments_.name, "With submit: a name for the list (default: the plan's file)")
            ->type_name("NAME");
        add_path(app, "--settings", arguments_.plan_settings,
                 "With submit: a configuration of deadlines, bounds, retries and repair for this plan");
        app.add_flag("--follow", arguments_.follows, "With submit: then follow it");
        add_text(app, "--goal", "CONDITION", arguments_.goal,
                 "With problem, plan or replan: in place of the run's goal");
        add_text(app, "--since", "T", arguments_.since, "With plan: the run's time that is its time 0 (default: now)");
        app.add_option("--cancel", arguments_.to_stop, "With plan: ids of actions under way that it does without")
            ->type_name("ID,ID")
            ->delimiter(',')
            ->allow_extra_args(false);
        app.footer(R"(Commands (ACTION is an id, or a step such as '(drive t a b)'):
  status                      What runs, what waits, and the warnings that stand
  explain [ACTION]            The critical path and the deadlines, or why ACTION waits
  pause, resume               Stop and restart releases; only VDA 5050 vehicles also stand still
  abort                       Cancel what is under way, and end the run
  cancel ACTION               Stop it, or keep it from being released
  retry ACTION                Release it again
  done ACTION                 Settle it as done: its effects apply
  failed ACTION               Settle it as failed, for good
  reading '(fuel t)' NUMBER   Replace the model's value
  fact '(open d)' true|false  Likewise
  problem                     Print the PDDL problem that is left, for a planner
  plan FILE                   Swap this plan in for all that has not begun; - is standard input
  replan                      Have the run's own planner make one
  follow                      Show progress and warnings until the run is done
  time T                      Set an external clock
  submit DOMAIN PROBLEM PLAN  Queue a plan at a service
  runs                        List a service's runs; 'abort --run NUMBER' cancels one)");
    }

    void add_robot() {
        CLI::App& app = add_command(app_, Command::robot, "robot",
                                    "Be a controller: a stand-in, or one that runs a program for each action");
        const auto add_list = [&](const std::string& flag, std::optional<std::vector<std::string>>& list,
                                  const std::string& help) {
            app.add_option_function<std::vector<std::string>>(
                   flag, [&list](const auto& names) { list = names; }, help)
                ->type_name("NAME")
                ->delimiter(',');
        };
        add_connect(app, "The dispatcher");
        add_list("--agents", arguments_.agents, "Take only the actions of these objects (default: all)");
        add_list("--actions", arguments_.actions, "Take only actions of these names (default: all)");
        app.add_option("--name", arguments_.name, "The controller's name (default: made from what it takes)")
            ->type_name("NAME");
        add_text(app, "--exec", "COMMAND", arguments_.exec,
                 "Run this for each action, with the action's name and arguments appended");
        app.add_option("--fail", arguments_.fail, "Report actions of these names as failed")
            ->type_name("NAME")
            ->delimiter(',');
        add_disturbance(app);
        add_setting(app, "patience", "S", "Seconds to keep trying to reach the dispatcher (default 60)");
    }

    void add_bridge() {
        CLI::App& bridge = *app_.add_subcommand("bridge", "Be the controller of machines that speak another protocol");
        bridge.require_subcommand(1);
        for (CLI::App* app :
             {&add_command(bridge, Command::bridge_vda5050, "vda5050", "For VDA 5050 vehicles, through an MQTT broker"),
              &add_command(bridge, Command::bridge_ros, "ros", "For ROS 2 actions, through rosbridge")}) {
            app->get_option("--config")->required();
            add_connect(*app, "The dispatcher");
        }
    }

    void add_network() {
        CLI::App& network = *app_.add_subcommand("network", "Check or minimize a temporal network of your own");
        network.require_subcommand(1);
        CLI::App& check = add_command(network, Command::network_check, "check",
                                      "Say whether a network is consistent, or controllable");
        add_path(check, "NETWORK", arguments_.network, "The network, as JSON or GraphML")->required();
        CLI::App& minimize =
            add_command(network, Command::network_minimize, "minimize", "Find a network's minimal dispatchable form");
        add_path(minimize, "NETWORK", arguments_.network, "The network, as JSON or GraphML")->required();
        add_path(minimize, "--out", arguments_.out, "Write the minimal network");
    }

    CLI::App app_{"Leeway runs a PDDL plan on robots that are never on time.", "leeway"};
    Arguments arguments_;
    bool has_command_ = false;
};

}  // namespace

std::variant<Arguments, ExitCode> parse_arguments(int argc, char** argv) {
    return CommandLine(argc > 1 ? argv[1] : "").parse(argc, argv);
}

}  // namespace leeway::cli
